"""Whether a stock can grow so fast that the value may have no maximum."""

import numpy as np

from solvers.control.problem.scaled import COLLOCATION_AGE, Problem
from solvers.dynamics.integration.trajectories import Trajectory, trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.numerics.arrays import Array

_OUTGROWS = 0.9
"""Growth at this share of the discount rate counts as outgrowing it."""
_FURTHER = 8
"""At that pace for this many times as long a stock gains a factor of 1e53, which no capacity allows."""
_RICH = 1e3
"""Times the natural size of money. A rent past this has grown out of scale."""


def no_maximum() -> NoSolution:
    return NoSolution(
        "/horizon",
        "A stock can grow without bound, about as fast as the discount rate or faster, so waiting keeps "
        "paying and the present value has no maximum. Give a short horizon, or limit growth in the model.",
    )


def runs_away(problem: Problem, efforts: tuple[Array, ...]) -> bool:
    """Whether one of these constant efforts lets a stock blow up or outgrow discounting, and that pays."""
    end = COLLOCATION_AGE / problem.delta if problem.infinite else problem.horizon
    for u in efforts:
        path = _simulated(problem, u, end)
        if path and not path.unbounded and problem.infinite and _outgrows(problem, path):
            path = _simulated(problem, u, _FURTHER * end)
        if (
            path
            and (path.unbounded or (problem.infinite and _outgrows(problem, path)))
            and _pays(problem, path, efforts)
        ):
            return True
    return False


def _simulated(problem: Problem, u: Array, end: float) -> Trajectory | None:
    model, scales = problem.model, problem.scales
    times, effort = np.array([0.0, end / 2, end]) / scales.rate, model.by_fleet(u * scales.effort)
    try:
        return trajectory(model, problem.terms.initial_state, effort, times, problem.economics, general=True)
    except (NoSolution, SolverFailure):
        return None


def _outgrows(problem: Problem, path: Trajectory) -> bool:
    rates = np.log(np.abs(path.states[2] / path.states[1])) / (path.times[2] - path.times[1])
    return bool((rates > _OUTGROWS * problem.economics.discount_rate).any())


def _pays(problem: Problem, path: Trajectory, efforts: tuple[Array, ...]) -> bool:
    """Whether the rent or the terminal value has grown out of scale too, where the constraints allow it."""
    system, t = problem.hamiltonian, path.times[-1:] * problem.scales.rate
    x = np.tile(path.states[-1, system.present] / problem.scales.stock, (len(efforts), 1)).clip(-1e30, 1e30)
    rents = system.dynamics(problem.to_coordinates(x), np.array(efforts), t, problem.theta)[1][:, 0]
    allowed = (problem.slack(x, np.array(efforts), t) >= 0).all(axis=1)
    return bool((allowed & (np.maximum(rents, system.ending(x, t, problem.theta)[0][:, 0]) > _RICH)).any())
