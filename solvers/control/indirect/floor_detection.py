"""Read off a collocation optimum when stocks lie on their floors, and which fleets hold them there."""

from typing import NamedTuple

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.indirect.structure import Channel, Kind, Stretch, Structure
from solvers.control.problem.scaled import NEVER
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import runs

_ON_FLOOR = 1e-6
_FARTHEST_CONTACT = 0.02
_NEAR_FLOOR = 1e-4
_ONE_INTERVAL_AWAY = 1e-2
_EMPTY = 1e-4


class _Hold(NamedTuple):
    """A free arc of a fleet that can move the stock."""

    fleet: int
    order: int
    start: float
    end: float
    before: Kind | None
    after: Kind | None


def reach(optimum: Optimum) -> Array:
    """How near a floor counts as on it. The less a stage weighs, the further IPOPT's barrier pushes it."""
    multipliers = optimum.floor_multipliers / np.maximum(optimum.weights[..., None], 1e-300)
    return np.clip(0.1 * multipliers, _ON_FLOOR, _FARTHEST_CONTACT)


def floor_arcs(optimum: Optimum, stock: int, gaps: Array, kinds: Array) -> Channel:
    """`gaps` is the height above the floor at each stage of the intervals that `kinds` labels."""
    problem = optimum.problem
    arcs = [Stretch("off", 0.0)]
    if not problem.floored[stock]:
        return tuple(arcs)
    # Constant effort cannot follow a floor exactly, so the path only touches it here and there.
    contact = gaps < np.maximum(reach(optimum)[: len(gaps), :, stock], 0 if problem.floors[stock] else _EMPTY)
    touching = contact.sum(axis=1) > 0
    for a, b in runs(~touching):
        shallow = gaps[a:b].max() < max(_NEAR_FLOOR, _ONE_INTERVAL_AWAY / (b - a) ** 2)
        if a > 0 and (b < len(gaps) or problem.infinite) and shallow:
            touching[a:b] = True
    for a, b in runs(touching):
        contacts = optimum.times[a:b][contact[a:b]]
        held = (kinds[a:b] == "free").any(axis=1).sum() >= 2 or problem.floors[stock] == 0
        if b - a >= 2 and held:
            starts_on = a == 0 and problem.start[stock] <= problem.floors[stock] * (1 + 1e-9)
            arcs = [Stretch("on", 0.0)] if starts_on else [*arcs, Stretch("on", float(contacts[0]))]
            if b < len(gaps):
                arcs.append(Stretch("off", float(contacts[-1])))
        elif contacts[-1] < optimum.mesh[-1] * (1 - 1e-12):
            arcs.append(Stretch("touch", float(contacts.mean())))
    return tuple(arcs)


def tied_to_floor(optimum: Optimum, structure: Structure, floor: int) -> Structure:
    """A fleet that leaves a bound to hold a floor does so at the very time that the stock arrives."""
    problem = optimum.problem
    orders = np.where(problem.upper > problem.lower, problem.orders[floor, : problem.m], NEVER)
    for kind, start, end in structure.spans(floor):
        if kind != "on" or orders.min() == NEVER:
            continue
        holds = [hold for hold in _holds(structure, orders) if hold.start < end and hold.end > start]
        if not holds or problem.floors[floor - problem.m] == 0:
            # An empty stock is held by an effort of zero, which looks like a bound.
            fleet = int(orders.argmin())
            last = [arc for arc in structure.channels[fleet] if arc.start <= start][-1]
            since = last.start if last.kind == "min" and last.start > 0 else start
            structure = _moved(structure, floor, start, since).painted(fleet, "free", since, end)
            continue
        if start > 0:
            entries = [(hold, hold.start, hold.before == "min") for hold in holds]
            structure = _moved(structure, floor, start, _junction_time(optimum, entries, start, 1))
        elif (first := min(holds, key=lambda hold: hold.start)).start > 0:
            structure = structure.painted(first.fleet, "free", 0.0, first.start)
        if end < structure.end:
            exits = [(hold, hold.end, hold.after == "max") for hold in holds]
            structure = _moved(structure, floor, end, _junction_time(optimum, exits, end, -1))
    return structure


def _holds(structure: Structure, orders: Array) -> list[_Hold]:
    holds = []
    for fleet in np.flatnonzero(orders < NEVER).tolist():
        spans = structure.spans(fleet)
        kinds: list[Kind | None] = [None, *(kind for kind, _, _ in spans), None]
        holds += [
            _Hold(fleet, int(orders[fleet]), start, end, kinds[k], kinds[k + 2])
            for k, (kind, start, end) in enumerate(spans)
            if kind == "free"
        ]
    return holds


def _junction_time(
    optimum: Optimum, events: list[tuple[_Hold, float, bool]], seen: float, inward: int
) -> float:
    """When a boundary arc begins (`inward` 1) or ends (-1), given when it was `seen` to.

    `events` has each hold's time at that end, and whether the stock could only graze the floor there.
    """
    problem, mesh = optimum.problem, optimum.mesh

    def simultaneous(hold: _Hold, time: float) -> bool:
        intervals = np.interp([time, seen], mesh, np.arange(len(mesh)))
        return bool(problem.linear[hold.fleet] and 0 < time < mesh[-1] and np.ptp(intervals) < 2)

    events = sorted(events, key=lambda event: inward * event[1])
    outermost, time, _ = events[0]
    if inward * (time - seen) >= 0 or simultaneous(outermost, time):
        return time
    # A fleet that acts on the stock only through another cannot stop it short; one that catches it can.
    direct = [
        time
        for hold, time, grazes in events
        if hold.order < outermost.order and not grazes and simultaneous(hold, time)
    ]
    return direct[0] if direct else seen


def _moved(structure: Structure, channel: int, old: float, new: float) -> Structure:
    arcs = [Stretch(kind, new if start == old else start) for kind, start in structure.channels[channel]]
    return structure.with_channel(channel, arcs)
