"""Sustainable catch and rent against effort, along the mix of fleets of each reference point."""

import numpy as np

from solvers.assessment.reference_points.community import CATCH, RENT, Point
from solvers.assessment.reference_points.landscape import VANISHED, Landscape
from solvers.assessment.reference_points.result import Curve
from solvers.dynamics.equilibria import find_equilibria
from solvers.numerics.arrays import Array

SAMPLES = 41
MOST_SEARCHES = 6
"""On each side of a curve. A fresh search for equilibria is needed only where the community changes."""
_NEWTON_STEPS = 20


def curves(landscape: Landscape, points: dict[str, Point], valued: bool) -> list[Curve]:
    groups: list[tuple[Array, list[str]]] = []
    for name, point in points.items():
        if not point.effort.any():
            continue
        shares = point.effort / point.effort.sum()
        if (names := next((n for s, n in groups if np.allclose(s, shares, atol=1e-6)), None)) is None:
            groups.append((shares, [name]))
        else:
            names.append(name)
    unfished = [name for name, point in points.items() if not point.effort.any()]
    return [
        _curve(landscape, shares, {n: points[n] for n in names + unfished}, valued)
        for shares, names in groups
    ]


def _curve(landscape: Landscape, shares: Array, through: dict[str, Point], valued: bool) -> Curve:
    marks = [float(point.effort.sum()) for point in through.values()]
    reach = max(1.1 * max(marks), (1.1 if next(iter(through)) == "open_access" else 2.1) * marks[0])
    totals = np.union1d(np.linspace(0, reach, SAMPLES), marks)
    origin, place = next(iter(through.values())), int(np.searchsorted(totals, marks[0]))
    below = _follow(landscape, origin, totals[:place][::-1, None] * shares)
    points = [*below[::-1], origin, *_follow(landscape, origin, totals[place + 1 :, None] * shares)]
    values = [None if point is None else landscape.values(point) for point in points]

    def column(row: int) -> list[float | None]:
        return [None if v is None or not np.isfinite(v[row]) else float(v[row]) for v in values]

    return Curve(
        through=list(through),
        effort_shares=landscape.model.by_fleet(shares),
        total_effort=totals.tolist(),
        total_catch=column(CATCH),
        rent=column(RENT) if valued else [None] * len(points),
        states={
            stock: [None if point is None else float(point.state[i]) for point in points]
            for i, stock in enumerate(landscape.model.stocks)
        },
        stable=[None if p is None else landscape.equilibrium(p).stability == "stable" for p in points],
    )


def _follow(landscape: Landscape, point: Point, efforts: Array) -> list[Point | None]:
    path: list[Point | None] = []
    searches = 0
    for effort in efforts:
        found = _continued(landscape, Point(point.state, effort))
        if found is None and searches < MOST_SEARCHES:
            searches += 1
            found = _nearest(landscape, point, effort)
        path.append(found)
        point = found or point
    return path


def _continued(landscape: Landscape, guess: Point) -> Point | None:
    """Newton's method within the guess's community. None if that has lost a stock or can be invaded."""
    community = landscape.community(guess)
    variables, size = community.variables(guess), community.size
    for _ in range(_NEWTON_STEPS):
        values, jacobian = community(variables)
        slopes = jacobian[community.growth, :size] * variables[:size]
        if not (np.isfinite(slopes).all() and np.isfinite(values[community.growth]).all()):
            return None
        if np.abs(values[community.growth]).max(initial=0) < 1e-11 * landscape.scales.rate:
            rare = (variables[:size] < VANISHED * landscape.scales.stock[community.present]).any()
            return None if rare or not (values[community.invasion] <= 0).all() else community.point(variables)
        step = np.linalg.lstsq(slopes, -values[community.growth], rcond=None)[0]
        variables[:size] *= 1 + np.clip(step, -0.8, 4)
    return None


def _nearest(landscape: Landscape, last: Point, effort: Array) -> Point | None:
    found = find_equilibria(landscape.model, effort, [last.state]).points
    states = [equilibrium.state for equilibrium in found if not equilibrium.invadable]
    state = min(
        states, key=lambda x: float(np.abs((x - last.state) / landscape.scales.stock).sum()), default=None
    )
    return None if state is None else Point(state, effort)
