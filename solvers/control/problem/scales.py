"""Natural sizes of a problem's quantities, so that its answer does not depend on units."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.control.problem.hamiltonian import Coordinate
from solvers.models.economics import Economics, Rent
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import Batched

_SEASONS = np.array([0.0, 0.137, 0.382, 0.618, 0.873])


@dataclass(frozen=True)
class Scales:
    """A scaled quantity times its scale is in the user's units. Scaled time is `rate` * time."""

    stock: Array
    effort: Array
    rate: float
    money: float
    """Per unit of the user's time."""
    fastest: float
    """The quickest relative change that full effort can cause, in scaled time."""

    @property
    def value(self) -> float:
        return self.money / self.rate

    @property
    def shadow_price(self) -> Array:
        return self.value / self.stock


@lru_cache(maxsize=8)
def _sensitivities(rent: Rent) -> Batched:
    fishery = rent.fishery
    by_stock, by_fleet = ca.gradient(rent.flow, fishery.x), ca.gradient(rent.flow, fishery.effort)
    rates = ca.jacobian(fishery.rate, ca.vertcat(fishery.x, fishery.effort))
    outputs = [fishery.rate, rates, by_stock, by_fleet]
    return Batched("sensitivities", [*fishery.arguments, rent.coefficients], outputs)


def _evaluate(model: Model, economics: Economics, states: Array, effort: Array, span: float) -> list[Array]:
    """At each state and at several times, since a seasonal term may vanish at any one of them."""
    times = np.tile(_SEASONS * span, len(states))[:, None]
    rows = np.repeat(states, len(_SEASONS), axis=0)
    return _sensitivities(economics.rent(model))(rows, effort, model.p, times, economics.coefficients)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _filled(state: Array) -> Array:
    return np.where(state > 0, state, state.max() if state.max() > 0 else 1.0)


def natural_scales(
    model: Model, economics: Economics, state: Array, lower: Array, upper: Array, horizon: float | None
) -> Scales:
    """Scales about a typical `state`. An upper bound may be infinite."""
    stock, n, span = _filled(state), len(state), horizon or 0.0
    states = np.array([stock, 0.5 * stock])
    rates, jacobians, _, _ = map(_finite, _evaluate(model, economics, states, lower, span))
    rate = max(
        np.abs(np.linalg.eigvals(jacobians[:, :, :n])).max(axis=1).mean(),
        np.abs(rates / stock).max(axis=1).mean(),
        economics.discount_rate,
        1 / horizon if horizon else 0.0,
    )
    rate = float(rate) or 1.0

    mortality = (np.abs(jacobians[:, :, n:]) / stock[:, None]).max(axis=(0, 1))
    effort = np.minimum(
        upper, np.divide(rate, mortality, out=np.full(len(upper), np.inf), where=mortality > 0)
    )
    effort = np.where(np.isfinite(effort) & (effort > 0), effort, 1.0)
    fishing = np.where(upper > 0, np.maximum(0.5 * effort, lower), 0.0)
    _, _, by_stock, by_fleet = map(_finite, _evaluate(model, economics, states, fishing, span))
    money = float((np.abs(by_stock) @ stock + np.abs(by_fleet) @ fishing).mean()) / 2
    fastest = float(np.where(np.isfinite(upper), upper, effort) @ mortality) / rate
    return Scales(stock, effort, rate, money or 1.0, 1.0 + fastest)


def coordinates_of(
    model: Model, economics: Economics, state: Array, upper: Array, horizon: float | None
) -> tuple[Coordinate, ...]:
    """Which stocks are gone for good, which can never reach zero, and which can."""
    filled, n, span = _filled(state), len(state), horizon or 0.0
    effort = np.where(np.isfinite(upper), upper, 1.0)

    def per_capita(low: Mask, share: float) -> Array:
        """The largest rise and fall of each stock marked in a row of `low`, when it is that low."""
        states = np.where(low, share * filled, filled)
        rates = np.concatenate(
            [_evaluate(model, economics, states, e, span)[0] for e in (0 * effort, effort)]
        )
        rates = _finite(rates).reshape(2, len(low), len(_SEASONS), n) / states[:, None]
        return np.array([rates.max(axis=(0, 2)), -rates.min(axis=(0, 2))]).clip(min=0)

    def unbounded(low: Mask) -> Mask:
        return per_capita(low, 1e-40) > 1e3 * per_capita(low, 1e-20) + 1e-300

    absent = state == 0
    for _ in range(n):  # a stock that migrants refill may in turn refill another
        absent &= ~unbounded(absent[None])[0, 0]
    exhaustible = np.diagonal(unbounded(np.eye(n, dtype=bool))[1])
    return tuple(
        "absent" if absent[i] else "linear" if exhaustible[i] or state[i] == 0 else "log" for i in range(n)
    )
