"""The search for equilibria on a face where growth is not linear."""

from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from solvers.dynamics.equilibria.newton import imbalances
from solvers.dynamics.equilibria.point import Root
from solvers.dynamics.faces import Face, VectorField
from solvers.dynamics.stability import PRECISION
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.multistart import NOISE, roots_from_many, scattered

MAX_ROUNDS = 6
MAX_ROOTS = 200
"""On one face; sines can give a model infinitely many."""
FLAT = 1e-9
"""A singular value of the unit-free Jacobian below this may belong to a continuum."""
PROBE = 0.1
"""How far, in log stocks, equilibria must extend to count as a continuum."""
_NEIGHBOURHOOD = np.outer([1, -1], np.geomspace(3e-7, 3, 16)).ravel()
_SCAN = np.sinh(np.linspace(-4.4, 4.4, 1536))


@dataclass(frozen=True)
class _Found:
    logs: Array
    uncertainty: float
    weakest: Array
    """The direction in which the equations change least, where a close neighbour would lie."""
    clearance: float
    """A distance within which a neighbour is unlikely, because the equations are too steep."""


class FaceSearch:
    """Scattered starts first; then starts beside and between the roots, until nothing new turns up."""

    def __init__(self, field: VectorField, face: Face) -> None:
        self._field, self._face = field, face
        self._columns, self._rows = np.flatnonzero(face.present), (face.present | face.leaks).astype(float)
        self._sizes, self._imbalances = field.scales[face.present], imbalances(field.model.fishery)
        self._size = int(face.present.sum())
        self._found: list[_Found] = []
        self._continuum: Root | None = None

    def roots(self, starts: int, guesses: Array) -> list[Root]:
        """`guesses` holds states, one a row, that are worth trying besides."""
        present = self._face.present
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(np.log(guesses / self._field.scales)[:, present], neginf=-3)
            points = np.vstack([logs, self._scan() if self._size == 1 else scattered(starts, self._size)])
            for attempt in range(MAX_ROUNDS):
                known = len(self._found)
                self._collect(points)
                if len(self._found) in (known, MAX_ROOTS):
                    break
                points = self._near(self._found[known:])
                if len(self._found) > 1:  # a face with several roots earns a wider search
                    centre = np.mean([found.logs for found in self._found], axis=0)
                    points = np.vstack([points, centre + scattered(4 * starts, self._size, attempt + 1) / 2])
        roots = [
            Root(self._states(found.logs[None])[0], min(max(PRECISION, 2 * found.uncertainty), 1e-6))
            for found in sorted(self._found, key=lambda found: found.logs.tolist())
        ]
        return roots + ([self._continuum] if self._continuum else [])

    def _states(self, logs: Array) -> Array:
        states = np.zeros((len(logs), self._field.size))
        states[:, self._columns] = np.exp(logs) * self._sizes
        return states

    def _residual(self, logs: Array, _: Indices | None = None) -> tuple[Array, Array]:
        field, states = self._field, self._states(logs) + self._face.stand_in
        errors, slopes = self._imbalances(states, self._rows, field.effort, field.p)
        return errors, slopes.reshape(len(logs), field.size, field.size).take(self._columns, axis=2)

    def _scan(self) -> Array:
        """On an axis, start from every change of sign and every dip of a fine grid."""
        errors = self._residual(_SCAN[:, None])[0]
        size = np.nan_to_num(np.abs(errors).max(axis=1), nan=np.inf)
        crosses = (errors[1:-1] * errors[2:] < 0).any(axis=1)
        dips = (size[1:-1] < 0.999 * np.maximum(size[:-2], size[2:])) & (size[1:-1] <= size[:-2])
        chosen = _SCAN[1:-1][crosses | (dips & (size[1:-1] <= size[2:]))]
        return np.append(chosen[np.argsort(np.abs(chosen))], 0.0)[:, None]

    def _near(self, new: list[_Found]) -> Array:
        beside = [
            f.logs + np.outer(_NEIGHBOURHOOD[np.abs(_NEIGHBOURHOOD) > f.clearance], f.weakest) for f in new
        ]
        between = [(a.logs + b.logs) / 2 for a, b in islice(combinations(self._found, 2), 256)]
        return np.vstack(beside + between)

    def _collect(self, starts: Array) -> None:
        points, converged = roots_from_many(self._residual, starts)
        points = points[converged]
        if not len(points):
            return
        _, strengths, axes = np.linalg.svd(self._residual(points)[1], full_matrices=False)
        weakest, flat = axes[:, -1], strengths[:, -1] < FLAT
        if flat.any():
            flat[flat] = self._extends(points[flat], weakest[flat])
            self._continuum = self._continuum or self._central_point(points[flat][:16])
        noise = NOISE * (1 + strengths[:, 0] * (1 + np.abs(points).max(axis=1)))
        uncertainties = np.minimum(noise / strengths[:, -1], 1e-4)
        fresh = ~flat
        for found in self._found:
            fresh &= ~_same(found, points, uncertainties)
        while fresh.any() and len(self._found) < MAX_ROOTS:
            k = int(np.argmax(np.where(fresh, uncertainties, -1)))  # the nearest to a multiple root
            clearance = min(strengths[k, -1], 1) / 10
            self._found.append(_Found(points[k], float(uncertainties[k]), weakest[k], clearance))
            fresh &= ~_same(self._found[-1], points, uncertainties)

    def _extends(self, points: Array, directions: Array) -> Mask:
        """Whether the equations hold some way off as well."""
        both = np.vstack([points, points])
        moved, converged = roots_from_many(
            self._residual, both + PROBE * np.vstack([directions, -directions])
        )
        distance = np.linalg.norm(moved - both, axis=1)
        return (converged & (np.abs(distance - PROBE) < PROBE / 2)).reshape(2, -1).any(axis=0)

    def _central_point(self, points: Array) -> Root | None:
        """Slide along the flat directions to the natural scales.

        That fails where the equations only fade to zero as a stock vanishes or grows without bound.
        """
        for _ in range(4):
            if not len(points):
                break
            _, strengths, axes = np.linalg.svd(self._residual(points)[1], full_matrices=False)
            flat_axes = axes * (strengths < FLAT)[:, :, None]
            offsets = np.einsum("kai,kaj,kj->ki", flat_axes, flat_axes, points)
            distances = np.where(strengths[:, -1] < FLAT, np.linalg.norm(offsets, axis=1), np.inf)
            k = int(np.argmin(distances))
            if distances[k] < 1:
                state = self._states(points[k, None])[0]
                directions = np.zeros((int((strengths[k] < FLAT).sum()), len(state)))
                directions[:, self._face.present] = axes[k, strengths[k] < FLAT]
                return Root(state, directions=directions * state)
            points, converged = roots_from_many(self._residual, points - offsets)
            points = points[converged]
        return None


def _same(found: _Found, points: Array, uncertainties: Array) -> Mask:
    return np.abs(points - found.logs).max(axis=1) <= 1e-10 + 3 * (uncertainties + found.uncertainty)
