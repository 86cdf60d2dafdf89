"""A request and its data as the problem that either method solves."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.assessment.coordinates import Coordinates, Kind
from solvers.assessment.fits.data import Data
from solvers.assessment.fits.prior import Prior
from solvers.assessment.fits.priors import UNSEEN_START, PointPriors, priors_of
from solvers.assessment.fits.request import FitRequest, key_of
from solvers.assessment.fits.starts import scenarios
from solvers.assessment.fits.unfished import Unfished
from solvers.assessment.fits.unknowns import Unknowns
from solvers.assessment.msy import growth_alone
from solvers.dynamics.integration.absence import absent_stocks
from solvers.errors import InputError, pointer_to
from solvers.models.catalogue import CATALOGUE
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask

_AS_NEAR = 0.1
"""Optima whose squared log distances from the guesses differ by less are equally near them."""


@dataclass(frozen=True)
class Start:
    """By stock, its first coordinate: `free`, or `offset` plus, if it is `relative`, the unfished one."""

    free: Mask
    relative: Mask
    offset: Array


@dataclass(frozen=True)
class Problem:
    request: FitRequest
    data: Data
    model: Model
    """Growth alone: the catches take the place of the fleets."""
    scenarios: list[dict[str, float]]
    """Plausible sizes of every stock and parameter, the most typical first."""
    coordinates: Coordinates
    unknowns: Unknowns
    start: Start
    priors: dict[str, Prior]

    @cached_property
    def unfished(self) -> Unfished:
        return Unfished(self.model, self.unknowns, self.coordinates)

    @cached_property
    def typical_scales(self) -> Array:
        """Each index's log scale if it was given, or else if its stock has on average its typical size."""
        units = self.coordinates.units
        return np.array(
            [
                math.log(i.given.scale) if i.given.scale else np.log(i.values / units[i.stock]).mean()
                for i in self.data.indices
            ]
        )

    def point_priors(self, logs: list[str], offsets: Mapping[str, float]) -> PointPriors:
        """`logs` names the coordinates after the parameters'. A scale's is counted from its typical value."""
        scales = zip(self.data.indices, self.typical_scales.tolist(), strict=True)
        offsets = {**offsets, **{key_of("scale", index.name): scale for index, scale in scales}}
        return PointPriors(self.request, self.model, self.unknowns, self.priors, logs, offsets)

    def preferred_order(self, points: Array, scores: Array, tie: float) -> list[int]:
        """Of optima that are ranked by score. Where parameters can swap roles, as two roots can, the tie goes
        to their order in the guesses or in a preset."""
        name, unknowns = self.request.model.name, self.unknowns
        presets = CATALOGUE[name].presets.values() if name in CATALOGUE else ()
        hints = next(iter(presets), {}) | dict(self.model.parameters)
        hinted = np.abs([hints.get(name, 0.0) for name in unknowns.names])
        gaps = np.log(np.abs(unknowns.decode(points)) / hinted)[:, hinted > 0]
        distances = np.where(scores < scores[0] + tie, (gaps**2).sum(axis=1), np.inf)
        first = int(np.argmax(distances <= distances.min() + _AS_NEAR))
        return [first, *(place for place in range(len(scores)) if place != first)]

    def with_either_sign(self, names: Collection[str]) -> "Problem":
        return replace(self, unknowns=Unknowns(self.request, self.model, self.scenarios[0], names))

    def with_free_start(self) -> "Problem":
        relative = self.start.relative
        return replace(
            self, start=Start(self.start.free | relative, np.zeros_like(relative), self.start.offset)
        )


def pose(request: FitRequest, data: Data) -> Problem:
    model = growth_alone(request.resolved, request.constant_effort)
    sizes = scenarios(request, model, data)
    coordinates = _coordinates(request, model, data, sizes[0])
    unknowns, priors = Unknowns(request, model, sizes[0], ()), priors_of(request, model, data)
    problem = Problem(
        request, data, model, sizes, coordinates, unknowns, _start(request, coordinates), priors
    )
    _check_enough_data(problem)
    return _with_unseen_starts(problem) if request.method == "state-space" else problem


def _coordinates(request: FitRequest, model: Model, data: Data, typical: Mapping[str, float]) -> Coordinates:
    units = np.array([typical[stock] for stock in model.stocks])
    start = model.state_vector(request.initial_state) if isinstance(request.initial_state, dict) else units
    absent = np.zeros(len(start), dtype=bool)
    if not start.all():
        guessed = replace(model, parameters={name: typical[name] for name in model.equations.parameters})
        absent = absent_stocks(guessed, start, np.zeros(0), np.zeros(0), data.length)
    seen = data.observations
    at_start = (seen.years == 0) & (seen.timings == 0) & (start[seen.stocks] <= 0)
    for place in [
        *seen.stocks[absent[seen.stocks] | at_start],
        *np.flatnonzero(absent & data.catches.any(axis=0)),
    ]:
        stock = model.stocks[place]
        raise InputError(
            pointer_to("/initial_state", stock),
            f"{stock} starts at {start[place]:g}, and nothing in the equations can fill it before it is "
            "caught or seen in an index. Give it a positive size, or use 'estimate'.",
        )
    kinds = (
        Kind.ABSENT if gone else Kind.THROUGH_ZERO if signed or not x else Kind.POSITIVE
        for x, gone, signed in zip(start, absent, model.signed, strict=True)
    )
    return Coordinates(tuple(kinds), units)


def _start(request: FitRequest, coordinates: Coordinates) -> Start:
    model = request.resolved
    if isinstance(request.initial_state, dict):
        never = np.zeros(len(model.stocks), dtype=bool)
        return Start(never, never, coordinates.encode(model.state_vector(request.initial_state)))
    keys = [key_of("initial_depletion", stock) for stock in model.stocks]
    estimated = request.initial_state == "estimate"
    free = np.array([key in request.stated_priors or (estimated and key not in request.held) for key in keys])
    return Start(free, ~free, np.log([request.held.get(key, 1.0) for key in keys]))


def _with_unseen_starts(problem: Problem) -> Problem:
    seen, model = problem.data.observations, problem.model
    unseen = problem.start.free & problem.coordinates.positive
    unseen[seen.stocks[seen.years + seen.timings <= 1]] = False
    if not unseen.any() or model.equations.seasonal:
        return problem
    if np.isnan(problem.unfished(problem.unknowns.centres(problem.scenarios))[0]).any():
        return problem  # there may be no unfished level to take a share of
    keys = [key_of("initial_depletion", model.stocks[stock]) for stock in np.flatnonzero(unseen)]
    return replace(
        problem, priors=problem.priors | {k: UNSEEN_START for k in keys if k not in problem.priors}
    )


def _check_enough_data(problem: Problem) -> None:
    indices, count = problem.data.indices, len(problem.data.observations.owner)
    unknowns = len(problem.unknowns) + problem.start.free.sum()
    spare = count - sum(index.given.scale is None for index in indices) - unknowns
    if spare + len(problem.request.stated_priors) < any(index.given.sigma is None for index in indices):
        raise InputError(
            "/estimate",
            f"{count} observations cannot fix {unknowns} unknowns as well as the "
            "indices' scales and errors. Estimate fewer parameters, give priors, or add data.",
        )
