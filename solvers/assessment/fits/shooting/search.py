"""The global search: many starts whose stocks follow the indices, and then ever less slack between the years.

With slack, a model need only explain each year's change. That removes the false optima of a cycling model,
which has one for each number of cycles, and it is where a state-space fit starts from too.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.fits.estimate import SIGNIFICANT
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.shooting.descent import OPTIMUM, RANKING, Descent, Objective, descend
from solvers.assessment.fits.shooting.flows import Scheme
from solvers.assessment.fits.shooting.likelihood import Likelihood
from solvers.assessment.fits.starts import normal_points
from solvers.assessment.fits.unknowns import REACH
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array

MOST_STEPS = 128
ROUGH_ERROR, FINAL_ERROR = 1e-3, 1e-6
"""Of the integration, in the logarithm of the stocks over a year."""
ERROR_SHARE = 2e-3
"""Of the least sigma: the error in a year that is allowed while searching and profiling."""
SLACKS = (1.0, 0.2)
"""As shares of the indices' sigma, before there is none."""
TYPICAL_SIGMA = 0.2
"""Of an index, while there is slack: an estimated one would then shrink to nothing."""
SAME_OPTIMUM = 0.05
"""In the coordinates of the model."""
_SCATTERS = np.array([0.3, 0.6, 0.6, 1.0, 1.0, 1.5, 2.5])
_ARTEFACT = 10
"""An optimum whose error of integration is this many times the allowed one was made by the steps."""
_FINALISTS = 6
_MOST_FAVOURED = 16
_NEAR_ZERO = 2 - REACH


@dataclass(frozen=True)
class Optima:
    likelihood: Likelihood
    points: Array
    """The ends of the best descents, best first."""
    scores: Array
    converged: bool


def with_either_sign(problem: Problem, search: Callable[[Problem], Optima]) -> Optima:
    """A parameter without bounds keeps the sign of its guess, or plus, unless the data clearly object."""
    names, assumed = np.array(problem.unknowns.names), problem.unknowns.sign_assumed
    try:
        optima = search(problem)
    except NoSolution:
        if not assumed.any():
            raise
        return search(problem.with_either_sign(names[assumed].tolist()))
    if (pressed := assumed & (optima.points[0, : len(names)] < _NEAR_ZERO)).any():
        with suppress(NoSolution):
            other = search(problem.with_either_sign(names[pressed].tolist()))
            if other.scores[0] < optima.scores[0] - SIGNIFICANT:
                return other
    return optima


def search_with_slack(problem: Problem) -> Optima:
    likelihood, starts = _starts(problem)
    found = descend(_slackened(likelihood, SLACKS[0]), starts, 30, RANKING)
    return _ranked(likelihood, found, len(starts))


def search(problem: Problem) -> Optima:
    """The likelihood that comes back has steps that are fine enough for intervals and draws."""
    likelihood, starts = _starts(problem)
    points, released = starts, [starts[::2]]
    for slack in SLACKS:
        points = _ranked(
            likelihood, descend(_slackened(likelihood, slack), points, 12, 1e-2), _FINALISTS
        ).points
        released.append(points)
    optima = _ranked(likelihood, descend(likelihood.objective, np.vstack(released), 25, RANKING), _FINALISTS)
    if len(problem.data.indices) == 1:
        return finish(likelihood, optima.points)
    return finish(likelihood, np.vstack([optima.points, _favouring_each_index(likelihood, optima.points[0])]))


def _starts(problem: Problem) -> tuple[Likelihood, Array]:
    """The candidates that best explain each year's change, and some others, since the best share a basin."""
    size = len(problem.unknowns)
    explicit = Likelihood(problem, Scheme())
    points, count = _candidates(explicit, 128 if size <= 3 else 512), 12 + 2 * min(size, 10)
    likelihood = _stable(explicit, points[:count])
    scores = descend(_slackened(likelihood, SLACKS[0]), points, 0, 0).scores
    ranked = points[np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]]
    if not len(ranked):
        raise _impossible(likelihood, points)
    later = np.linspace(count // 2, max(len(ranked) // 2, count - 1), count - count // 2).astype(int)
    return likelihood, ranked if len(ranked) <= count else ranked[[*range(count // 2), *later]]


def _stable(explicit: Likelihood, points: Array) -> Likelihood:
    """With implicit steps if the model is stiff."""
    if (error := integration_errors(explicit, points).min()) < ROUGH_ERROR:
        return explicit
    implicit = replace(explicit, scheme=Scheme(implicit=True))
    return implicit if integration_errors(implicit, points).min() < error else explicit


def typical_start(likelihood: Likelihood) -> Array:
    return np.asarray(_candidates(likelihood, 1)[0])


def _candidates(likelihood: Likelihood, count: int) -> Array:
    """Parameters scattered about the scenarios, with stocks of their sizes that follow the indices."""
    problem = likelihood.problem
    unknowns, coordinates, stocks = problem.unknowns, problem.coordinates, problem.model.stocks
    rounds, picks = np.divmod(np.arange(count), len(problem.scenarios))
    noise, flips = np.split(normal_points(count, 2 * len(unknowns) + 2)[:, 2:], 2, axis=1)
    scatter = np.where(rounds > 0, _SCATTERS[(rounds + picks) % len(_SCATTERS)], 0.0)
    points = np.nan_to_num(unknowns.centres(problem.scenarios), neginf=0)[picks] + scatter[:, None] * noise
    points = np.where(unknowns.signed & (flips > 0) & (rounds > 0)[:, None], -points, points)
    # Stated bounds may lie far from every scenario, so what falls outside is folded back in.
    inside = np.minimum(np.abs(noise), (unknowns.upper - unknowns.lower) / 2)
    points = np.where(points < unknowns.lower, unknowns.lower + inside, points)
    points = np.where(points > unknowns.upper, unknowns.upper - inside, points)

    sizes = np.array([[scenario[stock] for stock in stocks] for scenario in problem.scenarios])[picks]
    trends, seen = _trends(problem), problem.data.observations
    nodes = coordinates.encode(sizes[:, None] * np.exp(trends))
    gaps = seen.logs - problem.typical_scales[seen.owner] - trends[seen.years, seen.stocks]
    scales = (gaps - np.log(sizes[:, seen.stocks])) @ likelihood.members / likelihood.members.sum(axis=0)
    return np.hstack(
        [points, nodes[:, 0, problem.start.free], scales[:, likelihood.scaled], nodes.reshape(count, -1)]
    )


def _trends(problem: Problem) -> Array:
    """(year, stock): the log indices, in units if absolute and otherwise about zero where a stock is high."""
    data, seen = problem.data, problem.data.observations
    logs = seen.logs - problem.typical_scales[seen.owner] - np.log(problem.coordinates.units[seen.stocks])
    trends = np.zeros((data.length + 1, len(problem.model.stocks)))
    for stock in np.unique(seen.stocks):
        own = seen.stocks == stock
        years, year = np.unique(seen.years[own], return_inverse=True)
        times, means = (np.bincount(year, values[own]) / np.bincount(year) for values in (seen.timings, logs))
        trends[:, stock] = np.interp(np.arange(data.length + 1), years + times, means)
        if all(index.given.scale is None for index in data.indices if index.stock == stock):
            trends[:, stock] -= np.quantile(means, 0.8)
    return trends


def _slackened(likelihood: Likelihood, slack: float) -> Objective:
    sigmas = np.full((1, len(likelihood.given_sigmas)), TYPICAL_SIGMA)
    return replace(
        likelihood.objective, score=lambda residuals, _: likelihood.score(residuals, sigmas), slack=slack
    )


def _favouring_each_index(likelihood: Likelihood, point: Array) -> Array:
    """Indices that disagree give an optimum for each one that is believed, so believe each in turn."""
    (sigmas,) = sigmas_at(likelihood, point)
    favoured = np.argsort(-sigmas)[:_MOST_FAVOURED]
    believed = np.where(np.arange(len(sigmas)) == favoured[:, None], sigmas.min() / 3, sigmas)
    objective = replace(
        likelihood.objective, score=lambda residuals, rows: likelihood.score(residuals, believed[rows])
    )
    return descend(objective, np.tile(point, (len(favoured), 1)), 8, 1e-1).points


def sigmas_at(likelihood: Likelihood, point: Array) -> Array:
    return likelihood.sigmas(likelihood.linearise(point[None]).residuals)


def finish(likelihood: Likelihood, points: Array) -> Optima:
    """Descend to the end, with steps as fine as the best optimum needs."""
    while True:
        optima = _ranked(likelihood, descend(likelihood.objective, points, 100, OPTIMUM), len(points))
        allowed = max(ERROR_SHARE * sigmas_at(likelihood, optima.points[0]).min(), FINAL_ERROR)
        finer, points = refined(likelihood, optima.points[0], allowed)[0], optima.points
        if finer is likelihood:
            # Steps that suit the best optimum can be unstable elsewhere, and so make optima of their own.
            errors = integration_errors(likelihood, points)
            real = errors < max(_ARTEFACT * allowed, 2 * errors[0])
            real[0] = True
            return replace(optima, points=points[real], scores=optima.scores[real])
        likelihood = finer


def refined(likelihood: Likelihood, point: Array, allowed: float) -> tuple[Likelihood, float]:
    """With steps halved until the error of the integration is `allowed`, and the error that is left."""
    while True:
        error = float(integration_errors(likelihood, point[None])[0])
        if error <= allowed or likelihood.scheme.steps >= MOST_STEPS:
            return likelihood, error
        likelihood = likelihood.halved()


def integration_errors(likelihood: Likelihood, points: Array) -> Array:
    """The most by which halving the steps changes a stock's coordinate within a year."""
    coarse, fine = (
        likelihood.problem.coordinates.encode(one.years(points).states)
        for one in (likelihood, likelihood.halved())
    )
    return np.nan_to_num(np.abs(fine - coarse), nan=np.inf).max(axis=(1, 2, 3))


def _ranked(likelihood: Likelihood, found: Descent, most: int) -> Optima:
    """Without those that all but repeat a better one."""
    order = np.argsort(found.scores, kind="stable")[: np.isfinite(found.scores).sum()]
    if not order.size:
        raise _impossible(likelihood, found.points)
    places = found.points[order, : likelihood.modelled]
    close = np.abs(places[:, None] - places).max(axis=2, initial=0) < SAME_OPTIMUM
    order = order[~np.tril(close, -1).any(axis=1)][:most]
    return Optima(likelihood, found.points[order], found.scores[order], bool(found.converged[order[0]]))


def _impossible(likelihood: Likelihood, points: Array) -> NoSolution:
    problem = likelihood.problem
    depleted = any("depletion[" in key for key in (*problem.priors, *problem.request.held))
    if (depleted or problem.start.relative.any()) and np.isnan(problem.unfished(points)[0]).all():
        remedy = (
            "Remove the depletions, which are shares of it."
            if depleted
            else "Use 'estimate', or give the stocks."
        )
        return NoSolution(
            "/initial_state", f"No unfished equilibrium with every stock present was found. {remedy}"
        )
    if np.isnan(likelihood.priors(points[:, : likelihood.size])[0]).any(axis=1).all():
        return NoSolution(
            "/priors", "A prior is lognormal, so its quantity must be positive. Put a negative one as '-b'."
        )
    return NoSolution(
        "/estimate",
        "With every value tried, a stock runs out or the equations break down. Check that the catches "
        "are in the units of the fixed parameters and initial stocks, or estimate more of them.",
    )
