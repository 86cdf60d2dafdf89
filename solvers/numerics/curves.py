"""A solution curve of d - 1 equations F(y) = 0 in d unknowns, held as points with their tangents.

The corrector solves F(y) = 0 together with normal @ (y - guess) = 0 (Keller 1977).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from solvers.numerics.arrays import Array
from solvers.numerics.newton import StoppingRule, newton
from solvers.numerics.tolerances import NEWTON_STEP

System = Callable[[Array], tuple[Array, Array]]
"""From a point to the residuals and their Jacobian."""
End = Literal["range", "closed", "asymptote", "out-of-reach", "stopped", "stalled"]

CORRECTOR = StoppingRule(iterations=8, longest=10)
INTERPOLATED = 0.05
"""The most by which interpolation misses the curve."""
SETTLED = 5e-16
"""A residual this small is rounding."""


class CurvePoint(NamedTuple):
    point: Array
    tangent: Array
    orientation: float
    """The sign of det([Jacobian; tangent]). It changes only where two curves cross."""


def correct(system: System, guess: Array, normal: Array) -> CurvePoint | None:
    """Newton's method within the plane through `guess` at right angles to `normal`."""
    size = len(guess)
    matrix, sides = np.empty((size, size)), np.zeros((size, 2))
    matrix[-1], sides[-1, 1] = normal, 1
    factors = pivots = solution = np.empty(0)

    def step_at(point: Array) -> Array | None:
        nonlocal factors, pivots, solution
        errors, matrix[:-1] = system(point)
        np.negative(errors, out=sides[:-1, 0])
        factors, pivots, solution, singular = dgesv(matrix, sides)
        step = solution[:, 0]
        # Where two curves cross, a residual that is mere rounding still gives a long step.
        if _length(errors) <= SETTLED and NEWTON_STEP <= _length(step) < CORRECTOR.longest:
            step = 0 * step
        return None if singular else step

    point, converged = newton(
        step_at, guess, CORRECTOR, size=_length, move=lambda point, step, _: point + step
    )
    if not converged:
        return None
    return CurvePoint(point, solution[:, 1] / _length(solution[:, 1]), _determinant_sign(factors, pivots))


def _length(vector: Array, _: object = None) -> float:
    return math.hypot(*vector.tolist())


def _determinant_sign(factors: Array, pivots: Array) -> float:
    sign = 1.0
    for row, (pivot, entry) in enumerate(zip(pivots.tolist(), factors.diagonal().tolist(), strict=True)):
        if (pivot != row) != (entry < 0):
            sign = -sign
    return sign


@dataclass(frozen=True)
class Curve:
    """A place on it is a fractional index into `points`."""

    system: System
    points: Array
    tangents: Array
    ends: tuple[End, End]

    def at(self, place: float) -> tuple[Array, Array]:
        """The exact point and tangent; the interpolated ones where Newton's method fails."""
        k = min(int(place), len(self.points) - 2)
        if place in (k, k + 1):
            return self.points[int(place)], self.tangents[int(place)]
        chord = self.points[k + 1] - self.points[k]
        guess, direction = self._interpolate(k, place - k), chord / np.sqrt(chord @ chord)
        found = correct(self.system, guess, direction)
        if found is None or np.abs(found.point - guess).max() > np.abs(chord).max():
            return guess, direction
        return found.point, found.tangent

    def passes_through(self, point: Array, tangent: Array) -> bool:
        """Whether a point of some solution curve is on this one, however close another may run."""
        (foot,) = self._feet(point[None])
        found = correct(self.system, foot + ((point - foot) @ tangent) * tangent, tangent)
        return bool(
            found
            and np.abs(foot - point).max() < INTERPOLATED
            and np.abs(found.point - point).max() < 10 * NEWTON_STEP
        )

    def distances(self, others: Array) -> Array:
        """How far each row is from the curve."""
        distances = np.linalg.norm(others - self._feet(others), axis=1)
        for end, outward in ((0, -self.tangents[0]), (-1, self.tangents[-1])):
            if self.ends[end] == "asymptote":  # it runs on in a straight line
                beyond = others - self.points[end]
                beyond -= np.outer(np.maximum(beyond @ outward, 0), outward)
                distances = np.minimum(distances, np.linalg.norm(beyond, axis=1))
        return distances

    def _feet(self, others: Array) -> Array:
        """The nearest point to each row, by cubic interpolation."""
        chords, offsets = np.diff(self.points, axis=0), others[:, None] - self.points[:-1]
        shares = np.clip(np.einsum("oki,ki->ok", offsets, chords) / (chords**2).sum(axis=1), 0, 1)
        nearest = ((offsets - shares[:, :, None] * chords) ** 2).sum(axis=2).argmin(axis=1)
        return self._interpolate(nearest, shares[np.arange(len(others)), nearest][:, None])

    def _interpolate(self, k: int | np.ndarray, share: float | Array) -> Array:
        chord = self.points[k + 1] - self.points[k]
        length = np.sqrt((chord**2).sum(axis=-1, keepdims=True))
        bend = (1 - share) * (length * self.tangents[k] - chord) - share * (
            length * self.tangents[k + 1] - chord
        )
        return self.points[k] + share * chord + share * (1 - share) * bend
