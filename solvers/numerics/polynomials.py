"""Collocation schemes on the unit interval.

Their stages are the roots of Radau's and Legendre's polynomials (Hairer and Wanner 1996, section IV.5).
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array


def _powers(at: ArrayLike, degree: int) -> Array:
    """Of the distance from the interval's middle, which keeps low degrees well conditioned."""
    centred = 2 * np.atleast_1d(at) - 1.0
    return np.vander(centred.ravel(), degree + 1, increasing=True).reshape(*centred.shape, degree + 1)


class Scheme:
    """A polynomial through an interval's start and its stages, whose slope is set at the stages."""

    def __init__(self, stages: Array) -> None:
        self.stages = stages
        self.degree = len(stages)
        self._basis = np.linalg.inv(_powers(np.append(0.0, stages), self.degree))
        self._slope_basis = 2 * polynomial.polyder(self._basis)
        self._stage_basis = np.linalg.inv(_powers(stages, self.degree - 1))
        self.weights = np.linalg.inv(legendre.legvander(2 * stages - 1, self.degree - 1))[0]

    def values(self, at: ArrayLike) -> Array:
        """Row i takes (start, stages) to the polynomial's value at `at[i]`."""
        return _powers(at, self.degree) @ self._basis

    def slopes(self, at: ArrayLike) -> Array:
        return _powers(at, self.degree - 1) @ self._slope_basis

    def stage_values(self, at: ArrayLike) -> Array:
        """As `values`, for a quantity that is known at the stages alone."""
        return _powers(at, self.degree - 1) @ self._stage_basis

    @cached_property
    def butcher(self) -> Array:
        """stages = start + step * butcher @ slopes at the stages."""
        return np.linalg.inv(self.slopes(self.stages)[:, 1:]).astype(float)


# Radau IIA, order 5: it damps what a long interval cannot resolve, which suits an initial-value problem.
RADAU = Scheme(np.array([(4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1.0]))
# Gauss, order 16: symmetric, so it keeps apart the growing and decaying modes of the canonical equations.
GAUSS = Scheme((legendre.leggauss(8)[0] + 1) / 2)
