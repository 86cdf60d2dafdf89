"""Continuation of periodic orbits by orthogonal collocation, which also holds unstable ones."""
