"""Bellman's equation under noise, by policy iteration (Howard 1960).

    V_k(x) = max over u of  R_k(x, u) - L(y) + beta W_{k+1}(y),      y = F_k(x, u),      W(y) = E V(y e)

In season k the effort u is held, which earns R and takes the stocks from x to y. They are then multiplied by
the noise e. L is the expected penalty for ending under a limit, and beta the discount factor. The seasons
repeat. Each policy is valued exactly, by GMRES, and improved by `improvement`.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu
from scipy.special import ndtr

from solvers.control.programming.choices import Choices, EffortSpace
from solvers.control.programming.improvement import Search
from solvers.control.programming.splines import Basis, LinearSpline
from solvers.control.strategies import Rule
from solvers.errors import SolverFailure
from solvers.numerics.arrays import Array, Mask

MOST_LOST = 0.25
"""The share of nodes from which no solution can be followed, past which there is no rule to be had."""
LEAST_BLUR = 0.005
"""A limit is blurred by a sigma of at least this, so that without noise the value has no step."""
FRESH_CLIMBS = 6
"""Steps uphill that find the best effort at a state with no earlier search."""
CHOICES_AT_ONCE = 400_000
"""Bounds the memory of a search at many states."""
RESTART, RESTARTS = 60, 2


@dataclass(frozen=True)
class Process:
    """The Markov decision process. Arrays are by stock."""

    space: EffortSpace
    interval: float
    seasons: int
    sigma: Array
    absent: Mask
    limits: Array
    """Zero where there is none."""
    penalties: Array

    @property
    def discount(self) -> float:
        return float(np.exp(-self.space.flow.discount_rate * self.interval))

    def risks(self, ends: Array) -> Array:
        """The chance of being under each limit, once the noise has acted on these stocks."""
        sigma = np.maximum(self.sigma, LEAST_BLUR)
        chances = ndtr(np.log(self.limits / np.maximum(ends, 0)) / sigma + sigma / 2)
        return np.where(self.limits > 0, np.nan_to_num(chances), 0.0)

    def rewards(self, rents: Array, ends: Array) -> Array:
        """R - L."""
        return rents - self.discount * self.risks(ends) @ self.penalties if self.penalties.any() else rents


@dataclass(frozen=True)
class Solution:
    process: Process
    basis: Basis
    coefficients: Sequence[Array]
    """Of W at the end of each season."""

    def later(self, season: int, ends: Array) -> Array:
        """W, for states along the last axis."""
        return self.basis.at(self.coefficients[season], ends.reshape(-1, ends.shape[-1])).reshape(
            ends.shape[:-1]
        )

    def worth(self, season: int, choices: Choices) -> Array:
        """Q."""
        now = self.process.rewards(choices.values, choices.states)
        return now + self.process.discount * self.later(season, choices.states)

    def decide(self, season: int, states: Array) -> tuple[Array, Array]:
        """The best efforts at any rows of states, and V there."""
        process, found = self.process, []
        for part in np.array_split(states, 1 + len(states) * len(process.space.lattice) // CHOICES_AT_ONCE):
            search = Search.begin(process.space, part, season * process.interval, process.interval, None)
            search, values = search.improved(partial(self.worth, season), FRESH_CLIMBS)
            found.append((search.best.efforts[:, 0], values))
        efforts, values = map(np.concatenate, zip(*found, strict=True))
        return efforts, values


@dataclass(frozen=True)
class NodePolicy:
    """By season and node."""

    efforts: Array
    values: Array


def policy_iteration(
    process: Process, basis: Basis, earlier: tuple[Solution, Rule] | None, tolerance: float, iterations: int
) -> tuple[Solution, NodePolicy]:
    """It starts from an `earlier` answer, or else from the efforts that earn most at once.

    It stops when an improvement, kept up for ever, would raise the values by under `tolerance`, on average.
    """
    nodes, seasons = basis.nodes * ~process.absent, range(process.seasons)
    values = np.zeros((process.seasons, len(nodes)))
    solution, rule = earlier or (Solution(process, basis, [basis.expected(v) for v in values]), None)
    searches = [
        Search.begin(process.space, nodes, k * process.interval, process.interval, rule and rule(k, nodes))
        for k in seasons
    ]
    for _ in range(iterations):
        before = values.copy()
        for k in seasons:
            searches[k], values[k] = searches[k].improved(partial(solution.worth, k), 1)
        sizes = np.abs(values) + np.nanmedian(np.abs(values))
        gain = np.nanmean(np.nan_to_num(np.abs(values - before) / sizes)) / (1 - process.discount)
        values = _evaluate(process, basis, [search.best for search in searches], values[0], tolerance)
        solution = Solution(process, basis, [basis.expected(v) for v in np.roll(values, -1, axis=0)])
        if gain <= tolerance:
            break
    return solution, NodePolicy(np.array([search.best.efforts[:, 0] for search in searches]), values)


def _evaluate(process: Process, basis: Basis, policy: list[Choices], guess: Array, tolerance: float) -> Array:
    """V by season and node, if these choices are kept for ever."""
    rewards, ends = zip(*(_outcomes(process, basis, choices) for choices in policy), strict=True)
    moves = [basis.matrix(states) for states in ends]

    def backwards(first: Array, earning: bool) -> list[Array]:
        values = [first]
        for reward, move in zip(rewards[::-1], moves[::-1], strict=True):
            values.append(earning * reward + process.discount * (move @ basis.expected(values[-1])))
        return values[:0:-1]

    # Each equation is taken relative to its node's value, as some nodes may be worth vastly more than others.
    guess, shape = np.nan_to_num(guess), (len(guess), len(guess))
    sizes = np.abs(guess) + (np.median(np.abs(guess)) or np.abs(guess).max() or 1.0)
    cycle = LinearOperator(shape, lambda v: v - backwards(v * sizes, False)[0] / sizes, dtype=float)
    earned = backwards(0 * guess, True)[0] / sizes
    solve = partial(gmres, cycle, earned, rtol=tolerance / 10, restart=RESTART, maxiter=RESTARTS)
    first, unfinished = solve(guess / sizes)
    if unfinished and isinstance(basis, LinearSpline):
        # The stocks move slowly. The like equations without noise are sparse, and serve as a preconditioner.
        drift = reduce(
            operator.matmul, (process.discount * basis.grid.interpolation(states) for states in ends)
        )
        factors = splu((sparse.eye_array(len(guess)) - drift).tocsc())
        first, _ = solve(
            first, M=LinearOperator(shape, lambda v: factors.solve(v * sizes) / sizes, dtype=float)
        )
    return np.array(backwards(first * sizes, True))


def _outcomes(process: Process, basis: Basis, choices: Choices) -> tuple[Array, Array]:
    """Rewards and end states. A node with no solution stays where it is, and earns as little as any other."""
    lost, rewards = np.isinf(choices.margins[:, 0]), process.rewards(choices.values, choices.states)[:, 0]
    if lost.mean() > MOST_LOST:
        raise SolverFailure(
            "The stocks could not be followed for one decision_interval from many stock levels. They may "
            "grow without bound, leave the domain of an expression, or change thousands of times faster "
            "than the decisions. Check the model in a simulation, or shorten decision_interval."
        )
    return np.where(lost, rewards[~lost].min(), rewards), np.where(
        lost[:, None], basis.nodes, choices.states[:, 0]
    )
