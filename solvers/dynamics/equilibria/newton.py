"""Newton's method from many starts at once, on equations that are free of units.

The unknowns are the logarithms of the stocks over their scales, which keeps a search on its own face. Each
equation is half the logarithm of a stock's gains over its losses, which is nearly linear far from a root.
"""

from collections.abc import Callable
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.magnitudes import turnover
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.evaluation import RowEvaluator

Residual = Callable[[Array, Indices], tuple[Array, Array]]
"""From points and the numbers of the starts that they came from, to residuals and their Jacobians."""

NOISE = 2e-15
ALMOST_ONE = 1 - 1e-13
"""Keeps the equation finite for a stock that only gains or only loses."""
MAX_ITERATIONS = 80
PATIENCE = 6
"""Iterations without progress after which a start is given up."""
LEAST_DAMPING = 0.01
"""Holds a step below 1 / (2 sqrt(damping)) = 5."""

_all = np.logical_and.reduce  # without the overhead of np.all, which outweighs the work here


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


def settle(residual: Residual, starts: Array) -> tuple[Array, Mask]:
    """Where Levenberg-Marquardt steps lead from each start, and whether that is a root."""
    found, converged = starts.copy(), np.zeros(len(starts), dtype=bool)
    active, points, steps = np.arange(len(starts)), starts, np.zeros_like(starts)
    damping, progressed = np.full(len(starts), LEAST_DAMPING), np.full(len(starts), -1)
    goal, previous = np.full((2, len(starts)), np.inf)
    for iteration in range(MAX_ITERATIONS if len(starts) else 0):
        errors, slopes = residual(points, active)
        noise = NOISE * (1 + np.vecdot(np.abs(slopes), 1 + np.abs(points)[:, None]))
        cost = np.vecdot(errors, errors)
        usable = np.isfinite(cost) & _all(noise < 1e-9, axis=1)
        done = usable & _all(np.abs(errors) <= noise, axis=1)
        better = usable & (cost < goal)
        goal[better], progressed[better] = 0.9 * cost[better], iteration
        damping = np.where(cost < previous, np.maximum(damping / 2, LEAST_DAMPING), damping * 6)

        if not _all(keep := ~done & (progressed > iteration - PATIENCE)):
            found[active[done]], converged[active[done]] = points[done], True
            if not (rows := keep.nonzero()[0]).size:
                break
            active, points, steps, errors, slopes, cost, usable, damping, goal, progressed = (
                values.take(rows, axis=0)
                for values in (active, points, steps, errors, slopes, cost, usable, damping, goal, progressed)
            )
        if _all(usable):
            steps = moves = _steps(errors, slopes, damping * cost)
        else:  # after a step out of the equations' domain, go half of it back
            steps = steps / 2
            steps[usable] = _steps(errors[usable], slopes[usable], (damping * cost)[usable])
            moves = np.where(usable[:, None], steps, -steps)
        points, previous = points + moves, cost
    return found, converged


def _steps(errors: Array, slopes: Array, damping: Array) -> Array:
    count, _, size = slopes.shape
    transposed = slopes.transpose(0, 2, 1)
    normal = (transposed @ slopes).reshape(count, size * size)
    diagonal = normal[:, :: size + 1]
    diagonal += damping[:, None] + 1e-15 * size * diagonal
    steps = np.linalg.solve(normal.reshape(count, size, size), transposed @ errors[:, :, None])
    return np.asarray(-steps[:, :, 0], float)


def scattered(count: int, size: int, seed: int = 0) -> Array:
    """Starts about the origin: most within two decades of it, some within ten."""
    spreads = np.resize([0.5, 1.0, 2.0, 1.5, 3.0, 5.0, 2.5, 10.0], count)
    return spreads[:, None] * np.random.default_rng(seed).standard_normal((count, size))
