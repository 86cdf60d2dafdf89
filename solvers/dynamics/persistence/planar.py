"""Every cycle round an equilibrium of two stocks, the unstable ones included, which no simulation finds.

Each must cross a ray from the equilibrium, at a distance s with P(s) - s = 0, where P is the Poincare map of
the ray. The roots are bracketed on a grid, and closed by shooting.
"""

import math
from itertools import pairwise

import numpy as np

from solvers.dynamics.attractors.orbits import Orbit, close, crossings, turn_from
from solvers.dynamics.attractors.steady import NEAR
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array

DISTANCES = np.geomspace(1e-3, 8.0, 28)
"""Along the ray, in the logarithm of the first stock."""
SPANS = (1.5, 6.0, 24.0, 96.0)
"""How long to wait for a return, in units of the period nearer in."""
BISECTIONS = 12
NO_GAIN = 1e-7
"""A gain below this share of the distance is the error of interpolation, as on a neutral cycle."""
_FRACTIONS = np.linspace(0.0, 1.0, 513)
_ZOOM = np.linspace(0.0, 1.0, 65)


@np.errstate(all="ignore")
def cycles_around(motion: Motion, centre: Array) -> list[Orbit]:
    jacobian = motion.jacobian(centre[None])[0]
    determinant = np.linalg.det(jacobian)
    if not determinant > 0 or not jacobian[0, 1] * jacobian[1, 0] < 0:
        return []  # nothing circles a saddle, or the equilibrium of competitors or of mutualists
    ray = _Ray(motion, centre, math.copysign(1.0, jacobian[1, 0]), 2 * math.pi / math.sqrt(determinant))
    returns = [(distance, *ray.gain(distance)) for distance in DISTANCES]
    orbits = []
    for (low, gain, _), (high, next_gain, period) in pairwise(returns):
        if not gain * next_gain < 0:
            continue
        ray.period = period
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if ray.gain(middle)[0] * gain > 0 else (low, middle)
        turn = close(turn_from(motion, ray.point(low), ray.period))
        if turn is not None and turn.resolved:
            orbits.append(Orbit(turn))
    return orbits


class _Ray:
    def __init__(self, motion: Motion, centre: Array, direction: float, period: float) -> None:
        self._motion, self._centre, self._direction, self.period = motion, centre, direction, period

    def point(self, distance: float) -> Array:
        return self._centre + np.array([distance, 0.0])

    def gain(self, distance: float) -> tuple[float, float]:
        """The distance gained in one turn, or NaN if the path does not come back; and the time taken."""
        for span in SPANS:
            rows = self._motion.run(self.point(distance), span * self.period, _FRACTIONS)
            if rows is None:
                break
            if (coarse := self._crossing(rows)) is not None:
                interval = span * self.period * _FRACTIONS[1]
                closer = self._motion.run(rows[coarse[0]], interval, _ZOOM)
                fine = None if closer is None else self._crossing(closer)
                gain = (fine or coarse)[1] - distance
                self.period = interval * (coarse[0] + 0.5)
                return gain if abs(gain) > NO_GAIN * distance else math.nan, self.period
            if np.abs(rows[-1] - self._centre).max() < NEAR:
                return -distance, self.period
        return math.nan, self.period

    def _crossing(self, rows: Array) -> tuple[int, float] | None:
        """The row before the first crossing of the ray, and the distance there."""
        offsets = rows - self._centre
        before, fraction = crossings(self._direction * offsets[:, 1])
        distances = offsets[before, 0] + fraction * (offsets[before + 1, 0] - offsets[before, 0])
        hits = np.flatnonzero(distances > NEAR / 10)
        return (int(before[hits[0]]), float(distances[hits[0]])) if len(hits) else None
