"""Every cycle round an equilibrium of two stocks, the unstable ones included, which no simulation finds.

Each must cross a ray from the equilibrium, at a distance s with P(s) - s = 0, where P is the Poincare map of
the ray. Paths in a plane cannot cross, so P is increasing, and no root lies between s and P(s). The roots are
bracketed by a scan that skips those stretches, narrowed by Brent's method, and closed by shooting.
The argument is that of the theorem of Poincare and Bendixson.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from solvers.dynamics.attractors.orbits import Orbit, close, crossings, turn_from
from solvers.dynamics.attractors.steady import NEAR
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array

DISTANCES = np.geomspace(1e-3, 8.0, 28)
"""Along the ray, in the logarithm of the first stock."""
SPANS = (1.5, 1.5, 3.0, 6.0, 12.0, 24.0, 48.0)
"""The successive waits for a return, in units of the period nearer in."""
NARROW_ENOUGH = 1e-3
"""A root is located to this share of its distance. Shooting converges from there."""
OFF_CENTRE = NEAR / 10
"""A crossing nearer to the centre than this could be on either side of it."""
NO_GAIN = 1e-7
"""A gain below this share of the distance is the error of interpolation, as on a neutral cycle."""
_FRACTIONS = np.linspace(0.0, 1.0, 129)


@np.errstate(all="ignore")
def cycles_around(motion: Motion, centre: Array) -> list[Orbit]:
    jacobian = motion.jacobian(centre[None])[0]
    determinant = np.linalg.det(jacobian)
    if not determinant > 0 or not jacobian[0, 1] * jacobian[1, 0] < 0:
        return []  # nothing circles a saddle, or the equilibrium of competitors or of mutualists
    ray = _Ray(motion, centre, math.copysign(1.0, jacobian[1, 0]), 2 * math.pi / math.sqrt(determinant))
    returns = ray.scan(outwards=np.trace(jacobian) > 0)
    brackets = [(inner, outer) for inner, outer in pairwise(returns) if inner.gain * outer.gain < 0]
    roots = (ray.root_between(*bracket) for bracket in brackets)
    turns = (close(turn_from(motion, ray.point(root.distance), root.period)) for root in roots)
    return [Orbit(turn) for turn in turns if turn is not None and turn.resolved]


class _Return(NamedTuple):
    distance: float
    gain: float
    """P(s) - s, or NaN if the path does not come back."""
    period: float


class _Ray:
    def __init__(self, motion: Motion, centre: Array, direction: float, period: float) -> None:
        self._motion, self._centre, self._direction = motion, centre, direction
        self._known = {0.0: _Return(0.0, math.nan, period)}

    def point(self, distance: float) -> Array:
        return self._centre + np.array([distance, 0.0])

    def scan(self, outwards: bool) -> list[_Return]:
        """Returns that clear the grid. It is taken from within where paths gain, and else from without."""
        left, broken = DISTANCES, False
        while left.size:
            distance, gain, _ = self._return(left[0 if outwards or broken else -1])
            low, high = sorted([distance, distance if math.isnan(gain) else distance + gain])
            left, outwards = left[(left < low) | (left > high)], gain > 0
            broken |= math.isnan(gain)  # the period may grow too fast to be guessed from afar
        return sorted(self._known.values())

    def root_between(self, inner: _Return, outer: _Return) -> _Return:
        def gain(distance: float) -> float:
            return float(np.nan_to_num(self._return(distance).gain))

        return self._return(brentq(gain, inner.distance, outer.distance, rtol=NARROW_ENOUGH))

    def _return(self, distance: float) -> _Return:
        if distance not in self._known:
            nearer = self._known[max(known for known in self._known if known < distance)]
            self._known[distance] = self._follow(distance, nearer.period)
        return self._known[distance]

    def _follow(self, distance: float, period: float) -> _Return:
        logs, time = self.point(distance), 0.0
        for span in SPANS:
            if (rows := self._motion.run(logs, span * period, _FRACTIONS)) is None:
                break
            if (coarse := self._crossing(rows)) is not None:
                row, interval, gain = coarse[0], span * period * _FRACTIONS[1], coarse[1] - distance
                nearby = rows[max(row - 1, 0) : row + 3]
                # The second differences bound the error of interpolation, which could have the sign wrong.
                if abs(gain) < np.abs(nearby[2:] - 2 * nearby[1:-1] + nearby[:-2]).max():
                    closer = self._motion.run(rows[row], interval, _FRACTIONS)
                    gain = ((None if closer is None else self._crossing(closer)) or coarse)[1] - distance
                gain = gain if abs(gain) > NO_GAIN * distance else math.nan
                return _Return(distance, gain, time + interval * (row + 0.5))
            if np.abs(rows[-1] - self._centre).max() < NEAR:
                return _Return(distance, -distance, period)
            logs, time = rows[-1], time + span * period
        return _Return(distance, math.nan, period)

    def _crossing(self, rows: Array) -> tuple[int, float] | None:
        """The row before the first crossing of the ray, and the distance there."""
        offsets = rows - self._centre
        before, fraction = crossings(self._direction * offsets[:, 1])
        for row, share in zip(before.tolist(), fraction.tolist(), strict=True):
            if (distance := (1 - share) * offsets[row, 0] + share * offsets[row + 1, 0]) > OFF_CENTRE:
                return row, float(distance)
        return None
