"""Policies that never settle: pulse fishing and chattering."""

from dataclasses import replace

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Guess, collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.refinement import doubt, follows_model, most_intervals
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import locate, subdivided, with_nodes

_INTERVALS = 450
"""Of an evenly fine mesh."""
PULSES_COMPARED = 6
"""Later ones weigh too little for collocation to place them well."""
_INTERVALS_A_PULSE = 24
_LEAST_INTERVALS_A_PULSE = 4
"""Pulses that follow one another more closely are the mesh's way of chattering."""
_COUNTED_AGE = 3.0
"""On an infinite horizon pulses are counted for this many times 1/delta."""
_LEAST_SWING, _LASTING = 0.02, 0.5
"""Late swings go on for ever if they are wider than the first, and than the second times the early ones."""


def keeps_switching(optimum: Optimum) -> bool:
    """Whether effort keeps switching, and the stocks keep swinging, for as long as the mesh can tell."""
    problem = optimum.problem
    if not problem.stationary:
        return False
    kinds, age = labels(optimum), problem.fading * optimum.mesh[1:]
    switches = (kinds[1:] != kinds[:-1]).any(axis=1)
    windows = [(age > a) & (age <= b) for a, b in ((1, 4), (4, 9))]
    if any(switches[window[:-1]].sum() < 2 for window in windows):
        return False
    earlier, later = (np.ptp(optimum.x[window], axis=(0, 1)).max() for window in windows)
    return bool(later > max(_LEAST_SWING, _LASTING * earlier))


def evenly_fine(optimum: Optimum) -> Optimum | None:
    """The optimum on a mesh that is fine even where the path is at rest, since long intervals hide pulses.

    None if collocation was heading for more value there, and did not arrive.
    """
    problem = optimum.problem
    needs = np.diff(optimum.mesh) * np.exp(-problem.fading * optimum.mesh[:-1] / 4)
    room = min(_INTERVALS, most_intervals(problem) - len(needs))
    mesh = subdivided(optimum.mesh, np.ceil(max(room, 1) * needs / needs.sum()))
    finer = collocate(problem, mesh, _repeated(optimum) or optimum.at, FROM_AFAR)
    if not finer.converged and finer.value > optimum.value:
        finer = collocate(problem, mesh, finer.at)
        return finer if finer.converged else None
    return finer if finer.converged and finer.value > optimum.value - doubt(optimum) else optimum


def _repeated(optimum: Optimum) -> Guess | None:
    """The path with its most nearly periodic early pulse repeated for ever."""
    if not optimum.problem.stationary:
        return None
    starts = _pulse_starts(optimum)[:PULSES_COMPARED]
    if len(starts) < 3:
        return None
    best = np.abs(np.diff(optimum.nodes[starts, 0], axis=0)).max(axis=1).argmin()
    first, second = optimum.mesh[starts[best : best + 2]]

    def guess(times: Array) -> tuple[Array, Array]:
        return optimum.at(np.where(times < first, times, first + (times - first) % (second - first)))

    return guess


def _pulse_starts(optimum: Optimum) -> Indices:
    """The first interval of each burst that follows a rest, for the fleet that has most."""
    resting = labels(optimum) == "min"
    begins = resting[:-1] & ~resting[1:] & optimum.problem.movable
    return np.flatnonzero(begins[:, begins.sum(axis=0).argmax()]) + 1


def with_pulses(optimum: Optimum, change: int) -> Optimum | None:
    """The optimum near this one with one pulse more (`change` 1) or fewer (-1). None if it has too few.

    On an infinite horizon that is among the early pulses, and the later ones follow at the new pace.
    """
    problem, starts = optimum.problem, _pulse_starts(optimum)
    times = optimum.mesh[starts]
    times = times[problem.fading * times < _COUNTED_AGE] if problem.infinite else times
    if (
        problem.seasonal
        or problem.convex.any()
        or len(times) < 2
        or np.median(np.diff(starts)) < _LEAST_INTERVALS_A_PULSE
    ):
        return None
    if problem.stationary and not keeps_switching(optimum):
        return None
    # Cycles run from one pulse to the next, and the last to the end. A typical one is repeated, or the
    # shortest left out.
    edges = times if problem.infinite else np.append(times, optimum.end)
    cycles, by_length = list(range(len(edges) - 1)), np.argsort(np.diff(times)).tolist()
    chosen = by_length[len(by_length) // 2 if change > 0 else 0]
    cycles = cycles[: chosen + (change > 0)] + cycles[chosen + (change < 0) :]
    if not cycles:
        return None
    pace = np.diff(edges)[cycles].sum() / (edges[-1] - edges[0])
    if problem.infinite:
        cycles += cycles[-1:] * int(np.ceil(optimum.mesh[-1] * pace / np.diff(edges)[cycles[-1]]))
    new_edges = edges[0] + np.append(0.0, np.cumsum(np.diff(edges)[cycles])) / pace

    def guess(at: Array) -> tuple[Array, Array]:
        cycle, share = locate(new_edges, at)
        source = np.array(cycles)[cycle]
        return optimum.at(np.where(at < edges[0], at, edges[source] + share * np.diff(edges)[source]))

    mesh = optimum.mesh
    if not problem.infinite:
        count = min(_INTERVALS_A_PULSE * (len(cycles) + 1), most_intervals(problem))
        mesh = with_nodes(np.linspace(0, optimum.end, count + 1), new_edges)
    found = collocate(problem, mesh, guess, replace(FROM_AFAR, barrier=1e-5, iterations=120))
    return found if follows_model(found) else None


def chatters(optimum: Optimum) -> bool:
    """Whether some effort keeps leaving its level for one interval at a time."""
    kinds = labels(optimum)[: optimum.shown]
    flips = (kinds[2:] == kinds[:-2]) & (kinds[1:-1] != kinds[2:])
    return bool((flips.sum(axis=0) > max(6, len(kinds) / 10)).any())
