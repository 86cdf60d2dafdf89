"""Optimal harvest rules under noise: the effort to use at each level of the stocks."""
