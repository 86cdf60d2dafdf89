"""Newton's equations of a programme whose Hessian W and Jacobian J are banded.

    (W + diag(d)) dx + J' dy = a
    J dx - dy / D            = b

Eliminating dy leaves W + diag(d) + J' diag(D) J. For large D that is positive definite exactly where the
step leads to a minimum, so one banded Cholesky factorisation both solves the equations and tests their
inertia (Regev and others, Optimization Methods and Software 38, 2023).
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from solvers.numerics.arrays import Array, Indices, sums


class Band:
    """Takes the rows and columns of J's entries, and of those in W's upper triangle."""

    def __init__(self, height: int, size: int, jacobian: Indices, hessian: Indices) -> None:
        self.height, self.size, (self._rows, self._columns) = height, size, np.ascontiguousarray(jacobian)
        # J' D J has a term for each pair of entries in a row of J.
        by_row = np.lexsort((self._columns, self._rows))
        partners = np.searchsorted(self._rows[by_row], self._rows[by_row], "right") - np.arange(len(by_row))
        first = np.repeat(np.arange(len(by_row)), partners)
        second = first + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        self._pairs = by_row[first], by_row[second]
        left, right = (
            np.concatenate([self._columns[pair], own, np.arange(self.size)])
            for pair, own in zip(self._pairs, hessian, strict=True)
        )
        self._width = int((right - left).max()) + 1
        self._places = left * self._width + right - left  # in LAPACK's storage of a lower band

    def row_sums(self, jacobian: Array) -> Array:
        return sums(self._rows, jacobian, self.height)

    def times(self, jacobian: Array, x: Array) -> Array:
        return sums(self._rows, jacobian * x[self._columns], self.height)

    def transposed_times(self, jacobian: Array, y: Array) -> Array:
        return sums(self._columns, jacobian * y[self._rows], self.size)

    def factor(self, jacobian: Array, hessian: Array, d: Array, weights: Array) -> Array | None:
        """Cholesky's factor, with `weights` as D. None if the inertia is wrong."""
        first, second = self._pairs
        products = (jacobian * weights[self._rows])[first] * jacobian[second]
        band = sums(self._places, np.concatenate([products, hessian, d]), self.size * self._width)
        factor, failed = dpbtrf(band.reshape(self.size, -1).T, lower=1, overwrite_ab=1)
        return None if failed else factor

    def solve(self, factor: Array, jacobian: Array, weights: Array, a: Array, b: Array) -> Array:
        """dx, from which dy = D (J dx - b)."""
        return dpbtrs(factor, a + self.transposed_times(jacobian, weights * b), lower=1)[0]
