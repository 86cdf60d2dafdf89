"""The joint density of a problem: which terms it has, and where each one's variables stand.

z        the estimated parameters, and then the logarithms of the scales and sigmas that are not held
latent   [y, f] at each node in turn, where f = log F for each stock whose catches have error
inputs   [parameters, the logarithms of all scales and sigmas, minus the unfished y, 0], a function of z
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.assessment.fits.estimate import Path
from solvers.assessment.fits.prior import NARROWEST_PRIOR
from solvers.assessment.fits.priors import depletion_priors
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.request import NOISES, key_of
from solvers.assessment.fits.state_space.kernels import LEAST_SIGMA, Kernel, level_kernel, year_kernel
from solvers.assessment.fits.unknowns import SCALE_REACH
from solvers.numerics.arrays import Array, Indices

VAGUE = 10.0
"""The sigma of the first log stocks and log F about their typical values, which only keeps them finite."""
LARGEST_ESTIMATED_SIGMA = 5.0


@dataclass(frozen=True)
class Term:
    """A kernel, used once for each row of the arrays."""

    kernel: Kernel
    latent: Indices
    inputs: Indices
    constants: Array
    years: Indices
    """The year among whose nodes each use stands."""
    observations: Indices | None = None
    """For indices: the observation that each use is."""


class Joint:
    def __init__(self, problem: Problem, steps: int) -> None:
        self.problem, self.steps = problem, steps
        stocks, data, held = problem.model.stocks, problem.data, problem.request.held
        fished = [
            i
            for i, name in enumerate(stocks)
            if data.catches[:, i].any() and held.get(key_of("catch_sigma", name)) != 0
        ]
        self.fished = tuple(fished)
        """The stocks whose catches have error."""
        self.width = len(stocks) + len(fished)
        """The latent variables of one node."""
        self.length = (data.length * steps + 1) * self.width
        self.window = (steps + 1) * self.width
        """Those of one year, with the nodes at both its ends."""

        self.keys = [key_of(NOISES[0], stock) for stock in stocks]
        self.keys += [key_of(field, stocks[i]) for field in NOISES[1:] for i in fished]
        self.keys += [key_of(field, index.name) for field in ("sigma", "scale") for index in data.indices]
        """Of the logarithms among the inputs."""
        scales = self.scales = np.arange(len(self.keys)) >= len(self.keys) - len(data.indices)
        self._held_logs = np.where(
            scales, 0.0, np.log([max(held.get(key, 1.0), LEAST_SIGMA) for key in self.keys])
        )
        absent = [
            key_of(NOISES[0], s)
            for s, here in zip(stocks, problem.coordinates.present, strict=True)
            if not here
        ]
        self.free = np.flatnonzero([key not in held and key not in absent for key in self.keys])
        offsets = dict(zip(self.keys, self._held_logs.tolist(), strict=True))
        self.priors = problem.point_priors([self.keys[i] for i in self.free], offsets)
        self.lower = np.append(
            problem.unknowns.lower, np.where(scales, -SCALE_REACH, math.log(LEAST_SIGMA))[self.free]
        )
        self.upper = np.append(
            problem.unknowns.upper,
            np.where(scales, SCALE_REACH, math.log(LARGEST_ESTIMATED_SIGMA))[self.free],
        )
        self.depletions = depletion_priors(problem.priors, problem.model)
        self.years, self.indices, self.starts = self._years(), self._indices(), self._levels()
        self.terms = [self.years, *self.indices, self.starts]

    def logs(self, points: Array) -> Array:
        """Of `keys`, for each row. A scale is counted from its typical value."""
        logs = np.tile(self._held_logs, (len(points), 1))
        logs[:, self.free] = points[:, len(self.problem.unknowns) :]
        return logs

    def inputs(self, point: Array) -> tuple[Array, Array]:
        """The inputs, and their slopes in z."""
        problem, k, n = self.problem, len(self.problem.unknowns), len(self.problem.model.stocks)
        values = np.concatenate([problem.unknowns.decode(point), self.logs(point[None])[0], np.zeros(n + 1)])
        slopes = np.zeros((len(values), len(point)))
        slopes[:k, :k] = np.diag(problem.unknowns.slopes(point))
        slopes[k + self.free, k + np.arange(len(self.free))] = 1
        if self.depletions or problem.start.relative.any():
            (levels,), (level_slopes,) = problem.unfished(point[None])
            values[-n - 1 : -1], slopes[-n - 1 : -1, :k] = -levels, -level_slopes
        return values, slopes

    def paths(self, latents: Array) -> Path:
        """For each row."""
        problem, n, fished = self.problem, len(self.problem.model.stocks), list(self.fished)
        nodes = latents.reshape(len(latents), self.length // self.width, self.width)
        middles = ((nodes[:, 1:] + nodes[:, :-1]) / 2).reshape(
            len(latents), problem.data.length, self.steps, self.width
        )
        stocks = problem.coordinates.decode(middles[..., :n])
        means, catches = stocks.mean(axis=2), np.tile(problem.data.catches, (len(latents), 1, 1))
        catches[..., fished] = (np.exp(middles[..., n:]) * stocks[..., fished]).mean(axis=2)
        states = problem.coordinates.decode(nodes[:, :: self.steps, :n])
        return Path(states, means, np.where(problem.data.catches > 0, catches / means, 0.0))

    def latent_through(self, yearly: Array) -> Array:
        """From the stocks' coordinates at the start of each year, with the F that takes the catches."""
        problem, years = self.problem, np.arange(len(yearly))
        means = np.abs(problem.coordinates.decode((yearly[1:] + yearly[:-1]) / 2))
        columns = [np.interp(self._times, years, column) for column in yearly.T]
        for stock in self.fished:
            caught = np.flatnonzero(problem.data.catches[:, stock])
            columns.append(
                np.interp(self._times, caught + 0.5, np.log(problem.data.catches / means)[caught, stock])
            )
        return np.column_stack(columns).ravel()

    def latent_from(self, other: "Joint", latent: Array) -> Array:
        """The same path, from one with other steps."""
        columns = latent.reshape(-1, self.width).T
        return np.column_stack([np.interp(self._times, other._times, column) for column in columns]).ravel()

    @cached_property
    def _times(self) -> Array:
        return np.arange(self.length // self.width) / self.steps

    def _years(self) -> Term:
        problem, catches, places = self.problem, self.problem.data.catches, self.problem.unknowns.places
        kernel = year_kernel(
            problem.model.fishery, problem.coordinates.kinds, places, self.fished, self.steps
        )
        years = np.arange(len(catches))
        latent = np.arange(self.window) + years[:, None] * self.steps * self.width
        inputs = np.tile(np.arange(len(places) + self.width + len(self.fished)), (len(years), 1))
        others = np.delete(problem.unknowns.model_parameters(np.zeros((1, len(places))))[0], places)
        shared = np.tile(np.append(others, problem.coordinates.units), (len(years), 1))
        constants = np.column_stack([shared, catches, catches[:, list(self.fished)] > 0, years])
        return Term(kernel, latent, inputs, constants, years)

    def _indices(self) -> list[Term]:
        problem, seen, count = self.problem, self.problem.data.observations, len(self.problem.data.indices)
        step = np.minimum((seen.timings * self.steps).astype(np.intp), self.steps - 1)
        share = seen.timings * self.steps - step
        first = (seen.years * self.steps + step) * self.width + seen.stocks
        k, last = len(problem.unknowns), len(problem.unknowns) + len(self.keys)
        values = (
            seen.logs - problem.typical_scales[seen.owner] - np.log(problem.coordinates.units[seen.stocks])
        )
        latent = np.column_stack([first, first + self.width])
        inputs = np.column_stack([last - count + seen.owner, last - 2 * count + seen.owner, k + seen.stocks])
        constants = np.column_stack([values, share, seen.relative_sigmas, share * (1 - share) / self.steps])
        through_zero = (problem.coordinates.present & ~problem.coordinates.positive)[seen.stocks]
        groups = {bool(kind): np.flatnonzero(through_zero == kind) for kind in np.unique(through_zero)}
        return [
            Term(level_kernel(kind), latent[own], inputs[own], constants[own], seen.years[own], own)
            for kind, own in groups.items()
        ]

    def _levels(self) -> Term:
        """What is known of the first node, and then the priors on depletion."""
        problem, start, n = self.problem, self.problem.start, len(self.problem.model.stocks)
        unfished = len(problem.unknowns) + len(self.keys)
        nothing, last_step = unfished + n, self.length - 2 * self.width
        # A row is a variable, the input that offsets it, its value, whether it ends its step, and a sigma.
        rows = []
        for i in range(n):
            sigma = VAGUE if start.free[i] else NARROWEST_PRIOR
            rows.append((i, unfished + i if start.relative[i] else nothing, start.offset[i], False, sigma))
        rows += [(i, nothing, 0.0, False, VAGUE) for i in range(n, self.width)]
        for key, final, i in self.depletions:
            prior = problem.priors[key]
            rows.append((i + final * last_step, unfished + i, math.log(prior.median), final, prior.sigma))
        first, offsets, values, finals, sigmas = map(np.array, zip(*rows, strict=True))
        latent = np.column_stack([first, first + self.width])
        inputs = np.column_stack([offsets, np.full((len(rows), 2), nothing)])
        constants = np.column_stack([values, finals, sigmas, np.zeros(len(rows))])
        return Term(level_kernel(False), latent, inputs, constants, finals * (problem.data.length - 1))
