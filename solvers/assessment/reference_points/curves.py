"""Sustainable catch and rent against effort, along the mix of fleets of each reference point.

    growth per head (x, E) = 0,    E = total * shares + controls

Newton's method follows the stocks x as the total effort moves away from the point's own, on either side.
"""

import numpy as np

from solvers.assessment.reference_points.community import CATCH, RENT, Point
from solvers.assessment.reference_points.landscape import VANISHED, Landscape
from solvers.assessment.reference_points.result import Curve
from solvers.dynamics.equilibria import find_equilibria
from solvers.numerics.arrays import Array
from solvers.numerics.newton import StoppingRule, newton
from solvers.numerics.tolerances import ROOT_PRECISION, SAME_POINT

SAMPLES = 41
MOST_SEARCHES = 6
"""On each side of a curve. A fresh search for equilibria is needed only where the community changes."""
_RULE = StoppingRule(iterations=20)


def curves(landscape: Landscape, points: dict[str, Point], valued: bool) -> list[Curve]:
    """Points share a curve if they have the same mix of fleets and the same controls."""
    groups: list[dict[str, Point]] = []
    fished_first = sorted(points.items(), key=lambda item: not landscape.total_effort(item[1]))
    for name, point in fished_first:
        alike = [group for group in groups if _lies_on(landscape, point, next(iter(group.values())))]
        for group in alike:
            group[name] = point
        if not alike and landscape.total_effort(point):
            groups.append({name: point})
    return [_curve(landscape, group, valued) for group in groups]


def _ray(landscape: Landscape, point: Point) -> tuple[Array, Array]:
    """The fleets' shares of the effort, and the controls."""
    fleets = landscape.fleets
    return fleets * point.effort / landscape.total_effort(point), ~fleets * point.effort


def _lies_on(landscape: Landscape, point: Point, origin: Point) -> bool:
    (shares, controls), total = _ray(landscape, origin), landscape.total_effort(point)
    unit = np.where(landscape.fleets, total, landscape.scales.effort)
    return bool((np.abs(total * shares + controls - point.effort) <= SAME_POINT * unit).all())


def _curve(landscape: Landscape, through: dict[str, Point], valued: bool) -> Curve:
    model, marks = landscape.model, [landscape.total_effort(point) for point in through.values()]
    reach = max(1.1 * max(marks), (1.1 if next(iter(through)) == "open_access" else 2.1) * marks[0])
    totals = np.union1d(np.linspace(0, reach, SAMPLES), marks)
    origin, place = next(iter(through.values())), int(np.searchsorted(totals, marks[0]))
    shares, controls = _ray(landscape, origin)
    efforts = totals[:, None] * shares + controls
    below = _follow(landscape, origin, efforts[:place][::-1])
    points = [*below[::-1], origin, *_follow(landscape, origin, efforts[place + 1 :])]
    values = [None if point is None else landscape.values(point) for point in points]

    def column(row: int) -> list[float | None]:
        return [None if v is None or not np.isfinite(v[row]) else float(v[row]) for v in values]

    return Curve(
        through=list(through),
        effort_shares={f: share for f, share in model.by_fleet(shares).items() if f not in model.controls},
        controls={name: level for name, level in model.by_fleet(controls).items() if name in model.controls},
        total_effort=totals.tolist(),
        total_catch=column(CATCH),
        rent=column(RENT) if valued else [None] * len(points),
        states={
            stock: [None if point is None else float(point.state[i]) for point in points]
            for i, stock in enumerate(model.stocks)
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
    size, rate = community.size, landscape.scales.rate

    def at(logs: Array) -> Array:
        return np.concatenate([community.stocks(logs), guess.effort])

    def step_at(logs: Array) -> Array | None:
        values, jacobian = community(variables := at(logs))
        slopes = jacobian[community.growth, :size] * np.where(
            community.signed, community.unit[:size], variables[:size]
        )
        if not (np.isfinite(slopes).all() and np.isfinite(values[community.growth]).all()):
            return None
        return np.clip(np.linalg.lstsq(slopes, -values[community.growth], rcond=None)[0], -1.5, 1.5)

    variables = at(newton(step_at, community.logs(guess), _RULE).point)
    point, values = community.point(variables), community(variables)[0]
    steady = np.abs(values[community.growth]).max(initial=0) < ROOT_PRECISION * rate
    closed = not landscape.scarce(point, VANISHED) and (values[community.invasion] <= 0).all()
    return point if steady and closed else None


def _nearest(landscape: Landscape, last: Point, effort: Array) -> Point | None:
    found = find_equilibria(landscape.model, effort, [last.state]).points
    states = [equilibrium.state for equilibrium in found if not equilibrium.invadable]
    state = min(
        states, key=lambda x: float(np.abs((x - last.state) / landscape.scales.stock).sum()), default=None
    )
    return None if state is None else Point(state, effort)
