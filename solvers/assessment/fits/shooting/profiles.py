"""Profile-likelihood intervals of the parameters, the first stocks and the status, all traced at once.

An interval ends where the root of the deviance, sqrt(2 (score - least score)), meets its threshold. A point
on the profile of any quantity q is the optimum of the score plus ((q - aim) / width)^2 / 2, whatever the
width. So each end is found by the secant method on the aim, with no change of variables.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.fits.references import FROM_LAST_YEAR, FROM_REFERENCES, STATUS, ReferencePoints
from solvers.assessment.fits.shooting.descent import PROFILE, Descent, Linearisation, descend
from solvers.assessment.fits.shooting.likelihood import Likelihood, Years
from solvers.assessment.fits.shooting.search import Optima
from solvers.assessment.fits.shooting.uncertainty import Curvature
from solvers.assessment.fits.unknowns import ON_BOUND, REACH
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import TINY

ROUNDS = 20
BETTER = 0.01
"""A point on a profile that scores this much under the optimum is a better optimum."""
_CLOSE = 0.03
"""In the root of the deviance, whose threshold is about 2."""
_WIDTH = 0.03
"""As a share of the aim's distance from the estimate."""
_NEAR, _BRACKETED = 0.2, 0.005
"""Likewise: how far an end may be extrapolated, and the gap between inside and outside that locates it."""
_WELL_INSIDE = 0.9
"""The share of the threshold within which another optimum is a start for the profile."""
_CARRIED = 0.5
"""The slope in an unbounded parameter above which a quantity is unbounded too."""
_FIRST_STRIDE = 0.7
_STALLED = 0.05
"""A share of a stride. Less progress than this towards an aim means that bounds hold the quantity."""


@dataclass(frozen=True)
class Quantities:
    """The coordinates of the model, and then the logarithms of STATUS for each stock that has one."""

    likelihood: Likelihood
    references: ReferencePoints

    def __call__(self, points: Array, years: Years) -> tuple[Array, Array, Array]:
        """(point, quantity), and the slopes in the last year's first stocks and in z."""
        likelihood, stocks, count = self.likelihood, self.references.stocks, len(points)
        n, k, first = years.states.shape[-1], len(likelihood.problem.unknowns), likelihood.modelled
        logs, log_slopes = self.references.logs(points)
        end, mean = years.states[:, -1, -1, stocks], likelihood.means(years.states[:, -1:])[:, 0, stocks]
        end_slopes = years.slopes[:, -1, -1, stocks] / end[..., None]
        mean_slopes = likelihood.means(years.slopes[:, -1:])[:, 0, stocks] / mean[..., None]
        catches = likelihood.problem.data.catches[-1, stocks]
        last = np.log(np.stack([end, np.where(catches > 0, catches, 1) / mean], axis=2))
        status = logs @ FROM_REFERENCES.T + last @ FROM_LAST_YEAR.T
        status_slopes = FROM_LAST_YEAR @ np.stack([end_slopes, -mean_slopes], axis=2)
        status_slopes[..., n:] += FROM_REFERENCES @ log_slopes

        values = np.hstack([points[:, :first], status.reshape(count, len(stocks) * len(FROM_REFERENCES))])
        slopes = np.zeros((*values.shape, n + likelihood.size))
        slopes[:, np.arange(first), n + np.arange(first)] = 1
        slopes[:, first:, : n + k] = status_slopes.reshape(count, values.shape[1] - first, n + k)
        return values, slopes[..., :n], slopes[..., n:]


class Profiles:
    """For each quantity and side, a walker stands at the furthest point known to be inside the interval."""

    def __init__(self, quantities: Quantities, optima: Optima, curvature: Curvature) -> None:
        likelihood = self._likelihood = optima.likelihood
        self._quantities, self._least, self._best = quantities, optima.scores[0], optima.points[0]
        values, by_node, by_point = quantities(optima.points, likelihood.years(optima.points))
        last_year = curvature.axes[-2 * by_node.shape[2] : -by_node.shape[2]]
        slopes = np.nan_to_num(by_point[0] @ curvature.axes[: likelihood.size] + by_node[0] @ last_year)
        which = self._which = np.tile(np.arange(len(slopes)), 2)
        self._side, self._centres = np.repeat([-1.0, 1.0], len(slopes)), values[0, which]
        self._thresholds = curvature.thresholds(slopes)[which]
        deviations = np.linalg.norm(slopes, axis=1)[which]
        walls = values[0] + [[-REACH], [REACH]]
        walls[:, : likelihood.modelled] = np.array([likelihood.objective.lower, likelihood.objective.upper])[
            :, : likelihood.modelled
        ]
        self._room = np.abs(walls.ravel() - self._centres)

        # Distances are counted from the estimate, outwards.
        roots = np.sqrt(2 * (optima.scores - self._least))
        reach = self._side * (values[:, which] - self._centres)
        furthest = np.where(roots[:, None] < _WELL_INSIDE * self._thresholds, reach, -np.inf).argmax(axis=0)
        self._points, self._inside = optima.points[furthest], reach[furthest, np.arange(len(which))]
        self._roots = roots[furthest]
        self._outside, self._outer_roots = np.full((2, len(which)), np.inf)
        self._tangents = (self._side / np.maximum(deviations, TINY) ** 2)[:, None] * (
            slopes[which] @ curvature.axes.T
        )
        self._strides = np.minimum(self._thresholds * deviations, _FIRST_STRIDE)
        self._distances, self._located = self._inside.copy(), deviations == 0

    @property
    def ends(self) -> Array:
        """(lower and then upper, quantity), infinite where open."""
        return np.asarray((self._centres + self._side * self._distances).reshape(2, -1))

    @property
    def located(self) -> Array:
        """False where an end is only as far as its profile could be followed."""
        return np.asarray(self._located.reshape(2, -1))

    def trace(self) -> Array | None:
        """Find the ends, or stop at a point that fits better than the optimum and return it."""
        for _ in range(ROUNDS):
            walled = ~self._located & (self._inside >= (1 - _WIDTH) * self._room)
            self._distances[walled], self._located[walled] = np.inf, True
            if not (live := np.flatnonzero(~self._located)).size:
                break
            aims = np.minimum(self._inside + self._strides, self._room)[live]
            found, reached, slopes = self._optimise(live, aims)
            if found.scores.min() < self._least - BETTER:
                return np.asarray(found.points[found.scores.argmin()])
            self._advance(live, aims, found, reached)
            within = found.scores < self._least + self._thresholds[live] ** 2 / 2
            boundless = live[within & self._out_of_reach(live, found.points, slopes)]
            self._distances[boundless], self._located[boundless] = np.inf, True
        return None

    def _optimise(self, live: Indices, aims: Array) -> tuple[Descent, Array, Array]:
        """The profile near each aim, free of the pull; the distances reached; and the slopes in z."""
        likelihood, plain = self._likelihood, self._likelihood.objective
        which, side = self._which[live], self._side[live]
        widths, targets = _WIDTH * np.minimum(aims, 1), self._centres[live] + side * aims

        def linearise(points: Array, rows: Indices) -> Linearisation:
            years, own = likelihood.years(points), (np.arange(len(rows)), which[rows])
            linear = likelihood.linearise(points, years)
            values, by_node, by_point = self._quantities(points, years)
            width = widths[rows, None]
            pull = (values[own] - targets[rows]) / width[:, 0], by_node[own] / width, by_point[own] / width
            joined = (
                np.concatenate([part, new[:, None]], axis=1) for part, new in zip(linear, pull, strict=False)
            )
            return Linearisation(*joined, *linear[len(pull) :])

        objective = replace(
            plain, linearise=linearise, years=np.append(plain.years, likelihood.problem.data.length - 1)
        )
        guesses = self._points[live] + (aims - self._inside[live])[:, None] * self._tangents[live]
        found = descend(objective, guesses, 15, PROFILE)
        linear = linearise(found.points, np.arange(len(live)))
        misses, slopes = linear.residuals[:, -1], linear.by_point[:, -1] * widths[:, None]
        scores = np.where(np.isfinite(found.scores), found.scores - misses**2 / 2, np.inf)
        return (
            replace(found, scores=scores),
            np.where(np.isfinite(scores), aims + side * misses * widths, aims),
            slopes,
        )

    def _advance(self, live: Indices, aims: Array, found: Descent, reached: Array) -> None:
        roots, threshold = np.sqrt(2 * np.maximum(found.scores - self._least, 0)), self._thresholds[live]
        moves, strides = reached - self._inside[live], aims - self._inside[live]
        rise = np.maximum(roots - self._roots[live], 1e-9) / np.maximum(moves, TINY)
        crossing = self._inside[live] + (threshold - self._roots[live]) / rise  # if the root is linear
        inside, sure = roots < threshold, found.converged & np.isfinite(roots)
        done = sure & (np.abs(roots - threshold) < _CLOSE) & (np.abs(crossing - reached) < _NEAR * reached)
        stalled = (
            sure & inside & (moves < _STALLED * strides) & (aims - reached > 3 * _WIDTH * np.minimum(aims, 1))
        )

        moved, beyond = live[onward := inside & (moves > 0)], live[outside := sure & ~inside]
        self._tangents[moved] = (found.points[onward] - self._points[moved]) / moves[onward, None]
        self._points[moved] = found.points[onward]
        self._inside[moved] = reached[onward]
        self._roots[moved] = roots[onward]
        self._outside[beyond], self._outer_roots[beyond] = reached[outside], roots[outside]
        self._outside[moved[self._outside[moved] <= self._inside[moved]]] = np.inf

        gaps, here = (self._outside - self._inside)[live], self._inside[live]
        share = (threshold - self._roots[live]) / (self._outer_roots[live] - self._roots[live])
        narrow = gaps < _BRACKETED * here
        self._distances[live] = np.where(done, crossing, np.where(narrow, here + share * gaps, here))
        self._located[live] = done | stalled | narrow
        onwards = np.where(
            np.isfinite(gaps),
            gaps * share.clip(0.1, 0.95),
            np.clip(crossing - here, 0.05 * strides, 2.5 * strides),
        )
        self._strides[live] = np.where(inside | sure, onwards + np.maximum(aims - reached, 0), 0.4 * strides)

    def _out_of_reach(self, live: Indices, points: Array, slopes: Array) -> Mask:
        """Whether a parameter at the end of its search would carry a quantity other than B/Bmsy on."""
        unknowns = self._likelihood.problem.unknowns
        gaps = np.abs(points[:, None, : len(unknowns)] - [unknowns.lower, unknowns.upper])
        outwards = np.diff(((gaps < ON_BOUND) & ~unknowns.bounded).astype(float), axis=1)[:, 0]
        status = self._which[live] - self._likelihood.modelled
        limited = (status >= 0) & (status % len(STATUS) == STATUS.index("b_over_bmsy"))
        return np.asarray(
            (self._side[live] * (outwards * slopes[:, : len(unknowns)]).sum(axis=1) > _CARRIED) & ~limited
        )
