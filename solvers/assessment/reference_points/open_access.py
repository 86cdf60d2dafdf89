"""The bionomic equilibrium: each fleet earns nothing, or is held by a bound on its effort.

    growth per head = 0,   min(E - lower, -min(upper - E, profit per unit of effort)) = 0

That is Gordon's (1954) condition as a complementarity problem. Fishers do not choose the controls, which
stay as near to zero as their bounds allow.
"""

from collections import deque

import numpy as np
from scipy.optimize import least_squares

from solvers.assessment.reference_points.community import RENT, Point
from solvers.assessment.reference_points.landscape import RARE, VANISHED, Landscape
from solvers.assessment.reference_points.local import least_effort
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import CONVERGED, ROOT_PRECISION, SAME_POINT, TINY

MOST_SOLVES = 40
_FAR = 1e3
"""Stands for a missing upper bound, in scaled effort."""


def open_access(landscape: Landscape) -> list[Point]:
    """The most telling first: with the most stocks, and stable if there is a choice."""
    units = landscape.scales.effort / landscape.scales.money

    def closeness(point: Point) -> float:
        profits = landscape.values(point)[landscape.community(point).profit] * units
        return -float(np.abs(profits[landscape.fleets]).sum())

    queue = deque(landscape.seeds(closeness))
    found: list[Point] = []
    tried = set(map(landscape.present, queue))
    for _ in range(MOST_SOLVES):
        if not queue:
            break
        point, solved = _solve(landscape, queue.popleft())
        for smaller in (point.with_stock(i, 0.0) for i in landscape.scarce(point, RARE)):
            if (present := landscape.present(smaller)) not in tried:
                tried.add(present)
                queue.appendleft(smaller)
        known = any(np.allclose(point.state, other.state, rtol=SAME_POINT, atol=0) for other in found)
        if solved and not known and landscape.is_closed(point):
            found.append(least_effort(landscape, point, RENT))
    ranked = [point for point in found if not _is_unfished_saddle(landscape, point)]
    return sorted(
        ranked, key=lambda p: (-len(landscape.present(p)), landscape.equilibrium(p).stability != "stable")
    )


def _is_unfished_saddle(landscape: Landscape, point: Point) -> bool:
    """Such as an Allee threshold: too small to be worth fishing, but no fishery ends there."""
    return not landscape.total_effort(point) and landscape.equilibrium(point).unstable_dimension % 2 == 1


def _least(a: Array, b: Array) -> Array:
    """Fischer and Burmeister's function: zero exactly where min(a, b) is, and smooth elsewhere."""
    norm = np.hypot(a, b)
    return np.where(a + b > 0, 2 * a * b / (a + b + norm + TINY), a + b - norm)


def _solve(landscape: Landscape, seed: Point) -> tuple[Point, bool]:
    community, scales = landscape.community(seed), landscape.scales
    least, most = landscape.idle, np.where(landscape.fleets, landscape.upper, landscape.idle)
    size, lower, upper = community.size, least / scales.effort, most / scales.effort
    free = least < most
    room = np.where(np.isinf(upper), _FAR**3, upper)

    def variables(v: Array) -> Array:
        return np.concatenate([community.stocks(v[:size]), np.where(free, v[size:] * scales.effort, least)])

    def conditions(v: Array) -> Array:
        values, effort = community(variables(v))[0], v[size:]
        profit = values[community.profit] * scales.effort / scales.money
        rates = np.concatenate([values[community.growth], np.maximum(values[community.invasion], 0)])
        entry = np.where(free, _least(effort - lower, -_least(room - effort, profit)), effort - lower)
        return np.nan_to_num(
            np.concatenate([rates / scales.rate, entry]), nan=_FAR, posinf=_FAR, neginf=-_FAR
        )

    start = np.concatenate([community.logs(seed), seed.effort / scales.effort])
    start += 1e-3  # MINPACK sizes its first step and its differences by the point itself
    found = least_squares(
        conditions,
        start,
        method="lm",
        x_scale=1.0,
        xtol=1e-14,
        ftol=1e-10,
        gtol=1e-15,
        max_nfev=40 * (len(start) + 1),
    )
    v = found.x.copy()
    effort = np.where(v[size:] - lower < CONVERGED, least, v[size:] * scales.effort)
    effort = np.where(upper - v[size:] < CONVERGED, most, effort)
    point = Point(community.point(variables(v)).state, effort)
    return point, bool(np.abs(found.fun).max() < ROOT_PRECISION and not landscape.scarce(point, VANISHED))
