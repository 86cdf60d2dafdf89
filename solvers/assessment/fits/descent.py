"""Levenberg-Marquardt from many starts at once, within a box.

SciPy's solvers take one start at a time, and a fit needs thousands of short descents. Geodesic acceleration
(Transtrum and Sethna 2012) follows the narrow, curved valleys that catch-driven models have.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.models.model import Array

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

DIFFERENCE = 1e-7
LONGEST_STEP = 2.0
_PROBE = 0.05
_TRIES = 4
_MOST_DAMPING = 1e12


@dataclass(frozen=True)
class Objective:
    residuals: Callable[[Array, Rows], Array]
    """For points, and the start that each came from."""
    score: Callable[[Array], tuple[Array, Array]]
    """What is minimised, and weights with which half the sum of squares has the same gradient."""
    lower: Array
    upper: Array

    def scores(self, points: Array) -> Array:
        return self.score(self.residuals(points, np.arange(len(points))))[0]

    def jacobian(
        self, points: Array, rows: Rows, residuals: Array, axes: Array, central: bool = False
    ) -> Array:
        """(point, residual, coordinate), from differences along each point's orthonormal `axes`.

        Along the axes of the valley itself, the steep direction's error does not swamp the flat ones.
        """
        count, size = points.shape

        def slopes(step: float) -> Array:
            moved = (points[:, None, :] + step * axes).reshape(count * size, size)
            changed = self.residuals(moved, np.repeat(rows, size)).reshape(count, size, residuals.shape[1])
            return (changed - residuals[:, None, :]) / step

        found = slopes(DIFFERENCE)
        if central or not np.isfinite(found).all():
            other = slopes(-DIFFERENCE)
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
    """Stops where a full Gauss-Newton step would lower the score by less than `tolerance`."""
    points = np.clip(starts, objective.lower, objective.upper)
    residuals = objective.residuals(points, np.arange(len(points)))
    scores, weights = objective.score(residuals)
    damping, converged = (
        np.full(len(points), 1.0 if iterations > 10 else 0.01),
        np.zeros(len(points), dtype=bool),
    )
    live = np.flatnonzero(np.isfinite(scores))
    axes = np.tile(np.eye(points.shape[1]) if basis is None else basis, (len(points), 1, 1))
    for _ in range(iterations if points.shape[1] else 0):
        if not live.size:
            break
        jacobian = (
            objective.jacobian(points[live], live, residuals[live], axes[live], central)
            * weights[live, :, None]
        )
        weighted = residuals[live] * weights[live]
        gradient = np.einsum("prc,pr->pc", jacobian, weighted)
        held = np.where(gradient > 0, points[live] <= objective.lower, points[live] >= objective.upper)
        jacobian *= ~(held if fixed is None else held | fixed[live])[:, None, :]
        left, values, right = np.linalg.svd(jacobian, full_matrices=False)
        axes[live] = right
        along = np.einsum("prk,pr->pk", left, weighted)
        # A direction that is nearly flat promises only what a step of ordinary length can give.
        promise = np.minimum(along**2 / 2, np.abs(along) * values * LONGEST_STEP).sum(axis=1)
        converged[live] = promise < tolerance
        waiting = np.flatnonzero(~converged[live])
        for _ in range(_TRIES):
            if not waiting.size:
                break
            rows = live[waiting]
            gains = values[waiting] / (values[waiting] ** 2 + damping[rows, None])
            inverse = -(left[waiting] @ (gains[:, :, None] * right[waiting])).swapaxes(1, 2)
            trial = _step(
                objective, rows, points[rows], weighted[waiting], weights[rows], jacobian[waiting], inverse
            )
            new_residuals = objective.residuals(trial, rows)
            new_scores, new_weights = objective.score(new_residuals)
            better = new_scores < scores[rows]
            moved = rows[better]
            converged[moved] = (scores[moved] - new_scores[better] < tolerance / 100) & (
                damping[moved] < 1e-3
            )
            points[moved], scores[moved] = trial[better], new_scores[better]
            residuals[moved], weights[moved] = new_residuals[better], new_weights[better]
            damping[rows] = np.maximum(damping[rows] * np.where(better, 0.2, 8.0), 1e-12)
            waiting = waiting[~better]
        stuck = damping[live] > _MOST_DAMPING * (1 + values.max(axis=1) ** 2) ** 0.5
        converged[live] |= stuck & (promise < 1e-3)  # as near as rounding lets it come
        live = live[~converged[live] & ~stuck]
    return Descent(points, scores, converged | (points.shape[1] == 0))


def _step(
    objective: Objective,
    rows: Rows,
    points: Array,
    weighted: Array,
    weights: Array,
    jacobian: Array,
    inverse: Array,
) -> Array:
    """The damped step, bent by the residuals' curvature along it."""
    step = (inverse @ weighted[:, :, None])[:, :, 0]
    step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), LONGEST_STEP)
    step = np.clip(points + step, objective.lower, objective.upper) - points
    probe = objective.residuals(points + _PROBE * step, rows) * weights
    curvature = ((probe - weighted) / _PROBE - (jacobian @ step[:, :, None])[:, :, 0]) / _PROBE
    bend = (inverse @ np.nan_to_num(curvature, posinf=0, neginf=0)[:, :, None])[:, :, 0]
    modest = np.linalg.norm(bend, axis=1) < 0.75 * np.linalg.norm(step, axis=1)
    return np.clip(points + step + np.where(modest[:, None], bend, 0), objective.lower, objective.upper)
