"""Pseudo-arclength continuation, with steps that follow the curvature.

Each step predicts y + step * tangent, and corrects at right angles to the tangent (Allgower and Georg,
Numerical Continuation Methods, 1990). The leading coordinates of y are logarithms, and are free. The trailing
ones are positions on the parameters' axes, between 0 and `lengths`. A quantity that vanishes or explodes at
some parameter value makes an asymptote.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.curves import Curve, CurvePoint, End, System, correct
from solvers.numerics.tolerances import FLAT_DIRECTION

MAX_STEPS = 3000
FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.08, 1e-10, 5.0
AXIS_STEP = 0.125
"""The longest step along an axis."""
TURN, SHARPEST_TURN = 0.13, 0.25
"""The angle between successive tangents that is aimed at, and the most that is accepted."""
CROSSING_STEP = 2e-4
"""A step this short that still flips the orientation has met another curve, and not jumped onto one."""
CORNER_STEP = 1e-7
"""The step past a kink, which has been approached to within the shortest step."""
DEEP = 8.0
"""The logarithm past which an asymptote is believed."""
DEEPEST = 300.0
"""The largest logarithm to follow. Further out, derivatives would overflow."""
FLAT = 1e-6
"""The drift along the axes, for a unit step, below which a curve has reached its asymptote."""
NEARLY_FLAT, NO_DRIFT = 1e-3, 1e-9
"""The most drift one step earlier, which rules out a fold, and a drift that is too small to keep fading."""
RUNNING = 0.05
"""The share of the tangent from which a logarithm counts as running off."""


def trace(
    system: System, seed: Array, lengths: Array, stop: Callable[[Array], bool] | None = None
) -> Curve | None:
    """The whole curve through `seed`; None if there is no single curve there.

    It also ends at the first point for which `stop` holds.
    """
    slopes = system(seed)[1]
    if not np.isfinite(slopes).all():
        return None
    _, strengths, axes = np.linalg.svd(slopes)
    direction = axes[-1] * math.copysign(1, axes[-1, -len(lengths)])
    start = correct(system, seed, direction) if strengths[-1] > FLAT_DIRECTION else None
    if start is None:
        return None
    on_edge = (seed[-len(lengths) :] == 0) | (seed[-len(lengths) :] == lengths)
    start.point[-len(lengths) :][on_edge] = seed[-len(lengths) :][on_edge]
    tracer = _Tracer(system, lengths, stop)
    ahead, last = tracer.follow(start)
    behind, first = ([start], last)
    if last != "closed":
        behind, first = tracer.follow(CurvePoint(start.point, -start.tangent, -start.orientation))
    points = [at.point for at in behind[:0:-1] + ahead]
    tangents = [-at.tangent for at in behind[:0:-1]] + [at.tangent for at in ahead]
    return Curve(system, np.array(points), np.array(tangents), (first, last)) if len(points) > 1 else None


def asymptote(curve: Curve, end: int, size: int) -> Array:
    """The point that an end (0 or -1) tends to, in the coordinates that settle, geometrically."""
    before, outward = (1, -1) if end == 0 else (-2, 1)
    point, tangent = curve.points[end], outward * curve.tangents[end]
    drift, earlier = np.abs(tangent[size:]).max(), np.abs(curve.tangents[before, size:]).max()
    if not 0 < drift < earlier:
        return point.copy()
    return point + tangent * np.linalg.norm(point - curve.points[before]) / math.log(earlier / drift)


class _Tracer:
    def __init__(self, system: System, lengths: Array, stop: Callable[[Array], bool] | None) -> None:
        self._system, self._stop = system, stop
        self._lengths, self._axes = lengths.tolist(), len(lengths)

    def follow(self, start: CurvePoint) -> tuple[list[CurvePoint], End]:
        path, step = [start], FIRST_STEP
        while len(path) < MAX_STEPS:
            here = path[-1]
            room, axis = self._room(here)
            if room == 0:
                return path, "range"
            step = min(step, self._longest_step(here))
            if len(path) > 4 and _reaches(here, start, step):
                return [*path, start], "closed"
            lands = room <= 1.2 * step
            step = room if lands else step
            there = self._step(here, step, axis if lands else None)
            if there is None:
                step /= 2.5
                if step >= SHORTEST_STEP:
                    continue
                if room < FLAT:  # at the very edge, a rate of zero can leave nothing to solve
                    return path, "range"
                if (there := self._round_corner(here)) is None:
                    return path, "stalled"
                while len(path) > 2 and np.abs(path[-2].point - here.point).max() < CROSSING_STEP:
                    del path[-2]  # the ever shorter steps that led here
                path, step = [*path, there], FIRST_STEP
                continue
            path.append(there)
            if end := self._ending(here, there):
                return path, end
            turn = math.acos(min(float(here.tangent @ there.tangent), 1))
            step *= min(TURN / (turn + 1e-9), 2.5)
        return path, "stalled"

    def _step(self, here: CurvePoint, step: float, edge: int | None) -> CurvePoint | None:
        guess, normal = here.point + step * here.tangent, here.tangent
        if edge is not None:
            guess[edge] = self._lengths[edge] if here.tangent[edge] > 0 else 0
            normal = np.zeros(len(guess))
            normal[edge] = math.copysign(1, here.tangent[edge])
        there = correct(self._system, guess, normal)
        if there is None:
            return None
        if edge is not None:
            there.point[edge] = guess[edge]
        miss = there.point - guess
        if miss @ miss > (SHARPEST_TURN * step) ** 2 or here.tangent @ there.tangent < math.cos(
            SHARPEST_TURN
        ):
            return None
        if there.orientation != here.orientation and step > CROSSING_STEP:
            return None
        inside = all(0 <= there.point[k] <= self._lengths[k] for k in range(-self._axes, 0))
        return there if inside else None

    def _round_corner(self, here: CurvePoint) -> CurvePoint | None:
        """Just past a jump of the Jacobian. The orientation holds, even if the curve turns back."""
        slopes = self._system(here.point + CORNER_STEP / 10 * here.tangent)[1]
        if not np.isfinite(slopes).all():
            return None
        tangent = np.linalg.svd(slopes)[2][-1]
        tangent *= here.orientation * np.linalg.slogdet(np.vstack([slopes, tangent]))[0]
        if not tangent.any() or tangent @ here.tangent > math.cos(TURN):
            return None
        return self._step(CurvePoint(here.point, tangent, here.orientation), CORNER_STEP, None)

    def _room(self, here: CurvePoint) -> tuple[float, int]:
        """The step to the nearest edge of the range, and that edge's coordinate."""
        rooms = [(math.inf, -1)]
        for k in range(-self._axes, 0):
            if speed := here.tangent[k]:
                rooms.append((((self._lengths[k] if speed > 0 else 0) - here.point[k]) / speed, k))
        return min(rooms)

    def _longest_step(self, here: CurvePoint) -> float:
        allowed = [0.3 + 0.3 * abs(log) for log in here.point[: -self._axes].tolist()]
        limits = zip(allowed + [AXIS_STEP] * self._axes, here.tangent.tolist(), strict=True)
        return min(LONGEST_STEP, *(most / abs(speed) for most, speed in limits if speed))

    def _ending(self, here: CurvePoint, there: CurvePoint) -> End | None:
        if self._stop and self._stop(there.point):
            return "stopped"
        moving = zip(there.point[: -self._axes].tolist(), there.tangent.tolist(), strict=False)
        depth = max(
            (log if speed > 0 else -log for log, speed in moving if abs(speed) > RUNNING), default=0.0
        )
        if depth < DEEP:
            return None
        drifts = [np.abs(at.tangent[-self._axes :]).max() for at in (here, there)]
        fading = drifts[1] < max(drifts[0], NO_DRIFT)
        if fading and drifts[0] < NEARLY_FLAT and drifts[1] < FLAT:
            return "asymptote"
        return "out-of-reach" if depth > DEEPEST - 2 * LONGEST_STEP else None


def _reaches(here: CurvePoint, start: CurvePoint, step: float) -> bool:
    """Whether the next step would pass through the start again."""
    gap = start.point - here.point
    along = gap @ here.tangent
    near = 0 < along <= 1.2 * step and gap @ gap < (1.02 * along) ** 2
    return bool(near and here.tangent @ start.tangent > math.cos(2 * SHARPEST_TURN))
