"""First guesses for collocation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.control.direct.collocation import Guess
from solvers.control.direct.optimum import Optimum, stage_times
from solvers.control.direct.refinement import most_intervals
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import NEARLY_EMPTY, Problem
from solvers.control.problem.steady_states import Stationary
from solvers.control.tolerances import OUT_OF_SCALE
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import locate, subdivided

HARD_FISHING = 5.0
"""Times the natural effort. More would only empty the sea sooner."""
_MOST_TARGETS = 3
_TRACING_DEFECT = 0.05
"""The error in log stocks that one interval of a traced path may make."""
_TRACING_ROUNDS = 8


@dataclass(frozen=True)
class Start:
    guess: Guess
    end: float
    """Where its mesh ends."""
    promise: float = np.nan
    """Roughly what it earns."""
    schedule: tuple[Array, Array] | None = None
    """Times and the efforts held from them, if it is a policy that keeps every constraint."""


def approaches(problem: Problem, targets: Sequence[Stationary]) -> list[Start]:
    """Head for each steady state. No fixed schedule leads to one that is unstable."""
    attainable = [target for target in targets if _attainable(problem, target)][:_MOST_TARGETS]
    return [Start(_towards(problem, target.x, target.u), problem.collocation_end) for target in attainable]


def holding(problem: Problem) -> Start:
    """Keep the stocks where they are. It stays in scale where every simulation runs away."""
    end = np.sqrt(problem.shortest * problem.horizon) if problem.free_end else problem.collocation_end
    return Start(
        _towards(
            problem, np.where(np.abs(problem.start) > NEARLY_EMPTY, problem.start, 0.5), problem.moderate
        ),
        end,
    )


def _attainable(problem: Problem, target: Stationary) -> bool:
    """A path cannot approach a steady state that one of its absent stocks would invade."""
    w = problem.to_coordinates(target.x)[None]
    return bool(
        (
            problem.hamiltonian.dynamics(w, target.u, [0.0], problem.theta)[0][
                0, (target.x == 0) & problem.logarithmic
            ]
            <= 0
        ).all()
    )


def _towards(problem: Problem, x: Array, u: Array) -> Guess:
    def guess(times: Array) -> tuple[Array, Array]:
        stocks = x + (problem.start - x) * np.exp(-times / 2)[:, None]
        return problem.to_coordinates(stocks), np.tile(u, (len(times), 1))

    return guess


def held_guess(problem: Problem, times: Array, u: Array, stocks_at: Callable[[Array], Array]) -> Guess:
    """A schedule that holds `u` between `times`. `stocks_at` gives all stocks in the user's units."""

    def guess(at: Array) -> tuple[Array, Array]:
        x = stocks_at(at)[:, problem.hamiltonian.present] / problem.scales.stock
        x = np.where(np.isfinite(x), x, problem.start)
        # The optimiser cannot see the worth of a stock that is too far out of scale.
        x = np.clip(x, np.where(problem.signed, -OUT_OF_SCALE, problem.start / OUT_OF_SCALE), OUT_OF_SCALE)
        return problem.to_coordinates(x), u[locate(times, at)[0]]

    return guess


def traced(problem: Problem, mesh: Array, u: Array) -> Optimum | None:
    """The path under constant effort, on a mesh cut until it follows every swing. None if none can.

    Where stocks cycle, a graded mesh holds no path at all, and a start must be nearly feasible.
    """
    for _ in range(_TRACING_ROUNDS):
        times = np.append(0.0, stage_times(mesh))
        levels = np.tile(u, (len(times) - 1, 1))
        rows = follow(problem, problem.to_coordinates(problem.start), times, levels, 0 * levels)
        if len(rows) < len(times):
            return None
        w = rows[1:, :-1].reshape(len(mesh) - 1, -1, problem.n)
        path = Optimum(problem, mesh, levels[: len(w)], w, 0 * w, 0 * w[..., :0], rows[-1, -1], False, 0)
        pieces = np.where(path.defects.max(axis=1) > _TRACING_DEFECT, 2, 1)
        if pieces.max() == 1:
            return path
        if pieces.sum() > most_intervals(problem):
            break
        mesh = subdivided(mesh, pieces)
    return None
