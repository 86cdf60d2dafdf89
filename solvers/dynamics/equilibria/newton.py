"""Moved to `solvers.numerics.multistart`."""

from solvers.numerics.multistart import scattered

__all__ = ["scattered"]
