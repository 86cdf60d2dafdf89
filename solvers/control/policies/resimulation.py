"""Run a policy's schedule through the ODE integrator, which shares nothing with either optimiser."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvers.control.policies.paths import PolicyPath
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import COLLOCATION_AGE, Problem
from solvers.dynamics.integration.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import subdivided

_DRIFTS = (2e-3, 2e-4, 2e-5)
_LOOK_AHEAD = 64
_LONGEST_STEP = 2.0
_MOST_STEPS = 5000


@dataclass(frozen=True)
class Resimulation:
    """Values are scaled."""

    value: float
    open_loop_value: float | None
    restarts: int = 0


def open_loop_value(problem: Problem, schedule: Mapping[str, Schedule]) -> float | None:
    """What `/v1/simulations` gives for the schedule, with any salvage value."""
    terms, rate = problem.terms, problem.economics.discount_rate
    end = terms.horizon or problem.end_at(COLLOCATION_AGE + 3) / problem.scales.rate
    try:
        path = trajectory(problem.model, terms.initial_state, schedule, [end], problem.economics)
    except (NoSolution, SolverFailure):
        return None
    if path.present_value is None:
        return None
    final = problem.model.by_stock(path.states[-1])
    salvage = sum(price * final[stock] for stock, price in terms.salvage_values.items())
    return float(path.present_value + np.exp(-rate * end) * salvage) / problem.scales.value


def resimulate(
    problem: Problem, path: PolicyPath, schedule: Mapping[str, Schedule], claimed: float, tolerance: float
) -> Resimulation:
    """Open loop if that comes within `tolerance` of the claim. If not, the path may be an unstable one."""
    plain = open_loop_value(problem, schedule)
    if plain is not None and abs(plain - claimed) <= tolerance:
        return Resimulation(plain, plain)
    for drift in _DRIFTS:
        value, restarts = _with_restarts(problem, path, drift)
        if abs(value - claimed) <= tolerance:
            break
    if plain is not None and not (restarts and abs(value - claimed) < abs(plain - claimed)):
        return Resimulation(plain, plain)
    return Resimulation(value, plain, restarts)


def _with_restarts(problem: Problem, path: PolicyPath, drift: float) -> tuple[float, int]:
    """Put the stocks back on the path whenever they drift, and pay for the change at its shadow price.

    Where the path is unstable, rounding error alone grows until no fixed schedule can follow it.
    """
    t, w, m, levels, slopes = _in_short_steps(path)
    x, slack = problem.to_stocks(w), np.where(problem.logarithmic, 1e-12, 1e-2)
    state, value, at, restarts = w[0], 0.0, 0, 0
    while at < len(levels):
        ahead = slice(at, at + _LOOK_AHEAD)
        rows = follow(problem, state, t[at : at + _LOOK_AHEAD + 1], levels[ahead], slopes[ahead])[1:]
        if not len(rows):
            raise SolverFailure("The integrator cannot follow the policy. Try a shorter horizon.")
        expected = x[at + 1 : at + 1 + len(rows)]
        misses = problem.to_stocks(rows[:, :-1]) - expected
        drifted = (np.abs(misses) > drift * (expected + slack)).any(axis=1)
        last = int(drifted.argmax()) if drifted.any() else len(rows) - 1
        at, state, value = at + last + 1, rows[last, :-1], value + rows[last, -1]
        if drifted.any():
            value += np.exp(-problem.delta * t[at]) * m[at] @ misses[last]
            state, restarts = w[at], restarts + 1
    if problem.infinite:
        hamiltonian, _ = problem.hamiltonian.point(x[-1:], m[-1], path.u[-1], [0.0], problem.theta)
        remainder = hamiltonian.item() / problem.delta
    else:
        remainder = float(problem.salvage @ problem.to_stocks(state))
    return float(value + np.exp(-problem.delta * t[-1]) * remainder), restarts


def _in_short_steps(path: PolicyPath) -> tuple[Array, Array, Array, Array, Array]:
    """(t, w, m) at knots close enough to catch drift while it is small, then efforts and their slopes."""
    pieces = np.flatnonzero(np.diff(path.t) > 0)
    knots = np.append(path.t[pieces], path.t[-1])
    cuts = np.ceil(np.diff(knots) / max(_LONGEST_STEP, knots[-1] / _MOST_STEPS)).astype(int)
    t, piece = subdivided(knots, cuts), np.repeat(pieces, cuts)
    w, m = (np.column_stack([np.interp(t, path.t, column) for column in a.T]) for a in (path.w, path.m))
    slopes = np.diff(path.u, axis=0)[piece] / np.diff(path.t)[piece, None]
    return t, w, m, path.u[piece] + slopes * (t[:-1] - path.t[piece])[:, None], slopes
