"""Stocks driven through one year by its catch, for many years and sets of parameters at once.

    dx/dt = g(x, p, t) - catch,    with S = dx / d(x at the start, estimated p)

Steps are fixed, so that the likelihood is smooth in the parameters, and S is the exact derivative of those
steps. A stock that the catch would empty turns negative or NaN.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import casadi as ca
import numpy as np

from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array
from solvers.numerics.batched import Batched

_EXTRAPOLATION = {1: -1 / 6, 2: 4.0, 3: -27 / 2, 4: 32 / 3}
"""Weights that combine Euler's method in 1 to 4 substeps into a method of order 4."""


@dataclass(frozen=True)
class Scheme:
    steps: int = 4
    """A year."""
    implicit: bool = False


@dataclass(frozen=True)
class Flow:
    fishery: Fishery
    places: tuple[int, ...]
    """Of the estimated parameters."""
    moments: tuple[float, ...]
    """They rise from 0 to 1."""
    scheme: Scheme

    def __call__(self, states: Array, parameters: Array, catches: Array, years: Array) -> tuple[Array, Array]:
        """Arguments have a row a case. x is (case, moment, stock), and S (case, moment, stock, slope)."""
        step, (count, n) = _step_of(self.fishery, self.places, self.scheme.implicit), states.shape
        slopes = np.tile(np.eye(n, n + len(self.places)).ravel(), (count, 1))
        reached = [(states, slopes)]
        for start, end in pairwise(self.moments):
            steps = math.ceil(round((end - start) * self.scheme.steps, 9)) or 1
            length = (end - start) / steps
            for k in range(steps):
                states, slopes = step(states, slopes, parameters, catches, years + start + k * length, length)
            reached.append((states, slopes))
        all_states, all_slopes = (np.stack(part, axis=1) for part in zip(*reached, strict=True))
        return all_states, all_slopes.reshape(*all_states.shape, n + len(self.places))


@lru_cache(maxsize=16)
def _step_of(fishery: Fishery, places: tuple[int, ...], implicit: bool) -> Batched:
    x, p, t, n = fishery.x, fishery.p, fishery.t, fishery.x.numel()
    catch, h, slopes = ca.SX.sym("catch", n), ca.SX.sym("h"), ca.SX.sym("S", n, n + len(places))
    inputs = ca.vertcat(p, catch)
    rate = ca.Function("rate", [x, inputs, t], [fishery.growth - catch])
    moved = (_linearly_implicit if implicit else _runge_kutta)(rate, x, inputs, t, h)
    seeds = ca.vertcat(slopes, ca.horzcat(ca.SX(len(places), n), ca.SX.eye(len(places))))
    carried = ca.jacobian(moved, ca.vertcat(x, *(p[i] for i in places))) @ seeds
    return Batched("step", [x, ca.vec(slopes.T), p, catch, t, h], [moved, ca.vec(carried.T)], cse=True)


def _runge_kutta(rate: ca.Function, x: ca.SX, inputs: ca.SX, t: ca.SX, h: ca.SX) -> ca.SX:
    k1 = rate(x, inputs, t)
    k2 = rate(x + h / 2 * k1, inputs, t + h / 2)
    k3 = rate(x + h / 2 * k2, inputs, t + h / 2)
    k4 = rate(x + h * k3, inputs, t + h)
    return x + h / 6 * (k1 + k4 + 2 * (k2 + k3))


def _linearly_implicit(rate: ca.Function, x: ca.SX, inputs: ca.SX, t: ca.SX, h: ca.SX) -> ca.SX:
    """Extrapolated linearly implicit Euler steps, which stay stable however stiff the model."""
    jacobian = rate.factory("jacobian", rate.name_in(), ["jac:o0:i0"])(x, inputs, t)
    total = 0
    for count, weight in _EXTRAPOLATION.items():
        y, inverse = x, ca.inv(ca.SX.eye(x.numel()) - h / count * jacobian)
        for k in range(count):
            y = y + h / count * inverse @ rate(y, inputs, t + k * h / count)
        total += weight * (y - x)
    return x + total
