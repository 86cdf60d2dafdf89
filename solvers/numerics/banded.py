"""Newton's equations of a programme whose Hessian W and Jacobian J are banded.

    (W + diag(d)) dx + J' dy = a
    J dx - dy / D            = b

Eliminating dy leaves W + diag(d) + J' diag(D) J. For large D that is positive definite exactly where the
step leads to a minimum, so one banded Cholesky factorisation both solves the equations and tests their
inertia (Regev and others, Optimization Methods and Software 38, 2023). Like Riccati's recursion it runs from
the last variable to the first: a wrong inertia mostly comes of the late stages, and then shows at once.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf

from solvers.numerics.arrays import Array, Indices, sums

_WIDE_STAGE = 40
"""Variables. From then on it pays to factorise stage by stage, which spares the band's empty corners."""


class Band:
    """Takes the rows and columns of J's entries, and of those in W's upper triangle.

    The variables come in stages, each of the length `stage`.
    """

    def __init__(self, height: int, size: int, stage: int, jacobian: Indices, hessian: Indices) -> None:
        self.height, self.size, (self._rows, self._columns) = height, size, np.ascontiguousarray(jacobian)
        # J' D J has a term for each pair of entries in a row of J.
        by_row = np.lexsort((self._columns, self._rows))
        partners = np.searchsorted(self._rows[by_row], self._rows[by_row], "right") - np.arange(len(by_row))
        first = np.repeat(np.arange(len(by_row)), partners)
        second = first + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        self._pairs = by_row[first], by_row[second]
        rows, columns = (
            size - 1 - np.concatenate([self._columns[pair], own, np.arange(size)])
            for pair, own in zip(self._pairs, hessian, strict=True)
        )
        self._stage, self._wide = stage, stage >= _WIDE_STAGE
        self._reach = int((rows - (columns // stage * stage if self._wide else columns)).max()) + 1
        """The rows that a column spans; or if wide, that a stage's columns do together."""
        self._width = self._reach + self._wide  # a spare row keeps apart the corners of such a square
        self._places = columns * self._width + rows - columns  # in LAPACK's storage of a lower band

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
        band = band.reshape(self.size, -1).T
        failed = self._by_stages(band) if self._wide else dpbtrf(band, lower=1, overwrite_ab=1)[1]
        return None if failed else band

    def _by_stages(self, band: Array) -> bool:
        """In place. Above its diagonal `matrix` shows other entries of the band, which are left alone."""
        matrix = as_strided(band, (self.size, self.size), (band.itemsize, band.itemsize * self._reach))
        for first in range(0, self.size, self._stage):
            own, below = slice(first, first + self._stage), slice(first + self._stage, first + self._reach)
            matrix[own, own], failed = dpotrf(matrix[own, own], lower=1, clean=0)
            if failed:
                return True
            if (side := matrix[below, own]).size:
                side[:] = dtrsm(1.0, matrix[own, own], side, side=1, lower=1, trans_a=1)
                matrix[below, below] = dsyrk(-1.0, side, 1.0, matrix[below, below], lower=1)
        return False

    def solve(self, factor: Array, jacobian: Array, weights: Array, a: Array, b: Array) -> Array:
        """dx, from which dy = D (J dx - b)."""
        return dpbtrs(factor, (a + self.transposed_times(jacobian, weights * b))[::-1], lower=1)[0][::-1]
