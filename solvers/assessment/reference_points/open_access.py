"""The bionomic equilibrium: each fleet earns nothing, or is held by a bound on its effort."""

from collections import deque

import numpy as np
from scipy.optimize import least_squares

from solvers.assessment.reference_points.community import RENT, Point
from solvers.assessment.reference_points.landscape import RARE, VANISHED, Landscape
from solvers.assessment.reference_points.local import least_effort
from solvers.numerics.arrays import Array

MOST_SOLVES = 40
_TOLERANCE = 1e-10
_DISTINCT = 1e-5
_FAR = 1e3
"""Stands for a missing upper bound, in scaled effort."""


def open_access(landscape: Landscape) -> list[Point]:
    """The most telling first: with the most stocks, and stable if there is a choice."""
    units = landscape.scales.effort / landscape.scales.money

    def closeness(point: Point) -> float:
        return -float(np.abs(landscape.values(point)[landscape.community(point).profit] * units).sum())

    queue = deque(landscape.seeds(closeness))
    found: list[Point] = []
    tried = {seed.present for seed in queue}
    for _ in range(MOST_SOLVES):
        if not queue:
            break
        point, solved = _solve(landscape, queue.popleft())
        rare = [i for i in point.present if point.state[i] < RARE * landscape.scales.stock[i]]
        for smaller in (point.with_stock(i, 0.0) for i in rare):
            if smaller.present not in tried:
                tried.add(smaller.present)
                queue.appendleft(smaller)
        known = any(np.allclose(point.state, other.state, rtol=_DISTINCT, atol=0) for other in found)
        if solved and not known and landscape.is_closed(point):
            found.append(least_effort(landscape, point, RENT))
    ranked = [point for point in found if not _is_unfished_saddle(landscape, point)]
    return sorted(ranked, key=lambda p: (-len(p.present), landscape.equilibrium(p).stability != "stable"))


def _is_unfished_saddle(landscape: Landscape, point: Point) -> bool:
    """Such as an Allee threshold: too small to be worth fishing, but no fishery ends there."""
    return not point.effort.any() and landscape.equilibrium(point).unstable_dimension % 2 == 1


def _least(a: Array, b: Array) -> Array:
    """Fischer and Burmeister's function: zero exactly where min(a, b) is, and smooth elsewhere."""
    norm = np.hypot(a, b)
    return np.where(a + b > 0, 2 * a * b / (a + b + norm + 1e-300), a + b - norm)


def _solve(landscape: Landscape, seed: Point) -> tuple[Point, bool]:
    community, scales = landscape.community(seed), landscape.scales
    size, unit = community.size, community.variables(Point(scales.stock, scales.effort))
    lower, upper = landscape.lower / scales.effort, landscape.upper / scales.effort
    room = np.where(np.isinf(upper), _FAR**3, upper)

    def variables(v: Array) -> Array:
        return unit * np.concatenate([np.exp(np.clip(v[:size], -100, 100)), v[size:]])

    def conditions(v: Array) -> Array:
        values, effort = community(variables(v))[0], v[size:]
        profit = values[community.profit] * scales.effort / scales.money
        rates = np.concatenate([values[community.growth], np.maximum(values[community.invasion], 0)])
        entry = _least(effort - lower, -_least(room - effort, profit))
        return np.nan_to_num(
            np.concatenate([rates / scales.rate, entry]), nan=_FAR, posinf=_FAR, neginf=-_FAR
        )

    start = community.variables(seed) / unit
    start[:size] = np.log(start[:size])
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
    effort = np.where(v[size:] - lower < 100 * _TOLERANCE, landscape.lower, v[size:] * scales.effort)
    effort = np.where(upper - v[size:] < 100 * _TOLERANCE, landscape.upper, effort)
    point = Point(community.point(variables(v)).state, effort)
    return point, bool(np.abs(found.fun).max() < _TOLERANCE and (v[:size] > np.log(VANISHED)).all())
