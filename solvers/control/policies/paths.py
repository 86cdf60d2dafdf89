"""A policy as points that straight lines can join, from either method."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.indirect.extremal import Extremal
from solvers.control.policies.result import Trajectory
from solvers.control.problem.scaled import SHOOTING_AGE, Problem
from solvers.control.tolerances import INSTANT
from solvers.limits import MAX_SCHEDULE_POINTS
from solvers.models.model import named_series
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.polynomials import RADAU

# The value is stationary in a free effort, so it is off by only the square of these errors.
_EFFORT_ERROR = 3e-5
_STOCK_ERROR = 5e-4
_POINTS_A_PHASE = 16
_MOST_POINTS = 5000
_AT_BOUND = 1e-7
"""An interior-point method stops this far short of a bound."""
_AT_REST = 1e-6
"""An infinite path is shown until it stays this near to its end."""


@dataclass(frozen=True)
class PolicyPath:
    """Scaled numbers, a row for each time. A repeated time is a jump."""

    t: Array
    w: Array
    m: Array
    u: Array
    eta: Array
    cycle: float = 0.0
    """If it is positive, the last stretch of this length repeats for ever."""

    def rows(self, rows: Indices | slice) -> "PolicyPath":
        return PolicyPath(self.t[rows], self.w[rows], self.m[rows], self.u[rows], self.eta[rows], self.cycle)

    @property
    def last_cycle(self) -> "PolicyPath":
        since = np.searchsorted(self.t, (self.t[-1] - self.cycle) * (1 + 1e-12), side="right") - 1
        return self.rows(slice(since, None))


def extremal_path(extremal: Extremal) -> PolicyPath:
    problem, survey, count = extremal.problem, extremal.survey, len(extremal.nodes)
    x = problem.to_stocks(survey.y[:, : problem.n])
    curves = np.hstack(
        [survey.controls[:, : problem.m] / _EFFORT_ERROR, x / (np.abs(x).max(axis=0) * _STOCK_ERROR + 1e-300)]
    )
    curves = curves.reshape(count, -1, curves.shape[1])
    bends = np.abs(np.diff(curves, 2, axis=1)).max(axis=(1, 2))
    wanted = (curves.shape[1] - 1) * np.sqrt(bends / 8)
    wanted = np.maximum(wanted, _POINTS_A_PHASE * extremal.segments.widths)
    pieces = np.ceil(wanted * min(1.0, _MOST_POINTS / wanted.sum())).clip(min=2).astype(int)
    lasting = (extremal.lengths > INSTANT)[extremal.segments.phase_of]
    closing = np.isin(np.arange(count), extremal.segments.firsts[1:] - 1)
    points = (pieces + closing) * lasting
    segments = np.repeat(np.arange(count), points)
    within = np.arange(points.sum()) - np.repeat(np.cumsum(points) - points, points)
    samples = extremal.sample(segments, within / pieces[segments])

    t = samples.t.copy()
    jumps = np.flatnonzero(np.diff(samples.phase))
    t[jumps] = t[jumps + 1]
    t[0], t[-1] = 0.0, extremal.bounds[-1]
    u, eta = np.split(samples.controls, [problem.m], axis=1)
    w, m = np.split(samples.y, 2, axis=1)
    closed = np.array([system.kinds[: problem.m] for system in extremal.systems])[samples.phase] == "closed"
    u = np.where(closed, 0.0, np.clip(u, problem.lower, problem.upper))
    return PolicyPath(np.maximum.accumulate(t), w, m, u, eta, extremal.cycle)


def collocation_path(optimum: Optimum) -> PolicyPath:
    problem, count = optimum.problem, optimum.shown
    t = np.hstack([optimum.mesh[:count, None], optimum.times[:count]])
    t[:, -1] = optimum.mesh[1 : count + 1]
    w = optimum.nodes[:count].reshape(t.size, -1)
    u = np.repeat(snapped(problem, optimum.u[:count]), t.shape[1], axis=0)
    eta = np.repeat(RADAU.weights @ optimum.eta[:count], t.shape[1], axis=0)
    cycle = optimum.cycle if problem.periodic else 0.0
    return PolicyPath(t.ravel(), w, optimum.shadow_prices_at(t.ravel()), u, eta, cycle)


def repeated(problem: Problem, path: PolicyPath) -> PolicyPath:
    """With the last cycle repeated until discounting leaves nothing, or a schedule is full."""
    cycle = path.last_cycle
    wanted = np.ceil((SHOOTING_AGE / problem.delta - path.t[-1]) / path.cycle)
    count = int(np.clip(wanted, 1, (MAX_SCHEDULE_POINTS / 2 - len(path.t)) // len(cycle.t)))
    places = np.arange(len(path.t))
    longer = path.rows(np.append(places, np.tile(places[-len(cycle.t) :], count)))
    later = cycle.t + path.cycle * np.arange(1, count + 1)[:, None]
    return replace(longer, t=np.maximum.accumulate(np.append(path.t, later)))


def snapped(problem: Problem, u: Array) -> Array:
    u = np.where(np.abs(u - problem.lower) < _AT_BOUND, problem.lower, u)
    return np.where(problem.upper - u < _AT_BOUND, problem.upper, u)


def until_at_rest(problem: Problem, path: PolicyPath) -> PolicyPath:
    """An infinite path as far as anything still changes, and a little further."""
    if not problem.stationary:
        return path
    values = np.hstack([problem.to_stocks(path.w), path.u])
    moving = np.flatnonzero((np.abs(values - values[-1]) > _AT_REST * (1 + np.abs(values[-1]))).any(axis=1))
    end = max(1.5 * path.t[moving[-1]] if moving.size else 0.0, 0.25 / problem.delta)
    return path.rows(slice(int(np.searchsorted(path.t, end, side="right")) + 1))


def efforts_in_units(problem: Problem, u: Array) -> Array:
    """Exactly at the user's bound wherever the scaled effort is at its own."""
    terms = problem.terms
    effort = np.where(u >= problem.upper, terms.upper, u * problem.scales.effort)
    effort = np.clip(np.where(u <= problem.lower, terms.lower, effort), terms.lower, terms.upper)
    return np.where(u == 0, 0.0, effort)  # a closed season overrides the low bound


def times_in_units(problem: Problem, t: Array) -> Array:
    return np.where(t >= problem.horizon, problem.terms.horizon or 0.0, t / problem.scales.rate)


def stocks_in_units(problem: Problem, w: Array) -> Array:
    return problem.in_full(
        problem.to_stocks(w).clip(min=np.where(problem.signed, -np.inf, 0.0)) * problem.scales.stock
    )


def schedule_of(
    problem: Problem, t: Array, u: Array, interpolation: Literal["hold", "linear"]
) -> dict[str, Schedule]:
    times, schedules = times_in_units(problem, t), {}
    for fleet, values in zip(problem.model.fleets, efforts_in_units(problem, u).T, strict=True):
        needed = np.append(True, np.diff(values) != 0)
        if interpolation == "linear":
            needed |= np.append(np.diff(values) != 0, True)
        schedules[fleet] = Schedule(
            times=times[needed].tolist(), values=values[needed].tolist(), interpolation=interpolation
        )
    return schedules


def trajectory_of(problem: Problem, path: PolicyPath, with_multipliers: bool) -> Trajectory:
    model, scales = problem.model, problem.scales
    x, t = problem.to_stocks(path.w), path.t[:, None]
    s = np.nan_to_num(problem.hamiltonian.point(x, path.m, path.u, path.eta, t, problem.theta)[1])
    catch = np.nan_to_num(problem.hamiltonian.catches(x, path.u, t, problem.theta)[0])
    floors = [
        c
        for c in problem.terms.constraints
        if c.is_floor and c.form[1] in problem.stocks and with_multipliers
    ]
    return Trajectory(
        times=times_in_units(problem, path.t).tolist(),
        states=named_series(model.stocks, stocks_in_units(problem, path.w).T),
        effort=named_series(model.fleets, efforts_in_units(problem, path.u).T),
        catch=named_series(model.stocks, problem.in_full(catch * scales.stock * scales.rate).T),
        shadow_prices=named_series(problem.stocks, (path.m * scales.shadow_price).T),
        switching_functions=named_series(model.fleets, (s * scales.money / scales.effort).T),
        floor_multipliers={
            str(c.form[1]): (path.eta @ problem.per_unit_of(c)[: problem.k] * scales.money).tolist()
            for c in floors
        },
    )
