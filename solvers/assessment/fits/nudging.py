"""A smoother stand-in for the likelihood, whose optimum lies in the basin of the true one.

A cycling model that is slightly too fast is soon out of phase, so its likelihood has an optimum for each
number of cycles. Pulling the stocks towards the indices at every observation (synchronisation, as in data
assimilation) leaves only short-term errors. The pull is then relaxed to nothing.
"""

import numpy as np

from solvers.assessment.fits.descent import Objective
from solvers.assessment.fits.likelihood import Likelihood
from solvers.numerics.arrays import Array, Indices

_SWEEPS = 50


class Nudging:
    """Points gain a coordinate, its log level, for each observed stock whose indices are only relative."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        absolute = likelihood.stocks[~np.isnan(likelihood.given_scales)[likelihood.owner]]
        self.relative = np.setdiff1d(likelihood.stocks, absolute)
        nodes = 1 + likelihood.data.length * (len(likelihood.moments) - 1)
        seen, targets = np.zeros((2, nodes, len(likelihood.model.stocks)))
        np.add.at(seen, (likelihood.nodes, likelihood.stocks), 1)
        self._offsets = self._log_scales()[likelihood.owner]
        np.add.at(targets, (likelihood.nodes, likelihood.stocks), likelihood.observed - self._offsets)
        self._targets, self._seen = (targets / np.maximum(seen, 1))[1:], seen[1:] > 0

    def _log_scales(self) -> Array:
        """Those that make overlapping indices of a stock agree."""
        likelihood = self._likelihood
        years = (likelihood.nodes - 1) // (len(likelihood.moments) - 1)
        _, cell = np.unique(years * len(likelihood.model.stocks) + likelihood.stocks, return_inverse=True)
        scales = likelihood.log_scales(likelihood.observed[None])[0]
        for _ in range(_SWEEPS):
            common = np.bincount(cell, likelihood.observed - scales[likelihood.owner]) / np.bincount(cell)
            scales = likelihood.log_scales((likelihood.observed - common[cell])[None])[0]
        return scales

    def objective(self, gain: float) -> Objective:
        likelihood, unknowns = self._likelihood, self._likelihood.unknowns
        size, gains = len(unknowns.names), np.where(self._seen, gain, 0.0).ravel()

        def residuals(points: Array, rows: Indices) -> Array:
            targets = np.tile(self._targets, (len(points), 1, 1))
            targets[:, :, self.relative] += points[:, None, size:]
            paths = likelihood.paths(points[:, :size], targets.reshape(len(points), gains.size), gains)
            ratios = likelihood.log_ratios(paths)
            # Tied to the level, or the pull could stand in for growth that the model lacks.
            levels = np.zeros((len(points), len(likelihood.model.stocks)))
            levels[:, self.relative] = points[:, size:]
            return ratios - self._offsets + levels[:, likelihood.stocks]

        free = np.full(len(self.relative), np.inf)
        return Objective(
            residuals, likelihood.score, np.append(unknowns.lower, -free), np.append(unknowns.upper, free)
        )
