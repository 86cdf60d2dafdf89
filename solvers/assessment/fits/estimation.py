"""From a request to the estimate, with its intervals and draws, in the optimiser's coordinates."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.descent import Descent, descend
from solvers.assessment.fits.likelihood import Likelihood
from solvers.assessment.fits.profiles import Profiles
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.search import Optima, finish, objective_of, polish, search
from solvers.assessment.fits.uncertainty import Curvature, bootstrap
from solvers.assessment.fits.unknowns import Unknowns
from solvers.errors import InputError, NoSolution
from solvers.models.catalogue import CATALOGUE
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Progress

SIGNIFICANT = 1.92
"""A fall in the negative log-likelihood that one more freedom gives by chance one time in twenty."""
_TIE, _RIDGE = 5e-3, 0.1
_NEAR_ZERO = -4.0
"""A coordinate under this is a magnitude below 2% of the typical one."""
_RESTARTS = 5
_APART = 5.0
"""In standard deviations."""


@dataclass(frozen=True)
class Estimate:
    likelihood: Likelihood
    point: Array
    converged: bool
    integration_error: float
    ends: Array
    """Of the intervals: lower and then upper, and infinite where open."""
    located: Mask
    """False where an end is only as far as its profile could be followed."""
    rival: Array | None
    """A separate optimum that the data cannot rule out."""
    draws: Descent
    draw_paths: Array
    """(draw, year, stock), as multiples of the estimate's own path."""


def estimate(request: FitRequest, data: Data, progress: Progress) -> Estimate:
    progress(0.05, "searching")
    likelihood, optima = _search_either_sign(request, data)
    progress(0.5, "profiling")
    for _ in range(_RESTARTS):
        optima = _preferred_first(request, likelihood.unknowns, optima)
        curvature = Curvature(likelihood, optima.points[0])
        rival, optima = _rival(likelihood, optima, curvature)
        profiles = Profiles(objective_of(likelihood), optima, curvature)
        if (better := profiles.trace()) is None:
            break
        optima = finish(likelihood, np.vstack([better, optima.points]))
    progress(0.75, "drawing")
    point = optima.points[0]
    draws = bootstrap(likelihood, point, curvature, request.draws, request.seed)
    yearly = likelihood.paths(np.vstack([point, draws.points]))[:, :: len(likelihood.moments) - 1]
    multiples = np.where(yearly[0] > 0, yearly[1:] / yearly[0], 1.0)
    point, converged, error = polish(likelihood, point)
    return Estimate(
        likelihood,
        point,
        converged or optima.converged,
        error,
        profiles.ends,
        profiles.located,
        rival,
        draws,
        multiples,
    )


def _search_either_sign(request: FitRequest, data: Data) -> tuple[Likelihood, Optima]:
    """A parameter without bounds keeps the sign of its guess, or plus, unless the data clearly object."""
    unknowns = Unknowns(request, data)
    likelihood = Likelihood(unknowns, data, request.initial_state)
    spare = len(likelihood.owner) - np.isnan(likelihood.given_scales).sum() - len(unknowns.names)
    if spare < np.isnan(likelihood.given_sigmas).any():
        raise InputError(
            "/estimate",
            f"{len(likelihood.owner)} observations cannot fix {len(unknowns.names)} unknowns as well as the "
            "indices' scales and errors. Estimate fewer parameters, or add data.",
        )
    try:
        optima = search(likelihood)
    except NoSolution:
        if not unknowns.sign_assumed.any():
            raise
        likelihood = _with_either_sign(request, data, unknowns, unknowns.sign_assumed)
        return likelihood, search(likelihood)
    pressed = unknowns.sign_assumed & (optima.points[0] < _NEAR_ZERO)
    if pressed.any():
        other = _with_either_sign(request, data, unknowns, pressed)
        with suppress(NoSolution):
            found = search(other, other.unknowns.encode(unknowns.decode(optima.points[:1])))
            if found.scores[0] < optima.scores[0] - SIGNIFICANT:
                return other, found
    return likelihood, optima


def _with_either_sign(request: FitRequest, data: Data, unknowns: Unknowns, freed: Mask) -> Likelihood:
    names = np.array(unknowns.names)[freed].tolist()
    return Likelihood(Unknowns(request, data, names), data, request.initial_state)


def _preferred_first(request: FitRequest, unknowns: Unknowns, optima: Optima) -> Optima:
    """Where parameters can swap roles, as two roots can, keep their order in the guesses or in a preset."""
    presets = CATALOGUE[request.model.name].presets.values() if request.model.name in CATALOGUE else ()
    hints = next(iter(presets), {}) | dict(unknowns.model.parameters)
    hinted = np.abs([hints.get(name, 0.0) for name in unknowns.names])
    gaps = np.log(np.abs(unknowns.decode(optima.points)) / hinted)[:, hinted > 0]
    distances = np.where(optima.scores < optima.scores[0] + _TIE, (gaps**2).sum(axis=1), np.inf)
    first = int(np.argmax(distances <= distances.min() + 0.1))
    order = [first, *np.delete(np.arange(len(distances)), first)]
    return Optima(
        optima.points[order], np.maximum(optima.scores[order], optima.scores[first]), optima.converged
    )


def _rival(likelihood: Likelihood, optima: Optima, curvature: Curvature) -> tuple[Array | None, Optima]:
    """The best optimum behind a ridge, and the optima without exact twins, which are one fit relabelled."""
    offsets = optima.points - optima.points[0]
    distances = np.einsum("pc,cp->p", offsets, np.linalg.solve(curvature.covariance, offsets.T))
    apart = (distances > _APART**2) & (optima.scores < optima.scores[0] + SIGNIFICANT)
    if apart.any():
        # Far along one curved valley is not apart: there the halfway point can slide down to the same level.
        halfway = optima.points[0] + offsets[apart] / 2
        fixed = np.eye(offsets.shape[1], dtype=bool)[np.abs(offsets[apart]).argmax(axis=1)]
        passes = descend(objective_of(likelihood), halfway, 20, 1e-3, fixed).scores
        apart[apart] = passes > optima.scores[apart] + _RIDGE
    kept = ~(apart & (optima.scores < optima.scores[0] + _TIE))
    return next(iter(optima.points[apart]), None), Optima(
        optima.points[kept], optima.scores[kept], optima.converged
    )
