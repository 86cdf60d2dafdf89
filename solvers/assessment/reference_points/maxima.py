"""The equilibrium with the most catch or rent, among those that no absent stock can invade.

Each community is a smooth problem of its own. The search moves to a smaller one when a stock vanishes, and to
a larger one when an absent stock is on the edge of invading.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.reference_points.community import Point
from solvers.assessment.reference_points.landscape import RARE, VANISHED, Landscape
from solvers.assessment.reference_points.local import ACTIVE, FEASIBLE, Scaled, least_effort, polish
from solvers.dynamics.equilibria import find_equilibria

MOST_CLIMBS = 40
_ROUNDS = 10
_BOUNDLESS_STOCK, _BOUNDLESS_EFFORT = 1e6, 1e4
"""In multiples of the typical size."""
_NEWCOMER = 1e-2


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
    ties = [top for top in found if top.value >= best - FEASIBLE * 10 * abs(best)]
    top = max(ties, key=lambda top: (top.converged, len(top.point.present), -top.point.effort.sum()))
    return top if top.converged else replace(top, boundless=_rises_for_ever(landscape, top, row))


def _rises_for_ever(landscape: Landscape, top: Maximum, row: int) -> bool:
    """A climb stalls on a plateau that it only approaches, as when recruitment does not need the stock."""
    effort = np.where(np.isinf(landscape.upper), _BOUNDLESS_EFFORT, 1.0) * top.point.effort
    found = find_equilibria(landscape.model, effort).points if (effort > top.point.effort).any() else []
    return any(not p.invadable and landscape.values(Point(p.state, effort))[row] > top.value for p in found)


def _climb(landscape: Landscape, point: Point, row: int) -> tuple[Maximum | None, list[Point]]:
    """A community's local maximum, and points from which to try its neighbours."""
    scales = landscape.scales
    for attempt in range(_ROUNDS):
        scaled = Scaled(landscape, point)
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
    exact = polish(scaled, v, row)
    point = least_effort(landscape, point if exact is None else scaled.point(exact), row)
    point = Point(point.state, np.clip(point.effort, landscape.lower, landscape.upper))
    values, community = landscape.values(point), scaled.community
    edges = np.flatnonzero(values[community.invasion] > -ACTIVE * scales.rate)
    newcomers = [
        point.with_stock(community.absent[k], _NEWCOMER * scales.stock[community.absent[k]]) for k in edges
    ]
    rare = [point.with_stock(i, 0.0) for i in point.present if point.state[i] < RARE * scales.stock[i]]
    return Maximum(point, values[row], boundless=False, converged=exact is not None), newcomers + rare


def _is_absurd(landscape: Landscape, point: Point) -> bool:
    scales = landscape.scales
    efforts = np.isinf(landscape.upper) & (point.effort - landscape.lower > _BOUNDLESS_EFFORT * scales.effort)
    return bool(efforts.any() or (point.state > _BOUNDLESS_STOCK * scales.stock).any())
