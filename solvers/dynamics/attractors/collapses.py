"""Paths whose stocks collapse again and again, deeper each time.

If the peaks level off, the path tends to a heteroclinic cycle on the boundary. If they keep rising, it is an
oscillation that grows without bound.
"""

import math
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from solvers.models.model import Array, Indices

# Depths below a stock's reference size, in logs.
RARE, NEGLIGIBLE, VANISHED = math.log(1e6), math.log(1e12), math.log(1e100)
RISING = 0.01
"""The least gain in a peak's logarithm, from one loop to the next, that counts."""
DEEPENING = 0.02


def collapses(depths: Array) -> tuple[Indices, Array]:
    """The rows at which one stock recovered from being rare, and how deep it had been."""
    highs = np.flatnonzero(depths < RARE)
    deepest = np.maximum.reduceat(depths, highs)[:-1] if len(highs) else np.empty(0)
    real = (deepest > RARE) & np.isfinite(deepest)
    return highs[1:][real], deepest[real]


def deepening_stock(depths: Array, at_limit: Collection[int]) -> int | None:
    """A stock whose collapses deepen by more each time. Those `at_limit` sank too deep to compute."""
    for stock, series in enumerate(depths.T):
        _, troughs = collapses(series)
        if not len(troughs) or troughs[-1] < VANISHED:
            continue
        steps = np.diff(troughs[-3:])
        if stock in at_limit or (len(steps) == 2 and steps[1] > steps[0] > DEEPENING * troughs[-3]):
            return stock
    return None


def rising_stocks(depths: Array, stock: int) -> list[int]:
    """The stocks that peak higher in each loop, a loop running from one recovery of `stock` to the next."""
    ends = collapses(depths[:, stock])[0][-3:]
    if len(ends) < 3:
        return []
    with np.errstate(invalid="ignore"):
        earlier, later = (depths[start:end].min(axis=0) for start, end in pairwise(ends))
        return np.flatnonzero(earlier - later > RISING).tolist()
