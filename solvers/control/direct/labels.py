"""Whether each interval's effort is at a bound, judged from effort and switching function together."""

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.numerics.arrays import Array

# Where effort is worth less than this, the barrier decides it.
_LEGIBLE = 3e-7
# Where s is faint the barrier keeps effort this far from its bound. A literal reading ignores that.
_BARRIER_GAP, _LITERAL_GAP = 3e-3, 1e-7


def labels(optimum: Optimum, literal: bool = False) -> Array:
    """Each interval's kind, by fleet. Where effort is worth too little to tell, the last kind holds."""
    problem, weights, (s, terms) = optimum.problem, optimum.weights[..., None], optimum.mean_switching
    reach = np.minimum(problem.upper - problem.lower, 1.0)
    margin = (_LITERAL_GAP if literal else _BARRIER_GAP) * reach + np.minimum(
        np.abs(s) / np.maximum(terms, 1e-300), 0.05
    ) * reach
    low, high = optimum.u - problem.lower <= margin, problem.upper - optimum.u <= margin
    kinds = np.where(low, "min", np.where(high, "max", "free"))
    kinds = np.where(problem.closures.closed(optimum.times[:, 1], problem.m), "closed", kinds)
    legible = (weights.sum(axis=1) * terms * reach > _LEGIBLE) | (kinds != "free")
    latest = np.maximum.accumulate(legible * np.arange(len(s))[:, None], axis=0)
    return np.take_along_axis(kinds, np.maximum(latest, legible.argmax(axis=0)), axis=0)
