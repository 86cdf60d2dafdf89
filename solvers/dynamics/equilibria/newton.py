"""Newton's method from many starts at once, on equations that are free of units.

The unknowns are the logarithms of the stocks over their scales, which keeps a search on its own face. Each
equation is half the logarithm of a stock's gains over its losses, which is nearly linear far from a root.
"""

from functools import lru_cache

import casadi as ca

from solvers.dynamics.magnitudes import turnover
from solvers.models.fishery import Fishery
from solvers.numerics.evaluation import RowEvaluator
from solvers.numerics.multistart import scattered

__all__ = ["imbalances", "scattered"]

ALMOST_ONE = 1 - 1e-13
"""Keeps the equation finite for a stock that only gains or only loses."""


@lru_cache(maxsize=32)
def imbalances(fishery: Fishery) -> RowEvaluator:
    """(states, chosen rows, effort, p) -> those equations, and their derivatives by the log stocks."""
    x, rate, gross = fishery.x, fishery.rate, turnover(fishery)
    chosen, share = ca.SX.sym("chosen", x.numel()), rate / gross * ALMOST_ONE
    rows = ca.logic_and(chosen, gross != 0)
    slopes = ca.jacobian(rate, x) - ca.diag(share) @ ca.jacobian(gross, x)
    slopes = ca.diag(1 / (gross * (1 - share**2))) @ slopes @ ca.diag(x)
    outputs = [ca.if_else(rows, ca.atanh(share), 0), ca.if_else(ca.repmat(rows, 1, x.numel()), slopes, 0)]
    arguments = [x, chosen, fishery.effort, fishery.p]
    return RowEvaluator(ca.Function("imbalance", arguments, list(map(ca.densify, outputs)), {"cse": True}))
