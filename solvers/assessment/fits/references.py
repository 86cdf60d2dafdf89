"""The reference points of a fit, as functions of the estimated parameters.

    MSY = Bmsy Fmsy,    status = (B / Bmsy, F / Fmsy)

B is the stock at the end of the last year, and F that year's catch over its mean stock. See `msy.py`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.assessment.fits.estimate import Fit
from solvers.assessment.msy import Maximum, maxima_of
from solvers.numerics.arrays import Array

RECENT_YEARS = 5
STATUS = ("msy", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy")
FROM_REFERENCES = np.array([[1, 1], [1, 0], [0, 1], [-1, 0], [0, -1]])
FROM_LAST_YEAR = np.array([[0, 0], [0, 0], [0, 0], [1, 0], [0, 1]])
"""The logarithms of STATUS are these sums of those of (Bmsy, Fmsy), and of the last (B, F)."""


@dataclass(frozen=True)
class ReferencePoints:
    """For the fished stocks that have an MSY."""

    fit: Fit
    maxima: list[Maximum]

    @cached_property
    def stocks(self) -> list[int]:
        return [stock for top in self.maxima for stock in top.targets]

    @cached_property
    def values(self) -> Array:
        """(stock, Bmsy and then Fmsy), at the estimate."""
        return np.reshape(
            [[top.state[i], top.mortality[i]] for top in self.maxima for i in top.targets], (-1, 2)
        )

    def logs(self, points: Array) -> tuple[Array, Array]:
        """Those of `values` for each point, and their slopes in the parameters' coordinates.

        Where a maximum is lost, they are carried on from the estimate in a straight line.
        """
        unknowns, centre = self.fit.problem.unknowns, self.fit.point
        parameters, chain = unknowns.model_parameters(points), unknowns.slopes(centre)
        moves = (points[:, : len(unknowns)] - centre[: len(unknowns)]) * chain
        changes, slopes = [np.zeros((len(points), 0, 2))], [np.zeros((len(points), 0, 2, len(unknowns)))]
        for top in self.maxima:
            found, (straight,) = top.follow(parameters, moves), top.centre.log_slopes
            lost = np.isnan(found.logs)
            changes.append(
                np.where(lost, np.moveaxis(straight @ moves.T, -1, 0), found.logs - top.centre.logs)
            )
            chained = found.log_slopes * unknowns.slopes(points)[:, None, None]
            slopes.append(np.where(lost[..., None], straight * chain, chained))
        return np.log(self.values) + np.nan_to_num(np.concatenate(changes, axis=1)), np.concatenate(
            slopes, axis=1
        )


def reference_points(fit: Fit) -> ReferencePoints:
    fished = np.flatnonzero(fit.problem.data.catches.any(axis=0)).tolist()
    recent = fit.path.mortality[-RECENT_YEARS:, fished].mean(axis=0)
    return ReferencePoints(fit, maxima_of(fit.model, fished, recent, fit.problem.unknowns.places))
