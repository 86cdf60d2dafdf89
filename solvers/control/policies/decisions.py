"""The best schedule whose effort is fixed for a season or a year at a time."""

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.direct.refinement import most_intervals, refined, resolved
from solvers.control.policies.paths import (
    efforts_in_units,
    schedule_of,
    shown_intervals,
    snapped,
    stocks_in_units,
)
from solvers.control.policies.resimulation import open_loop_value
from solvers.control.policies.result import Decisions
from solvers.control.problem.scaled import COLLOCATION_AGE, Problem
from solvers.limits import MAX_DECISION_PERIODS
from solvers.models.model import named_series
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import graded, subdivided
from solvers.numerics.polynomials import RADAU

# On an infinite horizon effort is chosen for each period until this age (discount rate times time),
# and after it for ever longer runs of periods.
_EACH_PERIOD_UNTIL = 5.0
_PATH_TOLERANCE = 1e-5


def best_decisions(continuous: Optimum, value: float, interval: float) -> Decisions | None:
    """None if no such schedule was found. `value` is that of the continuous optimum, scaled."""
    problem, scales = continuous.problem, continuous.problem.scales
    changes, periods = _changes(problem, interval * scales.rate)
    hints = np.diff(np.interp(changes, continuous.mesh, np.arange(len(continuous.mesh))))
    pieces = np.ceil(np.maximum(hints, np.minimum(np.diff(changes), 3.0) / 1.5)).astype(int)
    if pieces.sum() > most_intervals(problem):
        pieces = np.ones_like(pieces)
    optimum = resolved(continuous, subdivided(changes, pieces), changes)
    if not optimum.converged:
        return None
    optimum = refined(optimum, _PATH_TOLERANCE, changes=changes)

    firsts = np.searchsorted(optimum.mesh, changes)
    u = snapped(problem, optimum.u[firsts[:-1]])
    shown = firsts[:-1] < shown_intervals(optimum)
    schedule = schedule_of(problem, changes[:-1][shown], u[shown], "hold")
    resimulated = open_loop_value(problem, schedule)
    w = np.vstack([optimum.nodes[:, 0], optimum.w[-1, -1]])[firsts[: periods + 1]]
    catch = np.add.reduceat(_catch_by_interval(optimum), firsts[:-1])[:periods]
    model = problem.model
    return Decisions(
        interval=interval,
        value=optimum.value * scales.value,
        value_lost=(value - optimum.value) * scales.value,
        resimulated_value=None if resimulated is None else resimulated * scales.value,
        times=np.minimum(interval * np.arange(periods + 1), problem.terms.horizon or np.inf).tolist(),
        effort=named_series(model.fleets, efforts_in_units(problem, u[:periods]).T),
        catch=named_series(model.stocks, problem.in_full(catch * scales.stock).T),
        states=named_series(model.stocks, stocks_in_units(problem, w).T),
        schedule=schedule,
    )


def _changes(problem: Problem, interval: float) -> tuple[Array, int]:
    """The times at which effort may change, the end included, and how many of the steps are one period."""
    if not problem.infinite:
        periods = int(np.ceil(problem.horizon / interval * (1 - 1e-9)))
        return np.append(interval * np.arange(periods), problem.horizon), periods
    age = problem.fading * interval
    periods = int(np.clip(np.ceil(_EACH_PERIOD_UNTIL / age), 1, MAX_DECISION_PERIODS))
    later = np.ceil(graded(periods, max(COLLOCATION_AGE / age, periods + 1), 1.0, 1.2, max(1 / age, 1)))
    return interval * np.union1d(np.arange(periods), later).astype(float), periods


def _catch_by_interval(optimum: Optimum) -> Array:
    problem = optimum.problem
    x, u = optimum.x.reshape(-1, problem.n), np.repeat(optimum.u, RADAU.degree, axis=0)
    (rates,) = problem.hamiltonian.catches(x, u, optimum.times.reshape(-1, 1), problem.theta)
    return np.diff(optimum.mesh)[:, None] * (RADAU.weights @ rates.reshape(optimum.x.shape))
