"""Roots of F(y) = 0 from many rough starts at once, for equations and unknowns that are free of units.

Each step solves (J'J + damping |F|^2 I) step = -J'F, the method of Levenberg and Marquardt. Close to a root
it is Newton's step, and it still converges where the roots form a continuum (Yamashita and Fukushima 2001).
A start has converged when its residuals are no larger than rounding would leave them.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from solvers.numerics.arrays import Array, Indices, Mask

Residual = Callable[[Array, Indices], tuple[Array, Array]]
"""From points and the numbers of the starts that they came from, to residuals and their Jacobians."""

NOISE = 2e-15
"""What rounding leaves of a residual whose slopes are about 1."""
LARGEST_NOISE = 1e-9
"""Where the equations are so steep that rounding leaves more, a small residual proves nothing."""
MAX_ITERATIONS = 80
IDLE_ITERATIONS = 6
"""Iterations without progress after which a start is given up."""
LEAST_DAMPING = 0.01
"""Holds a step below 1 / (2 sqrt(damping)) = 5."""

_all = np.logical_and.reduce  # without the overhead of np.all, which outweighs the work here


def roots_from_many(residual: Residual, starts: Array) -> tuple[Array, Mask]:
    """Where Levenberg-Marquardt steps lead from each start, and whether that is a root."""
    found, converged = starts.copy(), np.zeros(len(starts), dtype=bool)
    active, points, steps = np.arange(len(starts)), starts, np.zeros_like(starts)
    damping, progressed = np.full(len(starts), LEAST_DAMPING), np.full(len(starts), -1)
    goal, previous = np.full((2, len(starts)), np.inf)
    for iteration in range(MAX_ITERATIONS if len(starts) else 0):
        errors, slopes = residual(points, active)
        noise = NOISE * (1 + np.vecdot(np.abs(slopes), 1 + np.abs(points)[:, None]))
        cost = np.vecdot(errors, errors)
        usable = np.isfinite(cost) & _all(noise < LARGEST_NOISE, axis=1)
        done = usable & _all(np.abs(errors) <= noise, axis=1)
        better = usable & (cost < goal)
        goal[better], progressed[better] = 0.9 * cost[better], iteration
        damping = np.where(cost < previous, np.maximum(damping / 2, LEAST_DAMPING), damping * 6)

        if not _all(keep := ~done & (progressed > iteration - IDLE_ITERATIONS)):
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


@lru_cache(maxsize=64)
def scattered(count: int, size: int, seed: int = 0) -> Array:
    """Starts about the origin: most within two decades of it, some within ten. The array is shared."""
    spreads = np.resize([0.5, 1.0, 2.0, 1.5, 3.0, 5.0, 2.5, 10.0], count)
    starts = spreads[:, None] * np.random.default_rng(seed).standard_normal((count, size))
    starts.flags.writeable = False
    return starts
