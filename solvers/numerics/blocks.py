"""Many dense linear systems of one size, factorised once and solved for many sides."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from solvers.numerics.arrays import Array
from solvers.numerics.cores import spread

_WORTH_THREADS = 120
"""Unknowns. With fewer, LAPACK is done before another thread has woken."""


class Blocks:
    """`transposes(part)` makes those matrices, each transposed as LAPACK stores it.

    `sides[k, i]` is the i-th side of the k-th system, of any shape. Sides are contiguous, and overwritten.
    """

    def __init__(self, transposes: Callable[[slice], Array], sides: Array, size: int) -> None:
        self._size, count = size, len(sides)
        # A large matrix is made, factorised and used in one go, while it is in the processor's cache.
        self._parts = [slice(k, k + 1) for k in range(count)] if size >= _WORTH_THREADS else [slice(count)]
        self._factors: list[tuple] = [()] * count

        def factorise(part: slice) -> None:
            self._factors[part] = [dgetrf(matrix.T, overwrite_a=True) for matrix in transposes(part)]
            if any(singular for _, _, singular in self._factors[part]):
                raise np.linalg.LinAlgError("A matrix is singular.")
            self._solve(sides, part)

        spread(factorise, self._parts)

    def solve(self, sides: Array) -> Array:
        spread(lambda part: self._solve(sides, part), self._parts)
        return sides

    def _solve(self, sides: Array, part: slice) -> None:
        own = sides[part].reshape(len(sides[part]), -1, self._size).swapaxes(1, 2)
        for (factors, pivots, _), columns in zip(self._factors[part], own, strict=True):
            dgetrs(factors, pivots, columns, overwrite_b=True)
