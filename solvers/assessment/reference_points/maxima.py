"""The equilibrium with the most catch or rent, among those that no absent stock can invade.

Each community is a smooth problem of its own. The search moves to a smaller one when a stock vanishes, and to
a larger one when an absent stock is on the edge of invading. It crosses a kink whenever it stops on one.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.reference_points.community import Point
from solvers.assessment.reference_points.landscape import RARE, VANISHED, Landscape
from solvers.assessment.reference_points.local import ACTIVE, Scaled, least_effort, polish
from solvers.dynamics.equilibria import find_equilibria
from solvers.numerics.tolerances import CONVERGED

MOST_CLIMBS = 40
_ROUNDS = 10
_BOUNDLESS_STOCK, _BOUNDLESS_EFFORT = 1e6, 1e4
"""In multiples of the typical size."""
_NEWCOMER = 1e-2
"""The share of its typical size at which an invading stock is tried."""
_SETTLED = 1e-3
"""A round that moves the scaled point by less than this is the last."""
_TIE = 10 * CONVERGED
"""Maxima this close, relatively, are equally high."""


@dataclass(frozen=True)
class Maximum:
    point: Point
    value: float
    boundless: bool
    """Whether the value was still rising at a stock or an effort of absurd size."""
    converged: bool


def maximum(landscape: Landscape, row: int) -> Maximum | None:
    """`row` is CATCH or RENT."""
    queue = deque(
        seed
        for seed in landscape.seeds(lambda point: landscape.values(point)[row])
        if landscape.present(seed)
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
            move = landscape.present(seed), landscape.present(neighbour)
            if move[1] and move not in moves:
                moves.add(move)
                queue.appendleft(neighbour)
    if not found:
        return None
    best = max(top.value for top in found)
    ties = [top for top in found if top.value >= best - _TIE * abs(best)]
    top = max(
        ties,
        key=lambda top: (top.converged, len(landscape.present(top.point)), -np.abs(top.point.effort).sum()),
    )
    return top if top.converged else replace(top, boundless=_rises_for_ever(landscape, top, row))


def _rises_for_ever(landscape: Landscape, top: Maximum, row: int) -> bool:
    """A climb stalls on a plateau that it only approaches, as when recruitment does not need the stock."""
    effort = np.where(np.isinf(landscape.upper), _BOUNDLESS_EFFORT, 1.0) * top.point.effort
    found = find_equilibria(landscape.model, effort).points if (effort > top.point.effort).any() else []
    return any(not p.invadable and landscape.values(Point(p.state, effort))[row] > top.value for p in found)


def _climb(landscape: Landscape, point: Point, row: int) -> tuple[Maximum | None, list[Point]]:
    """A community's local maximum, and points from which to try its neighbours."""
    scales, sides = landscape.scales, None
    for attempt in range(_ROUNDS):
        scaled = Scaled(landscape, point, sides)
        if (top := scaled.maximise(row)) is None:
            return None, []
        v = top
        point, sides = scaled.point(v), scaled.across(v)
        if vanished := landscape.scarce(point, VANISHED):
            return None, [point.with_stock(i, 0.0) for i in vanished]
        if _is_absurd(landscape, point):
            return Maximum(point, landscape.values(point)[row], boundless=True, converged=True), []
        if attempt and np.abs(v - scaled.start).max() < _SETTLED:
            break
    exact = polish(scaled, v, row)
    point = least_effort(landscape, point if exact is None else scaled.point(exact), row)
    point = Point(point.state, np.clip(point.effort, landscape.lower, landscape.upper))
    values, community = landscape.values(point), scaled.community
    edges = np.flatnonzero(values[community.invasion] > -ACTIVE * scales.rate)
    newcomers = [
        point.with_stock(community.absent[k], _NEWCOMER * scales.stock[community.absent[k]]) for k in edges
    ]
    rare = [point.with_stock(i, 0.0) for i in landscape.scarce(point, RARE)]
    return Maximum(point, values[row], boundless=False, converged=exact is not None), newcomers + rare


def _is_absurd(landscape: Landscape, point: Point) -> bool:
    scales = landscape.scales
    efforts = np.isinf(landscape.upper) & (point.effort - landscape.lower > _BOUNDLESS_EFFORT * scales.effort)
    return bool(efforts.any() or (np.abs(point.state) > _BOUNDLESS_STOCK * scales.stock).any())
