"""The expected value after a period's noise, as a tensor-product spline through the nodes of a grid.

    W(y) = E V(y exp(sigma n - sigma^2/2))      n standard normal, and independent between stocks

The spline and the noise are both products over the stocks, so one small matrix an axis takes V at the nodes
to the coefficients of W. The normal integral is taken by the trapezoid rule, which suits a V with kinks.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import ndimage, sparse

from solvers.control.programming.grid import Axis, Grid, tensor_rows
from solvers.dynamics.integration.batches.noise import log_shocks
from solvers.numerics.arrays import Array

_NORMALS = np.linspace(-5.5, 5.5, 45)
_CHANCES = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()


class Basis(Protocol):
    """A way to hold W by a few coefficients, given V at some states."""

    @property
    def nodes(self) -> Array:
        """Rows of the states."""

    def expected(self, values: Array) -> Array:
        """The coefficients of W, from V at the nodes. It is linear."""

    def at(self, coefficients: Array, states: Array) -> Array:
        """W at rows of states."""

    def matrix(self, states: Array) -> Array | sparse.csr_array:
        """`at` as a matrix, with a row a state."""

    def with_sigma(self, sigma: Array) -> "Basis":
        """The same under other noise."""


def shocked(levels: Array, sigma: float) -> tuple[Array, Array]:
    """A row for each level, of where the noise may take it; and the chance of each column."""
    return levels[:, None] * np.exp(log_shocks(np.array(sigma), _NORMALS)), _CHANCES


class LinearSpline:
    """Rough, but it never overshoots, so policy iteration converges on any grid."""

    def __init__(self, grid: Grid, sigma: Array) -> None:
        self.grid, self._sigma, self.nodes = grid, sigma, grid.nodes

    def expected(self, values: Array) -> Array:
        for matrix in self._expectations:  # each turn brings the next axis to the front
            values = values.reshape(matrix.shape[1], -1).T @ matrix.T
        return values.ravel()

    def at(self, coefficients: Array, states: Array) -> Array:
        return self.grid.interpolate(coefficients, states)

    def matrix(self, states: Array) -> sparse.csr_array:
        return self.grid.interpolation(states)

    def with_sigma(self, sigma: Array) -> "LinearSpline":
        return type(self)(self.grid, sigma)

    @cached_property
    def _expectations(self) -> list[Array]:
        return [
            self._expectation(axis, self._sigma[stock])
            for axis, stock in zip(self.grid.axes, self.grid.present, strict=True)
        ]

    def _expectation(self, axis: Axis, sigma: float) -> Array:
        levels, chances = shocked(axis.nodes, sigma)
        return _mean(tensor_rows([axis.stencil(levels.ravel())], [axis.count]), chances)


class CubicSpline(LinearSpline):
    """In B-splines, with the not-a-knot condition at the ends."""

    def at(self, coefficients: Array, states: Array) -> Array:
        places = [_inside(axis, levels) + 1 for axis, levels in self.grid.along_axes(states)]
        table = coefficients.reshape([count + 2 for count in self.grid.shape])
        return ndimage.map_coordinates(table, places, order=3, mode="nearest", prefilter=False)

    def matrix(self, states: Array) -> sparse.csr_array:
        stencils = [_stencil(axis, levels) for axis, levels in self.grid.along_axes(states)]
        return tensor_rows(stencils, [count + 2 for count in self.grid.shape])

    def _expectation(self, axis: Axis, sigma: float) -> Array:
        size = axis.count + 2
        conditions = np.zeros((size, size))
        conditions[:-2] = tensor_rows([_stencil(axis, axis.nodes)], [size]).toarray()
        conditions[-2, :5] = conditions[-1, -5:] = 1, -4, 6, -4, 1
        through = np.linalg.inv(conditions)[:, :-2]
        levels, chances = shocked(axis.nodes, sigma)
        return through @ _mean(tensor_rows([_stencil(axis, levels.ravel())], [size]), chances) @ through


def _mean(rows: sparse.csr_array, chances: Array) -> Array:
    """Of each run of rows, one a chance."""
    return (
        sparse.kron(sparse.eye_array(rows.shape[0] // len(chances)), chances[None], "csr") @ rows
    ).toarray()


def _inside(axis: Axis, levels: Array) -> Array:
    return np.fmin(np.fmax(axis.places(levels), 0), axis.count - 1)


def _stencil(axis: Axis, levels: Array) -> tuple[Array, Array]:
    places = _inside(axis, levels)
    first = np.minimum(np.floor(places), axis.count - 2)
    a, b = places - first, first + 1 - places
    return first, np.array([b**3, 4 - 3 * a**2 * (2 - a), 4 - 3 * b**2 * (2 - b), a**3]) / 6
