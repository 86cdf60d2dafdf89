"""Optimal steady states: where the canonical equations stand still and the maximum principle holds.

    f = 0,   m' = 0,   s = 0 for each free fleet,   c = 0 for each binding constraint

The symbols are `hamiltonian`'s. For one stock this is the golden rule of Clark and Munro (1975).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.control.problem.coordinates import Coordinate
from solvers.control.problem.scaled import Problem
from solvers.control.problem.terms import Terms
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask, finite
from solvers.numerics.newton import StoppingRule, newton_from_many, newton_steps

_OUT_OF_SCALE = 1e12
"""A start whose residual grows past this is given up."""
_TOLERANCE = 1e-9
"""Of Newton's last step, and so of the bounds and signs at a steady state."""
_STARTS = 256
_DISTINCT = 1e-6
"""Steady states closer than this are one."""


@dataclass(frozen=True)
class Stationary:
    """A steady state in scaled numbers."""

    x: Array
    m: Array
    u: Array
    eta: Array
    rent: float


@dataclass(frozen=True)
class OptimalSteadyState:
    """A steady state in the user's units, with every stock of the model."""

    state: Array
    effort: Array
    shadow_prices: Array
    rent: float


def optimal_steady_states(
    model: Model,
    economics: Economics,
    lower: Array,
    upper: Array,
    seeds: Sequence[tuple[Array, Array]],
) -> list[OptimalSteadyState]:
    """Steady states with some stock left that meet the maximum principle, highest rent first.

    `seeds` are (state, effort) pairs of a plausible size, such as equilibria. The search starts at them and
    around them, and may miss a solution. An upper bound may be infinite.
    """
    states, efforts = (np.array(column, dtype=float) for column in zip(*seeds, strict=True))
    terms = Terms(np.abs(states).max(axis=0), lower, upper)
    linear: tuple[Coordinate, ...] = ("linear",)
    problem = Problem(model, economics, terms, coordinates=linear * len(model.stocks))
    found = search(problem, states / problem.scales.stock, efforts / problem.scales.effort)
    return [in_units(problem, steady) for steady in found]


def in_units(problem: Problem, steady: Stationary) -> OptimalSteadyState:
    scales = problem.scales
    return OptimalSteadyState(
        problem.in_full(steady.x * scales.stock),
        steady.u * scales.effort,
        problem.in_full(steady.m * scales.shadow_price),
        steady.rent * scales.money,
    )


def search(problem: Problem, states: Array, efforts: Array) -> list[Stationary]:
    """Those with some stock left. Each of many starts has its own absent stocks and active bounds."""
    n, m = problem.n, problem.m
    count = _STARTS if n <= 8 else _STARTS // 8
    draws = np.random.default_rng(0).random((count, 2 * (n + m)))
    spread, chance, share, side = np.split(draws, [n, 2 * n, 2 * n + m], axis=1)
    picks = np.arange(count) % len(states)
    plain = (np.arange(count) < 4 * len(states))[:, None] & (np.arange(count) < count // 2)[:, None]
    x = np.where(plain, states[picks], np.abs(states).max(axis=0) * 10 ** (0.2 - 1.7 * spread**1.5))
    x = np.where(~plain & (chance < 0.6 / max(n, 3)), 0.0, x)
    x = np.where(~plain & problem.signed & (chance > 0.6), -x, x)
    binding = (np.random.default_rng(1).random((count, problem.k)) > 0.6) | problem.equalities[: problem.k]
    low, high = problem.efforts_within(1.0)
    u = np.where(plain, efforts[picks], low + share * (high - low))
    free = (side > 0.4) & problem.movable
    free[: len(states)] = problem.movable
    bound = np.where((side < 0.25) | np.isinf(problem.upper), problem.lower, problem.upper)
    guesses = np.hstack([x, 0 * x, np.where(free, u, bound), 0.0 * binding])
    found = distinct(_solve(problem, guesses, free, binding, fit_prices=True))
    return [steady for steady in found if steady.x.any() or problem.signed.any()]


def near_start(problem: Problem) -> list[Stationary]:
    """Those that a search about the typical state finds."""
    return search(problem, np.where(problem.start < 0, -1.0, 1.0)[None], problem.moderate[None])


def distinct(candidates: list[Stationary]) -> list[Stationary]:
    """One of each, highest rent first."""
    found: list[Stationary] = []
    for steady in candidates:
        scale = _DISTINCT * (1 + np.abs(steady.x))
        if not any((np.abs(steady.x - other.x) < scale).all() for other in found):
            found.append(steady)
    return sorted(found, key=lambda steady: -steady.rent)


def polish(problem: Problem, guess: Array, active: Sequence[int]) -> Stationary | None:
    """The steady state near `guess` = (x, m, u, eta), with the given fleets free and constraints binding."""
    free, binding = np.split(np.isin(np.arange(problem.m + problem.k), active), [problem.m])
    return next(iter(_solve(problem, guess[None], free[None], binding[None], fit_prices=False)), None)


def _solve(problem: Problem, guesses: Array, free: Mask, binding: Mask, fit_prices: bool) -> list[Stationary]:
    n, size = problem.n, guesses.shape[1]
    # An effort at a bound, or the multiplier of a slack constraint, keeps its value: its row is the
    # identity's.
    solved = np.hstack([np.ones((len(guesses), 2 * n), dtype=bool), free, binding])

    def linearised(points: Array, rows: Indices) -> tuple[Array, Array]:
        residual, jacobian = problem.hamiltonian.stationarity(points, problem.theta)
        residual = np.where(solved[rows], np.where(np.abs(residual) < _OUT_OF_SCALE, residual, np.nan), 0.0)
        return residual, np.where(solved[rows][:, :, None], jacobian, np.eye(size))

    def steps_at(points: Array, rows: Indices) -> Array:
        residual, jacobian = linearised(points, rows)
        step = newton_steps(residual, jacobian)
        step[:, :n][(points[:, :n] == 0) & (residual[:, :n] == 0)] = 0.0
        return step * _damping(points[:, :n], step[:, :n])[:, None]

    with np.errstate(all="ignore"):
        if fit_prices:  # the conditions are linear in the shadow prices
            residual, jacobian = (finite(a) for a in linearised(guesses, np.arange(len(guesses))))
            guesses[:, n : 2 * n] -= (np.linalg.pinv(jacobian[:, n:, n : 2 * n]) @ residual[:, n:, None])[
                ..., 0
            ]
        points, converged = newton_from_many(steps_at, guesses, StoppingRule(_TOLERANCE))
        return _admissible(problem, points[converged], free[converged]) if converged.any() else []


def _damping(x: Array, step: Array) -> Array:
    """Shorten steps that would take a stock far below zero, or multiply it many times."""
    room = np.where(step < 0, 1.5 * np.abs(x) + 1e-3, 3 * np.abs(x) + 1)
    return np.minimum(1.0, (room / np.maximum(np.abs(step), 1e-300)).min(axis=1))


def _admissible(problem: Problem, points: Array, free: Mask) -> list[Stationary]:
    n, m, slack = problem.n, problem.m, 10 * _TOLERANCE
    x, prices, u, eta = np.split(points, [n, 2 * n, 2 * n + m], axis=1)
    x = np.where(np.abs(x) < _TOLERANCE**1.5, 0.0, x)
    value, s = problem.hamiltonian.point(x, prices, u, eta, [0.0], problem.theta)
    within = (u >= problem.lower - slack) & (u <= problem.upper + slack)
    best = free | ((s <= slack) | (u >= problem.upper)) & ((s >= -slack) | (u <= problem.lower))
    keep = (within & best).all(axis=1) & ((x >= 0) | problem.signed).all(axis=1)
    keep &= (problem.slack(x, u, np.zeros(1)) >= -slack).all(axis=1)
    keep &= ((eta >= -slack) | problem.equalities[: problem.k]).all(axis=1) & np.isfinite(value[:, 0])
    u = np.clip(u, problem.lower, problem.upper)
    rents = problem.hamiltonian.point(x, np.zeros(n), u, eta, [0.0], problem.theta)[0][:, 0]
    return [Stationary(x[i], prices[i], u[i], eta[i], float(rents[i])) for i in np.flatnonzero(keep)]
