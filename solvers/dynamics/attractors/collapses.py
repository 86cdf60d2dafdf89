"""Paths whose stocks collapse again and again, deeper each time.

If the peaks level off, the path tends to a heteroclinic cycle on the boundary. If they keep rising, it is an
oscillation that grows without bound. The approach to a very deep limit cycle looks the same for a while, so
neither is believed on the trend alone.

With d1, d2 and d3 the depths, in logs, of troughs that are equally many loops apart, the trend is
d3 - d2 > d2 - d1 > 0: near a heteroclinic cycle they grow geometrically (May and Leonard 1975).
"""

import math
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from solvers.dynamics.attractors.coordinates import RARE, VANISHED
from solvers.dynamics.attractors.steady import equilibrium_near
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Indices

RISING = 0.01
"""The least gain in a peak's logarithm, from one loop to the next, that counts."""
DEEPENING = 0.02
"""The least share by which one collapse must be deeper than the one before."""
RUNAWAY = math.log(1e9)
"""How far above its start and its natural size a stock must be to count as huge."""
BESIDE = 1e-3
"""How near to an equilibrium, in logs, a path dwells at it."""
SWINGING = 1.0
"""The least range of its logarithm over which a stock takes part in the swings."""
LOOP_SAMPLES = 16


def collapses(depths: Array) -> tuple[Indices, Array]:
    """The rows at which one stock recovered from being rare, and how deep it had been."""
    highs = np.flatnonzero(depths < RARE)
    deepest = np.maximum.reduceat(depths, highs)[:-1] if len(highs) else np.empty(0)
    real = (deepest > RARE) & np.isfinite(deepest)
    return highs[1:][real], deepest[real]


def deepening_stock(depths: Array, at_limit: Collection[int]) -> int | None:
    """A stock whose collapses deepen by more each time. Those `at_limit` sank too deep to compute."""
    for stock, series in enumerate(depths.T):
        troughs = collapses(series)[1]
        if not len(troughs) or troughs[-1] < VANISHED:
            continue
        apart = max(len(troughs) // 4, 1)  # so that the trend outweighs what the samples miss of each trough
        troughs = troughs[::-apart][2::-1]
        steps = np.diff(troughs)
        if stock in at_limit or (len(steps) == 2 and steps[1] > steps[0] > apart * DEEPENING * troughs[0]):
            return stock
    return None


def rising_stocks(depths: Array, stock: int) -> list[int]:
    """The stocks that peak higher in the later loops of `stock` than in the earlier ones."""
    ends = collapses(depths[:, stock])[0][-3:]
    if len(ends) < 3:
        return []
    with np.errstate(invalid="ignore"):
        earlier, later = (depths[start:end].min(axis=0) for start, end in pairwise(ends))
        return np.flatnonzero(earlier - later > RISING).tolist()


def last_loop(depths: Array, stock: int) -> slice:
    """The rows from the last recovery of a stock but one, or all of them."""
    ends = collapses(depths[:, stock])[0]
    return slice(int(ends[-2]) if len(ends) > 1 else 0, None)


def is_unchecked(motion: Motion, loop: Array, references: Array) -> bool:
    """Whether each stock that swings would still grow somewhere on a loop if it were huge.

    Crowding in any one of them, such as a prey, can cap the peaks of the rest.
    """
    loop = loop[:, motion.present]
    common = loop > references[motion.present] - RARE

    def grows(stock: int) -> bool:
        """Alone, at any time, since samples miss a brief boom; or in proportion with the common stocks."""
        huge, rows = loop[:, stock].max() + RUNAWAY, loop[common[:, stock]]
        alone = np.where(np.arange(motion.size) == stock, huge, loop)
        together = rows + (huge - rows[:, stock, None]) * common[common[:, stock]]
        return bool((motion.growth(np.vstack([alone, together]))[:, stock] > 0).any())

    return all(map(grows, np.flatnonzero(common.any(axis=0) & (np.ptp(loop, axis=0) > SWINGING)).tolist()))


def dwells_at_saddles(motion: Motion, loop: Array, references: Array) -> bool:
    """Whether a loop spends most of its time beside boundary equilibria, as a heteroclinic one does.

    The origin alone will not do: a way back to it along the boundary has to pass some other equilibrium.
    """
    rows = loop[np.linspace(0, len(loop) - 1, LOOP_SAMPLES).astype(int)][:, motion.present]
    rare = rows < references[motion.present] - RARE
    beside = [
        dying.any() and equilibrium_near(motion, logs, dying, BESIDE) is not None
        for logs, dying in zip(rows, rare, strict=True)
    ]
    return sum(beside) > LOOP_SAMPLES / 2 and not rare[beside].all()
