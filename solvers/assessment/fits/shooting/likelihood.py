"""The likelihood of the indices, in the form that multiple shooting needs (Bock 1983).

    residuals    r = log index - log scale - log x(year + timing), and those of the priors
    defects      d_0 = start(z) - y_0,    d_{t+1} = flow(y_t, z) - y_{t+1}
    score        the sum of log sigma + (r / sigma)^2 / 2, with each index's sigma at its best

The coordinates y_t of the stocks at the start of every year are unknowns beside z, and the defects must
vanish. No error is then carried over more than a year, whereas a path from the start alone magnifies it by
up to exp(r) in each year that a stock is depleted. A point is [parameters, free starts, log scales, y_0 ...
y_T].
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.assessment.fits.estimate import Path
from solvers.assessment.fits.priors import PointPriors, depletion_priors
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.request import key_of
from solvers.assessment.fits.shooting.descent import Linearisation, Objective
from solvers.assessment.fits.shooting.flows import Flow, Scheme
from solvers.assessment.fits.unknowns import REACH, SCALE_REACH
from solvers.numerics.arrays import Array, Indices

SMALLEST_SIGMA = 1e-6
SHORT_INDEX_SIGMA = 0.05
"""The least sigma of an index so short that the model could pass through it, and so ignore all the others."""
_SIMPSON = np.array([1, 4, 1]) / 6


class Years(NamedTuple):
    """Every year's path from its own start."""

    states: Array
    """(point, year, moment, stock)."""
    slopes: Array
    """Along one more axis: in the year's first coordinates, and then in the estimated parameters'."""


@dataclass(frozen=True)
class Likelihood:
    """Every method takes many points at once, one a row. An impossible point has NaN among its values."""

    problem: Problem
    scheme: Scheme

    def halved(self) -> "Likelihood":
        return replace(self, scheme=replace(self.scheme, steps=2 * self.scheme.steps))

    @cached_property
    def modelled(self) -> int:
        """How many coordinates come before the scales."""
        return len(self.problem.unknowns) + int(self.problem.start.free.sum())

    @cached_property
    def scaled(self) -> Indices:
        """The indices whose scale is estimated."""
        return np.flatnonzero([index.given.scale is None for index in self.problem.data.indices])

    @cached_property
    def size(self) -> int:
        """How many coordinates come before the stocks'."""
        return self.modelled + len(self.scaled)

    @cached_property
    def members(self) -> Array:
        """(observation, index): 1 where it belongs."""
        data = self.problem.data
        return np.eye(len(data.indices))[data.observations.owner]

    @cached_property
    def given_sigmas(self) -> Array:
        return np.array([index.given.sigma or np.nan for index in self.problem.data.indices])

    @cached_property
    def priors(self) -> PointPriors:
        indices, starts = self.problem.data.indices, [""] * (self.modelled - len(self.problem.unknowns))
        return self.problem.point_priors(
            [*starts, *(key_of("scale", indices[i].name) for i in self.scaled)], {}
        )

    @cached_property
    def prior_keys(self) -> list[str]:
        """In the order of their residuals, which follow the observations'."""
        return [*self.priors.keys, *(key for key, _, _ in self._depletions)]

    @cached_property
    def objective(self) -> Objective:
        problem = self.problem
        reach = np.repeat([REACH, SCALE_REACH], [self.modelled - len(problem.unknowns), len(self.scaled)])
        years = [0] * len(self.priors.keys) + [
            last * (problem.data.length - 1) for _, last, _ in self._depletions
        ]
        return Objective(
            lambda points, _: self.linearise(points),
            lambda residuals, _: self.score(residuals, self.sigmas(residuals)),
            np.append(problem.data.observations.years, years).astype(np.intp),
            np.append(problem.unknowns.lower, -reach),
            np.append(problem.unknowns.upper, reach),
        )

    def nodes(self, points: Array) -> Array:
        """(point, year, stock): the coordinates y."""
        return points[:, self.size :].reshape(
            len(points), self.problem.data.length + 1, len(self.problem.model.stocks)
        )

    def years(self, points: Array) -> Years:
        problem, starts = self.problem, self.nodes(points)[:, :-1]
        count, length, n = starts.shape
        states, slopes = self._flow(
            problem.coordinates.decode(starts).reshape(-1, n),
            np.repeat(problem.unknowns.model_parameters(points), length, axis=0),
            np.tile(problem.data.catches, (count, 1)),
            np.tile(np.arange(length, dtype=float), count)[:, None],
        )
        slopes = slopes.reshape(count, length, *slopes.shape[1:])
        slopes[..., :n] *= problem.coordinates.slopes(starts)[:, :, None, None]
        slopes[..., n:] *= problem.unknowns.slopes(points)[:, None, None, None]
        return Years(states.reshape(slopes.shape[:-1]), slopes)

    def means(self, values: Array) -> Array:
        """Over each year, by Simpson's rule, of values whose third axis is the moment."""
        return np.asarray(np.moveaxis(values[:, :, [0, self._flow.moments.index(0.5), -1]], 2, -1) @ _SIMPSON)

    def paths(self, points: Array) -> Path:
        catches, states = self.problem.data.catches, self.years(points).states
        yearly, means = np.concatenate([states[:, :1, 0], states[:, :, -1]], axis=1), self.means(states)
        return Path(yearly, means, np.where(catches > 0, catches / means, 0.0))

    def log_scales(self, points: Array) -> Array:
        scales = np.tile(self.problem.typical_scales, (len(points), 1))
        scales[:, self.scaled] += points[:, self.modelled : self.size]
        return scales

    def linearise(self, points: Array, years: Years | None = None) -> Linearisation:
        years = years or self.years(points)
        problem, nodes, seen = self.problem, self.nodes(points), self.problem.data.observations
        (count, _, n), k, first = nodes.shape, len(problem.unknowns), len(seen.owner)
        relative = problem.start.relative
        if relative.any() or self._depletions:
            unfished, unfished_slopes = problem.unfished(points)

        residuals = np.empty((count, len(self.objective.years)))
        by_node, by_point = np.zeros((*residuals.shape, n)), np.zeros((*residuals.shape, self.size))
        at = np.s_[:, seen.years, self._observed_moments, seen.stocks]
        stocks, scales = years.states[at], self.log_scales(points)[:, seen.owner]
        residuals[:, :first] = (seen.logs - scales - np.log(stocks)) / seen.relative_sigmas
        slopes = -years.slopes[at] / (stocks * seen.relative_sigmas)[..., None]
        by_node[:, :first], by_point[:, :first, :k] = slopes[..., :n], slopes[..., n:]
        by_point[:, :first, self.modelled :] = -self.members[:, self.scaled] / seen.relative_sigmas[:, None]
        last = first + len(self.priors.keys)
        residuals[:, first:last], by_point[:, first:last] = self.priors(points[:, : self.size])
        for row, (key, final, stock) in enumerate(self._depletions, last):
            prior, where = problem.priors[key], np.s_[:, -1 * final, -1 * final, stock]
            level = problem.coordinates.decode(unfished)[:, stock]
            level_slope = problem.coordinates.slopes(unfished)[:, stock] / level
            slopes = years.slopes[where] / (years.states[where][:, None] * prior.sigma)
            residuals[:, row] = np.log(years.states[where] / (level * prior.median)) / prior.sigma
            by_node[:, row] = slopes[:, :n]
            by_point[:, row, :k] = (
                slopes[:, n:] - level_slope[:, None] * unfished_slopes[:, stock] / prior.sigma
            )

        reached, forcing = np.empty(nodes.shape), np.zeros((*nodes.shape, self.size))
        reached[:, 0] = problem.start.offset
        reached[:, 1:] = problem.coordinates.encode(years.states[:, :, -1])
        reached[:, 0, problem.start.free] = points[:, k : self.modelled]
        forcing[:, 0, problem.start.free, np.arange(k, self.modelled)] = 1
        if relative.any():
            reached[:, 0, relative] += unfished[:, relative]
            forcing[:, 0, relative, :k] = unfished_slopes[:, relative]
        slopes = years.slopes[:, :, -1] / problem.coordinates.slopes(reached[:, 1:])[..., None]
        slopes[:, :, ~problem.coordinates.present] = 0
        forcing[:, 1:, :, :k] = slopes[..., n:]
        return Linearisation(residuals, by_node, by_point, reached - nodes, slopes[..., :n], forcing)

    def sigmas(self, residuals: Array) -> Array:
        """(point, index): the best for these residuals, unless they are given."""
        squares = residuals[:, : len(self.members)] ** 2 @ self.members / self.members.sum(axis=0)
        return np.where(
            np.isnan(self.given_sigmas), np.maximum(np.sqrt(squares), self._least_sigmas), self.given_sigmas
        )

    def score(self, residuals: Array, sigmas: Array) -> tuple[Array, Array]:
        """The negative log posterior less its constant, and the weight of each residual."""
        weights = np.ones(residuals.shape)
        weights[:, : len(self.members)] = 1 / sigmas[:, self.problem.data.observations.owner]
        return ((residuals * weights) ** 2 / 2 - np.log(weights)).sum(axis=1), weights

    @cached_property
    def _flow(self) -> Flow:
        problem = self.problem
        moments = tuple(sorted({0.0, 0.5, 1.0, *problem.data.observations.timings.tolist()}))
        return Flow(problem.model.fishery, problem.unknowns.places, moments, self.scheme)

    @cached_property
    def _observed_moments(self) -> Indices:
        return np.searchsorted(self._flow.moments, self.problem.data.observations.timings)

    @cached_property
    def _depletions(self) -> list[tuple[str, bool, int]]:
        return depletion_priors(self.problem.priors, self.problem.model)

    @cached_property
    def _least_sigmas(self) -> Array:
        spare = self.members.sum(axis=0) - np.isin(np.arange(len(self.given_sigmas)), self.scaled)
        short = (spare <= self.modelled) & (len(spare) > 1 or bool(self.problem.priors))
        return np.where(short, SHORT_INDEX_SIGMA, SMALLEST_SIGMA)
