"""The best simple strategies, by the cross-entropy method (Rubinstein 1999) on a few shared futures.

Each round draws candidates from a normal distribution, runs them all at once, and fits the next distribution
to the best of them. A candidate is a row of shares from 0 to 1: of each effort, and of each limit and
trigger.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.control.programming.stochastic import Process
from solvers.control.rules.boxes import percentiles
from solvers.control.rules.paths import Paths, periods_until, run
from solvers.control.strategies import ConstantEffort, HockeyStick, governed_fleets, hockey_stick_shares
from solvers.dynamics.integration.batches.noise import Stream, generator
from solvers.models.model import Model
from solvers.numerics.arrays import Array

EFFORT = {1: (4, 24, 8), 2: (8, 48, 16), 3: (12, 64, 24)}
"""Rounds, candidates of each kind and futures, by the number of stocks: the last serves for more too."""
SEARCH_WEIGHT = 0.1
"""Of the time that the search's futures leave out."""
ELITE = 0.2
FIRST_SPREAD, KEPT_SPREAD = 0.2, 0.25
"""The standard deviation of the first shares, and how much of each round's the next one keeps at least."""
TOP = 2.5
"""The highest limit, and the longest slope, in multiples of a stock's high levels under the rule."""
BROKEN = 1e-6
"""The mean excess over the constraints, beyond the rule's own, at which a strategy breaks them."""


@dataclass(frozen=True)
class _Candidates:
    model: Model
    process: Process
    top: Array

    def parts(self, shares: Array) -> tuple[Array, Array, Array]:
        """Full efforts, limits and triggers. A stock whose trigger is zero governs nothing."""
        efforts, limits, slopes = np.split(shares, [-2 * len(self.top), -len(self.top)], axis=-1)
        return self.process.space.efforts(efforts), limits * self.top, (limits + slopes) * self.top

    def run(self, shares: Array, start: Array, normals: Array) -> tuple[Array, Array]:
        """Each candidate's mean value, and its mean excess."""
        full, limits, triggers = self.parts(np.repeat(shares, normals.shape[1], axis=0))
        governs = governed_fleets(self.model, self.process.space.upper > 0) & (self.top > 0)[:, None]
        paths = run(
            self.process,
            lambda _, states: full * hockey_stick_shares(states, limits, triggers, governs),
            start,
            np.tile(normals, (1, len(shares), 1)),
            rough=True,
        )
        return paths.values.reshape(len(shares), -1).mean(axis=1), paths.excesses.reshape(
            len(shares), -1
        ).mean(axis=1)


def simple_strategies(model: Model, under_rule: Paths) -> tuple[ConstantEffort, HockeyStick | None]:
    """The search starts from what the rule does. No hockey-stick applies where there are only controls."""
    process, space = under_rule.process, under_rule.process.space
    n, m = len(model.stocks), len(space.free)
    rounds, count, replicates = EFFORT[min(n, max(EFFORT))]
    random = generator(0, Stream.SEARCH, 0)
    normals = _stratified(
        random, periods_until(process, SEARCH_WEIGHT), replicates if process.sigma.any() else 1, n
    )
    middle, high = percentiles(under_rule, [0.5, 0.95])
    watched = ~model.signed & governed_fleets(model, space.upper > 0).any(axis=1)
    candidates = _Candidates(model, process, TOP * high * watched)
    usual = space.shares(
        np.average(np.nanmean(under_rule.efforts, axis=1), axis=0, weights=under_rule.weights)
    )
    # The stick starts at half the usual level and passes the usual effort there; constant effort has none.
    half = np.nan_to_num(middle / (TOP * high)) / 2
    means = np.nan_to_num(
        [np.concatenate([usual, np.zeros(2 * n)]), np.concatenate([1.4 * usual, half, 2 * half])]
    )
    spreads = FIRST_SPREAD * np.array([np.arange(m + 2 * n) < m, np.ones(m + 2 * n)])
    best, allowed = means.copy(), np.nanmean(under_rule.excesses) + BROKEN
    for _ in range(rounds):
        shares = means[:, None] + spreads[:, None] * random.standard_normal((2, count, m + 2 * n))
        shares[:, 0], shares[:, 1], shares[1, 2] = best, means, best[0]
        shares = np.clip(shares, 0, 1)
        values, excesses = candidates.run(np.vstack(list(shares)), under_rule.states[0, 0], normals)
        order = np.lexsort((-values.reshape(2, count), np.maximum(excesses, allowed).reshape(2, count)))
        elite = np.take_along_axis(shares, order[:, : round(ELITE * count), None], axis=1)
        best, means, spreads = (
            elite[:, 0],
            elite.mean(axis=1),
            np.maximum(elite.std(axis=1), KEPT_SPREAD * spreads),
        )
    (constant, full), (_, limits), (_, triggers) = candidates.parts(best)
    stocks = [stock for stock, top in zip(model.stocks, candidates.top, strict=True) if top > 0]
    limit, trigger = ({s: model.by_stock(levels)[s] for s in stocks} for levels in (limits, triggers))
    stick = (
        HockeyStick(kind="hockey-stick", effort=model.by_fleet(full), limit=limit, trigger=trigger)
        if stocks
        else None
    )
    return ConstantEffort(kind="constant-effort", effort=model.by_fleet(constant)), stick


def _stratified(random: np.random.Generator, periods: int, replicates: int, stocks: int) -> Array:
    """Normal numbers with, in every period, a mean of 0 and (unless there is one) a variance of 1."""
    quantiles = ndtri((np.arange(replicates) + 0.5) / replicates)
    quantiles /= quantiles.std() or 1.0
    return random.permuted(np.tile(quantiles[:, None], (periods, 1, stocks)), axis=1)
