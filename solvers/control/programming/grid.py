"""A grid of stock levels that is dense where paths spend their time, and reaches far beyond.

    z = asinh(x / unit)                 like log x for a stock x well over `unit`, and x/unit under it
    s = asinh((z - centre) / width)     even within `width` of the centre, and geometric further out

Nodes are evenly spaced in s. Beyond the grid, a function keeps its last value.
"""

from collections.abc import Iterator, Sequence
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

    def stencil(self, levels: Array) -> tuple[Array, Array]:
        """For linear interpolation: the node under each level, and rows of weights for it and the next."""
        cells = self.cells(levels)
        first = np.minimum(np.floor(cells), self.count - 2)
        return first, np.array([first + 1 - cells, cells - first])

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

    def along_axes(self, states: Array) -> Iterator[tuple[Axis, Array]]:
        return zip(self.axes, states.T[self.present], strict=True)

    def interpolate(self, values: Array, states: Array) -> Array:
        """Multilinear in z, between `values` at the nodes."""
        cells = [axis.cells(levels) for axis, levels in self.along_axes(states)]
        return ndimage.map_coordinates(values.reshape(self.shape), cells, order=1, mode="nearest")

    def interpolation(self, states: Array) -> sparse.csr_array:
        """`interpolate` as a matrix, with a row a state."""
        return tensor_rows([axis.stencil(levels) for axis, levels in self.along_axes(states)], self.shape)


def tensor_rows(stencils: Sequence[tuple[Array, Array]], shape: Sequence[int]) -> sparse.csr_array:
    """A row a point, of products of weights along the axes. Stencils are as `Axis.stencil` gives them."""
    points = len(stencils[0][0])
    columns, weights = np.zeros((1, points), np.int32), np.ones((1, points))
    for (first, along), count in zip(stencils, shape, strict=True):
        offsets = np.arange(len(along), dtype=np.int32)[:, None, None]
        columns = (columns * count + first.astype(np.int32) + offsets).reshape(-1, points)
        weights = (weights * along[:, None]).reshape(-1, points)
    starts = np.arange(0, weights.size + 1, len(weights), dtype=np.int32)
    return sparse.csr_array((weights.T.ravel(), columns.T.ravel(), starts), (points, prod(shape)))
