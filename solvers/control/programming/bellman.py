"""Bellman's equation without noise, on a grid with multilinear interpolation (a semi-Lagrangian scheme).

    V_k(x) = max over u of  R_k(x, u) + beta_k V_{k+1}(F_k(x, u))

Over stage k, R is the rent earned, F the state reached and beta the discount factor. The scheme is monotone,
so it converges from any start. An infinite horizon takes modified policy iteration (Puterman and Shin 1978).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import sparse

from solvers.numerics.arrays import Array

SWEEPS = 40
"""Stages of evaluation between two improvements of the policy."""
MOST_IMPROVEMENTS = 100


@dataclass(frozen=True)
class Transitions:
    """One stage, from every node under every choice."""

    rewards: Array
    """By choice and node."""
    moves: sparse.csr_array
    """From values at the nodes to those where each choice ends, in the order of `rewards`."""
    discount: float

    def worth(self, values: Array) -> Array:
        return self.rewards + (self.moves @ (self.discount * values)).reshape(self.rewards.shape)

    def improve(self, values: Array) -> tuple[Array, "Transitions"]:
        """The values one stage earlier, and the stage with only the best choice at each node."""
        worth = self.worth(values)
        rows = worth.argmax(axis=0) * len(values) + np.arange(len(values))
        return worth.ravel()[rows], Transitions(self.rewards.ravel()[rows], self.moves[rows], self.discount)


def backward_induction(stages: Sequence[Transitions], endings: Sequence[Array | None]) -> list[Array]:
    """The values as each stage starts, and at the end. `endings` has those of stopping, where one may."""
    last = endings[-1]
    assert last is not None
    values = [last]
    for stage, ending in zip(reversed(stages), reversed(endings[:-1]), strict=True):
        going_on = stage.worth(values[-1]).max(axis=0)
        values.append(going_on if ending is None else np.maximum(going_on, ending))
    return values[::-1]


def periodic_values(cycle: Sequence[Transitions], tolerance: float) -> list[Array] | None:
    """The values at the start of each stage of a cycle that repeats for ever. None if they do not settle."""
    discount = prod(stage.discount for stage in cycle)
    first = np.zeros(cycle[0].rewards.shape[1])
    for _ in range(MOST_IMPROVEMENTS):
        values, policy = [first], []
        for stage in reversed(cycle):
            earlier, chosen = stage.improve(values[-1])
            values.append(earlier)
            policy.append(chosen)
        # MacQueen's bounds: the limit is between the least and the greatest change, continued geometrically.
        ahead = (values[-1] - first) * discount / (1 - discount)
        if np.ptp(ahead) < tolerance:
            return [value + np.median(ahead) for value in values[:0:-1]]
        first = values[-1]
        for chosen in policy * max(SWEEPS // len(cycle), 2):
            first = chosen.worth(first)
    return None
