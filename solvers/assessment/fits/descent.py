"""Levenberg-Marquardt from many starts at once, within a box.

SciPy's solvers take one start at a time, and a fit needs thousands of short descents. Geodesic acceleration
(Transtrum and Sethna 2012) follows the narrow, curved valleys that catch-driven models have.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Array, Indices, Mask

FORWARD_STEP, CENTRAL_STEP = 1e-9, 1e-7
"""Small, because the path of a depleted stock can magnify a change in a parameter 100,000 times."""
LONGEST_STEP = 2.0
_PROBE = 0.005
_TRIES = 4
_LEAST_SHARE = 1e-5


@dataclass(frozen=True)
class Objective:
    residuals: Callable[[Array, Indices], Array]
    """For points, and the start that each came from."""
    score: Callable[[Array], tuple[Array, Array]]
    """What is minimised, and weights with which half the sum of squares has the same gradient."""
    lower: Array
    upper: Array

    def scores(self, points: Array) -> Array:
        return self.score(self.residuals(points, np.arange(len(points))))[0]

    def jacobian(
        self, points: Array, rows: Indices, residuals: Array, axes: Array, central: bool = False
    ) -> Array:
        """(point, residual, coordinate), from differences along each point's orthonormal `axes`.

        Along the axes of the valley itself, the steep direction's error does not swamp the flat ones.
        """
        count, size = points.shape

        def slopes(step: float) -> Array:
            moved = (points[:, None, :] + step * axes).reshape(count * size, size)
            changed = self.residuals(moved, np.repeat(rows, size)).reshape(count, size, residuals.shape[1])
            return (changed - residuals[:, None, :]) / step

        step = CENTRAL_STEP if central else FORWARD_STEP
        found = slopes(step)
        if central or not np.isfinite(found).all():
            other = slopes(-step)
            found = np.where(np.isfinite(found), found, other)
            found = np.where(np.isfinite(other), (found + other) / 2, found) if central else found
        return np.where(np.isfinite(found), found, 0.0).swapaxes(1, 2) @ axes


def sum_of_squares(residuals: Array) -> tuple[Array, Array]:
    """The score of residuals that are already weighted."""
    squares = (residuals**2).sum(axis=1)
    return np.where(np.isfinite(squares), squares / 2, np.inf), np.ones(residuals.shape)


@dataclass(frozen=True)
class Descent:
    points: Array
    scores: Array
    """Infinite for a start that was impossible."""
    converged: Mask


def descend(
    objective: Objective,
    starts: Array,
    iterations: int,
    tolerance: float = 1e-5,
    fixed: Mask | None = None,
    basis: Array | None = None,
    central: bool = False,
) -> Descent:
    """Stops where a full Gauss-Newton step would lower the score by less than `tolerance`.

    `basis` holds the valley's axes, if the starts are known to lie in or near one.
    """
    flock = _Flock(objective, starts, fixed, basis)
    live = np.flatnonzero(np.isfinite(flock.scores))
    converged = np.full(len(starts), starts.shape[1] == 0)
    for _ in range(iterations if starts.shape[1] else 0):
        if not live.size:
            break
        linear = flock.linearise(live, central)
        converged[live] = linear.promise < tolerance
        before = flock.scores[live]
        waiting = np.flatnonzero(~converged[live])
        for _ in range(_TRIES):
            if waiting.size:
                waiting = waiting[~flock.try_steps(live[waiting], linear, waiting)]
        gain = before - flock.scores[live]
        converged[live] |= (gain > 0) & (gain < tolerance / 100) & (flock.damping[live] < 1e-3)
        stuck = flock.shares[live] < _LEAST_SHARE
        converged[live] |= stuck & (linear.promise < 1e-3)  # as near as rounding lets it come
        live = live[~converged[live] & ~stuck]
    return Descent(flock.points, flock.scores, converged)


class _Linear(NamedTuple):
    """Weighted Jacobians, with their singular value decompositions."""

    jacobian: Array
    left: Array
    values: Array
    right: Array
    promise: Array


class _Flock:
    def __init__(self, objective: Objective, starts: Array, fixed: Mask | None, basis: Array | None) -> None:
        count, size = starts.shape
        self._objective = objective
        self._fixed = np.zeros(starts.shape, dtype=bool) if fixed is None else fixed
        self._axes = np.tile(np.eye(size) if basis is None else basis, (count, 1, 1))
        self.points = np.clip(starts, objective.lower, objective.upper)
        self._residuals = objective.residuals(self.points, np.arange(count))
        self.scores, self._weights = objective.score(self._residuals)
        self.damping = np.full(count, 1.0 if basis is None else 0.1)
        self.shares = np.ones(count)
        """Of the damped step. Damping alone would freeze the flat directions long before the steep ones."""

    def linearise(self, rows: Indices, central: bool) -> _Linear:
        objective, points, weights = self._objective, self.points[rows], self._weights[rows]
        jacobian = objective.jacobian(points, rows, self._residuals[rows], self._axes[rows], central)
        jacobian *= weights[:, :, None]
        weighted = (self._residuals[rows] * weights)[:, None, :]
        held = np.where((weighted @ jacobian)[:, 0] > 0, points <= objective.lower, points >= objective.upper)
        jacobian *= ~(held | self._fixed[rows])[:, None, :]
        left, values, right = np.linalg.svd(jacobian, full_matrices=False)
        self._axes[rows] = right
        along = np.abs(weighted @ left)[:, 0]
        # A direction that is nearly flat promises only what a step of ordinary length can give.
        promise = np.minimum(along**2 / 2, along * values * LONGEST_STEP).sum(axis=1)
        return _Linear(jacobian, left, values, right, promise)

    def try_steps(self, rows: Indices, linear: _Linear, places: Indices) -> Mask:
        """Take each row's step if it lowers the score, and say which did."""
        trial = self._trial(rows, _Linear(*(part[places] for part in linear)))
        residuals = self._objective.residuals(trial, rows)
        scores, weights = self._objective.score(residuals)
        better = scores < self.scores[rows]
        moved = rows[better]
        self.points[moved], self.scores[moved] = trial[better], scores[better]
        self._residuals[moved], self._weights[moved] = residuals[better], weights[better]
        self.damping[rows] = np.maximum(self.damping[rows] * np.where(better, 0.2, 4.0), 1e-12)
        self.shares[rows] = np.minimum(self.shares[rows] * np.where(better, 3.0, 0.5), 1.0)
        return better

    def _trial(self, rows: Indices, linear: _Linear) -> Array:
        """The damped step, bent by the residuals' curvature along it."""
        objective, points, weights = self._objective, self.points[rows], self._weights[rows]
        gains = linear.values / (linear.values**2 + self.damping[rows, None])
        inverse = -(linear.left @ (gains[:, :, None] * linear.right)).swapaxes(1, 2)
        weighted = self._residuals[rows] * weights
        step = _times(inverse, weighted) * self.shares[rows, None]
        step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), LONGEST_STEP)
        step = np.clip(points + step, objective.lower, objective.upper) - points
        probe = objective.residuals(points + _PROBE * step, rows) * weights
        curvature = ((probe - weighted) / _PROBE - _times(linear.jacobian, step)) / _PROBE
        bend = _times(inverse, np.nan_to_num(curvature, posinf=0, neginf=0))
        modest = np.linalg.norm(bend, axis=1) < 0.75 * np.linalg.norm(step, axis=1)
        return np.clip(points + step + np.where(modest[:, None], bend, 0), objective.lower, objective.upper)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
