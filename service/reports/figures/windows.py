"""Which stretches of a policy need a close-up for their switches to be seen."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.control.policies.result import PolicyResult

Window = tuple[float, float]

LEGIBLE = 0.06
"""The share of a panel's width that an arc needs."""
PADDING = 0.3
SETTLED = 0.01
AFTERMATH = 1.5
FEWEST_CYCLES = 2
JUMP = 0.25
"""Without an extremal, a change of this share of a fleet's range counts as a switch."""


class Column(NamedTuple):
    window: Window
    width: int
    """In twelfths of the sheet."""
    heading: str


def columns_of(result: PolicyResult, infinite: bool) -> list[Column]:
    """The overview, between its close-ups. A policy that tends to a cycle ends with one turn of that."""
    end = _settled(result) if infinite else result.trajectory.times[-1]
    near = [(window, "Close-up") for window in _close_ups(result, end)]
    before, after = near[:1], near[1:]
    if result.pontryagin and (cycle := result.pontryagin.periodic_state):
        # One that spans several turns would only repeat the overview.
        before = [
            (window, heading) for window, heading in before if np.ptp(window) < FEWEST_CYCLES * cycle.period
        ]
        last = result.trajectory.times[-1] // cycle.period * cycle.period
        after = [((last - cycle.period, last), "Long run")] * (last >= 2 * cycle.period)
    widths = {(0, 0): (12,), (1, 0): (5, 7), (0, 1): (8, 4), (1, 1): (4, 5, 3)}[len(before), len(after)]
    every = [*before, ((0.0, end), "Overview"), *after]
    return [Column(window, width, heading) for (window, heading), width in zip(every, widths, strict=True)]


def _settled(result: PolicyResult) -> float:
    """A time soon after which an infinite path only lies at its steady state, or repeats its cycle."""
    path, cycle = result.trajectory, result.pontryagin and result.pontryagin.periodic_state
    times = np.array(path.times)
    if cycle:
        series = np.array([*path.states.values()])
        goal = np.array([np.interp(times % cycle.period, cycle.times, x) for x in cycle.states.values()])
        events = [FEWEST_CYCLES * cycle.period]
    else:
        # Without an extremal, the mesh may make the effort ring for ever.
        series = np.array([*path.states.values(), *(path.effort.values() if result.pontryagin else ())])
        goal, events = series[:, -1:], [time for own in _switches(result) for time in own]
    moving = (np.abs(series - goal) > SETTLED * np.abs(series).max(axis=1, keepdims=True)).any(axis=0)
    return min(AFTERMATH * float(max([0.0, *times[moving], *events])) or np.inf, path.times[-1])


def _close_ups(result: PolicyResult, end: float) -> list[Window]:
    """Around the first run of arcs too short for the whole path's panel, and around the last."""
    arcs = sorted(arc for times in _switches(result) for arc in pairwise([0.0, *times, end]))
    runs: list[tuple[float, float, float]] = []
    for start, stop in (arc for arc in arcs if 0 < arc[1] - arc[0] < LEGIBLE * end):
        if runs:
            first, last, shortest = runs[-1]
            joined = first, max(last, stop), min(shortest, stop - start)
            if joined[2] >= LEGIBLE * (joined[1] - first):
                runs[-1] = joined
                continue
        runs.append((start, stop, stop - start))
    windows = []
    for first, last, _ in runs[:1] + runs[1:][-1:]:
        room = PADDING * (last - first)
        windows.append((max(first - room, 0.0), min(last + room, end)))
    return windows


def _switches(result: PolicyResult) -> list[list[float]]:
    """The times of each fleet's, within the path."""
    path = result.trajectory
    if result.pontryagin:
        arcs = result.pontryagin.arcs.values()
        return [[arc.start for arc in own[1:] if arc.start < path.times[-1]] for own in arcs]
    jumps = (np.abs(np.diff(values)) > JUMP * np.ptp(values) for values in path.effort.values())
    # Only the first, since the later ones may be the mesh's ringing.
    return [np.array(path.times[1:])[where][:1].tolist() for where in jumps]
