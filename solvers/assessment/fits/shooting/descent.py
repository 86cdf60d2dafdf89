"""Gauss-Newton steps for multiple shooting, from many starts at once, within a box.

With weighted residuals r, defects d, coordinates z and the years' stocks y, each step solves

    minimise |r + A dy + B dz|^2 + |d + C dy + D dz|^2 / s^2 + damping |dz|^2

The slack s is tiny where the defects must vanish, and of the size of the data's errors where they may stand
for process noise. Each row of A and C involves one or two years, so a banded Cholesky factor eliminates dy
in a time that is linear in the years, and leaves Levenberg and Marquardt's problem in dz. A step is taken if
it lowers the augmented Lagrangian (Nocedal and Wright, Numerical Optimization, chapters 17 and 18).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from solvers.numerics.arrays import Array, Indices, Mask

EXACT = 1e-5
"""The slack, as a share of the least sigma, that makes the score wrong by only about its square a year."""
ESTIMATE, OPTIMUM, RANKING, PROFILE, DRAW = 1e-12, 1e-6, 1e-3, 5e-3, 2e-2
"""The gain in score that may be left when a descent counts as converged, by what its end is used for."""
LONGEST_STEP = 2.0
CONTINUOUS = 1e-3
"""The largest defect of a path that counts as one path."""
_STEEPEST = 1e4
"""A year's flow with a steeper slope than this has been wrecked by the integration."""
_RIDGE = 1e-14
"""A share of the diagonal that keeps the factor from failing by rounding."""
_LEAST_SHARE = 1e-4
_ROUNDING_PROMISE = 1e-3
"""A descent that no step helps has converged if it promises less than this."""
_MOST_NUMBERS = 2_000_000
"""In the Jacobians of the starts that descend together."""


class Linearisation(NamedTuple):
    """Each array has a first axis of points."""

    residuals: Array
    by_node: Array
    """(residual, stock): A, in the one year on which each residual depends."""
    by_point: Array
    """(residual, coordinate): B."""
    defects: Array
    """(year, stock)."""
    transitions: Array
    """(year, stock, stock): the blocks of C under its diagonal, which is minus the identity."""
    forcing: Array
    """(year, stock, coordinate): D."""

    def rows(self, rows: Indices | Mask) -> "Linearisation":
        return Linearisation(*(part[rows] for part in self))

    @property
    def possible(self) -> Mask:
        finite = np.isfinite(sum(part.sum(axis=tuple(range(1, part.ndim))) for part in self))
        return np.asarray(finite & (np.abs(self.transitions).max(axis=(1, 2, 3)) < _STEEPEST))


@dataclass(frozen=True)
class Objective:
    linearise: Callable[[Array, Indices], Linearisation]
    """For points, and the start that each came from."""
    score: Callable[[Array, Indices], tuple[Array, Array]]
    """Of residuals: what is minimised, and weights that give half their sum of squares its gradient."""
    years: Indices
    """The one on which each residual depends."""
    lower: Array
    upper: Array
    slack: float = EXACT


class Reduced(NamedTuple):
    """The linear problem without dy. The last axis holds the slopes in each of z, and then the value."""

    residuals: Array
    """(point, the weighted residuals and then the defects over s, z + 1)."""
    nodes: Array
    """(point, year and stock, z + 1): the best dy."""


def reduce(linear: Linearisation, weights: Array, years: Indices, slacks: Array) -> Reduced:
    count, length, n = linear.defects.shape
    a, flow, slack = linear.by_node * weights[..., None], linear.transitions, slacks[:, None, None, None]
    data = np.concatenate([linear.by_point, linear.residuals[..., None]], axis=2) * weights[..., None]
    defects = np.concatenate([linear.forcing, linear.defects[..., None]], axis=3)
    in_year = np.eye(length)[:, years]

    def by_year(products: Array) -> Array:
        return (in_year @ products.reshape(count, len(years), -1)).reshape(count, length, n, -1)

    # The normal equations in dy, times s^2.
    blocks = slack**2 * by_year(a[..., None] * a[..., None, :]) + (1 + _RIDGE) * np.eye(n)
    blocks[:, :-1] += (1 + _RIDGE) * flow.swapaxes(2, 3) @ flow
    sides = defects - slack**2 * by_year(a[..., None] * data[..., None, :])
    sides[:, :-1] -= flow.swapaxes(2, 3) @ defects[:, 1:]
    band = np.zeros((2 * n, count, length, n))
    for j in range(n):
        band[: n - j, :, :, j] = np.moveaxis(blocks[:, :, j:, j], 2, 0)
        band[n - j : 2 * n - j, :, :-1, j] = -np.moveaxis(flow[..., j], 2, 0)
    flat = sides.reshape(count * length * n, -1)
    nodes = solveh_banded(band.reshape(2 * n, -1), flat, lower=True, check_finite=False).reshape(sides.shape)

    data += np.einsum("prs,prsc->prc", a, nodes[:, years])
    defects -= nodes
    defects[:, 1:] += flow @ nodes[:, :-1]
    left = (defects / slack).reshape(count, length * n, -1)
    return Reduced(np.concatenate([data, left], axis=1), nodes.reshape(count, length * n, -1))


@dataclass(frozen=True)
class Descent:
    points: Array
    scores: Array
    """Infinite for a start that was impossible, or whose years never joined into one path."""
    converged: Mask


def descend(objective: Objective, starts: Array, iterations: int, tolerance: float) -> Descent:
    """Stops where a full Gauss-Newton step would change the score by less than `tolerance`."""
    numbers = (len(objective.years) + starts.shape[1]) * (len(objective.lower) + 1)
    batches = np.array_split(np.arange(len(starts)), 1 + len(starts) * numbers // _MOST_NUMBERS)
    ends = [_Batch(objective, starts[rows], rows).descend(iterations, tolerance) for rows in batches]
    return Descent(*map(np.concatenate, zip(*ends, strict=True)))


class _Batch:
    def __init__(self, objective: Objective, starts: Array, names: Indices) -> None:
        self._objective, self._names, self._size = objective, names, len(objective.lower)
        self._points = self._boxed(starts.copy())
        self._linear = objective.linearise(self._points, names)
        self._scores, self._weights = objective.score(self._linear.residuals, names)
        self._damping, self._shares = np.full(len(starts), 0.1), np.ones(len(starts))
        self._corrections = np.zeros(len(starts))
        """What closing the defects would add to each score."""

    def descend(self, iterations: int, tolerance: float) -> tuple[Array, Array, Mask]:
        possible = self._linear.possible & np.isfinite(self._scores)
        live, converged = np.flatnonzero(possible), np.zeros(len(possible), dtype=bool)
        for _ in range(iterations):
            if not live.size:
                break
            promises = self._step(live, tolerance)
            stuck = self._shares[live] < _LEAST_SHARE
            converged[live] = promises < np.where(stuck, max(_ROUNDING_PROMISE, tolerance), tolerance)
            live = live[~converged[live] & ~stuck]
        defects, slacks = self._linear.defects, self._objective.slack / self._weights.max(axis=1)
        if self._objective.slack > EXACT:
            scores = self._scores + (defects**2).sum(axis=(1, 2)) / slacks**2 / 2
        else:
            scores = self._scores + self._corrections
            possible &= np.abs(defects).max(axis=(1, 2)) < CONTINUOUS
        return self._points, np.where(possible, scores, np.inf), converged

    def _step(self, rows: Indices, tolerance: float) -> Array:
        """Try one step for each row that promises more than `tolerance`. Returns the promises."""
        objective, linear, weights = self._objective, self._linear.rows(rows), self._weights[rows]
        sigmas = 1 / weights.max(axis=1)
        slacks, first = objective.slack * sigmas, len(objective.years)
        reduced = reduce(linear, weights, objective.years, slacks)
        step, full = self._directions(rows, reduced.residuals, tolerance)
        penalties = 1 / (slacks**2 + sigmas**2)

        defects, after = linear.defects.reshape(len(rows), -1), _times(reduced.residuals, full)
        promises = ((after[:, :first] - linear.residuals * weights) ** 2).sum(axis=1) / 2
        promises += penalties * ((after[:, first:] * slacks[:, None] - defects) ** 2).sum(axis=1) / 2
        promises += tolerance * (full[:, :-1] ** 2).sum(axis=1) / 2
        if objective.slack == EXACT:  # years that are still apart always promise something
            promises += tolerance * (np.abs(defects).max(axis=1) > CONTINUOUS / 2)
        multipliers = _times(reduced.residuals[:, first:], step) / slacks[:, None]
        self._corrections[rows] = (multipliers * defects).sum(axis=1)
        if not (going := promises >= tolerance).any():
            return np.asarray(promises)

        moves = np.hstack([step[:, :-1], _times(reduced.nodes, step)])[going]
        rows, multipliers, defects = rows[going], multipliers[going], defects[going]
        aims, penalties = multipliers * slacks[going, None] ** 2, penalties[going]

        def merits(scores: Array, defects: Array) -> Array:
            gaps = defects - aims
            return np.asarray(scores + (gaps * (multipliers + penalties[:, None] * gaps / 2)).sum(axis=1))

        trial = self._boxed(self._points[rows] + self._allowed_shares(rows, moves)[:, None] * moves)
        tried = objective.linearise(trial, self._names[rows])
        scores, weights = objective.score(tried.residuals, self._names[rows])
        left = tried.defects.reshape(defects.shape)
        better = tried.possible & (merits(scores, left) < merits(self._scores[rows], defects))
        moved = rows[better]
        self._points[moved] = trial[better]
        self._scores[moved] = scores[better]
        self._weights[moved] = weights[better]
        self._corrections[moved] = (multipliers * left).sum(axis=1)[better]
        for part, new in zip(self._linear, tried, strict=True):
            part[moved] = new[better]
        self._damping[rows] = np.maximum(self._damping[rows] * np.where(better, 0.2, 5.0), tolerance)
        self._shares[rows] = np.minimum(self._shares[rows] * np.where(better, 3.0, 0.5), 1.0)
        return np.asarray(promises)

    def _directions(self, rows: Indices, reduced: Array, tolerance: float) -> Array:
        """The damped and the full (dz, 1). Neither moves a coordinate that would leave the box."""
        size, points = self._size, self._points[rows, : self._size]
        triangles, held = np.asarray(np.linalg.qr(reduced, mode="r")), np.zeros(points.shape, dtype=bool)
        dampings = np.stack([self._damping[rows], np.full(len(rows), tolerance)])[..., None]
        while True:
            left, values, right = np.linalg.svd(triangles[..., :size] * ~held[:, None], full_matrices=False)
            along = (triangles[:, None, :, size] @ left)[:, 0] * values / (values**2 + dampings)
            steps = -(along[:, :, None] @ right)[:, :, 0] * ~held
            leaving = np.where(steps[0] < 0, points <= self._objective.lower, points >= self._objective.upper)
            if not (leaving & ~held).any():
                return np.concatenate([steps, np.ones((2, len(rows), 1))], axis=2)
            held |= leaving

    def _allowed_shares(self, rows: Indices, moves: Array) -> Array:
        """Of each move. Cutting single coordinates off at the box would tear the path."""
        objective, steps = self._objective, moves[:, : self._size]
        room = np.where(steps < 0, objective.lower, objective.upper) - self._points[rows, : self._size]
        to_bound = np.where(steps == 0, np.inf, room / steps * (1 + 1e-9)).min(axis=1, initial=np.inf)
        shares = self._shares[rows] * np.minimum(LONGEST_STEP / np.abs(moves).max(axis=1), 1)
        return np.asarray(np.minimum(shares, to_bound))

    def _boxed(self, points: Array) -> Array:
        points[:, : self._size] = points[:, : self._size].clip(self._objective.lower, self._objective.upper)
        return points


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
