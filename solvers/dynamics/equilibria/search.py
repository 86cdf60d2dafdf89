"""The search for roots of `equations.imbalance` on the faces where growth per head is not linear.

Scattered starts come first. Then, until nothing new turns up, come starts beside and between a face's roots,
and beside those with a stock fewer. Each round solves all faces in one batch, by `numerics.multistart`.
"""

from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from solvers.dynamics.equilibria.equations import Coordinates, imbalance, setting_of
from solvers.dynamics.equilibria.point import Root
from solvers.dynamics.faces import Face, VectorField
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.multistart import NOISE, roots_from_many, scattered
from solvers.numerics.tolerances import FLAT_DIRECTION, ROOT_PRECISION
from solvers.schema import Progress

STARTS_PER_STOCK = 32
START_BUDGET = 6000
"""Starts shared among the faces of a larger model."""
FEWEST_STARTS = 8
MOST_BORROWED = 24
"""Starts that a face takes from other faces in one round."""
NEWCOMER = -3.0
"""The log size at which such a start has the stocks that it lacked."""
MAX_ROUNDS = 6
MAX_ROOTS = 200
"""On one face; sines can give a model infinitely many."""
CONTINUUM_EXTENT = 0.1
"""How far, in log stocks, equilibria must extend to count as a continuum."""
COARSEST_ROOT = 1e-6
"""The most relative error in a root that its eigenvalues allow for. A multiple root is this coarse."""
WIDEST_ROOT = 1e-4
"""Roots further apart than about this are distinct, however flat the equations are between them."""
OVERLAP = 3.0
"""Two roots are one if they are within this many times their uncertainties."""
DIP = 0.999
"""A residual must be below this share of a neighbour's to be a dip, and not a plateau."""
_NEIGHBOURHOOD = np.outer([1, -1], np.geomspace(3e-7, 3, 16)).ravel()
_SCAN = np.sinh(np.linspace(-4.4, 4.4, 1536))


@dataclass(frozen=True)
class _Found:
    root: Root
    logs: Array
    uncertainty: float
    weakest: Array
    """The direction in which the equations change least, where a close neighbour would lie."""
    clearance: float
    """A distance within which a neighbour is unlikely, because the equations are too steep."""


@np.errstate(all="ignore")
def search_faces(
    field: VectorField, faces: list[Face], guesses: Array, progress: Progress
) -> list[list[Root]]:
    """The roots on each face. `guesses` holds states, one a row, that are worth trying besides."""
    if not faces:
        return []
    searches = [_FaceSearch(field, face, START_BUDGET // len(faces)) for face in faces]
    present, settings = np.array([face.present for face in faces]), np.array([s.setting for s in searches])
    below = (present[:, None] >= present).all(axis=2) & ((present[:, None] != present).sum(axis=2) == 1)
    starts, equations = [search.first_starts(guesses) for search in searches], imbalance(field.model.fishery)

    def residual(points: Array, rows: Indices) -> tuple[Array, Array]:
        progress(attempt / MAX_ROUNDS, "searching the faces")
        errors, slopes = equations(points, settings[owners[rows]])
        return errors, slopes.reshape(*errors.shape, field.size)

    for attempt in range(MAX_ROUNDS):
        if not (owners := np.repeat(np.arange(len(faces)), [len(rows) for rows in starts])).size:
            break
        points, converged = roots_from_many(residual, np.vstack(starts))
        new = [search.collect(points[converged & (owners == k)]) for k, search in enumerate(searches)]
        starts = [
            search.next_starts(new[k], [new[j] for j in np.flatnonzero(below[k])], attempt)
            for k, search in enumerate(searches)
        ]
    return [search.roots() for search in searches]


class _FaceSearch:
    """Its starts and points have a column for every stock. `logs` hold the present ones alone."""

    def __init__(self, field: VectorField, face: Face, allowed: int) -> None:
        self._field, self._face, self._columns = field, face, np.flatnonzero(face.present)
        self._coordinates, self._size = Coordinates(field.scales, field.signed), len(self._columns)
        self._equations = imbalance(field.model.fishery)
        self.setting = setting_of(face, field.scales, np.append(field.effort, field.p))
        self._count = max(min(STARTS_PER_STOCK * self._size, allowed), FEWEST_STARTS)
        self._found: list[_Found] = []
        self._continuum: Root | None = None

    def first_starts(self, guesses: Array) -> Array:
        own = (((guesses > 0) | self._field.signed) == self._face.present).all(axis=1)
        spread = self._scan() if self._size == 1 else scattered(self._count, self._size)
        borrowed = self._logs(np.vstack([guesses[own], guesses[~own][-MOST_BORROWED:]]))
        return self._padded(np.vstack([borrowed, spread]))

    def next_starts(self, new: list[_Found], smaller: list[list[_Found]], attempt: int) -> Array:
        """After a round that found `new` roots here, and others on the faces with a stock fewer."""
        states = [found.root.state for face in smaller for found in face][-MOST_BORROWED:]
        logs = [self._logs(np.reshape(states, (-1, self._field.size)))]
        logs += [f.logs + np.outer(_NEIGHBOURHOOD[abs(_NEIGHBOURHOOD) > f.clearance], f.weakest) for f in new]
        if new and len(self._found) > 1:  # a face with several roots earns a wider search
            logs += [(a.logs + b.logs) / 2 for a, b in islice(combinations(self._found, 2), 256)]
            centre = np.mean([found.logs for found in self._found], axis=0)
            logs.append(centre + scattered(4 * self._count, self._size, attempt + 1) / 2)
        return self._padded(np.vstack(logs)[: None if len(self._found) < MAX_ROOTS else 0])

    def roots(self) -> list[Root]:
        roots = [found.root for found in sorted(self._found, key=lambda found: found.logs.tolist())]
        return roots + ([self._continuum] if self._continuum else [])

    def _logs(self, states: Array) -> Array:
        return self._coordinates.of(states, absent=NEWCOMER)[:, self._columns]

    def _padded(self, logs: Array) -> Array:
        rows = np.zeros((len(logs), self._field.size))
        rows[:, self._columns] = logs
        return rows

    def _states(self, logs: Array) -> Array:
        return self._coordinates.states(self._padded(logs), self._face.present)

    def _residual(self, logs: Array, _: Indices | None = None) -> tuple[Array, Array]:
        errors, slopes = self._equations(self._padded(logs), self.setting)
        return errors, slopes.reshape(*errors.shape, self._field.size).take(self._columns, axis=2)

    def _scan(self) -> Array:
        """On an axis, start from every change of sign and every dip of a fine grid."""
        errors = self._residual(_SCAN[:, None])[0]
        size = np.nan_to_num(np.abs(errors).max(axis=1), nan=np.inf)
        crosses = (errors[1:-1] * errors[2:] < 0).any(axis=1)
        dips = (size[1:-1] < DIP * np.maximum(size[:-2], size[2:])) & (size[1:-1] <= size[:-2])
        chosen = _SCAN[1:-1][crosses | (dips & (size[1:-1] <= size[2:]))]
        return np.append(chosen[np.argsort(np.abs(chosen))], 0.0)[:, None]

    def collect(self, points: Array) -> list[_Found]:
        """Keep those of some roots that are new, and return them."""
        points, known = points[:, self._columns], len(self._found)
        if not len(points):
            return []
        _, strengths, axes = np.linalg.svd(self._residual(points)[1], full_matrices=False)
        weakest, flat = axes[:, -1], strengths[:, -1] < FLAT_DIRECTION
        if flat.any():
            flat[flat] = self._extends(points[flat], weakest[flat])
            self._continuum = self._continuum or self._central_point(points[flat][:16])
        noise = NOISE * (1 + strengths[:, 0] * (1 + np.abs(points).max(axis=1)))
        uncertainties = np.minimum(noise / strengths[:, -1], WIDEST_ROOT)
        fresh = ~flat
        for found in self._found:
            fresh &= ~_same(found, points, uncertainties)
        while fresh.any() and len(self._found) < MAX_ROOTS:
            k = int(np.argmax(np.where(fresh, uncertainties, -1)))  # the nearest to a multiple root
            clearance = min(strengths[k, -1], 1) / 10
            precision = min(max(ROOT_PRECISION, 2 * float(uncertainties[k])), COARSEST_ROOT)
            root = Root(self._states(points[k, None])[0], precision)
            self._found.append(_Found(root, points[k], float(uncertainties[k]), weakest[k], clearance))
            fresh &= ~_same(self._found[-1], points, uncertainties)
        return self._found[known:]

    def _extends(self, points: Array, directions: Array) -> Mask:
        """Whether the equations hold some way off as well."""
        both = np.vstack([points, points])
        moved, converged = roots_from_many(
            self._residual, both + CONTINUUM_EXTENT * np.vstack([directions, -directions])
        )
        distance = np.linalg.norm(moved - both, axis=1)
        return (
            (converged & (np.abs(distance - CONTINUUM_EXTENT) < CONTINUUM_EXTENT / 2))
            .reshape(2, -1)
            .any(axis=0)
        )

    def _central_point(self, points: Array) -> Root | None:
        """Slide along the flat directions to the natural scales.

        That fails where the equations only fade to zero as a stock vanishes or grows without bound.
        """
        for _ in range(4):
            if not len(points):
                break
            _, strengths, axes = np.linalg.svd(self._residual(points)[1], full_matrices=False)
            flat_axes = axes * (strengths < FLAT_DIRECTION)[:, :, None]
            offsets = np.einsum("kai,kaj,kj->ki", flat_axes, flat_axes, points)
            distances = np.where(strengths[:, -1] < FLAT_DIRECTION, np.linalg.norm(offsets, axis=1), np.inf)
            k = int(np.argmin(distances))
            if distances[k] < 1:
                state = self._states(points[k, None])[0]
                directions = np.zeros((int((strengths[k] < FLAT_DIRECTION).sum()), len(state)))
                directions[:, self._face.present] = axes[k, strengths[k] < FLAT_DIRECTION]
                return Root(state, directions=directions * self._coordinates.slopes(state))
            points, converged = roots_from_many(self._residual, points - offsets)
            points = points[converged]
        return None


def _same(found: _Found, points: Array, uncertainties: Array) -> Mask:
    return np.abs(points - found.logs).max(axis=1) <= ROOT_PRECISION + OVERLAP * (
        uncertainties + found.uncertainty
    )
