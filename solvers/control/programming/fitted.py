"""The expected value after a period's noise, as a polynomial fitted to values at scattered states.

This serves where a grid would have too many nodes (Judd, Maliar and Maliar 2011). The polynomial is a sum of
products of Legendre polynomials in z = asinh(x / unit), up to a total degree. Beyond the box only its linear
part goes on, so that fishing a stock out of the box never looks free.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import cho_factor, cho_solve

from solvers.control.programming.grid import Axis, Grid
from solvers.control.programming.splines import shocked
from solvers.numerics.arrays import Array

RIDGE = 1e-9
"""Added to the normal equations, relative to their size, in case the states leave a term undetermined."""
STATES_IN_CACHE = 512


class FittedPolynomial:
    """A `Basis`. Of the grid, it uses only the box."""

    def __init__(self, grid: Grid, sigma: Array, nodes: Array, degree: int) -> None:
        self.grid, self.nodes, self._degree = grid, nodes, degree
        n = len(grid.axes)
        powers = np.array(
            [np.bincount(c, minlength=n + 1)[:n] for c in combinations_with_replacement(range(n + 1), degree)]
        )
        # Each term is a product over the first half of the stocks, times one over the second.
        self._halves = [
            np.unique(half, axis=0, return_inverse=True) for half in np.array_split(powers, 2, axis=1)
        ]
        design = self.matrix(nodes)
        gram = design.T @ design
        self._fit = cho_solve(
            cho_factor(gram + RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram))), design.T
        )
        means = []
        for (axis, levels), stock in zip(grid.along_axes(nodes), grid.present, strict=True):
            reached, chances = shocked(levels, sigma[stock])
            means.append(chances @ self._polynomials(axis, reached))
        self._noise = self._fit @ self._terms(means)

    def expected(self, values: Array) -> Array:
        return self._noise @ (self._fit @ values)

    def at(self, coefficients: Array, states: Array) -> Array:
        (first, rows), (second, columns) = self._halves
        table = np.zeros((len(first), len(second)))
        table[rows, columns] = coefficients
        values = np.empty(len(states))
        for start in range(0, len(states), STATES_IN_CACHE):
            part = slice(start, start + STATES_IN_CACHE)
            left, right = self._products(self._along_axes(states[part]))
            values[part] = np.einsum("ij,ij->j", table.T @ left, right)
        return values

    def matrix(self, states: Array) -> Array:
        return self._terms(self._along_axes(states))

    def with_sigma(self, sigma: Array) -> "FittedPolynomial":
        return FittedPolynomial(self.grid, sigma, self.nodes, self._degree)

    def _along_axes(self, states: Array) -> list[Array]:
        return [self._polynomials(axis, levels) for axis, levels in self.grid.along_axes(states)]

    def _polynomials(self, axis: Axis, levels: Array) -> Array:
        """With a last axis for the degree."""
        low, high = np.arcsinh(np.array([axis.low, axis.high]) / axis.unit)
        z = (2 * np.arcsinh(levels / axis.unit) - low - high) / (high - low)
        polynomials = legvander(np.clip(z, -1, 1), self._degree)
        polynomials[..., 1] = z
        return polynomials

    def _products(self, polynomials: list[Array]) -> list[Array]:
        """For each half of the stocks, a row for each of its products."""
        factors = iter(polynomials)
        return [
            np.prod([next(factors).T[column] for column in powers.T], axis=0) for powers, _ in self._halves
        ]

    def _terms(self, polynomials: list[Array]) -> Array:
        left, right = self._products(polynomials)
        return (left[self._halves[0][1]] * right[self._halves[1][1]]).T
