"""Which stocks are zero now, and stay zero whatever is done.

A set of empty stocks stays empty if the rate of each is at most 0 whenever all of them are zero: at every
time up to the horizon, under every allowed effort, and at every level of the other stocks. The rates there
are limits, taken symbolically, and interval arithmetic bounds them. A stock that fails the test leaves the
set, and may then fill others in its turn. One is called absent only where that is proved.
"""

import math
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.integration.logarithms import LogForm
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.intervals import ANYTHING, ranges


def absent_stocks(model: Model, state: Array, lower: Array, upper: Array, horizon: float = math.inf) -> Mask:
    """The stocks that are zero in `state`, and that nothing can fill with efforts within these bounds."""
    absent = (state == 0) & ~model.signed
    while absent.any():
        if not (filled := may_gain(model.fishery, model.p, absent, lower, upper, horizon)).any():
            break
        absent &= ~filled
    return absent


def may_gain(fishery: Fishery, p: Array, empty: Mask, lower: Array, upper: Array, horizon: float) -> Mask:
    """The `empty` stocks whose rate may be positive while all of them are zero."""
    parameters, present = tuple(p.tolist()), tuple(np.flatnonzero(~empty).tolist())
    efforts = list(zip(lower.tolist(), upper.tolist(), strict=True))
    box = [[ANYTHING] * len(present), efforts, [(value, value) for value in parameters], [(0.0, horizon)]]
    gains = np.zeros_like(empty)
    gains[empty] = [highest > 0 for _, highest in ranges(_inflows(fishery, present, parameters), box)[0]]
    return gains


@lru_cache(maxsize=64)
def _inflows(fishery: Fishery, present: tuple[int, ...], parameters: tuple[float, ...]) -> ca.Function:
    form = LogForm(fishery, present, parameters)
    inflows = form.rewrite(fishery.rate[form.absent, 0])
    return ca.Function("inflows", [form.logs, *fishery.arguments[1:]], [ca.densify(inflows)])
