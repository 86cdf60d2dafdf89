"""A strategy run through random futures, in the time steps of a projection, and what it earns there.

A present value is the sum of beta^k (R_k - L_k), as in `programming.stochastic`. Two devices let few and
short paths do. Periods past the last are taken to earn as the last quarter did. And most of the luck is taken
out:

    luck = sum over periods and stocks of  beta^(k+1) (W' sigma n + W'' sigma^2 (n^2 - 1) / 2)

where n is the period's normal number, and primes are derivatives of the rule's W in the stock's logarithm.
This control variate has mean zero whatever W is, so a wrong W can widen the standard error but not bias the
mean.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.programming.stochastic import Process, Solution
from solvers.control.strategies import Rule
from solvers.dynamics.integration.batches.noise import Stream, generator, log_shocks
from solvers.numerics.arrays import Array

FEWEST_PERIODS, MOST_PERIODS = 12, 2_000
ROUGH = 1e-3
"""The tolerance of a step on a rough path. The error is far smaller, since the step is of higher order."""
REPEATS = 1e-6
"""The relative change in the stocks over a cycle, under which a path without noise has settled."""


@dataclass(frozen=True)
class Paths:
    """By period and path. A path that could not be followed is NaN from there on."""

    process: Process
    normals: Array
    states: Array
    """As each period starts."""
    efforts: Array
    ends: Array
    """Before the noise."""
    rents: Array
    margins: Array

    @property
    def fields(self) -> tuple[Array, ...]:
        return self.states, self.efforts, self.ends, self.rents, self.margins

    @property
    def weights(self) -> Array:
        """Of the periods in a present value."""
        periods, seasons, discount = len(self.rents), self.process.seasons, self.process.discount
        weights: Array = np.power(discount, np.arange(periods))
        last = max(periods // seasons // 4, 1) * seasons
        weights[-last:] *= 1 / (1 - discount**last)
        return weights

    @property
    def values(self) -> Array:
        return self.weights @ self.process.rewards(self.rents, self.ends)

    @property
    def excesses(self) -> Array:
        """How far each path breaks the constraints or bounds on average, as a share of their size."""
        space = self.process.space
        outside = np.maximum(space.lower - self.efforts, self.efforts - space.upper)
        outside = outside / np.maximum(np.abs(space.lower), np.abs(space.upper))
        excess = np.maximum(self.margins, np.fmax(outside, 0).max(axis=2))
        return np.average(excess, axis=0, weights=self.weights)

    def luck(self, solution: Solution) -> Array:
        process, luck = solution.process, np.zeros(self.rents.shape)
        for season in range(process.seasons):
            now = slice(season, None, process.seasons)
            middle = solution.later(season, self.ends[now])
            for stock in np.flatnonzero(process.sigma):
                step, normals = np.zeros(len(process.sigma)), self.normals[now, :, stock]
                step[stock] = process.sigma[stock]
                up, down = (solution.later(season, self.ends[now] * np.exp(s)) for s in (step, -step))
                luck[now] += (up - down) / 2 * normals + (up + down - 2 * middle) * (normals**2 - 1) / 2
        return process.discount ** np.arange(1, len(luck) + 1) @ luck


def periods_until(process: Process, weight: float) -> int:
    """Whole cycles of seasons, after which discounting leaves about this weight."""
    periods = math.log(weight) / -(process.space.flow.discount_rate * process.interval)
    return math.ceil(min(max(periods, FEWEST_PERIODS), MOST_PERIODS) / process.seasons) * process.seasons


def futures(seed: int, stream: Stream, periods: int, replicates: int, stocks: int) -> Array:
    """Normal numbers by period, path and stock."""
    return np.array(
        [generator(seed, stream, k).standard_normal((replicates, stocks)) for k in range(periods)]
    )


def run(process: Process, rule: Rule, starts: Array, normals: Array, rough: bool = False) -> Paths:
    """`starts` may be one state for all paths. `rough` paths only guide a search."""
    flow = process.space.flow.with_tolerance(ROUGH) if rough else process.space.flow
    states, rows = np.broadcast_to(starts, normals.shape[1:]), []
    for period, factors in enumerate(np.exp(log_shocks(process.sigma, normals))):
        efforts, start = rule(period, states), period % process.seasons * process.interval
        outcome = flow.hold(states, efforts, start, process.interval)
        rows.append((states, np.full((len(states), efforts.shape[-1]), efforts), *outcome))
        states = outcome.states * factors
    return Paths(process, normals, *map(np.array, zip(*rows, strict=True)))


def run_together(process: Process, rules: list[Rule], starts: Array, normals: Array) -> list[Paths]:
    """As `run` for each rule, which is quicker in one batch. `starts` has a row a path."""
    parts = [slice(k * len(starts), (k + 1) * len(starts)) for k in range(len(rules))]

    def efforts(period: int, states: Array) -> Array:
        rows = np.empty((len(states), len(process.space.idle)))
        for rule, part in zip(rules, parts, strict=True):
            rows[part] = rule(period, states[part])
        return rows

    sigma = np.tile(process.sigma, (len(rules), 1)) if process.sigma.ndim > 1 else process.sigma
    both = np.tile(starts, (len(rules), 1)), np.tile(normals, (1, len(rules), 1))
    every = run(replace(process, sigma=sigma), efforts, *both)
    return [Paths(process, normals, *(field[:, part] for field in every.fields)) for part in parts]


def calm_path(process: Process, rule: Rule, start: Array, periods: int) -> Paths:
    """As `run` without noise, for a table. Once a cycle of seasons repeats, it is not integrated again."""
    process, normals = replace(process, sigma=0 * process.sigma), np.zeros((process.seasons, 1, len(start)))
    cycles, count = [run(process, rule, start, normals)], periods // process.seasons
    while len(cycles) < count:
        last = cycles[-1]
        settled = np.allclose(last.ends[-1], last.states[0], rtol=REPEATS, atol=0)
        cycles += [last] * (count - len(cycles)) if settled else [run(process, rule, last.ends[-1], normals)]
    fields = zip(*((cycle.normals, *cycle.fields) for cycle in cycles), strict=True)
    return Paths(process, *map(np.concatenate, fields))
