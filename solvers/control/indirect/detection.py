"""Read the arcs off a collocation optimum, from its efforts and switching functions together."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.indirect.structure import OPPOSITE, Channel, Kind, Stretch, Structure, merged
from solvers.control.indirect.transversality import ends_indifferent
from solvers.control.meshes import runs
from solvers.models.model import Array

SHOOTING_SPAN = 12.0
"""Where shooting ends on an infinite horizon, as discount rate times time."""
# Discounting blurs the late arcs. If a reading fails, the next one trusts less of the path.
_TRUSTED_SPANS = (10.0, 5.0, 2.5)
_LEGIBLE = 3e-7
_ON_FLOOR = 1e-6
_NEAR_FLOOR = 1e-3


def readings(optimum: Optimum) -> Iterator[Structure]:
    """Plausible structures, the likeliest first."""
    problem, seen = optimum.problem, set()
    for span in _TRUSTED_SPANS if problem.infinite else (None,):
        count = int(np.searchsorted(optimum.mesh, span / problem.delta)) if span else len(optimum.u)
        for literal in (False, True):
            structure = _read(optimum, count, literal)
            if structure.signature not in seen:
                seen.add(structure.signature)
                yield structure


def labels(optimum: Optimum) -> Array:
    """Each interval's kind, by fleet. Where effort is worth too little to tell, the last kind holds."""
    problem, weights = optimum.problem, optimum.weights[..., None]
    s = (weights * optimum.switching).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
    x, t = optimum.x[:, -1], optimum.mesh[1:, None]
    direct, costed = (
        problem.hamiltonian.point(x, np.full(problem.n, price), optimum.u, t, problem.theta)[1]
        for price in (0, 1)
    )
    stakes = np.abs(direct) + np.abs(costed - direct) + np.abs(s - direct)
    reach = np.minimum(problem.upper - problem.lower, 1.0)
    margin = 1e-7 * reach + np.minimum(np.abs(s) / np.maximum(stakes, 1e-300), 0.05) * reach
    low, high = optimum.u - problem.lower <= margin, problem.upper - optimum.u <= margin
    kinds = np.where(low, "min", np.where(high, "max", "free"))
    legible = (weights.sum(axis=1) * stakes * reach > _LEGIBLE) | (kinds != "free")
    latest = np.maximum.accumulate(legible * np.arange(len(s))[:, None], axis=0)
    return np.take_along_axis(kinds, np.maximum(latest, legible.argmax(axis=0)), axis=0)


def _read(optimum: Optimum, count: int, literal: bool) -> Structure:
    problem = optimum.problem
    kinds = labels(optimum)[:count]
    gaps = optimum.w - problem.to_coordinates(problem.floors)
    ending = optimum.w[-1, -1] - problem.to_coordinates(problem.terminal_floors)
    pinned = problem.terminally_floored & (ending < _ON_FLOOR) & (not problem.infinite)
    floors = [_floor_arcs(optimum, i, gaps[:count, :, i], kinds) for i in range(problem.n)]
    fleets = [_fleet_arcs(optimum, j, kinds[:, j].tolist(), literal) for j in range(problem.m)]
    end = SHOOTING_SPAN / problem.delta if problem.infinite else problem.horizon
    structure = Structure((*fleets, *floors), end, frozenset(np.flatnonzero(pinned).tolist()))
    for stock in range(problem.n):
        structure = _tied_to_floor(optimum, structure, problem.m + stock)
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
    """One interval between the bounds stands for a switch inside it, or for a short arc at the other bound."""
    start, end = optimum.mesh[interval : interval + 2]
    first = before or OPPOSITE[after or "min"]
    other = OPPOSITE[first]
    low, high = _bound(optimum, fleet, first), _bound(optimum, fleet, other)
    length = (end - start) * float(np.clip((optimum.u[interval, fleet] - low) / (high - low), 1e-4, 1 - 1e-4))
    if after == first:
        middle = (start + end) / 2
        return [Stretch(other, middle - length / 2), Stretch(first, middle + length / 2)]
    return [Stretch(first, start), Stretch(other, end - length)]


def _floor_arcs(optimum: Optimum, stock: int, gaps: Array, kinds: Array) -> Channel:
    problem = optimum.problem
    arcs = [Stretch("off", 0.0)]
    if not problem.floored[stock]:
        return tuple(arcs)
    # Constant effort cannot follow a floor exactly, so the path only touches it here and there.
    touching = gaps.min(axis=1) < _ON_FLOOR
    for a, b in runs(~touching):
        if a > 0 and b - a <= 3 and (b < len(gaps) or problem.infinite) and gaps[a:b].max() < _NEAR_FLOOR:
            touching[a:b] = True
    for a, b in runs(touching):
        contacts = optimum.times[a:b][gaps[a:b] < _ON_FLOOR]
        held = (kinds[a:b] == "free").any(axis=1).sum() >= 2 or (b - a >= 3 and problem.floors[stock] == 0)
        if b - a >= 2 and held:
            starts_on = a == 0 and problem.start[stock] <= problem.floors[stock] * (1 + 1e-9)
            arcs = [Stretch("on", 0.0)] if starts_on else [*arcs, Stretch("on", float(contacts[0]))]
            if b < len(gaps):
                arcs.append(Stretch("off", float(contacts[-1])))
        elif contacts[-1] < optimum.mesh[-1] * (1 - 1e-12):
            arcs.append(Stretch("touch", float(contacts.mean())))
    return tuple(arcs)


def _tied_to_floor(optimum: Optimum, structure: Structure, floor: int) -> Structure:
    """A fleet that leaves a bound to hold a floor does so at the very time that the stock arrives."""
    problem, mesh = optimum.problem, optimum.mesh
    movable = np.flatnonzero(problem.upper > problem.lower)
    orders = problem.orders[floor, movable]
    holders = movable[orders == orders.min(initial=2)].tolist()

    def near(a: float, b: float) -> bool:
        return bool(
            abs(np.interp(a, mesh, np.arange(len(mesh))) - np.interp(b, mesh, np.arange(len(mesh)))) < 2
        )

    for kind, start, end in structure.spans(floor):
        if kind != "on" or not holders:
            continue
        free = [
            (j, a, b)
            for j in holders
            for k, a, b in structure.spans(j)
            if k == "free" and a < end and b > start
        ]
        if not free:
            structure = structure.painted(holders[0], "free", start, end)
            continue
        (entering, entry, _), (leaving, _, exit_) = (
            min(free, key=lambda f: f[1]),
            max(free, key=lambda f: f[2]),
        )
        if entry >= start or (entry > 0 and near(entry, start) and problem.linear[entering]):
            structure = (
                _moved(structure, floor, start, entry)
                if start
                else structure.painted(entering, "free", 0, entry)
            )
        if exit_ <= end or (exit_ < structure.end and near(exit_, end) and problem.linear[leaving]):
            structure = _moved(structure, floor, end, exit_)
    return structure


def _moved(structure: Structure, channel: int, old: float, new: float) -> Structure:
    arcs = [Stretch(kind, new if start == old else start) for kind, start in structure.channels[channel]]
    return structure.with_channel(channel, arcs)


def _with_outer_arcs(optimum: Optimum, structure: Structure, fleet: int, pinned: Array) -> Structure:
    """A path starts off the singular surface and ends off it, even if by less than the mesh can show."""
    problem, u, steps = optimum.problem, optimum.u[:, fleet], np.diff(optimum.mesh)

    def singular(phase: int) -> bool:
        active = structure.phases[phase].active
        return fleet in active and not any(c >= problem.m and problem.orders[c, fleet] == 1 for c in active)

    if singular(0):
        kind: Kind = "max" if u[0] > u[1] else "min"
        length = steps[0] * max(_share_at(optimum, fleet, kind, 0, 1), 1e-4 * (fleet + 1))
        structure = structure.painted(fleet, kind, 0.0, length)
    if not problem.infinite and singular(-1) and not ends_indifferent(problem, fleet, pinned):
        kind = "max" if u[-1] > u[-2] else "min"
        length = steps[-1] * max(_share_at(optimum, fleet, kind, -1, -2), 1e-2 * (fleet + 1))
        structure = structure.painted(fleet, kind, structure.end - length, structure.end)
    return structure
