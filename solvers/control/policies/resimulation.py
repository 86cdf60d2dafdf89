"""Run a policy's schedule through the ODE integrator, which shares nothing with either optimiser."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.policies.paths import PolicyPath, times_in_units
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import COLLOCATION_AGE, Problem
from solvers.control.tolerances import CONSTRAINT_TOLERANCE, LEGIBLE_AGE
from solvers.dynamics.integration.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import subdivided

_DRIFT = 5e-4
"""How far the stocks may stray from an unstable path before a restart. The value errs by its square."""
_CHECKED_TIMES = 100
_LOOK_AHEAD = 64
_LONGEST_STEP = 2.0
_MOST_STEPS = 5000


@dataclass(frozen=True)
class Resimulation:
    """Values are scaled."""

    value: float
    open_loop_value: float | None
    breach: float
    """The most by which a constraint is broken, as a share of its unit."""
    restarts: int = 0


def open_loop(
    problem: Problem, schedule: Mapping[str, Schedule], end: float, path: PolicyPath | None = None
) -> Resimulation | None:
    """What `/v1/simulations` gives for the schedule, with the terminal value. None if the stocks blow up.

    The constraints are checked at the points of `path` and between them, or else at even times.
    """
    cycle = path.cycle if path else 0.0
    end = (COLLOCATION_AGE + 3) / problem.fading if problem.infinite and not cycle else end
    times = np.array([end - cycle, end])
    if problem.k:
        knots = np.unique(path.t) if path else np.linspace(0, end, _CHECKED_TIMES)
        # Just inside each stretch, since effort may jump at its ends.
        within = knots[:-1, None] + np.diff(knots)[:, None] * np.array([1e-6, 0.5, 1 - 1e-6])
        times = np.union1d(times, within[within < end])
    try:
        run = trajectory(
            problem.model,
            problem.terms.initial_state,
            schedule,
            times_in_units(problem, times),
            problem.economics,
            general=True,
        )
    except (NoSolution, SolverFailure):
        return None
    if run.present_value is None or run.cumulative_value is None:
        return None
    scales = problem.scales
    x, earned = run.states[:, problem.hamiltonian.present] / scales.stock, run.cumulative_value / scales.value
    (value,), (breach,) = problem.ending(x[-1:], times[-1:])
    if cycle:  # the last cycle earns the same for ever
        value = (earned[-1] - earned[np.searchsorted(times, end - cycle)]) / np.expm1(problem.delta * cycle)
    value += float(earned[-1])
    return Resimulation(value, value, max(breach, _breach(problem, x, run.effort / scales.effort, times)))


def _breach(problem: Problem, x: Array, u: Array, times: Array) -> float:
    """The worst on the way, up to the time at which an infinite horizon's policy is cut short."""
    early = problem.delta * times <= (LEGIBLE_AGE if problem.infinite else np.inf)
    return float(np.nan_to_num(problem.breaches(problem.slack(x, u, times[:, None])[early])).max(initial=0.0))


def resimulate(
    problem: Problem, path: PolicyPath, schedule: Mapping[str, Schedule], claimed: float, tolerance: float
) -> Resimulation:
    """Open loop if that comes within `tolerance` of the claim. If not, the path may be an unstable one."""

    def miss(run: Resimulation) -> float:
        return max(abs(run.value - claimed) / tolerance, run.breach / CONSTRAINT_TOLERANCE)

    plain = open_loop(problem, schedule, path.t[-1], path)
    if plain and miss(plain) <= 1:
        return plain
    steered = _with_restarts(problem, path)
    if steered and (not plain or (steered.restarts and miss(steered) < miss(plain))):
        return replace(steered, open_loop_value=plain.value if plain else None)
    if not plain:
        raise SolverFailure("The integrator cannot follow the policy. Try a shorter horizon.")
    return plain


def _with_restarts(problem: Problem, path: PolicyPath) -> Resimulation | None:
    """Put the stocks back on the path whenever they drift, and pay for the change at its shadow price.

    Where the path is unstable, rounding error alone grows until no fixed schedule can follow it.
    """
    t, w, m, levels, slopes = _in_short_steps(path)
    x, slack = problem.to_stocks(w), np.where(problem.logarithmic, 1e-12, 1e-2)
    state, value, at, restarts, reached = w[0], 0.0, 0, 0, x.copy()
    while at < len(levels):
        ahead = slice(at, at + _LOOK_AHEAD)
        rows = follow(problem, state, t[at : at + _LOOK_AHEAD + 1], levels[ahead], slopes[ahead])[1:]
        if not len(rows):
            return None
        expected = x[at + 1 : at + 1 + len(rows)]
        misses = problem.to_stocks(rows[:, :-1]) - expected
        drifted = (np.abs(misses) > _DRIFT * (np.abs(expected) + slack)).any(axis=1)
        last = int(drifted.argmax()) if drifted.any() else len(rows) - 1
        reached[at + 1 : at + 2 + last] += misses[: last + 1]
        at, state, value = at + last + 1, rows[last, :-1], value + rows[last, -1]
        if drifted.any():
            value += np.exp(-problem.delta * t[at]) * m[at] @ misses[last]
            state, restarts = w[at], restarts + 1
    (remainder,), (breach,) = problem.ending(problem.to_stocks(state[None]), t[-1:])
    if problem.infinite:
        hamiltonian = problem.hamiltonian.point(
            x[-1:], m[-1], path.u[-1], path.eta[-1], t[-1:], problem.theta
        )[0]
        remainder = np.exp(-problem.delta * t[-1]) * hamiltonian.item() / problem.delta
    breach = max(breach, _breach(problem, reached[:-1], levels, t[:-1]))
    return Resimulation(float(value + remainder), None, breach, restarts)


def _in_short_steps(path: PolicyPath) -> tuple[Array, Array, Array, Array, Array]:
    """(t, w, m) at knots close enough to catch drift while it is small, then efforts and their slopes."""
    pieces = np.flatnonzero(np.diff(path.t) > 0)
    knots = np.append(path.t[pieces], path.t[-1])
    cuts = np.ceil(np.diff(knots) / max(_LONGEST_STEP, knots[-1] / _MOST_STEPS)).astype(int)
    t, piece = subdivided(knots, cuts), np.repeat(pieces, cuts)
    w, m = (np.column_stack([np.interp(t, path.t, column) for column in a.T]) for a in (path.w, path.m))
    slopes = np.diff(path.u, axis=0)[piece] / np.diff(path.t)[piece, None]
    return t, w, m, path.u[piece] + slopes * (t[:-1] - path.t[piece])[:, None], slopes
