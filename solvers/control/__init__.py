"""Optimal harvesting: collocation, the maximum principle and their cross-check."""
