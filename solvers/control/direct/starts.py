"""First guesses for collocation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.control.direct.collocation import Guess, Optimum, stage_times
from solvers.control.direct.refinement import most_intervals
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import Problem
from solvers.control.problem.steady_states import Stationary
from solvers.dynamics.integration.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import subdivided

_MOST_TARGETS = 3
_TRACING_DEFECT = 0.05
_TRACING_ROUNDS = 8


@dataclass(frozen=True)
class Pilot:
    """A simulation under constant effort."""

    guess: Guess
    runaway: bool


def approaches(problem: Problem, targets: Sequence[Stationary]) -> Iterator[Guess]:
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


def pilot(problem: Problem, mesh: Array, u: Array) -> Pilot | None:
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

    return Pilot(guess, bool(path.unbounded or outgrows))


def traced(problem: Problem, mesh: Array, u: Array) -> Optimum | None:
    """The path under constant effort, on a mesh cut until it follows every swing. None if none can.

    Where stocks cycle, a graded mesh holds no path at all, and IPOPT needs a start that is nearly feasible.
    """
    for _ in range(_TRACING_ROUNDS):
        times = np.append(0.0, stage_times(mesh))
        levels = np.tile(u, (len(times) - 1, 1))
        rows = follow(problem, problem.to_coordinates(problem.start), times, levels, 0 * levels)
        if len(rows) < len(times):
            return None
        w = rows[1:, :-1].reshape(len(mesh) - 1, -1, problem.n)
        path = Optimum(problem, mesh, levels[: len(w)], w, 0 * w, 0 * w, rows[-1, -1], False, 0)
        pieces = np.where(path.defects.max(axis=1) > _TRACING_DEFECT, 2, 1)
        if pieces.max() == 1:
            return path
        if pieces.sum() > most_intervals(problem):
            break
        mesh = subdivided(mesh, pieces)
    return None
