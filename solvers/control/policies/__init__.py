"""The optimal harvesting policy, by two methods that check each other."""

from solvers.released import moved_names

__getattr__ = moved_names(__name__)
