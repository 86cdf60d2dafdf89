"""The model on the faces of the positive orthant, where some stocks are absent.

Ratios and logarithms are undefined there, so values are taken as limits, and migration or a constant catch
can carry the state off a face, so invariance is tested with the numbers in hand. A signed state is never
absent: it takes both signs on every face.

The limit of f(x) is read at x_j = a * scale_j for the absent stocks j, as a falls through APPROACH. A face is
invariant if f_j = 0 on it for each of them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration.absence import may_gain
from solvers.dynamics.magnitudes import natural_scales, turnover
from solvers.models.fishery import Fishery
from solvers.models.idle import idle_floors
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import RowEvaluator
from solvers.numerics.tolerances import FLAT_DIRECTION, ROUNDING

APPROACH = np.array([1e-6, 1e-12, 1e-24, 1e-48, 1e-96])
"""Sizes of a vanishing stock, relative to its scale, from which a limit is read."""
STAND_INS = (0.0, 1e-48, 1e-24, 1e-12)
"""What is tried in place of an absent stock, relative to its scale."""
SAME_LIMIT = 1e-5
"""Values on the way to a limit that are this close, relatively, have settled."""
DIVERGING, CONVERGING = 1.5, 0.5
"""The ratios of successive changes above which there is no finite limit, and below which there is one."""
VANISHING = 0.1
"""A last value below this share of the one before is on its way to zero."""
NO_SLOPE = 1e-40
"""Slopes that differ by less do so only because the absent stocks were not put at exactly zero."""
_PROBE_SPREADS = np.array([0.3, 0.3, 1, 1, 2, 2, 4, 4])


class Linearisation(NamedTuple):
    """One row a state."""

    rate: Array
    jacobian: Array
    turnover: Array
    turnover_jacobian: Array

    @property
    def gross(self) -> Array:
        """The sizes of the terms that make up each entry of the Jacobian, or 0 if they have none."""
        gross = np.abs(self.jacobian) + np.abs(self.turnover_jacobian)
        return np.where(np.isfinite(gross), gross, 0)


@lru_cache(maxsize=32)
def _linearisation(fishery: Fishery) -> RowEvaluator:
    rate, gross, x = fishery.rate, turnover(fishery), fishery.x
    return RowEvaluator(fishery.function("linear", rate, ca.jacobian(rate, x), gross, ca.jacobian(gross, x)))


@lru_cache(maxsize=32)
def _catch(fishery: Fishery) -> RowEvaluator:
    return RowEvaluator(fishery.catch_at)


@lru_cache(maxsize=32)
def _probes(size: int) -> tuple[Array, Array]:
    """Scattered sizes relative to the scales, and a share of the year for each row."""
    random = np.random.default_rng(0)
    spread = _PROBE_SPREADS[:, None] * random.standard_normal((len(_PROBE_SPREADS), size))
    return np.exp(spread), random.random(len(spread))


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
    """A model under constant effort, extended to the faces by its limits.

    Along a branch, `effort` and `p` have a row for each of the states that are evaluated together.
    So may the time `t`.
    """

    def __init__(
        self,
        model: Model,
        effort: Array,
        p: Array | None = None,
        scales: Array | None = None,
        t: ArrayLike = 0.0,
    ) -> None:
        self.model = model
        self.effort = effort
        self.p = model.p if p is None else p
        self.t = np.asarray(t, float)
        self.signed = model.fishery.signed
        self._scales = scales
        self.size = len(model.stocks)
        self._evaluate = _linearisation(model.fishery)
        self._faces: dict[bytes, Face] = {}

    @cached_property
    def scales(self) -> Array:
        """A typical size for each stock, in the model's units."""
        return natural_scales(self.model, self.effort) if self._scales is None else self._scales

    def at_times(self, t: ArrayLike) -> "VectorField":
        """The same field at another time, or at one for each row."""
        return VectorField(self.model, self.effort, self.p, self.scales, t)

    def absent(self, states: Array) -> Mask:
        return (states == 0) & ~self.signed

    @cached_property
    def _inputs(self) -> list[Array]:
        effort = self.effort
        for k, floor in idle_floors(self.model.fishery).items():
            effort = np.where((effort == 0) & (np.arange(effort.shape[-1]) == k), floor, effort)
        return [effort, self.p, self.t[..., None]]

    def _inputs_for(self, states: Array) -> list[Array]:
        """A limit evaluates each state several times."""
        count = len(states)
        return [
            np.tile(v, (count // len(v), 1)) if v.ndim > 1 and len(v) < count else v for v in self._inputs
        ]

    def linearise(self, states: Array) -> Linearisation:
        """Plain evaluation at each row of `states`, without limits."""
        rate, jacobian, gross, gross_jacobian = self._evaluate(states, *self._inputs_for(states))
        square = (len(states), self.size, self.size)
        return Linearisation(rate, jacobian.reshape(square), gross, gross_jacobian.reshape(square))

    def at(self, states: Array) -> Linearisation:
        """The values at a state, or at rows of them. An entry with no limit is NaN."""
        rows = np.atleast_2d(states)
        plain = Linearisation(*self._with_limits(self._one_sided, rows))
        return plain if states.ndim > 1 else Linearisation(*(values[0] for values in plain))

    def _one_sided(self, states: Array) -> Linearisation:
        """Without the slopes at a kink where a stock is absent: CasADi gives the mean of the two sides."""
        values = self.linearise(states)
        if self.model.fishery.kinked and (absent := self.absent(states)).any():
            nearby = self.linearise(np.where(absent, APPROACH[-1] * self._rays[0], states))
            values.jacobian[~np.isclose(values.jacobian, nearby.jacobian, atol=NO_SLOPE)] = np.nan
        return values

    @cached_property
    def _rays(self) -> Array:
        return np.exp(np.outer([1, -1], np.cos(2.4 * np.arange(self.size)))) * self.scales

    def catch(self, states: Array) -> Array:
        """Per unit time, by stock, at each row. It is zero for an absent stock where it has no limit."""
        evaluate = _catch(self.model.fishery)
        (catch,) = self._with_limits(lambda rows: evaluate(rows, *self._inputs_for(rows)), states)
        return np.where(np.isfinite(catch) | ~self.absent(states), catch, 0.0)

    def _with_limits(self, evaluate: Callable[[Array], Sequence[Array]], states: Array) -> Sequence[Array]:
        """`evaluate(states)`, with limits for what is undefined. A limit must be the same along two rays."""
        plain = evaluate(states)
        if states.all() or np.isfinite(np.concatenate(plain, axis=None)).all():
            return plain
        vanishing = APPROACH[:, None, None, None] * self._rays[:, None, :]
        nearby = evaluate(np.where(self.absent(states), vanishing, states).reshape(-1, self.size))
        for values, close in zip(plain, nearby, strict=True):
            gaps = ~np.isfinite(values)
            if gaps.any():
                one, other = limit(close.reshape(len(APPROACH), 2, *values.shape)[:, :, gaps])
                values[gaps] = np.where(np.isclose(one, other, rtol=SAME_LIMIT, atol=0), one, np.nan)
        return plain

    def invasion_rates(self, states: Array) -> Array:
        """The per-capita growth of each absent stock when it alone is introduced; NaN for those present.

        It can be infinite, as under Fox's law, and it has no meaning for a stock that leaks.
        `states` is one state, or rows of them on one face.
        """
        rows = np.atleast_2d(states)
        rates, absent = np.einsum("kii->ki", self._one_sided(rows).jacobian), self.absent(rows)
        for stock in np.flatnonzero((absent & ~np.isfinite(rates)).any(axis=0)).tolist():
            slopes = self.linearise(self.introductions(rows, stock).reshape(-1, self.size)).jacobian
            rates[:, stock] = limit(slopes[:, stock, stock].reshape(len(APPROACH), -1))
        return np.where(absent, rates, np.nan).reshape(states.shape)

    def introductions(self, state: Array, stock: int) -> Array:
        """States that tend to `state`, in which `stock` far outnumbers the other absent stocks."""
        powers = np.where(np.arange(self.size) == stock, 1.0, 1.5)
        return np.where(
            self.absent(state), APPROACH.reshape(-1, *[1] * state.ndim) ** powers * self.scales, state
        )

    def face(self, present: Mask) -> Face:
        if (key := present.tobytes()) not in self._faces:
            self._faces[key] = self.tested_face(present)
        return self._faces[key]

    def tested_face(self, present: Mask, suits: Callable[[Array], bool] | None = None) -> Face:
        """Test a face at a few scattered points and times. `suits` is a further test of a stand-in."""
        model, present, (shares, seasons) = self.model, present | self.signed, _probes(self.size)
        probes = self.scales * shares * present
        probes[1::2, self.signed] *= -1
        field = self.at_times(seasons * model.period) if model.period else self
        values = field.linearise(probes)
        rate, _, gross, _ = values
        if (
            not (regular := bool(np.isfinite(np.concatenate(values, axis=None)).all()))
            and not np.isfinite([rate, gross]).all()
        ):
            rate, _, gross, _ = field.at(probes)
        usable = np.isfinite(rate).all(axis=1)  # the rest may lie outside a root's or a logarithm's domain
        rate, gross = (rate, gross) if regular else (rate[usable], np.nan_to_num(gross[usable]))
        leaks = ~present & (np.abs(rate) > ROUNDING * gross).any(axis=0)
        # Points speak for the whole face only where the rates are analytic and do not change with time.
        piecewise = model.fishery.kinked or model.equations.seasonal
        if piecewise and not present.all():
            leaks |= may_gain(
                model.fishery, self.p, ~present, self.effort, self.effort, model.period or math.inf
            )
        one_way = (rate != 0) & (np.abs(rate) == gross) & (np.sign(rate) == np.sign(rate[:1]))
        barren = usable.any() and one_way.all(axis=0).any() and not (piecewise or self.signed.any())
        stand_in = (
            0 * self.scales if regular and not suits else self._stand_in(probes[usable], present, suits)
        )
        return Face(present, bool(usable.any()), leaks, bool(barren), stand_in)

    def _stand_in(self, probes: Array, present: Mask, suits: Callable[[Array], bool] | None) -> Array:
        for share in STAND_INS:
            amounts = share * self.scales * ~present
            values = self.linearise(probes + amounts)
            slopes = np.isfinite(values.jacobian) & np.isfinite(values.turnover_jacobian)
            defined = np.isfinite(values.rate).all() and slopes[:, present][:, :, present].all()
            if defined and (suits is None or suits(amounts)):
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
        diverges = (count > 2) & (change > DIVERGING * earlier) & (change > FLAT_DIRECTION * np.abs(last))
        settled = (change <= SAME_LIMIT * np.abs(last)) | (change < CONVERGING * earlier) | np.isinf(last)
        vanishes = np.abs(last) < VANISHING * np.abs(near)
        finite = np.where(vanishes, 0.0, np.where(settled, last, np.nan))
        return np.where(diverges, np.sign(last - near) * np.inf, finite)
