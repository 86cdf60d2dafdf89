"""The search for the best policy: cheap schedules, then collocation, then a grid of all stock levels."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.direct.sampling import NORMAL, THOROUGH, Sampler, sampled_starts
from solvers.control.direct.search import Candidates, distance, local_optima, polished
from solvers.control.direct.starts import HARD_FISHING, Start, approaches, held_guess
from solvers.control.policies.paths import schedule_of, stocks_in_units
from solvers.control.policies.resimulation import open_loop
from solvers.control.policies.result import GlobalCheck
from solvers.control.problem import steady_states
from solvers.control.problem.growth import no_maximum, runs_away
from solvers.control.problem.limits import MOST_SEASONS, seasons
from solvers.control.problem.scaled import SHOOTING_AGE, Problem
from solvers.control.programming.schedule import GridSchedule, grid_schedule
from solvers.control.tolerances import AGREEMENT, BEATEN
from solvers.errors import SolverFailure
from solvers.numerics.arrays import Array
from solvers.schema import Progress

_ANOTHER_BASIN = 0.3
"""The distance from every optimum so far at which the grid's path is worth polishing, whatever it earns."""
_NEAR_CYCLE = 3e-3
"""The drift from one cycle to the next whose square is lost in the value."""


@dataclass(frozen=True)
class Search:
    candidates: Candidates
    steady_states: list[steady_states.Stationary]
    runaway: bool
    """Whether some constant effort lets a valued stock blow up, or outgrow the discount rate for ever."""
    sampled: Start | None
    """The best of the cheap schedules."""
    grid: GridSchedule | None = None


def search(problem: Problem, thorough: bool, progress: Progress) -> Search:
    """Wider and wider looks ahead, until what lies beyond does not matter."""
    for lookahead in (1, 2, 4, 8, 16) if problem.periodic else (1, 4):
        wider = problem if lookahead == 1 else problem.looking_ahead(lookahead)
        if lookahead > 1 and problem.periodic and seasons(wider) > MOST_SEASONS:
            break
        found = from_samples(wider, thorough, progress)
        if _sees_far_enough(found.candidates.optima[0]):
            break
    else:
        if problem.stationary:
            raise no_maximum()
    progress(0.25, "dynamic programming")
    return with_grid(found, thorough)


def from_samples(problem: Problem, thorough: bool, progress: Progress) -> Search:
    progress(0.05, "trying schedules")
    sampler = Sampler(problem, THOROUGH if thorough else NORMAL)  # first, since it compiles meanwhile
    targets = steady_states.near_start(problem) if problem.stationary else []
    runaway = runs_away(problem, problem.efforts_within(HARD_FISHING))
    sampled = sampled_starts(sampler)
    progress(0.12, "collocation")
    candidates = local_optima(problem, [*approaches(problem, targets), *sampled], thorough)
    if not candidates.optima and runaway:
        raise no_maximum()
    if not candidates.optima:
        raise SolverFailure(
            "Collocation found no optimum from any first guess. Check by simulation that the equations hold "
            "at both effort bounds, or try narrower bounds or a shorter horizon."
        )
    return Search(candidates, targets, runaway, next(iter(sampled), None))


def _sees_far_enough(best: Optimum) -> bool:
    """If the rent grows, the future fades more slowly than discounting alone would have it."""
    problem = best.problem
    if problem.periodic:
        faded = np.exp(-problem.delta * best.end / 2)
        return best.end * problem.delta >= SHOOTING_AGE or faded * np.abs(
            best.drift(best.cycle)
        ).max() < _NEAR_CYCLE * min(1.0, best.cycle)
    late = (best.weights * np.abs(best.rents))[best.times > best.end]
    return bool(late.sum() <= 2 * AGREEMENT * best.value_scale) or not problem.infinite


def with_grid(found: Search, thorough: bool) -> Search:
    """The grid looks at all stock levels. Its path is polished if it earns more or leads elsewhere."""
    optima = found.candidates.optima
    problem = optima[0].problem
    visited = np.vstack([stocks_in_units(problem, optimum.w[: optimum.shown, -1]) for optimum in optima])
    grid = grid_schedule(problem.model, problem.economics, problem.terms, visited, thorough, problem.absent)
    if grid is None:
        return found
    times = grid.times * problem.scales.rate

    def stocks_at(at: Array) -> Array:
        return np.column_stack([np.interp(at, times, column) for column in grid.states.T])

    guess = held_guess(problem, times, grid.efforts / problem.scales.effort, stocks_at)
    ahead = grid.value / problem.scales.value > optima[0].value + BEATEN * optima[0].value_scale
    candidates = found.candidates
    if ahead or min(distance(optimum, guess) for optimum in optima) > _ANOTHER_BASIN:
        start = Start(guess, times[-1] if problem.free_end else problem.collocation_end)
        candidates = candidates.joined([polished(problem, start)])
    return replace(found, candidates=candidates, grid=grid)


def global_check(found: Search, best: Optimum, value: float) -> GlobalCheck:
    """`value` is that of the policy that is returned, scaled."""
    problem, grid, unit = best.problem, found.grid, best.problem.scales.value
    if grid and grid.feasible:
        confirmed = grid.resolved and grid.value / unit <= value + BEATEN * best.value_scale
        return GlobalCheck(
            verdict="confirmed" if confirmed else "searched",
            method="dynamic-programming",
            rival_value=grid.value,
        )
    run = None
    if found.sampled and found.sampled.schedule:
        run = open_loop(problem, schedule_of(problem, *found.sampled.schedule, "hold"), found.sampled.end)
    rival = run.value * unit if run and run.breach <= 0 else None
    return GlobalCheck(verdict="searched", method="sampled-schedules", rival_value=rival)
