"""Stocks, catch and present value under constant or scheduled effort."""

from solvers.released import moved_names

__getattr__ = moved_names(__name__)
