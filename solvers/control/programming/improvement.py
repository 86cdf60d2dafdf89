"""The best effort at each of many states, given what the stocks that are left will be worth.

    maximise Q(x, u) = R(x, u) + beta W(F(x, u))      over efforts u that keep the bounds and constraints

A lattice of efforts finds the highest hill, which is how a rule comes to jump. A trust-region method climbs
it: it fits a quadratic to Q at a few points near the best so far, and tries that quadratic's top. No
derivative is needed, so kinks do no harm.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from solvers.control.programming.choices import Choices, EffortSpace, allowed_efforts, best_choices
from solvers.numerics.arrays import Array, Indices, finite

Worth = Callable[[Choices], Array]
"""Q, by state and choice."""
SLACK = 1e-4
"""How near to a constraint, as a share of its size, an effort is placed."""
SMALLEST_RADIUS = 2e-3
"""In shares. Nearer points would differ by little more than the error of integration."""
REACH = 2.0
"""How many radii from its points a quadratic is trusted."""
SHRINK = 0.3
SWEEPS = 6


@dataclass(frozen=True)
class Search:
    """For one season. `best` has one choice a state."""

    space: EffortSpace
    states: Array
    start: float
    duration: float
    lattice: Choices
    best: Choices
    radius: Array

    @classmethod
    def begin(
        cls, space: EffortSpace, states: Array, start: float, duration: float, guess: Array | None
    ) -> "Search":
        """`guess` has a row of efforts for each state, near the best."""
        efforts = np.broadcast_to(space.lattice, (len(states), *space.lattice.shape))
        if guess is not None:
            efforts = np.concatenate([efforts, guess[:, None]], axis=1)
        lattice = allowed_efforts(space.flow, states, efforts, start, duration, SLACK)
        radius = np.full(len(states), space.spacing / (2 if guess is None else 8))
        return cls(space, states, start, duration, lattice, lattice.taken(np.full(len(states), -1)), radius)

    def improved(self, worth: Worth, climbs: int) -> tuple["Search", Array]:
        """The search after so many steps uphill, and Q at its best choices."""
        tried = _joined(self.best, self.lattice)
        best, value, column = _best(tried, worth(tried))
        radius = np.where(column > 0, np.maximum(self.radius, self.space.spacing / 2), self.radius)
        for _ in range(climbs if len(self.space.free) else 0):
            best, value, radius = self._climb(best, value, radius, worth)
        return replace(self, best=best, radius=radius), value[:, 0]

    def _climb(
        self, best: Choices, value: Array, radius: Array, worth: Worth
    ) -> tuple[Choices, Array, Array]:
        space = self.space
        centre, r = np.clip(space.shares(best.efforts[:, 0]), 0, 1), radius[:, None]
        # Two offsets along each effort: one to each side or, at a bound, both inwards.
        near = np.where(centre + r <= 1, r, -r)
        far = np.where((centre - near >= 0) & (centre - near <= 1), -near, 2 * near)
        each = np.eye(centre.shape[1])
        pairs = np.array([a + b for a, b in combinations(each, 2)]).reshape(-1, len(each))
        offsets = np.concatenate([near[:, None] * each, far[:, None] * each, near[:, None] * pairs], axis=1)
        points = self._outcomes(centre[:, None] + offsets)
        around = worth(points)
        step = _top(finite(around - value), near, far, centre, REACH * r)
        top = self._outcomes((centre + step)[:, None])
        best, value, _ = _best(_joined(best, top, points), np.hstack([value, worth(top), around]))
        moved = np.abs(space.shares(best.efforts[:, 0]) - centre).max(axis=1)
        return best, value, np.clip(np.maximum(moved, SHRINK * radius), SMALLEST_RADIUS, space.spacing / 2)

    def _outcomes(self, shares: Array) -> Choices:
        efforts, flow = self.space.efforts(shares), self.space.flow
        return allowed_efforts(flow, self.states, efforts, self.start, self.duration, SLACK, self.lattice)


def _top(rises: Array, near: Array, far: Array, centre: Array, reach: Array) -> Array:
    """The step to the top of the quadratic with these rises at the offsets, by coordinate ascent in a box."""
    m = near.shape[1]
    first, second = rises[:, :m] / near, rises[:, m : 2 * m] / far
    curvature = 2 * (first - second) / (near - far)
    slope = first - curvature * near / 2
    cross = np.zeros((len(near), m, m))
    for k, (i, j) in enumerate(combinations(range(m), 2), 2 * m):
        cross[:, i, j] = cross[:, j, i] = (rises[:, k] - rises[:, i] - rises[:, j]) / (
            near[:, i] * near[:, j]
        )
    low, high, step = np.maximum(-reach, -centre), np.minimum(reach, 1 - centre), np.zeros_like(near)
    for i in list(range(m)) * (SWEEPS if m > 1 else 1):
        pull = slope[:, i] + np.einsum("ij,ij->i", cross[:, i], step)
        free = np.where(curvature[:, i] < 0, -pull / curvature[:, i], np.sign(pull))
        step[:, i] = np.clip(free, low[:, i], high[:, i])
    return step


def _joined(*choices: Choices) -> Choices:
    return Choices(*(np.concatenate(fields, axis=1) for fields in zip(*choices, strict=True)))


def _best(choices: Choices, worth: Array) -> tuple[Choices, Array, Indices]:
    columns = best_choices(worth, choices.margins)
    return choices.taken(columns), np.take_along_axis(worth, columns[:, None], axis=1), columns
