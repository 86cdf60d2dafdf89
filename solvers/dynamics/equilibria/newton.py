"""Newton's method from many starts at once, on equations that are free of units.

The unknowns are the logarithms of the stocks over their scales, which keeps a search on its own face. Each
equation is half the logarithm of a stock's gains over its losses, which is nearly linear far from a root.
"""

from collections.abc import Callable

import numpy as np

from solvers.dynamics.faces import Linearisation
from solvers.models.model import Array, Indices, Mask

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


def imbalance(values: Linearisation, rows: Mask) -> tuple[Array, Array]:
    """The chosen equations, and their derivatives by whatever `values` was differentiated by."""
    rows = rows & (values.turnover != 0)
    share = values.rate / values.turnover * ALMOST_ONE
    slopes = values.jacobian - share[:, :, None] * values.turnover_jacobian
    slopes /= (values.turnover * (1 - share**2))[:, :, None]
    return np.where(rows, np.arctanh(share), 0), np.where(rows[:, :, None], slopes, 0)


def settle(residual: Residual, starts: Array) -> tuple[Array, Mask]:
    """Where Levenberg-Marquardt steps lead from each start, and whether that is a root."""
    found, converged = starts.copy(), np.zeros(len(starts), dtype=bool)
    active, points, steps = np.arange(len(starts)), starts, np.zeros_like(starts)
    damping, idle = np.full(len(starts), LEAST_DAMPING), np.zeros(len(starts))
    best = previous = np.full(len(starts), np.inf)
    for _ in range(MAX_ITERATIONS):
        if not active.size:
            break
        errors, slopes = residual(points, active)
        noise = NOISE * (1 + np.einsum("kij,kj->ki", np.abs(slopes), 1 + np.abs(points)))
        cost = np.einsum("ki,ki->k", errors, errors)
        usable = np.isfinite(cost) & (noise.max(axis=1) < 1e-9)
        done = usable & (np.abs(errors) <= noise).all(axis=1)
        found[active[done]], converged[active[done]] = points[done], True

        better = usable & (cost < 0.9 * best)
        best, idle = np.where(better, cost, best), np.where(better, 0, idle + 1)
        damping = np.where(cost < previous, np.maximum(damping / 2, LEAST_DAMPING), damping * 6)
        # After a step out of the equations' domain, go half of it back.
        steps = steps / 2
        points = points - steps * ~usable[:, None]
        moving = usable & ~done
        steps[moving] = _steps(errors[moving], slopes[moving], (damping * cost)[moving])
        points[moving] += steps[moving]

        keep = ~done & (idle < PATIENCE)
        active, points, steps, damping = active[keep], points[keep], steps[keep], damping[keep]
        best, idle, previous = best[keep], idle[keep], cost[keep]
    return found, converged


def _steps(errors: Array, slopes: Array, damping: Array) -> Array:
    transposed = slopes.transpose(0, 2, 1)
    normal = transposed @ slopes
    diagonal = np.einsum("kii->ki", normal)
    diagonal += damping[:, None] + 1e-15 * diagonal.shape[1] * diagonal
    return np.asarray(-np.linalg.solve(normal, transposed @ errors[:, :, None])[:, :, 0], float)


def scattered(count: int, size: int, seed: int = 0) -> Array:
    """Starts about the origin: most within two decades of it, some within ten."""
    spreads = np.resize([0.5, 1.0, 2.0, 1.5, 3.0, 5.0, 2.5, 10.0], count)
    return spreads[:, None] * np.random.default_rng(seed).standard_normal((count, size))
