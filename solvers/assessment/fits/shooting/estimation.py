"""The observation-error method: the best fit, and then its intervals and draws."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.assessment.fits.estimate import RIDGE, SIGNIFICANT, Fit, Sample, Uncertainty
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.references import STATUS, ReferencePoints, reference_points
from solvers.assessment.fits.shooting.descent import ESTIMATE, RANKING, Descent, descend
from solvers.assessment.fits.shooting.likelihood import Likelihood
from solvers.assessment.fits.shooting.profiles import Profiles, Quantities
from solvers.assessment.fits.shooting.search import (
    FINAL_ERROR,
    Optima,
    finish,
    refined,
    search,
    with_either_sign,
)
from solvers.assessment.fits.shooting.uncertainty import Curvature, bootstrap
from solvers.numerics.arrays import Array
from solvers.schema import Notice, Progress

TOLERABLE_ERROR = 1e-3
"""Of the integration, in the logarithm of the stocks over a year."""
UNSETTLED_SHARE = 0.25
_RESTARTS = 3
_TIE = 1e-3
"""Optima whose scores differ by less are equally good."""
_APART = 4.0
"""In standard deviations."""


def best_fit(problem: Problem) -> Fit:
    return _polished(_preferred_first(with_either_sign(problem, search)))


def estimate(problem: Problem, progress: Progress) -> tuple[Fit, ReferencePoints, Uncertainty]:
    progress(0.05, "searching")
    optima = with_either_sign(problem, search)
    progress(0.4, "profiling")
    for _ in range(_RESTARTS):
        optima = _preferred_first(optima)
        likelihood, point, fit = optima.likelihood, optima.points[0], _polished(optima)
        references, curvature = reference_points(fit), Curvature(likelihood, point)
        rival, optima = _rival(optima, curvature)
        profiles = Profiles(Quantities(likelihood, references), optima, curvature)
        if (better := profiles.trace()) is None:
            break
        optima = finish(likelihood, np.vstack([better, optima.points]))
    else:
        fit = replace(fit, converged=False)
    progress(0.6, "drawing")
    draws = bootstrap(likelihood, point, curvature, problem.request.draws, problem.request.seed)
    points = np.where(np.isfinite(draws.scores)[:, None], draws.points, point)
    seen, size = problem.data.observations, len(problem.unknowns)
    parameter_ends, start_ends, status_ends = np.split(profiles.ends, [size, likelihood.modelled], axis=1)
    uncertainty = Uncertainty(
        parameter_ends,
        start_ends,
        status_ends,
        posteriors=_posteriors(likelihood, fit, curvature),
        sample=Sample(points, likelihood.paths(points)),
        forecast_errors=fit.residuals / (fit.sigmas[seen.owner] * seen.relative_sigmas),
        catch_forecast_errors={},
        rival=rival,
        warnings=list(_shortfalls(problem, references, profiles, draws)),
    )
    return fit, references, uncertainty


def _polished(optima: Optima) -> Fit:
    """The best optimum, with the finest steps."""
    likelihood, error = refined(optima.likelihood, optima.points[0], FINAL_ERROR)
    found = descend(likelihood.objective, optima.points[:1], 30, ESTIMATE)
    points, problem = found.points, likelihood.problem
    if np.isinf(found.scores[0]):  # finer steps show that the stock runs out
        likelihood, points, error = optima.likelihood, optima.points[:1], math.inf
    residuals, seen = likelihood.linearise(points).residuals, problem.data.observations
    sigmas, count = likelihood.sigmas(residuals), len(seen.owner)
    constant = count * math.log(2 * math.pi) / 2 + np.log(seen.relative_sigmas).sum()
    log_likelihood = -likelihood.score(residuals[:, :count], sigmas)[0][0] - constant
    return Fit(
        problem,
        points[0],
        likelihood.paths(points).row(0),
        np.exp(likelihood.log_scales(points))[0],
        sigmas[0],
        residuals[0, :count] * seen.relative_sigmas,
        log_likelihood,
        log_likelihood - (residuals[0, count:] ** 2).sum() / 2,
        likelihood.size + int(np.isnan(likelihood.given_sigmas).sum()),
        bool(found.converged[0]) or optima.converged,
        error < TOLERABLE_ERROR,
    )


def _preferred_first(optima: Optima) -> Optima:
    order = optima.likelihood.problem.preferred_order(optima.points, optima.scores, _TIE)
    return replace(
        optima, points=optima.points[order], scores=np.maximum(optima.scores[order], optima.scores[order[0]])
    )


def _rival(optima: Optima, curvature: Curvature) -> tuple[Array | None, Optima]:
    """The best optimum behind a ridge, and the optima without exact twins, which are one fit relabelled."""
    likelihood, offsets = optima.likelihood, optima.points - optima.points[0]
    distances = np.linalg.norm(offsets[:, : likelihood.size] @ curvature.inverse.T, axis=1)
    apart = (distances > _APART) & (optima.scores < optima.scores[0] + SIGNIFICANT)
    for place in np.flatnonzero(apart):
        # Far along one curved valley is not apart: there the halfway point can slide down to the same level.
        halfway, plain = optima.points[0] + offsets[place] / 2, likelihood.objective
        held = np.arange(likelihood.size) == np.abs(offsets[place, : likelihood.modelled]).argmax()
        lower, upper = np.where(held, halfway[: likelihood.size], [plain.lower, plain.upper])
        passes = descend(replace(plain, lower=lower, upper=upper), halfway[None], 20, RANKING)
        apart[place] = passes.scores[0] > optima.scores[place] + RIDGE
    kept = ~(apart & (optima.scores < optima.scores[0] + _TIE))
    return next(iter(optima.points[apart]), None), replace(
        optima, points=optima.points[kept], scores=optima.scores[kept]
    )


def _posteriors(likelihood: Likelihood, fit: Fit, curvature: Curvature) -> dict[str, tuple[float, float]]:
    first, (residuals,) = len(likelihood.members), likelihood.linearise(fit.point[None]).residuals
    rows = zip(likelihood.prior_keys, residuals[first:], curvature.jacobian[first:], strict=True)
    return {key: (residual, float(np.linalg.norm(slopes))) for key, residual, slopes in rows}


def _shortfalls(
    problem: Problem, references: ReferencePoints, profiles: Profiles, draws: Descent
) -> Iterator[Notice]:
    stocks = problem.model.stocks
    names = [*problem.unknowns.names, *np.array(stocks)[problem.start.free]]
    names += [f"{name} of {stocks[stock]}" for stock in references.stocks for name in STATUS]
    for name in np.array(names)[~profiles.located.all(axis=0)]:
        message = f"The interval of {name} may be wider: its profile could not be followed to the end."
        yield Notice(code="interval-incomplete", message=message)
    if (unsettled := int((~draws.converged).sum())) > UNSETTLED_SHARE * len(draws.points):
        message = f"{unsettled} of the draws stopped short of their optimum, so they spread too little."
        yield Notice(code="draws-narrow", message=message)
