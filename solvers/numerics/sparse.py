"""Sparse linear systems whose entries change, while the places of those entries do not."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from solvers.numerics.arrays import Array, sums
from solvers.numerics.newton import factorised


class Pattern:
    """Of a square matrix. Each block is rows and columns that broadcast. Entries in one place are added."""

    def __init__(self, size: int, blocks: Sequence[tuple[ArrayLike, ArrayLike]]) -> None:
        keys = np.concatenate([np.add(rows, np.multiply(columns, size)).ravel() for rows, columns in blocks])
        distinct, self._places = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(distinct, size * np.arange(size + 1))
        indices = (np.zeros(len(distinct)), (distinct % size).astype(np.intc), starts.astype(np.intc))
        self._matrix = csc_array(indices, shape=(size, size))

    def factorised(self, blocks: Sequence[Array]) -> Callable[[Array], Array]:
        """As `newton.factorised`, for the entries of each block, in its shape."""
        entries = np.concatenate([block.ravel() for block in blocks])
        self._matrix.data = sums(self._places, entries, len(self._matrix.data))
        return factorised(self._matrix)
