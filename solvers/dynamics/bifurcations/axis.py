"""A parameter's range, as a coordinate that has no units: value = unit * sinh(offset + pitch * position).

That is linear over a narrow range, and logarithmic over one that spans decades, even from zero.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.magnitudes import natural_scales
from solvers.models.model import Model
from solvers.numerics.arrays import Array

SHORTEST_AXIS = 4.0
"""The range counts for at least as much as this many e-folds of a stock."""
FINEST_UNIT = 1e-12
"""The share of the range's far end below which the axis is always linear."""


@dataclass(frozen=True)
class Axis:
    """Positions run from 0 to `length`."""

    name: str
    index: int
    """Its place among the efforts followed by the parameters."""
    low: float
    high: float
    unit: float
    offset: float
    pitch: float
    length: float

    @classmethod
    def of(cls, model: Model, effort: Array, name: str, low: float, high: float) -> Self:
        far = max(abs(low), abs(high))
        nearest = min(abs(low), abs(high)) if low * high > 0 else natural_scales(model, effort, [name])[-1]
        unit = float(np.clip(nearest, FINEST_UNIT * far, far))
        offset = math.asinh(low / unit)
        span = math.asinh(high / unit) - offset
        length = max(span, SHORTEST_AXIS)
        index = (*model.fleets, *model.equations.parameters).index(name)
        return cls(name, index, low, high, unit, offset, span / length, length)

    def value(self, position: ArrayLike) -> Array:
        at = np.asarray(position)
        inside = self.unit * np.sinh(self.offset + self.pitch * at)
        if not at.ndim and 0 < float(at) < self.length:
            return inside
        return np.where(at == 0, self.low, np.where(at == self.length, self.high, inside))

    def position(self, value: float) -> float:
        if value == self.high:
            return self.length
        return (math.asinh(value / self.unit) - self.offset) / self.pitch
