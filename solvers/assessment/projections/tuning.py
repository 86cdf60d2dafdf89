"""The factor on a strategy's efforts or catches that gains most within the acceptable risk.

Strategies are ranked: a safe one by its gain, over every unsafe one, and those by their risk. A scan of
factors on a few replicates finds the best hill, and golden-section search on all of them finds its top. That
is where the gain peaks or where the risk becomes too high, whichever comes first.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from solvers.assessment.projections.result import StrategyResult

SCAN_REPLICATES = 128
SCAN, FURTHEST = 8, 40
"""Doublings and halvings of the given strategy: those that are always tried, and the most."""
PRECISION = 0.003
"""Of the factor, in doublings."""
GAIN_DIGITS = 5
"""A gain that rises by less than its last digit, when effort is doubled, has levelled off."""
_GOLDEN = (3 - math.sqrt(5)) / 2

Trial = Callable[[float, int], StrategyResult]
"""From a factor and a number of replicates."""


class Tuning(NamedTuple):
    factor: float
    levels_off: bool
    """Whether the gain has no peak, and the risk sets no bound."""


def gain_of(result: StrategyResult, valued: bool) -> float:
    if not valued:
        return sum(catch.mean for catch in result.mean_catch.values())
    return -math.inf if result.present_value is None else result.present_value.mean


def tune(trial: Trial, replicates: int, valued: bool) -> Tuning:
    @cache
    def merit(doublings: float, count: int) -> tuple[bool, float]:
        result = trial(2.0**doublings, count)
        if result.exceeds_risk or result.failed_replicates == count:
            return False, -max(result.max_risk.values(), default=0) - result.failed_replicates / count
        return True, gain_of(result, valued)

    def rough_rank(doublings: float, count: int) -> tuple[bool, float, float]:
        safe, score = merit(doublings, count)
        return safe, float(f"{score:.{GAIN_DIGITS - 1}e}"), -doublings

    def rank(doublings: float) -> tuple[bool, float, float]:
        return *merit(doublings, replicates), -doublings

    best = max(range(-SCAN, SCAN + 1), key=lambda k: rough_rank(k, min(replicates, SCAN_REPLICATES)))
    while abs(best) < FURTHEST and best != (
        up := max(best - 1, best, best + 1, key=lambda k: rough_rank(k, replicates))
    ):
        best = up
    if rank(-math.inf) >= rank(best):
        return Tuning(0.0, False)
    if rough_rank(best + 1, replicates)[:2] >= rough_rank(best, replicates)[:2] and rank(best)[0]:
        return Tuning(2.0**best, True)
    low, middle, high = best - 1.0, float(best), best + 1.0
    while high - low > PRECISION:
        probe = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
        middle, worse = sorted((middle, probe), key=rank, reverse=True)
        low, high = (worse, high) if worse < middle else (low, worse)
    return Tuning(2.0**middle, False)
