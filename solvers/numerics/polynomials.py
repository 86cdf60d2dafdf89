"""Collocation schemes on the unit interval."""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array


class Scheme:
    """A polynomial through an interval's start and its stages, whose slope is set at the stages."""

    def __init__(self, stages: Array) -> None:
        self.stages = stages
        self.degree = len(stages)
        self._basis = np.linalg.inv(legendre.legvander(2 * np.append(0.0, stages) - 1, self.degree))
        self._stage_basis = np.linalg.inv(legendre.legvander(2 * stages - 1, self.degree - 1))
        self.weights = self._stage_basis[0]

    def values(self, at: ArrayLike) -> Array:
        """Row i takes (start, stages) to the polynomial's value at `at[i]`."""
        return legendre.legvander(2 * np.asarray(at) - 1, self.degree) @ self._basis

    def slopes(self, at: ArrayLike) -> Array:
        return legendre.legvander(2 * np.asarray(at) - 1, self.degree - 1) @ (
            2 * legendre.legder(self._basis)
        )

    def stage_values(self, at: ArrayLike) -> Array:
        """As `values`, for a quantity that is known at the stages alone."""
        return legendre.legvander(2 * np.asarray(at) - 1, self.degree - 1) @ self._stage_basis

    @cached_property
    def butcher(self) -> Array:
        """stages = start + step * butcher @ slopes at the stages."""
        return np.linalg.inv(self.slopes(self.stages)[:, 1:]).astype(float)


# Radau IIA, order 5: it damps what a long interval cannot resolve, which suits an initial-value problem.
RADAU = Scheme(np.array([(4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1.0]))
# Gauss, order 12: symmetric, so it keeps apart the growing and decaying modes of the canonical equations.
GAUSS = Scheme((legendre.leggauss(6)[0] + 1) / 2)
