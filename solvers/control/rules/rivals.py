"""The best simple strategies, by the cross-entropy method (Rubinstein 1999) on a few shared futures.

Each round draws candidates from a normal distribution, runs them all at once, and fits the next distribution
to the best of them. A candidate is a row of shares from 0 to 1: of each effort, and of each limit and
trigger.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from solvers.control.programming.stochastic import Process
from solvers.control.rules.boxes import percentiles
from solvers.control.rules.paths import Paths, periods_until, run
from solvers.control.strategies import ConstantEffort, HockeyStick, Rule, governed_fleets, hockey_stick_shares
from solvers.dynamics.integration.batches.noise import Stream, generator
from solvers.models.model import Model, named
from solvers.numerics.arrays import Array, Mask, finite

EFFORT = {1: (3, 24, 8), 2: (8, 48, 16), 3: (12, 64, 24)}
"""Rounds, candidates of each kind and futures, by the number of stocks: the last serves for more too."""
SEARCH_WEIGHT = 0.1
"""Of the time that the search's futures leave out."""
ELITE = 0.2
FIRST_SPREAD, KEPT_SPREAD = 0.15, 0.4
"""The standard deviation of the first shares, and how much of each round's the next one keeps at least."""
TOP = 2.5
"""The highest limit, and the longest slope, in multiples of a stock's high levels under the rule."""
FITTED_STATES, FITTING_STEPS = 300, 12
BROKEN = 1e-4
"""The mean excess over the constraints, beyond the rule's own, at which a strategy breaks them."""


@dataclass(frozen=True)
class _Candidates:
    model: Model
    process: Process
    top: Array
    """The highest limit and the longest slope of each stock: zero for one that governs nothing."""

    @cached_property
    def _governs(self) -> Mask:
        return governed_fleets(self.model, self.process.space.upper > 0) & (self.top > 0)[:, None]

    def parts(self, shares: Array) -> tuple[Array, Array, Array]:
        """Full efforts, limits and triggers."""
        efforts, limits, slopes = np.split(shares, [-2 * len(self.top), -len(self.top)], axis=-1)
        return self.process.space.efforts(efforts), limits * self.top, (limits + slopes) * self.top

    def rule(self, shares: Array) -> Rule:
        """For one candidate, or for one on each path."""
        full, limits, triggers = self.parts(shares)
        return lambda _, states: full * hockey_stick_shares(states, limits, triggers, self._governs)

    def scores(self, shares: Array, start: Array, normals: Array) -> tuple[Array, Array]:
        """Each candidate's mean value, and its mean excess."""
        replicates = normals.shape[1]
        rule = self.rule(np.repeat(shares, replicates, axis=0))
        paths = run(self.process, rule, start, np.tile(normals, (1, len(shares), 1)), rough=True)
        return paths.values.reshape(-1, replicates).mean(axis=1), paths.excesses.reshape(-1, replicates).mean(
            axis=1
        )

    def nearest(self, paths: Paths, usual: Array, random: np.random.Generator) -> Array:
        """The hockey-stick whose efforts are most like those on the paths, by least squares."""
        periods = random.choice(len(paths.weights), FITTED_STATES, p=paths.weights / paths.weights.sum())
        chosen = periods, random.integers(paths.states.shape[1], size=FITTED_STATES)
        states, efforts = np.nan_to_num(paths.states[chosen]), np.nan_to_num(paths.efforts[chosen])
        half = finite(np.median(states, axis=0) / self.top) / 2
        guess = np.clip(np.concatenate([1.4 * usual, half, 2 * half]), 0.01, 0.99)
        sizes = np.where(efforts.any(axis=0), np.abs(efforts).mean(axis=0), 1.0)

        def errors(shares: Array) -> Array:
            return np.ravel((self.rule(shares)(0, states) - efforts) / sizes)

        return least_squares(errors, guess, bounds=(0, 1), max_nfev=FITTING_STEPS).x


def simple_strategies(model: Model, under_rule: Paths) -> tuple[ConstantEffort, HockeyStick | None]:
    """The search starts from what the rule does. No hockey-stick applies where there are only controls."""
    space, random = under_rule.process.space, generator(0, Stream.SEARCH, 0)
    watched = ~model.signed & governed_fleets(model, space.upper > 0).any(axis=1)
    candidates = _Candidates(model, under_rule.process, TOP * percentiles(under_rule, [0.95])[0] * watched)
    usual = np.average(np.nanmean(under_rule.efforts, axis=1), axis=0, weights=under_rule.weights)
    usual = np.nan_to_num(space.shares(usual))
    starts = np.array(
        [np.append(usual, np.zeros(2 * len(watched))), candidates.nearest(under_rule, usual, random)]
    )
    (constant, full), (_, limits), (_, triggers) = candidates.parts(
        _search(candidates, under_rule, starts, random)
    )
    steady = ConstantEffort(kind="constant-effort", effort=model.by_fleet(constant))
    stocks = np.array(model.stocks)[candidates.top > 0].tolist()
    if not stocks:
        return steady, None
    limit, trigger = (named(stocks, levels[candidates.top > 0]) for levels in (limits, triggers))
    return steady, HockeyStick(kind="hockey-stick", effort=model.by_fleet(full), limit=limit, trigger=trigger)


def _search(candidates: _Candidates, under_rule: Paths, means: Array, random: np.random.Generator) -> Array:
    """Side by side: for a constant effort, whose limits and slopes stay zero, and for a stick."""
    process, n = candidates.process, len(candidates.top)
    rounds, count, replicates = EFFORT[min(n, max(EFFORT))]
    periods = periods_until(process, SEARCH_WEIGHT)
    normals = _stratified(random, periods, replicates if process.sigma.any() else 1, n)
    best, spreads, allowed = (
        means,
        np.full(means.shape, FIRST_SPREAD),
        np.nanmean(under_rule.excesses) + BROKEN / 10,
    )
    spreads[0, -2 * n :] = 0
    for _ in range(rounds):
        # Some draws stay near the mean, which is often good already, and some go far.
        draws = random.standard_normal((2, count, means.shape[1])) * np.linspace(0, 2, count)[:, None]
        shares = np.clip(means[:, None] + spreads[:, None] * draws, 0, 1)
        shares[:, 1], shares[1, -1] = best, best[0]
        values, excesses = candidates.scores(shares.reshape(2 * count, -1), under_rule.states[0, 0], normals)
        order = np.lexsort((-values.reshape(2, count), np.maximum(excesses, allowed).reshape(2, count)))
        elite = np.take_along_axis(shares, order[:, : round(ELITE * count), None], axis=1)
        best, means = elite[:, 0], elite.mean(axis=1)
        spreads = np.maximum(elite.std(axis=1), KEPT_SPREAD * spreads)
    return best


def _stratified(random: np.random.Generator, periods: int, replicates: int, stocks: int) -> Array:
    """Normal numbers with, in every period, a mean of 0 and (unless there is one) a variance of 1."""
    quantiles = ndtri((np.arange(replicates) + 0.5) / replicates)
    quantiles /= quantiles.std() or 1.0
    return random.permuted(np.tile(quantiles[:, None], (periods, 1, stocks)), axis=1)
