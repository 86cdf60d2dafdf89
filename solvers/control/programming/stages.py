"""The stretches of time over which the grid's efforts are held."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.control.problem.terms import Terms
from solvers.numerics.arrays import Array, Indices

DISCOUNTED_SPAN = 4.0
"""An infinite horizon is followed for this many times 1/delta, which leaves under 2% of its weight."""
FEWEST, USUAL_MOST, MOST = 24, 80, 1200
"""Stages. The middle number is passed only for seasons, or to keep a stage under LONGEST."""
SHORTEST, LONGEST = 0.5, 3.0
"""A stage's length, in units of the stocks' natural time."""
SEASONS = 4
"""The fewest stages in a period over which the equations change."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Stages:
    times: Array
    kinds: Indices
    """For each stage, the first that is like it: as long, as closed, and at the same time of year."""
    cycle: int
    """On an infinite horizon, the stages repeat after this many."""


def stages_of(terms: Terms, period: float | None, seasonal: bool, rate: float, span: float) -> Stages | None:
    """`seasonal` says whether time appears in the equations. None if there would be too many stages."""
    closures, infinite, repeats = terms.closures, terms.horizon is None, bool(period) or not seasonal
    length = min(max(span / USUAL_MOST, min(SHORTEST / rate, span / FEWEST)), LONGEST / rate)
    if infinite:
        span = min(span, USUAL_MOST * length)
    if seasonal and period:
        length = min(length, period / SEASONS)
    else:
        period = closures.period if closures.spans else span / math.ceil(span / length - _ROUNDING)
    if span / min(length, period) > MOST or (infinite and not repeats):
        return None
    edges = pairwise([0.0, *closures.changes(period), period])
    cuts = np.concatenate(
        [np.linspace(a, b, math.ceil((b - a) / length - _ROUNDING) or 1, False) for a, b in edges]
    )
    periods = math.ceil(span / period - _ROUNDING)
    whole = np.append((period * np.arange(periods)[:, None] + cuts).ravel(), periods * period)
    times = whole if infinite else np.append(whole[whole < span - _ROUNDING * length], span)
    kinds = np.arange(len(times) - 1)
    if repeats:
        cut_short = whole[len(kinds)] - times[-1] > _ROUNDING * length
        kinds[: len(kinds) - cut_short] %= len(cuts)
    return Stages(times, kinds, len(cuts))
