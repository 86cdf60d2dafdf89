"""The likelihood's curvature, and bootstrap draws, which follow a curved ridge where a normal law cannot.

    covariance of z = (J' J)^-1,    J = d(weighted residuals)/dz with the defects closed

z are the coordinates of `likelihood.py`. A draw is the optimum of z with normal errors added to the data.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from solvers.assessment.fits.estimate import FLATTEST
from solvers.assessment.fits.prior import LEVEL
from solvers.assessment.fits.shooting.descent import DRAW, EXACT, Descent, Linearisation, descend, reduce
from solvers.assessment.fits.shooting.likelihood import Likelihood
from solvers.numerics.arrays import Array, Indices


class Curvature:
    """The likelihood's shape at its optimum, along axes in which it is the unit sphere."""

    def __init__(self, likelihood: Likelihood, point: Array) -> None:
        self._likelihood, objective = likelihood, likelihood.objective
        linear = likelihood.linearise(point[None])
        self.residuals, self.sigmas = linear.residuals[0], likelihood.sigmas(linear.residuals)
        weights = likelihood.score(linear.residuals, self.sigmas)[1]
        reduced = reduce(linear, weights, objective.years, EXACT / weights.max(axis=1))
        _, values, axes = np.linalg.svd(reduced.residuals[0, :, :-1], full_matrices=False)
        root = axes.T / np.sqrt(values**2 + FLATTEST)
        self.axes = np.vstack([root, reduced.nodes[0, :, :-1] @ root])
        """(coordinate of a point, axis): a square root of the covariance."""
        self.jacobian = reduced.residuals[0, : len(objective.years), :-1] @ root
        """(weighted residual, axis)."""
        self.inverse = axes * np.sqrt(values**2 + FLATTEST)[:, None]
        """From a change in z to its place along the axes."""
        leverage = (self.jacobian[: len(likelihood.members)] ** 2).sum(axis=1) @ likelihood.members
        self.freedom = np.maximum(likelihood.members.sum(axis=0) - leverage, 0.5)
        """The degrees of freedom left to each index."""

    def thresholds(self, slopes: Array) -> Array:
        """The root of the deviance that ends the interval of each quantity, from its slopes along the axes.

        This is Student's correction for estimated sigmas, exact for a linear model with one index. With
        several, each counts by its share in the quantity's variance (Welch and Satterthwaite), and weights
        that are themselves estimates add to that variance (Meier). Priors count as one index of known sigma.
        """
        members, squares = self._likelihood.members, (slopes @ self.jacobian.T) ** 2 + np.finfo(float).tiny
        shares = squares[:, : len(members)] @ members / squares.sum(axis=1, keepdims=True)
        estimated, counts = np.isnan(self._likelihood.given_sigmas), members.sum(axis=0)
        parts = shares * np.where(estimated, counts / self.freedom, 1.0)
        inflation = parts.sum(axis=1) + 1 - shares.sum(axis=1)
        freedom = inflation**2 / np.maximum(parts**2 @ (estimated / self.freedom), 1e-9)
        inflation *= 1 + 4 * (shares * (1 - shares)) @ (estimated / self.freedom)
        squared = inflation * stdtrit(np.maximum(freedom, 1), (1 + LEVEL) / 2) ** 2
        count = 1 / np.maximum(shares**2 @ (estimated / counts), 1e-9)
        return np.asarray(np.sqrt(count * np.log1p(squared / count)))


def bootstrap(likelihood: Likelihood, point: Array, curvature: Curvature, count: int, seed: int) -> Descent:
    """Refits to the data and the priors plus fresh errors, with sigmas drawn from their own uncertainty."""
    random, members = np.random.default_rng(seed), likelihood.members
    chi_squared = random.chisquare(np.maximum(curvature.freedom, 2), (count, members.shape[1]))
    factors = np.where(np.isnan(likelihood.given_sigmas), np.sqrt(members.sum(axis=0) / chi_squared), 1.0)
    errors = random.standard_normal((count, len(curvature.residuals)))
    errors[:, : len(members)] *= (curvature.sigmas * factors) @ members.T

    def linearise(points: Array, rows: Indices) -> Linearisation:
        linear = likelihood.linearise(points)
        return linear._replace(residuals=linear.residuals + errors[rows])

    objective = replace(
        likelihood.objective, linearise=linearise, score=lambda r, _: likelihood.score(r, curvature.sigmas)
    )
    return descend(objective, np.tile(point, (count, 1)), 40, DRAW)
