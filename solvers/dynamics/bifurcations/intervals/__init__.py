"""The attractors between the special points, and what they mean for each stock."""
