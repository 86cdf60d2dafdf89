"""One community's optimisation about a point, in scaled numbers."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize

from solvers.assessment.reference_points.community import Point
from solvers.assessment.reference_points.landscape import Landscape
from solvers.numerics.arrays import Array

Cost = Callable[[Array], tuple[float, Array]]

FEASIBLE, ACTIVE = 1e-8, 1e-6
_SHRINK, _GROW = 1e-2, 10.0
"""The box about the current point within which one round looks."""
_RESTORING_STEPS = 6


class Scaled:
    """A community about a point, with variables and rows of order 1."""

    def __init__(self, landscape: Landscape, point: Point) -> None:
        community = self.community = landscape.community(point)
        efforts = np.maximum(point.effort, landscape.scales.effort)
        self.unit = community.variables(Point(point.state, efforts))
        self.start = community.variables(point) / self.unit
        stocks = np.ones(community.size)
        self.lower = np.concatenate([_SHRINK * stocks, landscape.lower / efforts])
        self.upper = np.concatenate([_GROW * stocks, np.minimum(landscape.upper / efforts, _GROW)])
        values, jacobian = community(self.start * self.unit)
        sizes = np.abs(jacobian * self.unit).sum(axis=1) + np.abs(values)
        self.sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, 1.0)
        rows = np.arange(len(values))
        self.growth = rows[community.growth]
        self.invasion = rows[community.invasion][values[community.invasion] > -np.inf]
        self.usable = bool(np.isfinite(sizes[[*self.growth, *self.invasion]]).all())
        self._last: tuple[bytes, Array, Array] = (b"", values, jacobian)

    def __call__(self, v: Array) -> tuple[Array, Array]:
        if v.tobytes() != self._last[0]:
            values, jacobian = self.community(v * self.unit)
            self._last = v.tobytes(), values / self.sizes, jacobian * self.unit / self.sizes[:, None]
        return self._last[1:]

    def solve(self, cost: Cost, start: Array, lower: Array, upper: Array) -> Array | None:
        """Minimise `cost`, which gives its gradient too. None unless the result is an equilibrium."""
        conditions = [
            {"type": kind, "fun": lambda v, r=rows: -self(v)[0][r], "jac": lambda v, r=rows: -self(v)[1][r]}
            for kind, rows in (("eq", self.growth), ("ineq", self.invasion))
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
            rows = [*self.growth, *self.invasion[values[self.invasion] > 0]]
            if (np.abs(values[rows]) < FEASIBLE).all():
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

    def point(self, v: Array) -> Point:
        return self.community.point(v * self.unit)


def polish(scaled: Scaled, v: Array, row: int) -> Array | None:
    """Solve the Karush-Kuhn-Tucker equations, since the height of a flat top barely fixes its place."""
    v = np.where(
        v - scaled.lower < FEASIBLE, scaled.lower, np.where(scaled.upper - v < FEASIBLE, scaled.upper, v)
    )
    free = (v > scaled.lower) & (v < scaled.upper)
    values, jacobian = scaled(v)
    rows = [*scaled.growth, *scaled.invasion[values[scaled.invasion] > -ACTIVE]]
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
    within = (exact >= scaled.lower - FEASIBLE).all() and (exact <= scaled.upper + FEASIBLE).all()
    return exact if within and np.abs(found.fun).max() < 1e-10 and np.abs(exact - v).max() < 1e-2 else None


def least_effort(landscape: Landscape, point: Point, row: int) -> Point:
    """Fleets that leave `row` alone and only keep absent stocks out get the least effort that does so."""
    scaled = Scaled(landscape, point)
    idle = ~scaled(scaled.start)[1][[row, *scaled.growth]].any(axis=0) & (scaled.start > scaled.lower)
    idle[: scaled.community.size] = False
    if not idle.any():
        return point
    scaled.growth = scaled.growth[:0]  # they do not move the stocks that are present
    lower, weights = np.where(idle, scaled.lower, scaled.start), idle.astype(float)
    v = scaled.solve(lambda v: (weights @ v, weights), scaled.start, lower, scaled.start)
    return point if v is None else scaled.point(np.where(v - lower < FEASIBLE, lower, v))
