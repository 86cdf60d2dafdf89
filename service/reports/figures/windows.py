"""Which stretches of a policy need a close-up for their switches to be seen."""

from itertools import pairwise

import numpy as np

from solvers.control.policies.result import PolicyResult

Window = tuple[float, float]

LEGIBLE = 0.06
"""The share of a panel's width that an arc needs."""
PADDING = 0.3
SETTLED = 0.01
AFTERMATH = 1.5
JUMP = 0.25
"""Without an extremal, a change of this share of a fleet's range counts as a switch."""


def overview(result: PolicyResult) -> Window:
    """The whole path, less the part of an infinite one that only lies at its steady state."""
    path = result.trajectory
    if not (result.pontryagin and result.pontryagin.steady_state):
        return 0.0, path.times[-1]
    series = np.array([*path.states.values(), *path.effort.values()])
    moving = (np.abs(series - series[:, -1:]) > SETTLED * series.max(axis=1, keepdims=True)).any(axis=0)
    switches = (time for times in _switches(result) for time in times)
    last = max([0.0, *np.array(path.times)[moving], *switches])
    return 0.0, min(AFTERMATH * float(last) or np.inf, path.times[-1])


def close_ups(result: PolicyResult, end: float) -> list[Window]:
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
