"""The types of arrays."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def sums(places: Indices, values: Array, size: int) -> Array:
    """The sum of the values at each of `size` places."""
    return np.bincount(places, values, size).astype(float, copy=False)


def finite(values: Array) -> Array:
    """With zero wherever a value is infinite or undefined."""
    return np.where(np.isfinite(values), values, 0.0)
