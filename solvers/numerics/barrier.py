"""The barrier problem that `interior` solves for ever smaller mu, and Newton's equations for it.

    minimise   f(x) - mu * sum of log(gap to each bound)   where   c(x) = s

v = (x, s) are the variables and the rows' slacks, and y the rows' multipliers. A row that is an equality has
a slack whose bounds meet. Equations are numbered as in Wachter and Biegler (2006).
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from solvers.numerics.arrays import Array, sums
from solvers.numerics.banded import Band

_HELD = 1e60
"""The curvature that holds a variable whose bounds meet."""
_DAMPING = 1e-5
"""Of the barrier of a variable with one bound, which would otherwise push it away for ever."""
_SLACK_PUSH = 1e-2


class Functions(Protocol):
    band: Band

    def values(self, x: Array) -> tuple[float, Array]:
        """f and c."""

    def derivatives(self, x: Array, y: Array) -> list[Array]:
        """The gradient of f, the Jacobian of c, and the Hessian of f + y . c."""


class Point(NamedTuple):
    x: Array
    v: Array
    gaps: Array
    cost: float
    barrier: float
    residuals: Array
    infeasibility: float

    def merit(self, mu: float) -> float:
        return self.cost + mu * self.barrier


Steps = Callable[[Array, Array], tuple[Array, Array]]
"""Takes the Lagrangian's gradient in v and the rows' residuals to Newton's steps in v and y."""


class BarrierProblem:
    """`low` and `high` bound v."""

    def __init__(self, functions: Functions, low: Array, high: Array) -> None:
        self.functions, self.band, self.n = functions, functions.band, functions.band.size
        self._low, self._high, self.free = low, high, low < high
        below, above = (np.flatnonzero(np.isfinite(bound) & self.free) for bound in (low, high))
        self._bounded, self._signs = np.append(below, above), np.repeat([1.0, -1.0], [len(below), len(above)])
        self._levels = np.append(low[below], -high[above])
        self._damping = _DAMPING * np.isinf(high - low)[self._bounded]
        self._held = np.where(self.free, 1 / _HELD, _HELD)

    def first_point(self, start: Array, push: float) -> Point:
        """Moved inside its bounds by the share `push` (section 3.6)."""

        def inside(values: Array, part: slice, push: float) -> Array:
            low, high = self._low[part], self._high[part]
            room = np.minimum(np.maximum(1, np.abs([low, high])), high - low)
            below, above = push * np.where(np.isfinite(room), room, 0.0)
            return np.minimum(np.maximum(values, low + below), high - above)

        x = inside(start, slice(self.n), push)
        return self.point(np.append(x, inside(self.functions.values(x)[1], slice(self.n, None), _SLACK_PUSH)))

    def point(self, v: Array) -> Point:
        x, gaps = v[: self.n], self.widening(v) - self._levels
        cost, rows = self.functions.values(x)
        barrier, residuals = self._damping @ gaps - np.log(gaps).sum(), rows - v[self.n :]
        return Point(x, v, gaps, cost, barrier, residuals, np.abs(residuals).sum())

    def widening(self, dv: Array) -> Array:
        """The change in each gap."""
        return self._signs * dv[self._bounded]

    def curvature(self, by_gap: Array) -> Array:
        return sums(self._bounded, by_gap, len(self.free))

    def gradient(self, by_gap: Array) -> Array:
        return self.curvature(self._signs * by_gap)

    def barrier_gradient(self, point: Point) -> Array:
        return self.gradient(self._damping - 1 / point.gaps)

    def steps(self, jacobian: Array, hessian: Array, curvature: Array, give: Array | float) -> Steps | None:
        """Equation 13, with the slacks eliminated. None if its inertia is wrong.

        `curvature` is added to the Hessian's diagonal. A row may miss by `give` times its multiplier's step.
        """
        band, n, curvature = self.band, self.n, curvature + self._held
        slack = 1 / curvature[n:]
        weights = np.fmax(1 / (give + slack), 0.0)
        if (factor := band.factor(jacobian, hessian, curvature[:n], weights)) is None:
            return None

        def solve(gradient: Array, residuals: Array) -> tuple[Array, Array]:
            target = -residuals - slack * gradient[n:]
            moves = band.times(jacobian, dx := band.solve(factor, jacobian, weights, -gradient[:n], target))
            dy = weights * (moves - target)
            return np.concatenate([dx, moves + residuals - give * dy]) * self.free, dy

        return solve
