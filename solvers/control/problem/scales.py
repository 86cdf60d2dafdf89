"""Natural sizes of a problem's quantities, so that its answer does not depend on units."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.models.economics import Economics, Rent
from solvers.models.model import Model
from solvers.numerics.arrays import Array, finite
from solvers.numerics.batched import Batched

_SEASONS = np.array([0.0, 0.137, 0.382, 0.618, 0.873])
"""Shares of the time span at which rates are sampled. They are uneven, so as to fall in with no period."""
_OUT_OF_RANGE = 1e6
"""Where halving the stocks speeds the equations up this much, they are not meant for such levels."""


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


@lru_cache(maxsize=32)
def _sensitivities(rent: Rent) -> Batched:
    fishery = rent.fishery
    by_stock, by_fleet = ca.gradient(rent.flow, fishery.x), ca.gradient(rent.flow, fishery.effort)
    rates = ca.jacobian(fishery.rate, ca.vertcat(fishery.x, fishery.effort))
    outputs = [fishery.rate, rates, rent.flow, by_stock, by_fleet]
    return Batched("sensitivities", [*fishery.arguments, rent.coefficients], outputs)


def sensitivities(
    model: Model, economics: Economics, states: Array, effort: Array, span: float
) -> list[Array]:
    """The rates, their Jacobian in (x, effort), the rent and its two gradients; 0 where undefined.

    At each state and at several times, since a seasonal term may vanish at any one of them.
    """
    times = np.tile(_SEASONS * span, len(states))[:, None]
    rows = np.repeat(states, len(_SEASONS), axis=0)
    found = _sensitivities(economics.rent(model))(rows, effort, model.p, times, economics.coefficients)
    return [finite(values) for values in found]


def natural_scales(
    model: Model, economics: Economics, state: Array, lower: Array, upper: Array, horizon: float | None
) -> Scales:
    """Scales about a typical `state`. An upper bound may be infinite."""
    stock = np.where(state != 0, np.abs(state), np.abs(state).max() or 1.0)
    n, span, idle = len(state), horizon or model.period or 0.0, np.clip(0.0, lower, upper)

    def pace(states: Array) -> tuple[float, Array]:
        rates, jacobians, *_ = sensitivities(model, economics, states, idle, span)
        quickest = np.abs(np.linalg.eigvals(jacobians[:, :, :n])), np.abs(rates / stock)
        least = economics.discount_rate, 1 / horizon if horizon else 0.0
        return float(max(*(each.max(axis=1).mean() for each in quickest), *least)) or 1.0, jacobians

    states = np.array([stock, 0.5 * stock])
    (rate, jacobians), as_given = pace(states), pace(states[:1])
    if rate > _OUT_OF_RANGE * as_given[0]:
        states, (rate, jacobians) = states[:1], as_given

    mortality = (np.abs(jacobians[:, :, n:]) / stock[:, None]).max(axis=(0, 1))
    widest = np.maximum(np.abs(lower), np.abs(upper))
    effort = np.minimum(
        widest, np.divide(rate, mortality, out=np.full(len(upper), np.inf), where=mortality > 0)
    )
    effort = np.where(np.isfinite(effort) & (effort > 0), effort, 1.0)
    fishing = np.clip(np.where(upper > 0, 0.5, -0.5) * effort, lower, upper)
    _, _, rents, by_stock, by_fleet = sensitivities(model, economics, states, fishing, span)
    money = float((np.abs(by_stock) @ stock + np.abs(by_fleet) @ np.abs(fishing)).mean()) / 2
    fastest = float(np.where(np.isfinite(widest), widest, effort) @ mortality) / rate
    return Scales(stock, effort, rate, money or float(np.abs(rents).mean()) or 1.0, 1.0 + fastest)
