"""Look for local optima from several first guesses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Guess, Optimum, collocate
from solvers.control.direct.feasibility import refuse_unmet_floors
from solvers.control.direct.refinement import doubt, first_mesh, follows_model, path_errors, refined
from solvers.control.direct.starts import approaches, pilot, traced
from solvers.control.problem.scaled import Problem
from solvers.control.problem.steady_states import Stationary
from solvers.errors import NoSolution, SolverFailure
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import subdivided

_ROUGH = 1e-2
_HARD_FISHING = 5.0  # times the natural effort; more would only empty the sea sooner
# If fishing out is an optimum it lies close to that guess. If not, IPOPT's way back is long,
# and worth it only where the other guesses disagree.
_BRIEFLY = replace(FROM_AFAR, iterations=45)
_CAUTIOUSLY = replace(FROM_AFAR, straying=1.0)
_MOST_OPTIMA = 3
_SAME_PATH = 0.03


@dataclass(frozen=True)
class Search:
    optima: list[Optimum]
    """Distinct ones, best first."""
    lead_lost: bool
    """Whether a coarse mesh promised more than these, along a path that no finer mesh could confirm."""
    runaway: bool
    """Whether some constant effort lets a stock blow up, or outgrow the discount rate for ever."""


def no_maximum() -> NoSolution:
    return NoSolution(
        "/horizon",
        "A stock can grow without bound, about as fast as the discount rate or faster, so waiting keeps "
        "paying and the present value has no maximum. Give a short horizon, or limit growth in the model.",
    )


def local_optima(problem: Problem, targets: Sequence[Stationary]) -> Search:
    """`targets` are steady states that a policy might head for."""
    mesh = first_mesh(problem)
    least, hard = (pilot(problem, mesh, u) for u in _extremes(problem))
    runaway = any(run.runaway for run in (least, hard) if run)
    guesses = [*approaches(problem, targets), *([least.guess] if least else [])]
    tries = [collocate(problem, mesh, guess, FROM_AFAR) for guess in guesses]
    if hard:
        guesses.append(hard.guess)
        unanimous = len(_best_of_each(tries)) == 1
        tries.append(collocate(problem, mesh, hard.guess, _BRIEFLY if unanimous else FROM_AFAR))
    found = _best_of_each(tries) or _second_tries(problem, mesh, guesses)
    if not found and runaway:
        raise no_maximum()
    if not found:
        raise SolverFailure(
            "Collocation found no optimum from any first guess. Check by simulation that the equations hold "
            "at both effort bounds, or try narrower bounds or a shorter horizon."
        )
    found = [refined(optimum, _ROUGH) for optimum in found[:_MOST_OPTIMA]]
    # A coarse mesh can invent an optimum, which then does not survive refinement.
    sound = [optimum for optimum in found if follows_model(optimum)]
    if not sound:
        sound = [min(found, key=lambda optimum: path_errors(optimum).sum())]
    optima = _best_of_each(sound)
    return Search(
        optima, any(optimum.value > optima[0].value + doubt(optima[0]) for optimum in found), runaway
    )


def _extremes(problem: Problem) -> tuple[Array, Array]:
    return problem.lower, np.minimum(problem.upper, problem.lower + _HARD_FISHING)


def _second_tries(problem: Problem, mesh: Array, guesses: list[Guess]) -> list[Optimum]:
    """On finer meshes and in smaller steps, after making sure that the floors can be met at all."""
    finer = subdivided(mesh, 3)
    if problem.terminally_floored.any():
        safest = [collocate(problem, finer, guess, FROM_AFAR, "floors") for guess in guesses]
        nearest = max(
            (found for found in safest if found.converged), key=lambda found: found.value, default=None
        )
        if nearest:
            held = collocate(problem, finer, nearest.at, FROM_AFAR)
            if held.converged:
                return [held]
            refuse_unmet_floors(nearest)
    paths = filter(None, (traced(problem, mesh, u) for u in _extremes(problem)))
    if optima := _best_of_each([collocate(problem, path.mesh, path.at, _CAUTIOUSLY) for path in paths]):
        return optima
    for nodes, setting in ((finer, FROM_AFAR), (mesh, _CAUTIOUSLY)):
        for guess in guesses:
            if (found := collocate(problem, nodes, guess, setting)).converged:
                return [found]
    return []


def distinct(one: Optimum, other: Optimum) -> bool:
    return _distance(one, other) > _SAME_PATH and abs(one.value - other.value) > 1e-6 * one.value_scale


def _distance(one: Optimum, other: Optimum) -> float:
    """The discounted mean gap between two paths, relative to the stocks' sizes."""
    x = one.problem.to_stocks(other.at(one.times.ravel())[0]).reshape(one.x.shape)
    weights = one.weights[..., None]
    sizes = (weights * (np.abs(x) + np.abs(one.x))).sum(axis=(0, 1)) / 2
    return float(((weights * np.abs(x - one.x)).sum(axis=(0, 1)) / (sizes + 1e-3 * weights.sum())).max())


def _best_of_each(optima: list[Optimum]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda found: -found.value):
        if optimum.converged and all(distinct(other, optimum) for other in kept):
            kept.append(optimum)
    return kept
