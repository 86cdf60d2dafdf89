"""The zeros of a test function T(s) that was sampled at the places s = 0, 1, 2... along a curve.

A change of sign brackets one zero. A dip of |T| may hide two, which its minimum then separates. Both the
minimum and the zeros are found by the methods of Brent (1973).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from solvers.numerics.arrays import Array

TestFunction = Callable[[float], float]
"""Of the place on the curve: a fractional index into its samples."""

CLOSEST_PAIR = 1e-4
"""The share of a step to which the bottom of a dip is located."""
REAL_DIP = 1e-9
"""A dip past zero by less than this share of the samples beside it is rounding."""
EXACT_PLACE = 1e-13
"""The share of a step to which a zero is located."""


class Bracket(NamedTuple):
    left: float
    right: float


def sign_changes(samples: Array) -> list[Bracket]:
    """A sample that is exactly zero has no sign, and is passed over."""
    signed = np.flatnonzero(samples)
    changes = np.flatnonzero(np.diff(samples[signed] > 0))
    return [Bracket(float(signed[k]), float(signed[k + 1])) for k in changes]


def hidden_pairs(samples: Array, test: TestFunction, open_ends: tuple[bool, bool]) -> Iterator[Bracket]:
    """Pairs of zeros between samples of one sign, looked for wherever the samples dip towards zero.

    At an end that is not open, the function is known to fade away, which is no dip.
    """
    last, sizes = len(samples) - 1, np.abs(samples)
    before, after = np.append(samples[1], samples[:-1]), np.append(samples[1:], samples[-2])
    low, high = np.minimum(np.abs(before), np.abs(after)), np.maximum(np.abs(before), np.abs(after))
    signs = np.sign(samples)
    dips = (np.sign(before) == signs) & (np.sign(after) == signs) & (sizes <= low) & (sizes < high / 2)
    dips[[0, last]] &= open_ends
    for k in np.flatnonzero(dips).tolist():
        left, right = max(k - 1, 0), min(k + 1, last)
        lowest = minimize_scalar(
            lambda place, k=k: signs[k] * test(place),
            bounds=(left, right),
            options={"xatol": CLOSEST_PAIR, "maxiter": 20},
        )
        if lowest.fun < -REAL_DIP * high[k]:
            yield Bracket(float(left), lowest.x)
            yield Bracket(lowest.x, float(right))


def zero_in(bracket: Bracket, test: TestFunction, tolerance: float = EXACT_PLACE) -> float:
    """The place of the zero. If the sign change does not survive a closer look, the nearer end."""
    known = {place: test(place) for place in bracket}
    if not known[bracket.left] * known[bracket.right] < 0:
        return min(bracket, key=lambda place: abs(known[place]))
    return brentq(lambda place: known.get(place) or test(place), *bracket, xtol=tolerance, disp=False)
