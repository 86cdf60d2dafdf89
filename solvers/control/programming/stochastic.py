"""Bellman's equation under noise, by policy iteration (Howard 1960).

    V_k(x) = max over u of  R_k(x, u) - L(y) + beta W_{k+1}(y),      y = F_k(x, u),      W(y) = E V(y e)

In season k the effort u is held, which earns R and takes the stocks from x to y. They are then multiplied by
the noise e. L is the expected penalty for ending under a limit, and beta the discount factor. The seasons
repeat. Each policy is valued exactly, by GMRES, and improved by `improvement`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import ndtr

from solvers.control.programming.choices import Choices, EffortSpace
from solvers.control.programming.improvement import Search
from solvers.control.programming.splines import Basis
from solvers.errors import SolverFailure
from solvers.numerics.arrays import Array, Mask

MOST_LOST = 0.25
"""The share of nodes from which no solution can be followed, past which there is no rule to be had."""
LEAST_BLUR = 0.02
"""A limit is blurred by a sigma of at least this, so that without noise the value has no step."""
FRESH_CLIMBS = 6
"""Steps uphill that find the best effort at a state with no earlier search."""
CHOICES_AT_ONCE = 400_000
"""Bounds the memory of a search at many states."""
RESTART, RESTARTS = 60, 10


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

    def risks(self, ends: Array, blur: float = 0.0) -> Array:
        """The chance of being under each limit, once the noise has acted on these stocks."""
        sigma = np.maximum(self.sigma, blur)
        chances = ndtr(np.log(self.limits / np.maximum(ends, 0)) / sigma + sigma / 2)
        return np.where(self.limits > 0, np.nan_to_num(chances), 0.0)

    def rewards(self, rents: Array, ends: Array, blur: float = LEAST_BLUR) -> Array:
        """R - L."""
        return (
            rents - self.discount * self.risks(ends, blur) @ self.penalties if self.penalties.any() else rents
        )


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


Rule = Callable[[int, Array], Array]
"""From a period and rows of states to rows of efforts."""


def policy_iteration(
    process: Process, basis: Basis, earlier: tuple[Solution, Rule] | None, tolerance: float, iterations: int
) -> tuple[Solution, NodePolicy]:
    """It starts from an `earlier` answer, or else from the efforts that earn most at once.

    It stops when an improvement, kept up for ever, would raise the mean value by under `tolerance` of itself.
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
        gain = np.nanmean(np.abs(values - before)) / (1 - process.discount)
        enough = tolerance * np.nanmean(np.abs(values))
        values = _evaluate(process, basis, [search.best for search in searches], values[0], tolerance)
        solution = Solution(process, basis, [basis.expected(v) for v in np.roll(values, -1, axis=0)])
        if gain <= enough:
            break
    return solution, NodePolicy(np.array([search.best.efforts[:, 0] for search in searches]), values)


def _evaluate(process: Process, basis: Basis, policy: list[Choices], guess: Array, tolerance: float) -> Array:
    """V by season and node, if these choices are kept for ever."""
    steps, discount = [], process.discount
    for choices in policy:
        lost = np.isinf(choices.margins[:, 0])
        if lost.mean() > MOST_LOST:
            raise SolverFailure(
                "The stocks could not be followed for one decision_interval from many stock levels. They may "
                "grow without bound, leave the domain of an expression, or change thousands of times faster "
                "than the decisions. Check the model in a simulation, or shorten decision_interval."
            )
        ends, rewards = choices.states[:, 0], process.rewards(choices.values, choices.states)[:, 0]
        # A node with no solution stays where it is, and earns as little as any other.
        ends, rewards = (
            np.where(lost[:, None], basis.nodes, ends),
            np.where(lost, rewards[~lost].min(), rewards),
        )
        steps.append((rewards, basis.matrix(ends)))

    def backwards(first: Array, earning: bool) -> list[Array]:
        values = [first]
        for rewards, moves in reversed(steps):
            values.append(earning * rewards + discount * (moves @ basis.expected(values[-1])))
        return values[:0:-1]

    cycle = LinearOperator((len(guess),) * 2, lambda first: first - backwards(first, False)[0], dtype=float)
    earned = backwards(np.zeros(len(guess)), True)[0]
    first, _ = gmres(
        cycle, earned, np.nan_to_num(guess), rtol=tolerance / 10, restart=RESTART, maxiter=RESTARTS
    )
    return np.array(backwards(first, True))
