"""Continuation of periodic orbits by orthogonal collocation, which holds unstable cycles as well as stable."""
