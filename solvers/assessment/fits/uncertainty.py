"""Profile-likelihood intervals and bootstrap draws. Both follow a curved ridge where a normal law cannot."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from solvers.assessment.fits.descent import Mask, Objective, Rows, descend, sum_of_squares
from solvers.assessment.fits.likelihood import Likelihood
from solvers.assessment.fits.search import Optima, objective_of
from solvers.models.model import Array

LEVEL = 0.95
_ROUNDS = 30
_PUSHES = np.outer([1, -1], 10.0 ** np.arange(-5, -0.5, 0.5)).ravel()
_STEEP_AXES = 4
_CLOSE = 0.05
"""In the root of the deviance, whose target is about 2."""


class Curvature:
    """The likelihood's shape at its optimum."""

    def __init__(self, likelihood: Likelihood, point: Array) -> None:
        self.residuals = likelihood.residuals(point[None])
        weights = likelihood.score(self.residuals)[1][0]
        objective, self.axes = objective_of(likelihood), np.eye(len(point))
        for _ in range(2):  # the second time along the valley's own axes
            slopes = objective.jacobian(
                point[None], np.zeros(1, np.intp), self.residuals, self.axes[None], True
            )
            jacobian = slopes[0] * weights[:, None]
            _, values, self.axes = np.linalg.svd(jacobian, full_matrices=False)
        self.covariance = (
            self.axes.T / (values**2 + 1e-2) @ self.axes
        )  # a flat direction gets a deviation of 10
        leverage = np.einsum("rc,cd,rd->r", jacobian, self.covariance, jacobian) @ likelihood.members
        self.freedom = np.maximum(likelihood.counts - np.isnan(likelihood.given_scales) - leverage, 0.5)
        """The degrees of freedom left to each index."""
        self.threshold = self._threshold(likelihood, jacobian)
        """The root of the deviance at which each coordinate's interval ends."""

    def _threshold(self, likelihood: Likelihood, jacobian: Array) -> Array:
        """Student's correction for estimated sigmas, exact for a linear model with one index.

        With several, each counts by its share in the coordinate's variance (Welch and Satterthwaite).
        """
        shares = (self.covariance @ jacobian.T) ** 2 @ likelihood.members + 1e-300
        shares /= shares.sum(axis=1, keepdims=True)
        estimated = np.isnan(likelihood.given_sigmas)
        parts = shares * np.where(estimated, likelihood.counts / self.freedom, 1.0)
        inflation = parts.sum(axis=1)
        freedom = inflation**2 / np.maximum(parts**2 @ (estimated / self.freedom), 1e-9)
        squared = inflation * stdtrit(np.maximum(freedom, 1), (1 + LEVEL) / 2) ** 2
        count = 1 / np.maximum(shares**2 @ (estimated / likelihood.counts), 1e-9)
        return np.sqrt(count * np.log1p(squared / count))


def profile(likelihood: Likelihood, optima: Optima, curvature: Curvature) -> tuple[Array, Array]:
    """The (lower, upper) ends, infinite if open and NaN if not found; and the best point seen."""
    objective, size = objective_of(likelihood), optima.points.shape[1]
    axis, side = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    rows, fixed, target = np.arange(2 * size), np.eye(size, dtype=bool)[axis], curvature.threshold[axis]
    walls = np.where(side < 0, objective.lower[axis], objective.upper[axis])
    best, least = optima.points[0], optima.scores[0]

    # Each side starts from the furthest optimum that is itself inside the interval.
    roots = np.sqrt(2 * (optima.scores - least))
    reach = np.where(roots[:, None] < 0.9 * target, side * optima.points[:, axis], -np.inf)
    inner, inner_root = optima.points[reach.argmax(axis=0)], roots[reach.argmax(axis=0)]
    deviations = np.sqrt(np.diag(curvature.covariance))[axis]
    direction = curvature.covariance[axis] / deviations[:, None] ** 2
    stride = np.minimum(0.5 * target * deviations, 0.5)
    ends, live = np.full(2 * size, np.nan), rows
    for _ in range(_ROUNDS):
        at_wall = side[live] * (walls[live] - inner[live, axis[live]]) < 1e-9
        ends[live[at_wall]] = side[live[at_wall]] * np.inf
        if not (live := live[~at_wall]).size:
            break
        here = inner[live, axis[live]]
        stride[live] = np.minimum(stride[live], np.abs(walls[live] - here))
        guesses = inner[live] + (side * stride)[live, None] * direction[live]
        guesses = _possible(objective, guesses, curvature.axes, fixed[live])
        found = descend(objective, guesses, 10, 2e-3, fixed[live], curvature.axes)
        if found.scores.min() < least:
            best, least = found.points[found.scores.argmin()], found.scores.min()
        root = np.sqrt(2 * np.maximum(found.scores - optima.scores[0], 0))
        # How far along the stride the target lies, if the root is linear in it.
        share = (target - inner_root)[live] / np.maximum(root - inner_root[live], 1e-9)
        done = (np.abs(root - target[live]) < _CLOSE) & (np.abs(share - 1) < 0.1) & found.converged
        cornered = (stride[live] < 1e-3 * deviations[live].clip(max=1)) & (root > target[live])
        done |= cornered & (found.converged | np.isinf(root))
        ends[live[done]] = (here + (side * stride)[live] * np.minimum(share, 1.1))[done]
        inside = root < target[live]
        moved = live[inside]
        direction[moved] = (found.points[inside] - inner[moved]) / (side * stride)[moved, None]
        inner[moved], inner_root[moved] = found.points[inside], root[inside]
        stride[live] *= np.where(inside, np.clip(share - 1, 0.02, 2.0), np.clip(share, 0.25, 0.9))
        live = live[~done & ~cornered]
    return ends.reshape(2, size), best


def _possible(objective: Objective, guesses: Array, axes: Array, fixed: Mask) -> Array:
    """A guess that has left a narrow valley on the side where a stock runs out is pushed back across."""
    guesses = np.clip(guesses, objective.lower, objective.upper)
    pushes = (_PUSHES[:, None, None] * axes[:_STEEP_AXES]).reshape(-1, len(axes))
    for row in np.flatnonzero(np.isinf(objective.scores(guesses))):
        tries = np.clip(guesses[row] + pushes * ~fixed[row], objective.lower, objective.upper)
        guesses[row] = tries[objective.scores(tries).argmin()]
    return guesses


def bootstrap(likelihood: Likelihood, point: Array, curvature: Curvature, count: int, seed: int) -> Array:
    """Refits to the data plus fresh errors, each with sigmas drawn from their own uncertainty."""
    random = np.random.default_rng(seed)
    sigmas = likelihood.sigmas(curvature.residuals)
    uncertain = np.sqrt(
        likelihood.counts / random.chisquare(np.maximum(curvature.freedom, 2), (count, sigmas.size))
    )
    drawn = sigmas * np.where(np.isnan(likelihood.given_sigmas), uncertain, 1.0)
    errors = drawn[:, likelihood.owner] * random.standard_normal((count, len(likelihood.owner)))
    weights = 1 / sigmas[:, likelihood.owner]

    def residuals(points: Array, rows: Rows) -> Array:
        return likelihood.centred(likelihood.log_ratios(likelihood.paths(points)) + errors[rows]) * weights

    objective = replace(objective_of(likelihood), residuals=residuals, score=sum_of_squares)
    return descend(objective, np.tile(point, (count, 1)), 15, 1e-2, basis=curvature.axes).points
