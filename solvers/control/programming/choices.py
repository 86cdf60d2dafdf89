"""The efforts that are tried at a state, and what each leads to.

    u = idle + size * sinh(a + (b - a) share)      0 <= share <= 1, with a and b set by the bounds

`size` is the effort that changes a stock at its natural rate. So evenly spaced shares resolve the efforts
that matter, however generous a bound is. An effort that breaks a constraint is drawn towards one that does
not.
"""

from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.numerics.arrays import Array, Indices, Mask

KEPT = 1e-9
"""The margin up to which a constraint counts as kept: rounding, as in shares that must sum to 1."""
MOST_SECANT_STEPS = 8
_LEVELS = {1: 13, 2: 5, 3: 3, 4: 3}
"""Of each effort, by the number of efforts. With more, no more than two leave idle together."""


class Choices(NamedTuple):
    """By state and choice. A choice whose solution could not be followed has an infinite margin."""

    efforts: Array
    states: Array
    values: Array
    margins: Array

    def taken(self, columns: Indices) -> "Choices":
        """With one choice a state."""
        return Choices(*(field[np.arange(len(columns)), columns, None] for field in self))


class EffortSpace:
    """`closed` marks the fleets whose effort is zero, whatever their bounds."""

    def __init__(self, flow: HeldFlow, closed: Mask | None = None) -> None:
        self.flow, sizes = flow, flow.sizes
        self.lower, self.upper, self.idle = (
            np.where(False if closed is None else closed, 0.0, efforts)
            for efforts in (sizes.lower, sizes.upper, sizes.idle)
        )
        self.free = np.flatnonzero(self.upper > self.lower)
        self._size = sizes.efforts[self.free] / 2
        self._first = self._stretched(self.lower)
        self._length = self._stretched(self.upper) - self._first

    def efforts(self, shares: Array) -> Array:
        """The last axis of `shares` has the free efforts, and that of the result has them all."""
        efforts = np.tile(self.idle, (*shares.shape[:-1], 1))
        efforts[..., self.free] += self._size * np.sinh(self._first + self._length * shares)
        efforts[..., self.free] += np.where(
            shares <= 0, -np.inf, np.where(shares >= 1, np.inf, 0)
        )  # no rounding
        return np.clip(efforts, self.lower, self.upper)

    def shares(self, efforts: Array) -> Array:
        return (self._stretched(efforts) - self._first) / self._length

    @property
    def spacing(self) -> float:
        """Between the shares of the lattice."""
        return 1 / (_LEVELS.get(len(self.free), 3) - 1)

    @cached_property
    def lattice(self) -> Array:
        """Rows of efforts that cover the bounds. The first is idle."""
        m, idle, levels = len(self.free), self.shares(self.idle), np.arange(0, 1.001, self.spacing)
        if m <= max(_LEVELS):
            shares = np.array(list(product(levels, repeat=m)))
        else:
            pairs = list(product(combinations(range(m), 2), product(levels, repeat=2)))
            shares = np.vstack([np.tile(idle, (len(pairs), 1)), np.outer(levels, np.ones(m))])
            for row, (moved, to) in zip(shares, pairs, strict=False):
                row[list(moved)] = to
        efforts = np.unique(self.efforts(shares), axis=0)
        return np.vstack([self.idle, efforts[(efforts != self.idle).any(axis=1)]])

    def _stretched(self, efforts: Array) -> Array:
        return np.arcsinh((efforts - self.idle)[..., self.free] / self._size)


def try_efforts(flow: HeldFlow, states: Array, efforts: Array, start: float, duration: float) -> Choices:
    """Each state under each of its rows of efforts, which may be shared by all."""
    shape = len(states), efforts.shape[-2]
    rows = np.broadcast_to(efforts, (*shape, efforts.shape[-1])).reshape(-1, efforts.shape[-1]).copy()
    reached, values, margins = flow.hold(np.repeat(states, shape[1], axis=0), rows, start, duration)
    margins = np.where(np.isfinite(values + margins), margins, np.inf)
    return Choices(*(a.reshape(*shape, *a.shape[1:]) for a in (rows, reached, values, margins)))


def allowed_efforts(
    flow: HeldFlow,
    states: Array,
    efforts: Array,
    start: float,
    duration: float,
    slack: float,
    known: Choices | None = None,
) -> Choices:
    """As `try_efforts`, but a choice that breaks a constraint is moved to within `slack` inside it.

    It moves on the line to the state's safest choice, if that keeps the constraints, by the secant method
    within a bracket. So efforts on a constraint are tried too, and a search can slide along it.
    The safest choice is taken from those `known` at the same states, or else from these.
    """
    choices = try_efforts(flow, states, efforts, start, duration)
    if not flow.constrained:
        return choices
    known = known or choices
    safest = known.taken(known.margins.argmin(axis=1))
    rows, columns = np.nonzero((choices.margins > KEPT) & (safest.margins <= KEPT))
    safe = safest.efforts[rows, 0]
    direction = choices.efforts[rows, columns] - safe
    # Each of these is (share of the way, margin).
    inside = before = np.array([np.zeros(len(rows)), safest.margins[rows, 0]])
    outside = last = np.array([np.ones(len(rows)), choices.margins[rows, columns]])
    for field, fallback in zip(choices, safest, strict=True):
        field[rows, columns] = fallback[rows, 0]
    for _ in range(MOST_SECANT_STEPS):
        far = inside[1] < -slack
        if not far.any():
            break
        rows, columns, safe, direction = rows[far], columns[far], safe[far], direction[far]
        inside, outside, before, last = (point[:, far] for point in (inside, outside, before, last))
        with np.errstate(all="ignore"):
            way = last[0] - (last[1] + slack / 2) * (last[0] - before[0]) / (last[1] - before[1])
        way = np.where((way > inside[0]) & (way < outside[0]), way, (inside[0] + outside[0]) / 2)
        tried = try_efforts(flow, states[rows], (safe + way[:, None] * direction)[:, None], start, duration)
        kept = tried.margins[:, 0] <= KEPT
        for field, found in zip(choices, tried, strict=True):
            field[rows[kept], columns[kept]] = found[kept, 0]
        before, last = last, np.array([way, tried.margins[:, 0]])
        inside, outside = np.where(kept, last, inside), np.where(kept, outside, last)
    return choices


def best_choices(worth: Array, margins: Array) -> Indices:
    """Each row's most valuable choice that keeps the constraints or, if none does, breaks them least."""
    least = np.maximum(margins.min(axis=1, keepdims=True), 0) + KEPT
    return np.where((margins <= least) & np.isfinite(worth), worth, -np.inf).argmax(axis=1)
