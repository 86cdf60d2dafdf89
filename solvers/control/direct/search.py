"""Look for local optima from several first guesses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Guess, Optimum, collocate, stage_times
from solvers.control.direct.refinement import doubt, first_mesh, path_errors, refined, stakes
from solvers.control.meshes import subdivided
from solvers.control.problem import Problem
from solvers.control.steady_states import Stationary
from solvers.dynamics.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure, pointer_to
from solvers.models.model import Array

_ROUGH = 1e-2
_UNRESOLVED = 0.2
_HARD_FISHING = 5.0  # times the natural effort; more would only empty the sea sooner
# If fishing out is an optimum it lies close to that guess. If not, IPOPT's way back is a long one.
_BRIEFLY = replace(FROM_AFAR, iterations=45)
_MOST_TARGETS = 3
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


@dataclass(frozen=True)
class _Pilot:
    """A simulation under constant effort."""

    guess: Guess
    runaway: bool


def no_maximum() -> NoSolution:
    return NoSolution(
        "/horizon",
        "A stock can grow without bound, about as fast as the discount rate or faster, so waiting keeps "
        "paying and the present value has no maximum. Give a short horizon, or limit growth in the model.",
    )


def local_optima(problem: Problem, targets: Sequence[Stationary]) -> Search:
    """`targets` are steady states that a policy might head for."""
    mesh = first_mesh(problem)
    least, hard = (
        _pilot(problem, mesh, u)
        for u in (problem.lower, np.minimum(problem.upper, problem.lower + _HARD_FISHING))
    )
    runaway = any(pilot.runaway for pilot in (least, hard) if pilot)
    guesses = [*_guesses(problem, targets), *([least.guess] if least else [])]
    tries = [collocate(problem, mesh, guess, FROM_AFAR) for guess in guesses]
    if hard:
        guesses.append(hard.guess)
        tries.append(collocate(problem, mesh, hard.guess, _BRIEFLY))
    found = [optimum for optimum in tries if optimum.converged]
    found = found or _second_tries(problem, subdivided(mesh, 3), guesses)
    if not found and runaway:
        raise no_maximum()
    if not found:
        raise SolverFailure(
            "Collocation found no optimum from any first guess. Check by simulation that the equations hold "
            "at both effort bounds, or try narrower bounds or a shorter horizon."
        )
    found = [refined(optimum, _ROUGH) for optimum in _best_of_each(found)[:_MOST_OPTIMA]]
    # A coarse mesh can invent an optimum, which then does not survive refinement.
    sound = [optimum for optimum in found if path_errors(optimum).sum() < _UNRESOLVED]
    if not sound:
        sound = [min(found, key=lambda optimum: path_errors(optimum).sum())]
    optima = _best_of_each(sound)
    return Search(
        optima, any(optimum.value > optima[0].value + doubt(optima[0]) for optimum in found), runaway
    )


def _guesses(problem: Problem, targets: Sequence[Stationary]) -> Iterator[Guess]:
    """Head for each steady state, or hold the stocks where they are."""
    for target in [target for target in targets if _attainable(problem, target)][:_MOST_TARGETS]:
        yield _towards(problem, target.x, target.u)
    yield _towards(problem, problem.start, problem.moderate)


def _attainable(problem: Problem, target: Stationary) -> bool:
    """A path cannot approach a steady state that one of its absent stocks would invade."""
    w = problem.to_coordinates(target.x)[None]
    return bool(
        (problem.hamiltonian.dynamics(w, target.u, [0.0], problem.theta)[0][0, target.x == 0] <= 0).all()
    )


def _towards(problem: Problem, x: Array, u: Array) -> Guess:
    def guess(times: Array) -> tuple[Array, Array]:
        stocks = x + (problem.start - x) * np.exp(-times / 2)[:, None]
        return problem.to_coordinates(stocks), np.tile(u, (len(times), 1))

    return guess


def _pilot(problem: Problem, mesh: Array, u: Array) -> _Pilot | None:
    scales, model = problem.scales, problem.model
    times = stage_times(mesh).ravel() / scales.rate
    effort = model.by_fleet(u * scales.effort)
    try:
        path = trajectory(model, problem.terms.initial_state, effort, times, problem.economics)
    except (NoSolution, SolverFailure):
        return None
    x = path.states[:, problem.hamiltonian.present] / scales.stock
    outgrows = problem.infinite and np.log(x[-1] / problem.start).max() > 0.9 * problem.delta * mesh[-1]
    # The optimiser cannot see the worth of a stock that is too far out of scale.
    w = problem.to_coordinates(np.clip(x, 1e-4 * problem.start, 1e4))

    def guess(at: Array) -> tuple[Array, Array]:
        columns = [np.interp(at, path.times * scales.rate, column) for column in w.T]
        return np.column_stack(columns), np.tile(u, (len(at), 1))

    return _Pilot(guess, bool(path.unbounded or outgrows))


def _second_tries(problem: Problem, mesh: Array, guesses: list[Guess]) -> list[Optimum]:
    """On a finer mesh, after making sure that the floors can be met at all."""
    if problem.terminally_floored.any():
        safest = [collocate(problem, mesh, guess, FROM_AFAR, "floors") for guess in guesses]
        nearest = max(
            (found for found in safest if found.converged), key=lambda found: found.value, default=None
        )
        if nearest:
            held = collocate(problem, mesh, nearest.at, FROM_AFAR)
            if held.converged:
                return [held]
            _refuse_unmet_floors(nearest)
    for guess in guesses:
        if (found := collocate(problem, mesh, guess, FROM_AFAR)).converged:
            return [found]
    return []


def _refuse_unmet_floors(nearest: Optimum) -> None:
    problem = nearest.problem
    lowest, final = nearest.x.min(axis=(0, 1)), nearest.x[-1, -1]
    rows = [
        ("stock_floors", problem.floors, lowest, "falls to"),
        ("terminal_floors", problem.terminal_floors, final, "ends at"),
    ]
    misses = [
        (1 - reached[i] / floors[i], field, stock, floors[i], reached[i], verb, problem.scales.stock[i])
        for field, floors, reached, verb in rows
        for i, stock in enumerate(problem.stocks)
        if getattr(problem.terms, field).get(stock) and reached[i] < floors[i]
    ]
    if misses:
        _, field, stock, floor, reached, verb, size = max(misses)
        raise NoSolution(
            pointer_to(f"/{field}", stock),
            f"No policy was found that meets the floor of {floor * size:.6g} on {stock}. In the nearest one, "
            f"{stock} {verb} about {reached * size:.4g}. Lower the floor, or widen the effort bounds.",
        )
    if (emptied := np.flatnonzero(lowest < 0)).size:
        raise NoSolution(
            "/effort_bounds",
            f"The least effort takes more {problem.stocks[emptied[0]]} than there is. Lower the low bounds.",
        )


def distinct(one: Optimum, other: Optimum) -> bool:
    return _distance(one, other) > _SAME_PATH and abs(one.value - other.value) > 1e-6 * stakes(one)


def _distance(one: Optimum, other: Optimum) -> float:
    """The discounted mean gap between two paths, relative to the stocks' sizes."""
    x = one.problem.to_stocks(other.at(one.times.ravel())[0]).reshape(one.x.shape)
    weights = one.weights[..., None]
    sizes = (weights * (np.abs(x) + np.abs(one.x))).sum(axis=(0, 1)) / 2
    return float(((weights * np.abs(x - one.x)).sum(axis=(0, 1)) / (sizes + 1e-3 * weights.sum())).max())


def _best_of_each(optima: list[Optimum]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda found: -found.value):
        if all(distinct(other, optimum) for other in kept):
            kept.append(optimum)
    return kept
