"""The boundary value problem of a cycle in log stocks y, and Newton's method for it.

    dy/ds = period * f(y, position) for s in [0, 1],   y(1) = y(0),   integral of (y - guess) guess' = 0

Under seasons f also depends on the time, period * s. The period is then a given multiple of the model's,
which takes the place of the integral: the solutions are the fixed points of the period map.

A cycle's vector is (log stocks by interval, node and stock; log period; position on the axis). As in AUTO
(Doedel, Keller and Kernevez 1991), the unknowns inside each interval are eliminated first, which leaves a
sparse system in the left ends.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from solvers.dynamics.bifurcations.cycles.mesh import DEGREE, FEWEST_INTERVALS, RIGHT_END, SLOPES, Mesh
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.equilibria.equations import velocity
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.newton import StoppingRule, factorised, newton

CORRECTOR = StoppingRule(tolerance=1e-7, iterations=7, growth=2)
"""The last step is still taken, which leaves about the square of this tolerance."""
LARGEST_DENSE = 180
INTERVALS_A_SEASON = 32


@dataclass(frozen=True)
class Cycle:
    """Also a direction in the space of cycles."""

    mesh: Mesh
    vector: Array

    @classmethod
    def of(cls, mesh: Mesh, logs: Array, log_period: float, position: float) -> "Cycle":
        return cls(mesh, np.concatenate([logs.ravel(), [log_period, position]]))

    @cached_property
    def logs(self) -> Array:
        return self.vector[:-2].reshape(len(self.mesh.widths), DEGREE + 1, -1)

    @property
    def period(self) -> float:
        return float(np.exp(self.vector[-2]))

    @property
    def position(self) -> float:
        return float(self.vector[-1])

    @property
    def times(self) -> Array:
        return self.period * self.mesh.times

    @cached_property
    def dual(self) -> Array:
        """`dual @ other.vector` is the inner product."""
        return np.concatenate([(self.logs * self.mesh.weights[:, :, None]).ravel(), self.vector[-2:]])

    def unit(self) -> "Cycle":
        return Cycle(self.mesh, self.vector / np.sqrt(self.dual @ self.vector))

    def plus(self, amount: float, other: "Cycle") -> "Cycle":
        return Cycle(self.mesh, self.vector + amount * other.vector)

    def on(self, mesh: Mesh) -> "Cycle":
        return Cycle.of(mesh, self.mesh.sample(self.logs, mesh.times), *self.vector[-2:])


class Solution(NamedTuple):
    cycle: Cycle
    tangent: Cycle
    slopes: Array
    """The Jacobian of the log rates, by interval and Gauss point."""
    stages: Array
    """How a change at an interval's left end moves its Gauss points."""
    transfers: Array
    """How it moves the right end."""


class Collocation:
    def __init__(self, family: Family, present: Mask) -> None:
        self.family, self.present = family, present
        self._stocks, self._setting = np.flatnonzero(present), family.setting(present)
        self._velocity = velocity(family.model.fishery, family.free)
        self._columns, identity = np.append(self._stocks, -1), np.eye(len(self._stocks))
        self._differences, self._right_end = np.kron(SLOPES, identity), np.kron(RIGHT_END, identity)

    def points(self, logs: Array, position: float) -> Array:
        """Rows in the family's coordinates."""
        rows = np.zeros((logs.size // len(self._stocks), self.family.size + 1))
        rows[:, self._stocks], rows[:, -1] = logs.reshape(len(rows), -1), position
        return rows

    def growth(self, cycle: Cycle, nodes: slice | int) -> tuple[Array, Array]:
        """The log rates at some nodes of each interval, and their slopes by the logs and the position."""
        logs, times = cycle.logs[:, nodes], cycle.times[:, nodes]
        rates, slopes = self._velocity(self.points(logs, cycle.position), self._setting, times.reshape(-1, 1))
        slopes = slopes[:, self._stocks[:, None], self._columns]
        return rates[:, self._stocks].reshape(logs.shape), slopes.reshape(*logs.shape, -1)

    def seasons(self, cycle: Cycle) -> int:
        """How many of the model's periods the cycle lasts; 0 without seasons."""
        return round(cycle.period / self.family.period) if self.family.period else 0

    def adapted(self, cycle: Cycle, rates: Array) -> Mesh:
        """A mesh for the cycle. Seasons and kinks need a fine one, however little the stocks move."""
        fewest = max(FEWEST_INTERVALS, INTERVALS_A_SEASON * self.seasons(cycle))
        return cycle.mesh.adapted(cycle.logs, rates, fewest * (4 if self.family.model.fishery.kinked else 1))

    def correct(self, guess: Cycle, normal: Cycle) -> Solution | None:
        """The cycle in phase with `guess`, in the plane through it at right angles to `normal`."""
        count, _, size = guess.logs.shape
        phase = (SLOPES @ guess.logs) * (guess.mesh.weights[:, 1:] / guess.mesh.widths[:, None])[:, :, None]
        across = normal.dual[:-2].reshape(guess.logs.shape)[:, 1:]
        forced = self.family.period is not None
        phase = 0 * phase if forced else phase / np.abs(phase).sum()
        borders = np.stack([phase, across], axis=1).reshape(count, 2, -1)
        corner = np.array([[forced, 0], normal.vector[-2:]])
        slopes = inner = ends = tangent = np.empty(0)

        def step_at(vector: Array) -> Array:
            nonlocal slopes, inner, ends, tangent
            cycle = Cycle(guess.mesh, vector)
            slopes, inner = self._condense(cycle)
            ends = self._right_end[:, size:] @ inner
            ends[:, :, :size] += self._right_end[:, :size]
            step, tangent = _expand(inner, _solve_ends(cycle, ends, borders @ inner, corner))
            return step

        vector, converged = newton(step_at, guess.vector, CORRECTOR, size=_step_size)
        if not converged:
            return None
        stages = inner[:, :, :size].reshape(count, DEGREE, size, size)
        cycle, direction = Cycle(guess.mesh, vector), Cycle(guess.mesh, tangent).unit()
        return Solution(cycle, direction, slopes, stages, ends[:, :, :size])

    def _condense(self, cycle: Cycle) -> tuple[Array, Array]:
        """Newton's step at the Gauss points, as a matrix on (left end, log period, position, 1)."""
        logs = cycle.logs
        count, _, size = logs.shape
        rates, slopes = self.growth(cycle, slice(1, None))
        durations = (cycle.period * cycle.mesh.widths)[:, None, None]
        matrices = self._differences[None, :, size:].repeat(count, axis=0)
        own = np.einsum("ijajb->ijab", matrices.reshape(count, DEGREE, size, DEGREE, size))
        own -= durations[..., None] * slopes[..., :-1]
        sides = np.empty((count, DEGREE * size, size + 3))
        sides[:, :, :size] = -self._differences[:, :size]
        sides[:, :, size] = changes = (durations * rates).reshape(count, -1)
        sides[:, :, size + 1] = (durations * slopes[..., -1]).reshape(count, -1)
        sides[:, :, size + 2] = changes - logs.reshape(count, -1) @ self._differences.T
        return slopes[..., :-1], np.linalg.solve(matrices, sides)


def _step_size(step: Array, vector: Array) -> float:
    """A deep trough's logarithm is large, and is known less exactly."""
    return np.abs(step).max() / (1 + 0.01 * np.abs(vector).max())


def _solve_ends(cycle: Cycle, ends: Array, borders: Array, corner: Array) -> Array:
    """Two columns, Newton's step and the tangent, in the left ends, the log period and the position."""
    logs = cycle.logs
    count, _, size = logs.shape
    total = count * size + 2
    last = borders[:, :, size:].sum(axis=0)
    last[:, :2] += corner
    entries = np.concatenate(
        [ends[:, :, :-1].ravel(), np.full(total - 2, -1.0), borders[:, :, :size].ravel(), last[:, :2].ravel()]
    )
    sides = np.zeros((total, 2))
    sides[:-2, 0] = (logs[np.arange(1 - count, 1), 0] - RIGHT_END @ logs - ends[:, :, -1]).ravel()
    sides[-2:, 0], sides[-1, 1] = -last[:, 2], 1
    if total > LARGEST_DENSE:
        return factorised(csc_array((entries, _pattern(count, size)), shape=(total, total)))(sides)
    dense = np.zeros((total, total), order="F")
    dense[_pattern(count, size)] = entries
    return factorised(dense)(sides)


@lru_cache(maxsize=64)
def _pattern(count: int, size: int) -> tuple[Indices, Indices]:
    """Rows and columns of the entries, in the order in which `_solve_ends` lists them."""
    own = np.arange(count * size).reshape(count, size)
    extra = count * size + np.arange(2)
    following = np.roll(own, -1, axis=0)
    blocks = [
        (own[:, :, None], np.hstack([own, np.tile(extra, (count, 1))])[:, None, :]),
        (own, following),
        (extra[:, None], own[:, None, :]),
        (extra[:, None], extra),
    ]
    rows, columns = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
    return np.concatenate([r.ravel() for r in rows]), np.concatenate([c.ravel() for c in columns])


def _expand(inner: Array, solution: Array) -> Array:
    """The two full vectors."""
    count, _, columns = inner.shape
    known = np.empty((count, columns, 2))
    known[:, :-3], known[:, -3:-1], known[:, -1] = solution[:-2].reshape(count, -1, 2), solution[-2:], (1, 0)
    by_interval = np.concatenate([known[:, :-3], inner @ known], axis=1)
    return np.concatenate([by_interval.reshape(-1, 2), solution[-2:]]).T
