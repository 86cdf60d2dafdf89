"""The best schedule whose effort is fixed for a season or a year at a time."""

from dataclasses import replace

import numpy as np

from solvers.control.direct.optimum import Optimum, Restrictions
from solvers.control.direct.refinement import most_intervals, refined, resolved
from solvers.control.policies.paths import (
    collocation_path,
    efforts_in_units,
    repeated,
    schedule_of,
    snapped,
    stocks_in_units,
    times_in_units,
)
from solvers.control.policies.resimulation import open_loop
from solvers.control.policies.result import Decisions
from solvers.control.problem.scaled import COLLOCATION_AGE
from solvers.limits import MAX_DECISION_PERIODS
from solvers.models.model import named_series
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import graded, subdivided
from solvers.numerics.polynomials import RADAU

# On an infinite horizon effort is chosen for each period until this age (discount rate times time),
# and after it for ever longer runs of periods.
_EACH_PERIOD_UNTIL = 5.0
_PATH_TOLERANCE = 1e-5
"""The share of the value left in doubt by the mesh within the periods."""


def best_decisions(continuous: Optimum, value: float, interval: float) -> Decisions | None:
    """None if no such schedule was found. `value` is that of the continuous optimum, scaled."""
    problem, scales = continuous.problem, continuous.problem.scales
    changes, periods = _changes(continuous, interval * scales.rate)
    hints = np.diff(np.interp(changes, continuous.mesh, np.arange(len(continuous.mesh))))
    pieces = np.ceil(np.maximum(hints, np.minimum(np.diff(changes), 3.0) / 1.5)).astype(int)
    if pieces.sum() > most_intervals(problem):
        pieces = np.ones_like(pieces)
    restricted = replace(continuous, restrictions=Restrictions(changes, pointwise=True))
    optimum = resolved(restricted, subdivided(changes, pieces))
    if not optimum.converged:
        return None
    optimum = refined(optimum, _PATH_TOLERANCE)

    firsts = np.searchsorted(optimum.mesh, changes * (1 - 1e-6 / len(changes)))
    # The ties hold only to the optimiser's tolerance. Each period's effort is that of its open seasons.
    u = snapped(
        problem,
        np.array(
            [own[np.abs(own).argmax(axis=0), range(problem.m)] for own in np.split(optimum.u, firsts[1:-1])]
        ),
    )
    is_open = ~problem.closures.closed(optimum.times[:, 1], problem.m)
    path = collocation_path(replace(optimum, u=np.repeat(u, np.diff(firsts), axis=0) * is_open))
    path = repeated(problem, path) if problem.periodic else path
    schedule = schedule_of(problem, path.t, path.u, "hold")
    run = open_loop(problem, schedule, path.t[-1], path)
    w = np.vstack([optimum.nodes[:, 0], optimum.w[-1, -1]])[firsts[: periods + 1]]
    catch = np.add.reduceat(_catch_by_interval(optimum), firsts[:-1])[:periods]
    model = problem.model
    return Decisions(
        interval=interval,
        value=optimum.value * scales.value,
        value_lost=(value - optimum.value) * scales.value,
        resimulated_value=run.value * scales.value if run else None,
        times=np.minimum(interval * np.arange(periods + 1), times_in_units(problem, changes[-1:])).tolist(),
        effort=named_series(model.fleets, efforts_in_units(problem, u[:periods]).T),
        catch=named_series(model.stocks, problem.in_full(catch * scales.stock).T),
        states=named_series(model.stocks, stocks_in_units(problem, w).T),
        schedule=schedule,
    )


def _changes(continuous: Optimum, interval: float) -> tuple[Array, int]:
    """The times at which effort may change, the end included, and how many of the steps are one period."""
    problem, end = continuous.problem, continuous.mesh[-1]
    if not problem.stationary:
        count = int(np.ceil(end / interval * (1 - 1e-9)))
        periods = int(np.ceil(continuous.end / interval * (1 - 1e-9)))
        return np.append(interval * np.arange(count), end), periods
    age = problem.fading * interval
    periods = int(np.clip(np.ceil(_EACH_PERIOD_UNTIL / age), 1, MAX_DECISION_PERIODS))
    later = np.ceil(graded(periods, max(COLLOCATION_AGE / age, periods + 1), 1.0, 1.2, max(1 / age, 1)))
    return interval * np.union1d(np.arange(periods), later).astype(float), periods


def _catch_by_interval(optimum: Optimum) -> Array:
    problem = optimum.problem
    x, u = optimum.x.reshape(-1, problem.n), np.repeat(optimum.u, RADAU.degree, axis=0)
    (rates,) = problem.hamiltonian.catches(x, u, optimum.times.reshape(-1, 1), problem.theta)
    return np.diff(optimum.mesh)[:, None] * (RADAU.weights @ rates.reshape(optimum.x.shape))
