"""Policies that never settle: pulse fishing and chattering."""

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Guess, Optimum, collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.refinement import doubt, most_intervals
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import subdivided

_INTERVALS = 450
_PULSES_COMPARED = 6


def keeps_switching(optimum: Optimum) -> bool:
    """Whether effort keeps switching, and the stocks keep swinging, for as long as the mesh can tell."""
    problem = optimum.problem
    if not problem.infinite:
        return False
    kinds, age = labels(optimum), problem.fading * optimum.mesh[1:]
    switches = (kinds[1:] != kinds[:-1]).any(axis=1)
    windows = [(age > a) & (age <= b) for a, b in ((1, 4), (4, 9))]
    if any(switches[window[:-1]].sum() < 2 for window in windows):
        return False
    earlier, later = (np.ptp(optimum.x[window], axis=(0, 1)).max() for window in windows)
    return bool(later > max(0.02, 0.5 * earlier))


def evenly_fine(optimum: Optimum) -> Optimum:
    """The optimum on a mesh that is fine even where the path is at rest, since long intervals hide pulses."""
    problem = optimum.problem
    needs = np.diff(optimum.mesh) * np.exp(-problem.fading * optimum.mesh[:-1] / 4)
    room = min(_INTERVALS, most_intervals(problem) - len(needs))
    mesh = subdivided(optimum.mesh, np.ceil(max(room, 1) * needs / needs.sum()))
    finer = collocate(problem, mesh, _repeated(optimum) or optimum.at, FROM_AFAR)
    return finer if finer.converged and finer.value > optimum.value - doubt(optimum) else optimum


def _repeated(optimum: Optimum) -> Guess | None:
    """The path with its most nearly periodic early pulse repeated for ever."""
    if not optimum.problem.infinite:
        return None
    kinds = labels(optimum)
    begins = (kinds[1:] == "max") & (kinds[:-1] != "max")
    starts = np.flatnonzero(begins[:, begins.sum(axis=0).argmax()])[:_PULSES_COMPARED]
    if len(starts) < 3:
        return None
    best = np.abs(np.diff(optimum.w[starts, -1], axis=0)).max(axis=1).argmin()
    first, second = optimum.mesh[starts[best : best + 2] + 1]

    def guess(times: Array) -> tuple[Array, Array]:
        return optimum.at(np.where(times < first, times, first + (times - first) % (second - first)))

    return guess
