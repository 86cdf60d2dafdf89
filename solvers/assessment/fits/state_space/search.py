"""The best optimum of a state-space fit, from a few starts, on steps that are fine enough."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.assessment.fits.estimate import RIDGE, SIGNIFICANT
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.shooting.search import Optima, search_with_slack, typical_start, with_either_sign
from solvers.assessment.fits.state_space.joint import Joint
from solvers.assessment.fits.state_space.laplace import Laplace, Mode
from solvers.assessment.fits.state_space.optimiser import Optimum, hessian_at, minimise, promise
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array

FEWEST_STEPS, MOST_STEPS = 4, 32
"""A year. A seasonal model starts with twice the fewest."""
STEP_ERROR = 0.02
"""The score that halving the steps may gain: it moves the estimate by 0.2 standard deviations."""
ROUGH, FINE = 5e-3, 1e-6
"""In the score: for ranking optima, and for the estimate."""
FRESH = 1e-4
"""What a fresh Hessian may still promise, which is the noise of its differences."""
FIRST_SIGMAS = {"process_sigma": 0.1, "catch_sigma": 0.1, "fishing_sigma": 0.3, "sigma": 0.2}
_TIE = 0.05
"""Rough optima whose scores differ by less are equally good."""
_STARTS = 2
_APART = 0.5
"""In the coordinates of the parameters."""


@dataclass(frozen=True)
class Found:
    laplace: Laplace
    optimum: Optimum
    exact: bool
    """Whether finer steps would leave the estimate where it is."""
    rival: Array | None


def search(problem: Problem) -> Found:
    rough = with_either_sign(problem, search_with_slack)
    problem = rough.likelihood.problem
    laplace = Laplace(Joint(problem, FEWEST_STEPS * (1 + problem.model.equations.seasonal)))
    optima: list[Optimum] = []
    for start in _starts(rough):
        if (mode := _first_mode(laplace, rough, start)) is not None:
            to_beat = min((optimum.mode.score for optimum in optima), default=math.inf)
            optima.append(minimise(laplace, mode, hessian_at(laplace, mode), ROUGH, to_beat))
    if not optima:
        raise NoSolution(
            "/estimate",
            "With every value tried, the stocks could not follow the data. Check that the catches are in the "
            "units of the fixed parameters, estimate more of them, or allow more process noise.",
        )
    optima.sort(key=lambda optimum: optimum.mode.score)
    points = np.array([one.mode.point for one in optima])
    scores = np.array([one.mode.score for one in optima])
    optima = [optima[place] for place in problem.preferred_order(points, scores, _TIE)]
    best = _finished(laplace, optima)
    # The lowest score may lie on an edge where the mode of the stocks jumps, and so be no optimum at all.
    others = [
        one for one in optima[1:] if one.converged and one.mode.score < optima[0].mode.score + SIGNIFICANT
    ]
    if others and not best.optimum.converged and (second := _finished(laplace, others)).optimum.converged:
        return second
    return best


def _finished(laplace: Laplace, optima: list[Optimum]) -> Found:
    fine, best, exact = _on_fine_steps(laplace, optima[0])
    return Found(fine, _polished(fine, best), exact, _rival(laplace, optima))


def _starts(rough: Optima) -> list[Array]:
    """The typical one, and the best that fit with slack. Those lack the determinant, so they can mislead."""
    size, chosen = len(rough.likelihood.problem.unknowns), list[Array]()
    for point in rough.points[rough.likelihood.problem.preferred_order(rough.points, rough.scores, _TIE)]:
        if len(chosen) < _STARTS and all(
            np.abs(point - other)[:size].max(initial=0) > _APART for other in chosen
        ):
            chosen.append(point)
    return [*chosen, typical_start(rough.likelihood)]


def _first_mode(laplace: Laplace, rough: Optima, start: Array) -> Mode | None:
    joint, likelihood = laplace.joint, rough.likelihood
    problem = joint.problem
    logs = np.log(
        [
            problem.priors[key].median
            if key in problem.priors
            else FIRST_SIGMAS.get(key.partition("[")[0], 1.0)
            for key in joint.keys
        ]
    )
    logs[-len(problem.data.indices) :] = likelihood.log_scales(start[None])[0] - problem.typical_scales
    point = np.clip(np.append(start[: len(problem.unknowns)], logs[joint.free]), joint.lower, joint.upper)
    return laplace(point, joint.latent_through(likelihood.nodes(start[None])[0]))


def _rival(laplace: Laplace, optima: list[Optimum]) -> Array | None:
    """An optimum that fits about as well, with other parameters and a ridge between."""
    best, size = optima[0].mode, len(laplace.joint.problem.unknowns)
    for other, _, converged in optima[1:]:
        if (
            converged
            and other.score < best.score + SIGNIFICANT
            and np.abs(other.point - best.point)[:size].max(initial=0) > _APART
        ):
            halfway = laplace((best.point + other.point) / 2, (best.latent + other.latent) / 2)
            if halfway is None or halfway.score > other.score + RIDGE:
                return other.point
    return None


def _on_fine_steps(laplace: Laplace, best: Optimum) -> tuple[Laplace, Optimum, bool]:
    while laplace.joint.steps < MOST_STEPS:
        coarse = laplace.joint
        finer = Laplace(Joint(coarse.problem, 2 * coarse.steps))
        if (mode := finer(best.mode.point, finer.joint.latent_from(coarse, best.mode.latent))) is None:
            break
        if promise(finer, mode, best.hessian) < STEP_ERROR + promise(laplace, best.mode, best.hessian):
            return laplace, best, True
        laplace, best = finer, minimise(finer, mode, best.hessian, ROUGH)
    return laplace, best, False


def _polished(laplace: Laplace, best: Optimum) -> Optimum:
    """Until a Hessian that is fresh, and so fit for intervals, shows that nothing is left to gain."""
    for _ in range(3):
        mode = minimise(laplace, best.mode, best.hessian, FINE).mode
        best = Optimum(mode, hessian_at(laplace, mode), False)
        if promise(laplace, mode, best.hessian) < FRESH:
            break
    return best._replace(converged=promise(laplace, best.mode, best.hessian) < ROUGH)
