"""Whether the indices contradict a start at the unfished level.

They do if 2 (L1 - L0) passes chi-squared with one freedom a stock, where L0 and L1 are the log posteriors
with the start unfished and estimated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from solvers.assessment.fits.estimate import Fit
from solvers.assessment.fits.problem import Problem
from solvers.errors import NoSolution

NOTABLE_RISE = 1.25
"""Of an index's three-year mean over its first. Without such a rise, the second fit is spared."""
DEPLETED = 0.75
"""A start under this share of the unfished level is not unfished, if it fits better at this significance:"""
START_SIGNIFICANCE = 0.001


class Depleted(NamedTuple):
    """A stock that did not begin unfished."""

    stock: str
    share: float


def start_in_doubt(fit: Fit, best_fit: Callable[[Problem], Fit]) -> list[Depleted]:
    """Where an index rises above its start, a likelihood-ratio test of unfished against estimated."""
    problem = fit.problem
    unfished = problem.start.relative & (problem.start.offset == 0) & problem.coordinates.positive
    rising = [index.stock for index in problem.data.indices if _rises(index.values)]
    if not unfished[rising].any():
        return []
    try:
        other = best_fit(problem.with_free_start())
    except NoSolution:
        return []
    if other.log_posterior - fit.log_posterior < chdtri(problem.start.relative.sum(), START_SIGNIFICANCE) / 2:
        return []
    levels = problem.coordinates.decode(other.problem.unfished(other.point[None])[0][0])
    shares = other.path.states[0] / levels
    return [
        Depleted(problem.model.stocks[i], shares[i]) for i in np.flatnonzero(unfished & (shares < DEPLETED))
    ]


def _rises(values: np.ndarray) -> bool:
    means = np.convolve(np.log(values), np.ones(3) / 3, "valid")
    return bool(means.max() - means[0] > np.log(NOTABLE_RISE))
