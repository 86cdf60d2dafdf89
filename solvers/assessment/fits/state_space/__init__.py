"""The state-space method: noise in growth and fishing, integrated out by Laplace's approximation."""
