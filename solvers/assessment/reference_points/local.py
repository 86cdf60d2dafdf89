"""One community's optimisation about a point, in scaled numbers v.

    maximise F(v) subject to g(v) = 0, h(v) <= 0 and bounds

F is the catch or the rent, g the growth per head, and h the invasion rates and the kinks' conditions. SLSQP
(Kraft 1988) finds the top, and the Karush-Kuhn-Tucker equations F' = lambda g' + mu h' fix its place.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize

from solvers.assessment.reference_points.community import Point
from solvers.assessment.reference_points.landscape import Landscape
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import CONVERGED, ROOT_PRECISION

Cost = Callable[[Array], tuple[float, Array]]

ACTIVE = 1e-6
"""An inequality within this of its limit binds."""
_POLISHING_REACH = 1e-2
"""A solution of the Karush-Kuhn-Tucker equations that is further off than this is another one."""
_SHRINK, _GROW = 1e-2, 10.0
"""The box about the current point within which one round looks."""
_RESTORING_STEPS = 6


class Scaled:
    """A community about a point, with variables and rows of order 1."""

    def __init__(self, landscape: Landscape, point: Point, sides: Array | None = None) -> None:
        community = self.community = landscape.community(point)
        variables, size = community.variables(point), community.size
        self.sides = community.sides(variables) if sides is None else sides
        self.unit = np.maximum(np.abs(variables), community.unit)
        self.unit[:size] = np.where(community.signed, self.unit[:size], variables[:size])
        self.start = variables / self.unit
        least = np.maximum(landscape.lower / self.unit[size:], -_GROW)
        self.lower = np.concatenate([np.where(community.signed, -_GROW, _SHRINK), least])
        self.upper = np.concatenate(
            [np.full(size, _GROW), np.minimum(landscape.upper / self.unit[size:], _GROW)]
        )
        values, jacobian = community(variables, self.sides)
        sizes = np.abs(jacobian * self.unit).sum(axis=1) + np.abs(values)
        self.sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, 1.0)
        rows = np.arange(len(values))
        self.growth = rows[community.growth]
        inequalities = slice(community.invasion.start, community.kinks.stop)
        self.limits = rows[inequalities][values[inequalities] > -np.inf]
        self.usable = bool(np.isfinite(sizes[[*self.growth, *self.limits]]).all())
        self._last: tuple[bytes, Array, Array] = (b"", values, jacobian)

    def __call__(self, v: Array) -> tuple[Array, Array]:
        if v.tobytes() != self._last[0]:
            values, jacobian = self.community(v * self.unit, self.sides)
            self._last = v.tobytes(), values / self.sizes, jacobian * self.unit / self.sizes[:, None]
        return self._last[1:]

    def solve(self, cost: Cost, start: Array, lower: Array, upper: Array) -> Array | None:
        """Minimise `cost`, which gives its gradient too. None unless the result is an equilibrium."""
        conditions = [
            {"type": kind, "fun": lambda v, r=rows: -self(v)[0][r], "jac": lambda v, r=rows: -self(v)[1][r]}
            for kind, rows in (("eq", self.growth), ("ineq", self.limits))
            if rows.size
        ]
        options = {"maxiter": 60, "ftol": 1e-13}
        bounds = list(zip(lower, upper, strict=True))
        found = minimize(
            cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=conditions, options=options
        )
        return self._restored(np.clip(found.x, lower, upper), lower, upper)

    def _restored(self, v: Array, lower: Array, upper: Array) -> Array | None:
        """SLSQP may stop beside the equilibria, so step back onto them by the shortest way."""
        for _ in range(_RESTORING_STEPS):
            values, jacobian = self(v)
            rows = [*self.growth, *self.limits[values[self.limits] > 0]]
            if (np.abs(values[rows]) < CONVERGED).all():
                return v
            if not (np.isfinite(jacobian[rows]).all() and np.isfinite(values[rows]).all()):
                break
            movable = jacobian[rows] * ((v > lower) & (v < upper))
            v = np.clip(v - np.linalg.lstsq(movable, values[rows], rcond=None)[0], lower, upper)
        return None

    def maximise(self, row: int) -> Array | None:
        if not self.usable:
            return None
        return self.solve(lambda v: (-self(v)[0][row], -self(v)[1][row]), self.start, self.lower, self.upper)

    def across(self, v: Array) -> Array:
        """The sides, with those of the kinks that `v` is on turned over."""
        return np.where(self(v)[0][self.community.kinks] > -ACTIVE, -self.sides, self.sides)

    def point(self, v: Array) -> Point:
        return self.community.point(v * self.unit)


def polish(scaled: Scaled, v: Array, row: int) -> Array | None:
    """Solve the Karush-Kuhn-Tucker equations, since the height of a flat top barely fixes its place."""
    v = np.where(
        v - scaled.lower < CONVERGED, scaled.lower, np.where(scaled.upper - v < CONVERGED, scaled.upper, v)
    )
    free = (v > scaled.lower) & (v < scaled.upper)
    values, jacobian = scaled(v)
    rows = [*scaled.growth, *scaled.limits[values[scaled.limits] > -ACTIVE]]
    multipliers = np.linalg.lstsq(jacobian[rows][:, free].T, jacobian[row, free], rcond=None)[0]

    def moved(unknowns: Array) -> Array:
        point = v.copy()
        point[free] = unknowns[: free.sum()]
        return point

    def conditions(unknowns: Array) -> Array:
        values, jacobian = scaled(moved(unknowns))
        gradient = jacobian[row, free] - unknowns[free.sum() :] @ jacobian[rows][:, free]
        return np.nan_to_num(np.concatenate([gradient, values[rows]]), nan=1.0, posinf=1.0, neginf=1.0)

    found = least_squares(
        conditions,
        np.concatenate([v[free], multipliers]),
        method="lm",
        xtol=1e-14,
        gtol=1e-15,
        max_nfev=30 * len(v),
    )
    exact = moved(found.x)
    within = (exact >= scaled.lower - CONVERGED).all() and (exact <= scaled.upper + CONVERGED).all()
    solved = np.abs(found.fun).max() < ROOT_PRECISION and np.abs(exact - v).max() < _POLISHING_REACH
    return exact if within and solved else None


def least_effort(landscape: Landscape, point: Point, row: int) -> Point:
    """Fleets that leave `row` alone and only keep absent stocks out get the least effort that does so."""
    scaled = Scaled(landscape, point)
    idle = ~scaled(scaled.start)[1][[row, *scaled.growth]].any(axis=0) & (scaled.start > scaled.lower)
    idle &= np.append(np.zeros(scaled.community.size, bool), landscape.fleets)
    if not idle.any():
        return point
    scaled.growth = scaled.growth[:0]  # they do not move the stocks that are present
    lower, weights = np.where(idle, scaled.lower, scaled.start), idle.astype(float)
    v = scaled.solve(lambda v: (weights @ v, weights), scaled.start, lower, scaled.start)
    return point if v is None else scaled.point(np.where(v - lower < CONVERGED, lower, v))
