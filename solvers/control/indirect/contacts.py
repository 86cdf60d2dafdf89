"""Read off a collocation optimum when it lies on its constraints, and which fleets hold it there."""

from typing import NamedTuple

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.indirect.junctions import easing
from solvers.control.indirect.structure import Channel, Kind, Stretch, Structure, merged
from solvers.control.problem.influence import NEVER
from solvers.control.tolerances import NEAR_CONSTRAINT
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.meshes import runs
from solvers.numerics.polynomials import RADAU

_REACH = (1e-6, 0.02)
"""The least and the most slack that can count as none."""
_ONE_INTERVAL_AWAY = 1e-2
"""A path that leaves a constraint by less than this for one interval has not left it."""
_STARTS_ON = 1e-9
"""A start with no more slack than this is on the constraint, and needs no arc to get there."""
_AT_KINK = 2e-3
"""The rounding of a kink keeps a path that rests there within this share of its size."""
_SIMULTANEOUS = 1.6
"""Switches that are read this many intervals apart may be one."""


class _Hold(NamedTuple):
    """A free arc of a fleet that can move the constraint."""

    fleet: int
    order: int
    start: float
    end: float
    before: Kind | None
    after: Kind | None


def _reach(optimum: Optimum) -> Array:
    """How near counts as on a constraint. The less a stage weighs, the further the barrier pushes it."""
    multipliers = optimum.constraint_multipliers / np.maximum(optimum.weights[..., None], 1e-300)
    return np.clip(0.1 * multipliers, *_REACH)


def binding_at_end(optimum: Optimum) -> frozenset[int]:
    problem = optimum.problem
    if problem.infinite:
        return frozenset()
    terminal = problem.hamiltonian.ending(optimum.x[-1, -1:], optimum.mesh[-1:], problem.theta)[1][0]
    slack = np.append(np.where(problem.mixed, np.inf, optimum.margins[0][-1, -1]), terminal)
    always = problem.equalities & np.isfinite(slack)
    return frozenset(np.flatnonzero((slack < _reach(optimum)[-1, -1]) | always).tolist())


def on_mixed_constraints(optimum: Optimum, kinds: Array) -> tuple[Array, Mask]:
    """The fleets' kinds and, by interval, which constraints set an effort. Each of those has a free fleet."""
    problem, kinds = optimum.problem, kinds.copy()
    slack, reach = (
        RADAU.weights @ a[: len(kinds), :, : problem.k] for a in (optimum.margins[0], _reach(optimum))
    )
    on = problem.mixed & ((slack < reach) | problem.equalities[: problem.k])
    for j in np.flatnonzero(on.any(axis=0)).tolist():
        holders = np.flatnonzero(problem.holders[j]).tolist()
        # Where one fleet's bound is a shared cap as well, it is the cap that keeps the others out.
        for fleet in holders if len(holders) > 1 else ():
            pressing = kinds[:, fleet] == easing(problem, problem.m + j, fleet, eases=False)
            if problem.equalities[j]:
                pressing = kinds[:, fleet] == "max"
            kinds[on[:, j] & pressing & ~(kinds[:, holders] == "free").any(axis=1), fleet] = "free"
        on[:, j] &= (kinds[:, holders] == "free").any(axis=1)
    return kinds, on


def constraint_arcs(optimum: Optimum, kinds: Array, on: Mask) -> list[Channel]:
    """For the intervals that `kinds` labels."""
    problem, arcs, closed = optimum.problem, [], kinds == "closed"
    # As for the fleets, a nudge keeps switches apart. But a cap comes and goes exactly with the season.
    nudges = 1e-9 * (closed == np.roll(closed, 1, axis=0)).all(axis=1)
    for j, flags in enumerate(on.T):
        starts = optimum.mesh[: len(kinds)] * (1 + nudges * (problem.m + j + 1))
        mixed = (Stretch("on" if flag else "off", float(at)) for flag, at in zip(flags, starts, strict=False))
        arcs.append(merged(mixed) if problem.mixed[j] else _boundary_arcs(optimum, j, kinds))
    return arcs


def kink_arcs(optimum: Optimum, count: int) -> list[Channel]:
    times, arcs = optimum.times[:count].ravel(), []
    for levels in optimum.margins[1][:count].reshape(len(times), optimum.margins[1].shape[2]).T:
        after = np.flatnonzero(np.diff(levels > 0)) + 1
        share = levels[after - 1] / (levels[after - 1] - levels[after])
        starts = np.append(0.0, times[after - 1] + share * (times[after] - times[after - 1]))
        sides = levels[np.append(0, after)] > 0
        arcs.append(
            tuple(
                Stretch("above" if up else "below", at) for up, at in zip(sides, starts.tolist(), strict=True)
            )
        )
    return arcs


def rests_on_kink(optimum: Optimum) -> bool:
    """Whether the path stays on a kink for a while, where H has no derivative."""
    problem, levels = optimum.problem, optimum.margins[1][: optimum.shown]
    if not levels.size:
        return False
    near = np.abs(RADAU.weights @ levels) < _AT_KINK * problem.influence.kink_sizes(problem.hamiltonian)
    return bool((near[2:] & near[1:-1] & near[:-2]).any())


def tied_to_efforts(optimum: Optimum, structure: Structure) -> Structure:
    """An effort that jumps takes with it, at the very same time, the constraints and kinks that it is in."""
    problem, mesh = optimum.problem, optimum.mesh
    for channel, holders in enumerate(np.vstack([problem.holders, problem.influence.kinked]), problem.m):
        fleets = np.flatnonzero(holders).tolist()

        def alone(fleet: int, time: float, fleets: list[int] = fleets, read: Structure = structure) -> bool:
            return not any(read.kind_at(other, time) == "free" for other in fleets if other != fleet)

        switches = [
            (at, j)
            for j in fleets
            for _, at in structure.channels[j][1:]
            if problem.linear[j] or alone(j, at)
        ]
        events = sorted(
            [*switches, *((at, channel) for _, at in structure.channels[channel][1:])] if fleets else []
        )
        groups: list[dict[int, float]] = []
        for at, source in events:
            apart = (
                np.ptp(np.interp([at, min(groups[-1].values())], mesh, np.arange(len(mesh))))
                if groups
                else np.inf
            )
            if apart > _SIMULTANEOUS or source in groups[-1]:
                groups.append({})
            groups[-1][source] = at
        for group in (group for group in groups if len(group) > 1):
            time = float(np.mean([at for source, at in group.items() if source != channel]))
            if channel in group or structure.kind_at(channel, time) == "on":
                for source, at in group.items():
                    structure = structure.moved(source, at, time)
    return structure


def _boundary_arcs(optimum: Optimum, constraint: int, kinds: Array) -> Channel:
    """Of a constraint on the stocks alone."""
    problem, arcs = optimum.problem, [Stretch("off", 0.0)]
    gaps, empty = optimum.margins[0][: len(kinds), :, constraint], problem.zero_floors[constraint]
    # Constant effort cannot follow a constraint exactly, so the path only touches it here and there.
    contact = gaps < np.maximum(_reach(optimum)[: len(gaps), :, constraint], NEAR_CONSTRAINT * empty)
    touching = contact.sum(axis=1) > 0
    for a, b in runs(~touching):
        shallow = gaps[a:b].max() < max(NEAR_CONSTRAINT, _ONE_INTERVAL_AWAY / (b - a) ** 2)
        if a > 0 and (b < len(gaps) or problem.stationary) and shallow:
            touching[a:b] = True
    breaks = problem.closures.changes(optimum.end)
    for a, b in runs(touching):
        times = optimum.times[a:b][contact[a:b]]
        closing = breaks[(breaks > optimum.mesh[a]) & (breaks <= optimum.mesh[b])]
        last = float(closing[-1] if closing.size and closing[-1] >= optimum.mesh[b - 1] else times[-1])
        if b - a >= 2 and ((kinds[a:b] == "free").any(axis=1).sum() >= 2 or empty):
            starts_on = (
                a == 0
                and problem.slack(problem.start[None], problem.moderate, np.zeros(1))[0, constraint]
                <= _STARTS_ON
            )
            arcs = [Stretch("on", 0.0)] if starts_on else [*arcs, Stretch("on", float(times[0]))]
            if b < len(gaps):
                arcs.append(Stretch("off", last))
        elif last < optimum.mesh[-1] * (1 - 1e-12):
            arcs.append(Stretch("touch", last if last in closing else float(times.mean())))
    return tuple(arcs)


def tied_to_stocks(optimum: Optimum, structure: Structure, channel: int) -> Structure:
    """A fleet that leaves a bound to hold a constraint does so at the very time that the stocks arrive."""
    problem = optimum.problem
    orders = np.where(problem.movable, problem.orders[channel, : problem.m], NEVER)
    for kind, start, end in structure.spans(channel):
        if kind != "on" or orders.min() == NEVER:
            continue
        holds = [hold for hold in _holds(structure, orders) if hold.start < end and hold.end > start]
        if not holds or problem.zero_floors[channel - problem.m]:
            # An empty stock is held by an effort of zero, which looks like a bound.
            fleet = int(orders.argmin())
            last = [arc for arc in structure.channels[fleet] if arc.start <= start][-1]
            since = last.start if last.kind == "min" and last.start > 0 else start
            structure = structure.moved(channel, start, since).painted(fleet, "free", since, end)
            continue
        if start > 0:
            entries = [
                (hold, hold.start, hold.before == easing(problem, channel, hold.fleet)) for hold in holds
            ]
            structure = structure.moved(channel, start, _junction_time(optimum, entries, start, 1))
        elif (first := min(holds, key=lambda hold: hold.start)).start > 0:
            structure = structure.painted(first.fleet, "free", 0.0, first.start)
        if end < structure.end and end not in problem.closures.changes(structure.end):
            exits = [
                (hold, hold.end, hold.after == easing(problem, channel, hold.fleet, False)) for hold in holds
            ]
            structure = structure.moved(channel, end, _junction_time(optimum, exits, end, -1))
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

    `events` has each hold's time at that end, and whether the path could only graze the constraint there.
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
