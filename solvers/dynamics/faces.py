"""The model on the faces of the positive orthant, where some stocks are absent.

Ratios and logarithms are undefined there, so values are taken as limits, and migration or a constant catch
can carry the state off a face, so invariance is tested with the numbers in hand.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from solvers.dynamics.magnitudes import natural_scales, turnover
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.evaluation import RowEvaluator

APPROACH = np.array([1e-6, 1e-12, 1e-24, 1e-48, 1e-96])
"""Sizes of a vanishing stock, relative to its scale, from which a limit is read."""
STAND_INS = (0.0, 1e-48, 1e-24, 1e-12)
ROUNDING = 1e-14
"""A rate below this share of its turnover is zero."""
_PROBE_SPREADS = np.array([0.3, 0.3, 1, 1, 2, 2, 4, 4])


class Linearisation(NamedTuple):
    """One row a state."""

    rate: Array
    jacobian: Array
    turnover: Array
    turnover_jacobian: Array


@lru_cache(maxsize=32)
def _linearisation(fishery: Fishery) -> RowEvaluator:
    rate, gross, x = fishery.rate, turnover(fishery), fishery.x
    return RowEvaluator(fishery.function("linear", rate, ca.jacobian(rate, x), gross, ca.jacobian(gross, x)))


@dataclass(frozen=True)
class Face:
    present: Mask
    defined: bool
    """Whether the rates have finite limits on the face."""
    leaks: Mask
    """The absent stocks whose rate is not zero: they gain from migration, or lose a constant catch."""
    barren: bool
    """Whether some stock only gains or only loses, which rules out an equilibrium."""
    stand_in: Array
    """What to put for the absent stocks so that the equations and their derivatives can be evaluated:
    zero if possible, else a negligible amount. Zero for the stocks that are present."""

    @property
    def invariant(self) -> bool:
        return self.defined and not self.leaks.any()


class VectorField:
    """An autonomous model under constant effort, extended to the faces by its limits.

    Along a branch, `effort` and `p` have a row for each of the states that are evaluated together.
    """

    def __init__(
        self, model: Model, effort: Array, p: Array | None = None, scales: Array | None = None
    ) -> None:
        self.model = model
        self.effort = effort
        self.p = model.p if p is None else p
        self._scales = scales
        self.size = len(model.stocks)
        self._evaluate = _linearisation(model.fishery)

    @cached_property
    def scales(self) -> Array:
        """A typical size for each stock, in the model's units."""
        return natural_scales(self.model, self.effort) if self._scales is None else self._scales

    def row(self, index: int) -> "VectorField":
        """The field at one of the rows of `effort` and `p`."""
        return VectorField(self.model, self.effort[index], self.p[index], self.scales)

    def linearise(self, states: Array) -> Linearisation:
        """Plain evaluation at each row of `states`, without limits."""
        effort, p = self.effort, self.p
        if p.ndim > 1 and len(p) < len(states):  # a limit evaluates each state several times
            effort, p = (np.tile(rows, (len(states) // len(p), 1)) for rows in (effort, p))
        rate, jacobian, gross, gross_jacobian = self._evaluate(states, effort, p)
        square = (len(states), self.size, self.size)
        return Linearisation(rate, jacobian.reshape(square), gross, gross_jacobian.reshape(square))

    def at(self, states: Array) -> Linearisation:
        """The values at a state, or at rows of them. An entry with no limit is NaN."""
        rows = np.atleast_2d(states)
        plain = self.linearise(rows)
        if not rows.all() and not all(np.isfinite(values).all() for values in plain):
            plain = self._with_limits(rows, plain)
        return plain if states.ndim > 1 else Linearisation(*(values[0] for values in plain))

    def _with_limits(self, states: Array, plain: Linearisation) -> Linearisation:
        """A limit must be the same along two rays."""
        rays = np.exp(np.outer([1, -1], np.cos(2.4 * np.arange(self.size))))
        vanishing = APPROACH[:, None, None, None] * rays[:, None, :] * self.scales
        nearby = self.linearise(np.where(states == 0, vanishing, states).reshape(-1, self.size))
        filled = []
        for values, close in zip(plain, nearby, strict=True):
            gaps = ~np.isfinite(values)
            if gaps.any():
                one, other = limit(close.reshape(len(APPROACH), 2, *values.shape)[:, :, gaps])
                values[gaps] = np.where(np.isclose(one, other, rtol=1e-5, atol=0), one, np.nan)
            filled.append(values)
        return Linearisation(*filled)

    def invasion_rates(self, state: Array) -> Array:
        """The per-capita growth of each absent stock when it alone is introduced; NaN for those present.

        It can be infinite, as under Fox's law, and it has no meaning for a stock that leaks.
        """
        rates = np.diagonal(self.linearise(state[None]).jacobian[0]).copy()
        for stock in np.flatnonzero((state == 0) & ~np.isfinite(rates)).tolist():
            rates[stock] = limit(self.linearise(self.introductions(state, stock)).jacobian[:, stock, stock])
        return np.where(state == 0, rates, np.nan)

    def introductions(self, state: Array, stock: int) -> Array:
        """States that tend to `state`, in which `stock` far outnumbers the other absent stocks."""
        states = np.where(state == 0, APPROACH[:, None] ** 1.5 * self.scales, state)
        states[:, stock] = APPROACH * self.scales[stock]
        return states

    def face(self, present: Mask) -> Face:
        """Test a face at a few scattered points."""
        spread = np.random.default_rng(0).standard_normal((len(_PROBE_SPREADS), self.size))
        probes = self.scales * np.exp(_PROBE_SPREADS[:, None] * spread) * present
        rate, _, gross, _ = self.linearise(probes)
        if not (np.isfinite(rate) & np.isfinite(gross)).all():
            rate, _, gross, _ = self.at(probes)
        usable = np.isfinite(rate).all(axis=1)  # the rest may lie outside a root's or a logarithm's domain
        rate, gross = rate[usable], np.nan_to_num(gross[usable])
        leaks = ~present & (np.abs(rate) > ROUNDING * gross).any(axis=0)
        one_way = (rate != 0) & (np.abs(rate) == gross) & (np.sign(rate) == np.sign(rate[:1]))
        defined = bool(usable.any())
        stand_in = self._stand_in(probes[usable], present)
        return Face(present, defined, leaks, defined and bool(one_way.all(axis=0).any()), stand_in)

    def _stand_in(self, probes: Array, present: Mask) -> Array:
        for share in STAND_INS:
            amounts = share * self.scales * ~present
            values = self.linearise(probes + amounts)
            slopes = np.isfinite(values.jacobian) & np.isfinite(values.turnover_jacobian)
            if np.isfinite(values.rate).all() and slopes[:, present][:, :, present].all():
                return amounts
        return np.zeros(self.size)


def limit(values: Array) -> Array:
    """The limit along the first axis of values taken at the sizes in APPROACH."""
    # The closest values may have overflowed, so read the last three that are numbers.
    count = np.cumprod(~np.isnan(values), axis=0).sum(axis=0)
    far, near, last = (np.take_along_axis(values, np.maximum(count - k, 0)[None], 0)[0] for k in (3, 2, 1))
    with np.errstate(invalid="ignore", over="ignore"):
        change, earlier = np.abs(last - near), np.abs(near - far)
        # A logarithm diverges so slowly that only its growing steps give it away.
        diverges = (count > 2) & (change > 1.5 * earlier) & (change > 1e-9 * np.abs(last))
        settled = (change <= 1e-5 * np.abs(last)) | (change < 0.5 * earlier) | np.isinf(last)
        vanishes = np.abs(last) < 0.1 * np.abs(near)
        finite = np.where(vanishes, 0.0, np.where(settled, last, np.nan))
        return np.where(diverges, np.sign(last - near) * np.inf, finite)
