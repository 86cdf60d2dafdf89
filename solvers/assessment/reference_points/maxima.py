"""The equilibrium with the most catch or rent, among those that no absent stock can invade.

Each community is a smooth problem of its own. The search moves to a smaller one when a stock vanishes, and to
a larger one when an absent stock is on the edge of invading.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize

from solvers.assessment.reference_points.community import Point
from solvers.assessment.reference_points.landscape import RARE, VANISHED, Landscape
from solvers.models.model import Array

Cost = Callable[[Array], tuple[float, Array]]

MOST_CLIMBS = 40
_ROUNDS = 10
_SHRINK, _GROW = 1e-2, 10.0
"""The box about the current point within which one round looks."""
_BOUNDLESS_STOCK, _BOUNDLESS_EFFORT = 1e6, 1e4
"""In multiples of the typical size."""
_FEASIBLE, _ACTIVE = 1e-8, 1e-6
_NEWCOMER = 1e-2


@dataclass(frozen=True)
class Maximum:
    point: Point
    value: float
    boundless: bool
    """Whether the value was still rising at a stock or an effort of absurd size."""
    converged: bool


class _Scaled:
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
        v = np.clip(found.x, lower, upper)
        values = self(v)[0]
        feasible = (np.abs(values[self.growth]) < _FEASIBLE).all() and (
            values[self.invasion] < _FEASIBLE
        ).all()
        return v if feasible else None

    def maximise(self, row: int) -> Array | None:
        if not self.usable:
            return None
        return self.solve(lambda v: (-self(v)[0][row], -self(v)[1][row]), self.start, self.lower, self.upper)

    def point(self, v: Array) -> Point:
        return self.community.point(v * self.unit)


def maximum(landscape: Landscape, row: int) -> Maximum | None:
    """`row` is CATCH or RENT."""
    queue = deque(
        seed for seed in landscape.seeds(lambda point: landscape.values(point)[row]) if seed.present
    )
    found: list[Maximum] = []
    moves: set[tuple[tuple[int, ...], tuple[int, ...]]] = set()
    for _ in range(MOST_CLIMBS):
        if not queue:
            break
        seed = queue.popleft()
        top, neighbours = _climb(landscape, seed, row)
        if top is not None and np.isfinite(top.value) and landscape.is_closed(top.point):
            found.append(top)
        for neighbour in neighbours:
            if neighbour.present and (seed.present, neighbour.present) not in moves:
                moves.add((seed.present, neighbour.present))
                queue.appendleft(neighbour)
    if not found:
        return None
    best = max(top.value for top in found)
    ties = [top for top in found if top.value >= best - _FEASIBLE * 10 * abs(best)]
    return max(ties, key=lambda top: (top.converged, len(top.point.present), -top.point.effort.sum()))


def _climb(landscape: Landscape, point: Point, row: int) -> tuple[Maximum | None, list[Point]]:
    """A community's local maximum, and points from which to try its neighbours."""
    scales = landscape.scales
    for attempt in range(_ROUNDS):
        scaled = _Scaled(landscape, point)
        if (top := scaled.maximise(row)) is None:
            return None, []
        v = top
        point = scaled.point(v)
        if vanished := [i for i in point.present if point.state[i] < VANISHED * scales.stock[i]]:
            return None, [point.with_stock(i, 0.0) for i in vanished]
        if _is_absurd(landscape, point):
            return Maximum(point, landscape.values(point)[row], boundless=True, converged=True), []
        if attempt and np.abs(v - scaled.start).max() < 1e-3:
            break
    exact = _polish(scaled, v, row)
    point = least_effort(landscape, point if exact is None else scaled.point(exact), row)
    point = Point(point.state, np.clip(point.effort, landscape.lower, landscape.upper))
    values, community = landscape.values(point), scaled.community
    edges = np.flatnonzero(values[community.invasion] > -_ACTIVE * scales.rate)
    newcomers = [
        point.with_stock(community.absent[k], _NEWCOMER * scales.stock[community.absent[k]]) for k in edges
    ]
    rare = [point.with_stock(i, 0.0) for i in point.present if point.state[i] < RARE * scales.stock[i]]
    return Maximum(point, values[row], boundless=False, converged=exact is not None), newcomers + rare


def _is_absurd(landscape: Landscape, point: Point) -> bool:
    scales = landscape.scales
    efforts = np.isinf(landscape.upper) & (point.effort - landscape.lower > _BOUNDLESS_EFFORT * scales.effort)
    return bool(efforts.any() or (point.state > _BOUNDLESS_STOCK * scales.stock).any())


def _polish(scaled: _Scaled, v: Array, row: int) -> Array | None:
    """Solve the Karush-Kuhn-Tucker equations, since the height of a flat top barely fixes its place."""
    v = np.where(
        v - scaled.lower < _FEASIBLE, scaled.lower, np.where(scaled.upper - v < _FEASIBLE, scaled.upper, v)
    )
    free = (v > scaled.lower) & (v < scaled.upper)
    values, jacobian = scaled(v)
    rows = [*scaled.growth, *scaled.invasion[values[scaled.invasion] > -_ACTIVE]]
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
    within = (exact >= scaled.lower - _FEASIBLE).all() and (exact <= scaled.upper + _FEASIBLE).all()
    return exact if within and np.abs(found.fun).max() < 1e-10 and np.abs(exact - v).max() < 1e-2 else None


def least_effort(landscape: Landscape, point: Point, row: int) -> Point:
    """Fleets that leave `row` alone and only keep absent stocks out get the least effort that does so."""
    scaled = _Scaled(landscape, point)
    idle = ~scaled(scaled.start)[1][[row, *scaled.growth]].any(axis=0) & (scaled.start > scaled.lower)
    idle[: scaled.community.size] = False
    if not idle.any():
        return point
    scaled.growth = scaled.growth[:0]  # they do not move the stocks that are present
    lower, weights = np.where(idle, scaled.lower, scaled.start), idle.astype(float)
    v = scaled.solve(lambda v: (weights @ v, weights), scaled.start, lower, scaled.start)
    return point if v is None else scaled.point(np.where(v - lower < _FEASIBLE, lower, v))
