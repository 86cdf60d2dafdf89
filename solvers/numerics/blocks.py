"""Many dense linear systems of one size, factorised once and solved for many sides."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from solvers.numerics.arrays import Array
from solvers.numerics.cores import spread

_WORTH_THREADS = 120
"""Unknowns. With fewer, LAPACK is done before another thread has woken."""


class Blocks:
    """`transposes[k]` is the k-th matrix transposed, as LAPACK stores it. It is overwritten."""

    def __init__(self, transposes: Array) -> None:
        self._count, self._size = transposes.shape[:2]
        self._factors = self._each(lambda k: dgetrf(transposes[k].T, overwrite_a=True))
        if any(singular for _, _, singular in self._factors):
            raise np.linalg.LinAlgError("A matrix is singular.")

    def solve(self, sides: Array) -> Array:
        """`sides[k, i]` is the i-th side of the k-th system, of any shape."""
        found = np.array(sides, order="C").reshape(self._count, -1, self._size)
        self._each(lambda k: dgetrs(*self._factors[k][:2], found[k].T, overwrite_b=True))
        return found.reshape(sides.shape)

    def _each(self, work: Callable[[int], tuple]) -> list[tuple]:
        places = range(self._count)
        return spread(work, places) if self._size >= _WORTH_THREADS else list(map(work, places))
