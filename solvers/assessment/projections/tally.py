"""Statistics gathered a few periods at a time, so that no replicate's whole path is ever held.

    risk(t) = the share of the replicates with x(t) < limit
    variation = mean |c(t + 1) - c(t)| / mean c(t),    for a replicate's catch c per unit time

Percentiles are exact, and linear between the ordered replicates, as NumPy's are by default.
"""

import numpy as np

from solvers.assessment.projections.limits import Limits
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import Fan, Quantiles, Spread, StrategyResult
from solvers.models.model import named, named_series
from solvers.numerics.arrays import Array

_SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def summarise(values: Array) -> Array:
    """The fields of Spread in place of the last axis, which is the replicates."""
    ordered = np.sort(values)  # quicker than np.quantile's several partitions
    place = _SHARES * (values.shape[-1] - 1)
    below, above = ordered[..., np.floor(place).astype(int)], ordered[..., np.ceil(place).astype(int)]
    return np.concatenate([values.mean(axis=-1, keepdims=True), below + place % 1 * (above - below)], axis=-1)


def _spread(summary: Array) -> Spread:
    return Spread(**named(Spread.model_fields, summary))


class Tally:
    """Arrays of replicates are (stock, replicate). A replicate that has failed is NaN from then on."""

    def __init__(self, request: ProjectionRequest, limits: Limits, states: Array, caught: list[int]) -> None:
        """Catches will have a row for each of the `caught` stocks."""
        self._request, self._stocks, self._caught = request, request.resolved.stocks, caught
        self._limited = [self._stocks.index(stock) for stock in limits.stocks]
        self._names, self._levels = limits.stocks, limits.levels
        self._states = [summarise(states)]
        self._catch: list[Array] = []
        self._risk = [(states[self._limited] < self._levels).mean(axis=1)]
        self._ever = np.zeros((len(self._limited), states.shape[1]), dtype=bool)
        self._last_catch, self._total_catch, self._rates, self._changes = np.zeros(
            (4, len(caught), states.shape[1])
        )
        self._value = np.zeros(states.shape[1])
        self.exhausted = np.zeros(states.shape, dtype=bool)
        self.alive = np.ones(states.shape[1], dtype=bool)

    def add(self, lengths: Array, states: Array, catch: Array, value: Array) -> None:
        """The ends of several periods, along the first axis, with what was caught and earned in them."""
        finite = np.isfinite(states).all(axis=1) & np.isfinite(catch).all(axis=1) & np.isfinite(value)
        alive = (finite if finite.all() else np.logical_and.accumulate(finite)) & self.alive
        self.alive, rate = alive[-1], catch / lengths[:, None, None]
        under = (states[:, self._limited] < self._levels) & alive[:, None]
        previous = self._last_catch[None] if self._catch else rate[:1]
        self._changes += np.abs(np.diff(rate, axis=0, prepend=previous)).sum(axis=0)
        # Periods in which the same replicates are left are summarised together.
        counts = alive.sum(axis=1)
        for count in np.unique(counts[counts > 0])[::-1]:
            periods = slice(*np.flatnonzero(counts == count)[[0, -1]] + [0, 1])
            left = slice(None) if count == len(self.alive) else alive[periods.start]
            self._states.extend(summarise(states[periods][..., left]))
            self._catch.extend(self._of_catches(rate[periods][..., left]))
            self._risk.extend(under[periods].sum(axis=2) / count)
        self._ever |= under.any(axis=0)
        self._last_catch[:] = rate[-1]
        self._rates += rate.sum(axis=0)
        self._total_catch += catch.sum(axis=0)
        self._value += value.sum(axis=0)

    def result(self, kind: str, valued: bool) -> StrategyResult:
        limits, periods, alive = self._names, len(self._catch), self.alive
        risk = np.array(self._risk).T
        highest = risk[:, 1:].max(axis=1, initial=0.0)
        mean_rate = self._rates[:, alive] / max(periods, 1)
        variation = self._changes[:, alive] / max(periods - 1, 1) / np.where(mean_rate > 0, mean_rate, np.inf)
        return StrategyResult(
            kind=kind,
            times=self._request.times[: periods + 1].tolist(),
            quantiles=Quantiles(states=self._fans(self._states), catch=self._fans(self._catch)),
            risk=named_series(limits, risk),
            final_risk=named(limits, risk[:, -1]),
            max_risk=named(limits, highest),
            ever_risk=named(limits, self._ever.mean(axis=1)),
            exceeds_risk=bool((highest + (~alive).mean() > self._request.acceptable_risk).any()),
            exhausted=named(self._stocks, self.exhausted.mean(axis=1)),
            mean_catch=self._spreads(self._total_catch[:, alive] / self._request.horizon),
            catch_variation=self._spreads(variation),
            present_value=_spread(summarise(self._value[alive])) if valued and alive.any() else None,
            failed_replicates=int((~alive).sum()),
        )

    def _of_catches(self, values: Array) -> Array:
        """A summary for every stock."""
        summaries = np.zeros((*values.shape[:-2], len(self._stocks), len(Spread.model_fields)))
        summaries[..., self._caught, :] = summarise(values)
        return summaries

    def _spreads(self, values: Array) -> dict[str, Spread]:
        return (
            dict(zip(self._stocks, map(_spread, self._of_catches(values)), strict=True))
            if values.shape[1]
            else {}
        )

    def _fans(self, summaries: list[Array]) -> dict[str, Fan]:
        by_stock = np.reshape(summaries, (-1, len(self._stocks), len(Fan.model_fields))).transpose(1, 2, 0)
        return {
            s: Fan(**named_series(Fan.model_fields, f)) for s, f in zip(self._stocks, by_stock, strict=True)
        }
