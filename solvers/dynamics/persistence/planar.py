"""Every cycle round an equilibrium of two stocks, the unstable ones included, which no simulation finds.

Each must cross a ray from the equilibrium, at a distance s with P(s) - s = 0, where P is the Poincare map of
the ray. Paths in a plane cannot cross, so P is increasing, and no root lies between s and P(s). The roots are
bracketed by steps that skip those stretches, and closed by shooting.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.dynamics.attractors.orbits import Orbit, close, crossings, turn_from
from solvers.dynamics.attractors.steady import NEAR
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array

DISTANCES = np.geomspace(1e-3, 8.0, 28)
"""Along the ray, in the logarithm of the first stock."""
LEAP = 4
"""How many of those points to go out at once where paths lose."""
SPANS = (1.5, 6.0, 24.0, 96.0)
"""How long to wait for a return, in units of the period nearer in."""
NARROWINGS, NARROW_ENOUGH = 12, 1e-3
"""A bracket is narrowed until it is this share of the distance. Shooting converges from there."""
NO_GAIN = 1e-7
"""A gain below this share of the distance is the error of interpolation, as on a neutral cycle."""
_FRACTIONS = np.linspace(0.0, 1.0, 257)
_ZOOM = np.linspace(0.0, 1.0, 65)


@np.errstate(all="ignore")
def cycles_around(motion: Motion, centre: Array) -> list[Orbit]:
    jacobian = motion.jacobian(centre[None])[0]
    determinant = np.linalg.det(jacobian)
    if not determinant > 0 or not jacobian[0, 1] * jacobian[1, 0] < 0:
        return []  # nothing circles a saddle, or the equilibrium of competitors or of mutualists
    ray = _Ray(motion, centre, math.copysign(1.0, jacobian[1, 0]), 2 * math.pi / math.sqrt(determinant))
    brackets = [(inner, outer) for inner, outer in pairwise(ray.scan()) if inner.gain * outer.gain < 0]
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
        self._motion, self._centre, self._direction, self.period = motion, centre, direction, period

    def point(self, distance: float) -> Array:
        return self._centre + np.array([distance, 0.0])

    def scan(self) -> list[_Return]:
        """From the centre outwards. A path that gains clears the ray ahead, and one that loses behind."""
        returns = [self._follow(DISTANCES[0])]
        while (ahead := DISTANCES[returns[-1].distance + np.fmax(returns[-1].gain, 0) < DISTANCES]).size:
            returns.append(self._follow(ahead[min(LEAP, len(ahead)) - 1 if returns[-1].gain < 0 else 0]))
            returns[-1:-1] = self._between(*returns[-2:])
        return returns

    def _between(self, inner: _Return, outer: _Return) -> list[_Return]:
        """The returns from the grid's points that neither of two others clears."""
        period, low, found = self.period, inner.distance + np.fmax(inner.gain, 0), [outer]
        for distance in DISTANCES[::-1]:
            if low < distance < found[0].distance + np.fmin(found[0].gain, 0):
                found.insert(0, self._follow(distance))
        self.period = period
        return found[:-1]

    def root_between(self, inner: _Return, outer: _Return) -> _Return:
        """Bisection, in which each return also moves an end past the stretch that it clears."""
        low, high, self.period = inner.distance, outer.distance, outer.period
        for _ in range(NARROWINGS):
            middle = self._follow((low + high) / 2)
            if math.isnan(middle.gain) or max(high - low, 0) < NARROW_ENOUGH * high:
                break
            cleared = middle.distance + middle.gain * (inner.gain > 0)
            low, high = (cleared, high) if middle.gain * inner.gain > 0 else (low, cleared)
        return middle

    def _follow(self, distance: float) -> _Return:
        for span in SPANS:
            rows = self._motion.run(self.point(distance), span * self.period, _FRACTIONS)
            if rows is None:
                break
            if (coarse := self._crossing(rows)) is not None:
                interval = span * self.period * _FRACTIONS[1]
                gain, chord = coarse[1] - distance, np.abs(rows[coarse[0] + 1] - rows[coarse[0]]).max()
                if abs(gain) < chord:  # interpolation could have the sign wrong
                    closer = self._motion.run(rows[coarse[0]], interval, _ZOOM)
                    gain = ((None if closer is None else self._crossing(closer)) or coarse)[1] - distance
                self.period = interval * (coarse[0] + 0.5)
                return _Return(distance, gain if abs(gain) > NO_GAIN * distance else math.nan, self.period)
            if np.abs(rows[-1] - self._centre).max() < NEAR:
                return _Return(distance, -distance, self.period)
        return _Return(distance, math.nan, self.period)

    def _crossing(self, rows: Array) -> tuple[int, float] | None:
        """The row before the first crossing of the ray, and the distance there."""
        offsets = rows - self._centre
        before, fraction = crossings(self._direction * offsets[:, 1])
        distances = offsets[before, 0] + fraction * (offsets[before + 1, 0] - offsets[before, 0])
        hits = np.flatnonzero(distances > NEAR / 10)
        return (int(before[hits[0]]), float(distances[hits[0]])) if len(hits) else None
