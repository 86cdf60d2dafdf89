"""The state-space method: the best fit, and then its intervals, draws and one-step-ahead residuals."""

import numpy as np

from solvers.assessment.fits.estimate import Fit, Uncertainty
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.references import ReferencePoints, reference_points
from solvers.assessment.fits.request import NOISES, key_of
from solvers.assessment.fits.state_space.forecasts import forecast_errors
from solvers.assessment.fits.state_space.search import Found, search
from solvers.assessment.fits.state_space.uncertainty import NormalLaw
from solvers.schema import Progress


def best_fit(problem: Problem) -> Fit:
    return _fit_of(search(problem))


def estimate(problem: Problem, progress: Progress) -> tuple[Fit, ReferencePoints, Uncertainty]:
    progress(0.05, "searching")
    found = search(problem)
    progress(0.6, "drawing")
    fit = _fit_of(found)
    references = reference_points(fit)
    law = NormalLaw(found, references)
    by_index, by_catch = forecast_errors(found.laplace, found.optimum.mode)
    fished = [problem.model.stocks[stock] for stock in found.laplace.joint.fished]
    uncertainty = Uncertainty(
        law.parameter_ends(),
        law.start_ends(),
        law.status_ends(),
        law.posteriors(),
        law.sample(problem.request.draws, problem.request.seed),
        by_index,
        dict(zip(fished, by_catch.T, strict=True)),
        found.rival,
        [],
    )
    return fit, references, uncertainty


def _fit_of(found: Found) -> Fit:
    joint, mode = found.laplace.joint, found.optimum.mode
    problem, seen, count = joint.problem, joint.problem.data.observations, len(joint.problem.data.indices)
    (logs,), (priors,) = joint.logs(mode.point[None]), joint.priors(mode.point[None])[0]
    log_scales, stocks = problem.typical_scales + logs[-count:], np.empty(len(seen.owner))
    for term in joint.indices:
        (before, after), own = mode.latent[term.latent].T, term.observations
        levels = before + term.constants[:, 1] * (after - before)
        stocks[own] = problem.coordinates.decode(levels[:, None])[np.arange(len(levels)), seen.stocks[own]]
    sigmas = {joint.keys[i]: float(np.exp(logs[i])) for i in joint.free} | problem.request.held
    return Fit(
        problem,
        mode.point,
        joint.paths(mode.latent[None]).row(0),
        np.exp(log_scales),
        np.array([sigmas[key_of("sigma", index.name)] for index in problem.data.indices]),
        seen.logs - log_scales[seen.owner] - np.log(stocks),
        priors @ priors / 2 - mode.score,
        -mode.score,
        len(mode.point),
        found.optimum.converged,
        found.exact,
        {
            f: {s: sigmas[key_of(f, s)] for s in problem.model.stocks if key_of(f, s) in sigmas}
            for f in NOISES
        },
    )
