"""The stocks as fits and the search for MSY move them: free of units, and negative only where allowed.

    x = unit exp(y)     an ordinary stock
    x = unit sinh(y)    one that is signed, or starts at zero and is filled later
    x = 0               one that starts at zero and stays there

With growth g, removals c and process noise, dx = (g - c) dt + sigma x dW. By Ito's formula,

    dy = ((g - c) / x' - b^2 x'' / (2 x')) dt + b dW,    b = sigma x / x'

where x' = dx/dy. For an ordinary stock b = sigma and x'' = x'.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.kinks import smoothed

KINK_WIDTH = 0.02
"""In y. Laplace's approximation and the search for MSY need curvature, so they round each kink this much."""


class Kind(Enum):
    POSITIVE, THROUGH_ZERO, ABSENT = range(3)


Kinds = tuple[Kind, ...]


@dataclass(frozen=True)
class Coordinates:
    """Stocks are along the last axis of every array."""

    kinds: Kinds
    units: Array

    @cached_property
    def positive(self) -> Mask:
        return np.array([kind is Kind.POSITIVE for kind in self.kinds])

    @cached_property
    def present(self) -> Mask:
        return np.array([kind is not Kind.ABSENT for kind in self.kinds])

    def encode(self, states: Array) -> Array:
        return self._by_kind(np.log, np.arcsinh, states / self.units)

    def decode(self, values: Array) -> Array:
        return self.units * self._by_kind(np.exp, np.sinh, values)

    def slopes(self, values: Array) -> Array:
        """dx/dy."""
        return self.units * self._by_kind(np.exp, np.cosh, values)

    def _by_kind(self, ordinary: np.ufunc, other: np.ufunc, values: Array) -> Array:
        if self.positive.all():
            return np.asarray(ordinary(values))
        return np.where(self.positive, ordinary(values), np.where(self.present, other(values), 0.0))


class Rates:
    """The equations above as expressions in y, the units, and the fishery's own p and t."""

    def __init__(self, fishery: Fishery, kinds: Kinds, rounded: bool, width: float = KINK_WIDTH) -> None:
        self.y, self.units = ca.SX.sym("y", len(kinds)), ca.SX.sym("unit", len(kinds))
        self.p, self.t = fishery.p, fishery.t
        self.absent = ca.DM([kind is Kind.ABSENT for kind in kinds])
        rows = [_forms(kind, self.y[i], self.units[i]) for i, kind in enumerate(kinds)]
        self.x, self.inverse_slope, self.exposure = (
            ca.vertcat(*column) for column in zip(*rows, strict=True)
        )
        """x, 1 / x', and x / x', which is also x'' / x'."""
        self.growth = ca.substitute(fishery.growth, fishery.x, self.x)
        if rounded:
            (growth,), widths, switching = smoothed([self.growth], self.y)
            if widths.numel():
                reach = ca.sum2(ca.densify(ca.jacobian(switching, self.y)) ** 2) + switching**2
                self.growth = ca.substitute(growth, widths, width * ca.sqrt(reach + np.finfo(float).tiny))

    def drift(self, mortality: ca.SX, catch: ca.SX, sigma: ca.SX) -> ca.SX:
        """The removals are mortality * x + catch."""
        per_head = (self.growth - catch) * self.inverse_slope
        return per_head - mortality * self.exposure - sigma**2 * self.exposure**3 / 2


def _forms(kind: Kind, y: ca.SX, unit: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    if kind is Kind.POSITIVE:
        x = unit * ca.exp(y)
        return x, 1 / x, ca.SX(1)
    if kind is Kind.THROUGH_ZERO:
        return unit * ca.sinh(y), 1 / (unit * ca.cosh(y)), ca.tanh(y)
    return ca.SX(0), ca.SX(0), ca.SX(0)


rates_of = lru_cache(maxsize=32)(Rates)
