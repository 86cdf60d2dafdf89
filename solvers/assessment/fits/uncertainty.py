"""The likelihood's curvature, and bootstrap draws, which follow a curved ridge where a normal law cannot."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from solvers.assessment.fits.descent import Descent, descend, sum_of_squares
from solvers.assessment.fits.likelihood import Likelihood
from solvers.assessment.fits.search import objective_of
from solvers.numerics.arrays import Array, Indices

LEVEL = 0.95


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

        With several, each counts by its share in the coordinate's variance (Welch and Satterthwaite),
        and weights that are themselves estimates add to that variance (Meier).
        """
        shares = (self.covariance @ jacobian.T) ** 2 @ likelihood.members + 1e-300
        shares /= shares.sum(axis=1, keepdims=True)
        estimated = np.isnan(likelihood.given_sigmas)
        parts = shares * np.where(estimated, likelihood.counts / self.freedom, 1.0)
        inflation = parts.sum(axis=1)
        freedom = inflation**2 / np.maximum(parts**2 @ (estimated / self.freedom), 1e-9)
        inflation *= 1 + 4 * (shares * (1 - shares)) @ (estimated / self.freedom)
        squared = inflation * stdtrit(np.maximum(freedom, 1), (1 + LEVEL) / 2) ** 2
        count = 1 / np.maximum(shares**2 @ (estimated / likelihood.counts), 1e-9)
        return np.sqrt(count * np.log1p(squared / count))


def bootstrap(likelihood: Likelihood, point: Array, curvature: Curvature, count: int, seed: int) -> Descent:
    """Refits to the data plus fresh errors, each with sigmas drawn from their own uncertainty."""
    random = np.random.default_rng(seed)
    sigmas = likelihood.sigmas(curvature.residuals)
    uncertain = np.sqrt(
        likelihood.counts / random.chisquare(np.maximum(curvature.freedom, 2), (count, sigmas.size))
    )
    drawn = sigmas * np.where(np.isnan(likelihood.given_sigmas), uncertain, 1.0)
    errors = drawn[:, likelihood.owner] * random.standard_normal((count, len(likelihood.owner)))
    weights = 1 / sigmas[:, likelihood.owner]

    def residuals(points: Array, rows: Indices) -> Array:
        return likelihood.centred(likelihood.log_ratios(likelihood.paths(points)) + errors[rows]) * weights

    objective = replace(objective_of(likelihood), residuals=residuals, score=sum_of_squares)
    return descend(objective, np.tile(point, (count, 1)), 25, 2e-2, basis=curvature.axes)
