"""Read the arcs off a collocation optimum, from its efforts and switching functions together."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.direct.labels import labels
from solvers.control.indirect.floor_detection import floor_arcs, reach, tied_to_floor
from solvers.control.indirect.structure import OPPOSITE, Channel, Kind, Stretch, Structure, merged
from solvers.control.indirect.transversality import ends_indifferent
from solvers.control.problem.scaled import SHOOTING_AGE
from solvers.numerics.arrays import Mask

# Discounting blurs the late arcs. If a reading fails, the next one trusts less of the path.
_TRUSTED_AGES = (10.0, 5.0, 2.5)


def readings(optimum: Optimum) -> Iterator[tuple[Structure, float]]:
    """Plausible structures, the likeliest first, each with the time up to which it trusts the optimum."""
    problem, seen = optimum.problem, set()
    for age in _TRUSTED_AGES if problem.infinite else _TRUSTED_AGES[:1]:
        count = int(np.searchsorted(optimum.mesh, problem.end_at(age)))
        for literal in (False, True):
            structure = _read(optimum, count, literal)
            if structure.signature not in seen:
                seen.add(structure.signature)
                yield structure, problem.end_at(age)


def _read(optimum: Optimum, count: int, literal: bool) -> Structure:
    problem = optimum.problem
    kinds = labels(optimum, literal)[:count]
    gaps = optimum.w - problem.to_coordinates(problem.floors)
    ending = optimum.w[-1, -1] - problem.to_coordinates(problem.terminal_floors)
    pinned = problem.terminally_floored & (ending < reach(optimum)[-1, -1]) & (not problem.infinite)
    floors = [floor_arcs(optimum, i, gaps[:count, :, i], kinds) for i in range(problem.n)]
    fleets = [_fleet_arcs(optimum, j, kinds[:, j].tolist(), literal) for j in range(problem.m)]
    end = problem.end_at(SHOOTING_AGE)
    structure = Structure((*fleets, *floors), end, frozenset(np.flatnonzero(pinned).tolist()))
    for stock in range(problem.n):
        structure = tied_to_floor(optimum, structure, problem.m + stock)
    for fleet in np.flatnonzero(problem.linear):
        structure = _with_outer_arcs(optimum, structure, int(fleet), pinned)
    return structure


def _fleet_arcs(optimum: Optimum, fleet: int, kinds: list[Kind], literal: bool) -> Channel:
    linear = optimum.problem.linear[fleet]
    if linear and not literal:  # effort rings about a singular arc, and may touch a bound as it does
        for k in range(1, len(kinds) - 1):
            if kinds[k - 1] == kinds[k + 1] == "free":
                kinds[k] = "free"
    groups = [(kind, len(list(group))) for kind, group in groupby(kinds)]
    mesh, arcs, first = optimum.mesh, [], 0
    for g, (kind, length) in enumerate(groups):
        before = groups[g - 1][0] if g else None
        after = groups[g + 1][0] if g + 1 < len(groups) else None
        last = first + length - 1
        if kind != "free" or not linear:
            if not linear and before == OPPOSITE.get(kind, kind):
                arcs.append(Stretch("free", mesh[first] - 0.1 * (mesh[first] - mesh[first - 1])))
            arcs.append(Stretch(kind, mesh[first]))
        elif length == 1 and (before or after) and (after or not optimum.problem.infinite):
            arcs += _switches(optimum, fleet, first, before, after)
        else:
            entry = _share_at(optimum, fleet, before, first, first + 1) if before else 0.0
            arcs.append(Stretch("free", mesh[first] + entry * (mesh[first + 1] - mesh[first])))
            if after:
                exit_ = _share_at(optimum, fleet, after, last, last - 1)
                arcs.append(Stretch(after, mesh[last + 1] - exit_ * (mesh[last + 1] - mesh[last])))
        first += length
    # The nudge keeps different fleets' switches at one node from counting as one junction.
    return merged(Stretch(kind, float(start) * (1 + 1e-9 * (fleet + 1))) for kind, start in arcs)


def _bound(optimum: Optimum, fleet: int, kind: Kind) -> float:
    return float((optimum.problem.upper if kind == "max" else optimum.problem.lower)[fleet])


def _share_at(optimum: Optimum, fleet: int, kind: Kind, interval: int, neighbour: int) -> float:
    """The share of an interval spent at a bound, if the rest is spent at its neighbour's effort."""
    u = optimum.u[:, fleet]
    rest = u[min(neighbour, len(u) - 1)]
    return float(np.clip((u[interval] - rest) / ((_bound(optimum, fleet, kind) - rest) or 1.0), 0.0, 0.9))


def _switches(
    optimum: Optimum, fleet: int, interval: int, before: Kind | None, after: Kind | None
) -> list[Stretch]:
    """One interval between the bounds stands for a switch inside it, or a short arc at the other bound."""
    start, end = optimum.mesh[interval : interval + 2]
    first = before or OPPOSITE[after or "min"]
    other = OPPOSITE[first]
    low, high = _bound(optimum, fleet, first), _bound(optimum, fleet, other)
    length = (end - start) * float(np.clip((optimum.u[interval, fleet] - low) / (high - low), 1e-4, 1 - 1e-4))
    if after == first:
        middle = (start + end) / 2
        return [Stretch(other, middle - length / 2), Stretch(first, middle + length / 2)]
    return [Stretch(first, start), Stretch(other, end - length)]


def _with_outer_arcs(optimum: Optimum, structure: Structure, fleet: int, pinned: Mask) -> Structure:
    """A path starts off the singular surface and ends off it, even if by less than the mesh can show."""
    problem, u, steps = optimum.problem, optimum.u[:, fleet], np.diff(optimum.mesh)

    def singular(phase: int) -> bool:
        active = structure.phases[phase].active
        floors = [c for c in active if c >= problem.m]
        spare = len(active) > 2 * len(floors) and not any(problem.orders[c, fleet] == 1 for c in floors)
        return fleet in active and spare

    if singular(0):
        kind: Kind = "max" if u[0] > u[1] else "min"
        length = steps[0] * max(_share_at(optimum, fleet, kind, 0, 1), 1e-4 * (fleet + 1))
        structure = structure.painted(fleet, kind, 0.0, length)
    if not problem.infinite and singular(-1) and not ends_indifferent(problem, fleet, pinned):
        kind = "max" if u[-1] > u[-2] else "min"
        length = steps[-1] * max(_share_at(optimum, fleet, kind, -1, -2), 1e-2 * (fleet + 1))
        structure = structure.painted(fleet, kind, structure.end - length, structure.end)
    return structure
