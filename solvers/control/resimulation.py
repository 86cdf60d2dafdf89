"""Run a policy's schedule through the ODE integrator, which shares nothing with either optimiser."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.control.direct.refinement import COLLOCATION_SPAN
from solvers.control.hamiltonian import Hamiltonian
from solvers.control.meshes import subdivided
from solvers.control.paths import PolicyPath
from solvers.control.problem import Problem
from solvers.dynamics.integration import Course, Ode, integrator_for
from solvers.dynamics.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.model import Array
from solvers.models.schedule import Schedule

_DRIFT = 2e-3
_LOOK_AHEAD = 64


@dataclass(frozen=True)
class Resimulation:
    """Values are scaled."""

    value: float
    open_loop_value: float | None
    restarts: int = 0


def open_loop_value(problem: Problem, schedule: Mapping[str, Schedule]) -> float | None:
    """What `/v1/simulations` gives for the schedule, with any salvage value."""
    terms, rate = problem.terms, problem.economics.discount_rate
    end = terms.horizon or (COLLOCATION_SPAN + 3) / rate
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
    value, restarts = _with_restarts(problem, path)
    if plain is not None and not (restarts and abs(value - claimed) < abs(plain - claimed)):
        return Resimulation(plain, plain)
    return Resimulation(value, plain, restarts)


@lru_cache(maxsize=8)
def _ode(system: Hamiltonian) -> Ode:
    """(w, present value so far) under an effort that changes at a constant rate."""
    level, slope, since = (
        ca.SX.sym("level", system.fleets),
        ca.SX.sym("slope", system.fleets),
        ca.SX.sym("since"),
    )
    stocks = ca.if_else(ca.DM(system.logarithmic), ca.exp(system.w), system.w)
    rates = ca.vertcat(system.w_rate, ca.exp(-system.delta * system.t) * system.rent)
    rates = ca.substitute(
        rates, ca.vertcat(system.x, system.u), ca.vertcat(stocks, level + slope * (system.t - since))
    )
    return Ode(
        ca.vertcat(system.w, ca.SX.sym("value")),
        ca.vertcat(level, slope, since, system.theta),
        system.t,
        rates,
    )


def _with_restarts(problem: Problem, path: PolicyPath) -> tuple[float, int]:
    """Put the stocks back on the path whenever they drift, and pay for the change at its shadow price.

    Where the path is unstable, rounding error alone grows until no fixed schedule can follow it.
    """
    pieces = np.flatnonzero(np.diff(path.t) > 0)
    knots = np.append(pieces, len(path.t) - 1)
    t, w, m = path.t[knots], path.w[knots], path.m[knots]
    slopes = (path.u[pieces + 1] - path.u[pieces]) / np.diff(t)[:, None]
    inputs = np.hstack([path.u[pieces], slopes, t[:-1, None], np.tile(problem.theta, (len(pieces), 1))])
    t, w, m, inputs = _in_short_steps(t, w, m, inputs)
    x, integrator = problem.to_stocks(w), integrator_for(_ode(problem.hamiltonian))

    state, at, restarts = np.append(w[0], 0.0), 0, 0
    while at < len(inputs):
        ahead = slice(at, at + _LOOK_AHEAD)
        rows = integrator.run(
            state, Course(t[at : at + _LOOK_AHEAD + 1], inputs[ahead], np.arange(len(inputs[ahead])))
        )
        if len(rows) < 2:
            raise SolverFailure("The integrator cannot follow the policy. Try a shorter horizon.")
        reached = slice(at + 1, at + len(rows))
        misses = problem.to_stocks(rows[1:, :-1]) - x[reached]
        drifted = (np.abs(misses) > _DRIFT * (x[reached] + np.where(problem.logarithmic, 1e-12, 1e-2))).any(
            axis=1
        )
        taken = int(drifted.argmax()) + 1 if drifted.any() else len(rows) - 1
        at, state = at + taken, rows[taken].copy()
        if drifted.any():
            state[-1] += np.exp(-problem.delta * t[at]) * m[at] @ misses[taken - 1]
            state[:-1], restarts = w[at], restarts + 1
    if problem.infinite:
        remainder = (
            problem.hamiltonian.point(x[-1:], m[-1], path.u[-1], [0.0], problem.theta)[0].item()
            / problem.delta
        )
    else:
        remainder = problem.salvage @ problem.to_stocks(state[:-1])
    return float(state[-1] + np.exp(-problem.delta * t[-1]) * remainder), restarts


def _in_short_steps(t: Array, w: Array, m: Array, inputs: Array) -> tuple[Array, ...]:
    """Add knots where the path is at rest, so that drift is caught while it is small."""
    pieces = np.ceil(np.diff(t) / max(2.0, t[-1] / 5000)).astype(int)
    times = subdivided(t, pieces)
    w, m = (np.column_stack([np.interp(times, t, column) for column in values.T]) for values in (w, m))
    return times, w, m, np.repeat(inputs, pieces, axis=0)
