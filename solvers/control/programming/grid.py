"""A grid of stock levels that is dense where paths spend their time, and reaches far beyond.

    z = asinh(x / unit)                 like log x for a stock x well over `unit`, and x/unit under it
    s = asinh((z - centre) / width)     even within `width` of the centre, and geometric further out

Nodes are evenly spaced in s. Functions are interpolated in s, and keep their last value beyond the grid.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse

from solvers.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    """The ends, in the user's units."""
    unit: float
    centre: float
    width: float
    count: int = 2

    def levels(self, places: ArrayLike) -> Array:
        """The stock levels at places along the axis, where the nodes are 0, 1, ..."""
        first, spacing = self._span
        return self.unit * np.sinh(self.centre + self.width * np.sinh(first + spacing * np.asarray(places)))

    def places(self, levels: Array) -> Array:
        """The inverse of `levels`. It goes on beyond the ends."""
        first, spacing = self._span
        return (self._stretched(levels) - first) / spacing

    def cells(self, levels: Array) -> Array:
        """As `places`, but linear in z between nodes and never beyond the ends."""
        return np.interp(
            np.fmax(np.arcsinh(levels / self.unit), self._logs[0]), self._logs, np.arange(self.count)
        )

    @cached_property
    def _logs(self) -> Array:
        return np.arcsinh(self.nodes / self.unit)

    @cached_property
    def nodes(self) -> Array:
        return np.concatenate([[self.low], self.levels(np.arange(1, self.count - 1)), [self.high]])

    @cached_property
    def _span(self) -> tuple[float, float]:
        first, last = self._stretched(np.array([self.low, self.high]))
        return first, (last - first) / (self.count - 1)

    def _stretched(self, levels: Array) -> Array:
        return np.arcsinh((np.arcsinh(levels / self.unit) - self.centre) / self.width)


@dataclass(frozen=True)
class Grid:
    """States are rows with a column for every stock. A stock with no axis is absent."""

    axes: tuple[Axis, ...]
    present: Indices
    stocks: int

    def with_count(self, count: int) -> "Grid":
        """The same box with this many nodes a side."""
        return replace(self, axes=tuple(replace(axis, count=count) for axis in self.axes))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @cached_property
    def nodes(self) -> Array:
        """The last axis runs fastest."""
        states = np.zeros((prod(self.shape), self.stocks))
        for stock, levels in zip(
            self.present, np.meshgrid(*(a.nodes for a in self.axes), indexing="ij"), strict=True
        ):
            states[:, stock] = levels.ravel()
        return states

    def places(self, states: Array) -> Array:
        """A row an axis. A state that is outside the box, or NaN, is put on its edge."""
        return np.array(
            [axis.cells(states[:, stock]) for axis, stock in zip(self.axes, self.present, strict=True)]
        )

    def interpolate(self, values: Array, states: Array) -> Array:
        """Multilinear, between `values` at the nodes."""
        return ndimage.map_coordinates(
            values.reshape(self.shape), self.places(states), order=1, mode="nearest"
        )

    def interpolation(self, states: Array) -> sparse.csr_array:
        """`interpolate` as a matrix, with a row a state."""
        columns, weights = np.zeros((1, len(states)), np.int32), np.ones((1, len(states)))
        for places, count in zip(self.places(states), self.shape, strict=True):
            below = np.minimum(places.astype(np.int32), count - 2)
            columns, upper = columns * count + below, weights * (places - below)
            columns, weights = np.vstack([columns, columns + 1]), np.vstack([weights - upper, upper])
        starts = np.arange(0, weights.size + 1, len(weights), dtype=np.int32)
        return sparse.csr_array(
            (weights.T.ravel(), columns.T.ravel(), starts), (len(states), len(self.nodes))
        )
