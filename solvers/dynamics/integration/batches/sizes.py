"""Typical sizes of a harvested model's quantities, read off its equations at a few states and efforts.

    rate = the largest |eigenvalue| of df/dx,    effort = rate / max |df/dE / x|,    money = mean |rent|

f is the rate of change of the stocks x under the efforts E. The first two are medians over the states.
"""

from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.magnitudes import natural_scales
from solvers.models.economics import Economics, Rent
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask, finite
from solvers.numerics.batched import Batched

_MOMENTS = np.array([0.0, 0.137, 0.382, 0.618, 0.873, 0.991])
"""Shares of the span. They are uneven, since a seasonal term may vanish at any even ones."""
_LEVELS = np.array([1.0, 0.3])
_RARE, _RARER = 1e-20, 1e-40
_UNBOUNDED = 1e3
"""A rate per head that grows this much from the rare stock to the rarer has no limit."""


@lru_cache(maxsize=32)
def _terms(rent: Rent) -> Batched:
    fishery = rent.fishery
    slopes = [ca.vec(ca.jacobian(fishery.rate, by).T) for by in (fishery.x, fishery.effort)]
    return Batched("sizes", [*fishery.arguments, rent.coefficients], [fishery.rate, rent.flow, *slopes])


def _magnitude(values: Array) -> Array:
    return np.abs(finite(values))


class Sizes:
    def __init__(
        self,
        model: Model,
        economics: Economics,
        state: Array,
        lower: Array,
        upper: Array,
        span: float,
        absent: Mask | None,
    ) -> None:
        self._model, self._economics, self.span = model, economics, span
        self._absent = np.zeros(len(state), dtype=bool) if absent is None else absent
        self.lower, self.upper = lower, upper
        self.idle = np.clip(0.0, lower, upper)
        """The efforts nearest to doing nothing."""
        own = natural_scales(model, self.idle)
        self.stocks = np.where(state != 0, np.abs(state), own)
        typical = np.array([self.stocks, np.where(own == 1, self.stocks, own)])  # 1: the equations give none
        self._probes = np.vstack([level * typical for level in _LEVELS]) * np.where(self._absent, _RARER, 1)

    @cached_property
    def _unfished(self) -> list[Array]:
        return self._evaluate(self._probes, self.idle[None])

    @cached_property
    def rate(self) -> float:
        """How fast the unfished stocks change, per unit time."""
        n, present = len(self.stocks), ~self._absent
        jacobians = finite(self._unfished[2]).reshape(-1, n, n)[:, present][:, :, present]
        fastest = np.abs(np.linalg.eigvals(jacobians)).max(axis=1, initial=0)
        return max(float(np.median(fastest)), 1 / self.span)

    @cached_property
    def efforts(self) -> Array:
        """How far each effort must move from idle to change a stock at `rate`, if its bounds let it."""
        room = np.maximum(self.upper - self.idle, self.idle - self.lower)
        by_effort = self._unfished[3]
        effects = _magnitude(by_effort).reshape(len(self._probes), len(_MOMENTS), len(self.stocks), len(room))
        effects = np.median(
            (effects.max(axis=1) / self._probes[:, :, None])[:, ~self._absent].max(axis=1, initial=0), axis=0
        )
        return np.minimum(room, np.divide(self.rate, effects, out=room.copy(), where=effects > 0))

    @cached_property
    def money(self) -> float:
        """The size of the rent, per unit time."""
        rents = _magnitude(self._evaluate(self._probes, self._tried)[1])
        return float(rents[rents > 0].mean()) if rents.any() else 0.0

    def of(self, expressions: ca.SX) -> Array:
        """How much each of a column of expressions varies; where it does not, its size, or 1."""
        if not expressions.numel():
            return np.zeros(0)
        evaluate = Batched("size", self._model.fishery.arguments, [expressions])
        states, efforts, times = self._points(self._probes, self._tried)
        values = finite(evaluate(states, efforts, self._model.p, times)[0])
        spread = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), np.abs(values[0]))
        return np.where(spread > 0, spread, 1.0)

    @cached_property
    def exhaustible(self) -> Mask:
        """The stocks whose loss per head has no limit as they vanish, so that they can reach zero."""
        return self._unbounded(-1)

    @cached_property
    def fillable(self) -> Mask:
        """The stocks whose gain per head has no limit as they vanish, so that they can leave zero."""
        return self._unbounded(1)

    def _unbounded(self, sign: int) -> Mask:
        rare, rarer = finite(sign * self._rates_when_rare).max(axis=2, initial=0.0)
        return (rarer / _RARER > _UNBOUNDED * rare / _RARE) & ~self._absent & ~self._model.signed

    @cached_property
    def _rates_when_rare(self) -> Array:
        """Each stock's own, when it is rare and then rarer, under several efforts and at several times."""
        n, shares = len(self.stocks), np.array([_RARE, _RARER])[:, None, None]
        states = np.where(np.eye(n, dtype=bool), shares * self.stocks, self._probes[0]).reshape(-1, n)
        rates = self._evaluate(states, np.array([self.idle, self.lower, self.upper]))[0]
        return np.einsum("siki->sik", rates.reshape(2, n, -1, n))

    @property
    def _tried(self) -> Array:
        """Rows of efforts: none, a moderate one of each, and of all."""
        moves = np.vstack([np.zeros(len(self.idle)), np.diag(self.efforts), self.efforts]) / 2
        return np.clip(self.idle + np.where(self.upper > self.idle, moves, -moves), self.lower, self.upper)

    def _points(self, states: Array, efforts: Array) -> tuple[Array, Array, Array]:
        """Every state with every effort at every moment."""
        i, j, k = np.indices((len(states), len(efforts), len(_MOMENTS))).reshape(3, -1)
        return states[i], efforts[j], self.span * _MOMENTS[k, None]

    def _evaluate(self, states: Array, efforts: Array) -> list[Array]:
        states, efforts, times = self._points(states, efforts)
        model, economics = self._model, self._economics
        return _terms(economics.rent(model))(states, efforts, model.p, times, economics.coefficients)
