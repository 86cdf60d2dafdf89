"""Read the arcs off a collocation optimum, from its efforts and switching functions together."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple, cast

import numpy as np

from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.pulses import PULSES_COMPARED
from solvers.control.indirect import contacts
from solvers.control.indirect.structure import OPPOSITE, Channel, Kind, Stretch, Structure, merged
from solvers.control.indirect.transversality import ends_indifferent
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import AT_LIMIT, LEGIBLE_AGE
from solvers.numerics.meshes import runs


class Reading(NamedTuple):
    structure: Structure
    trusted: float
    """The time up to which it trusts the optimum."""


def readings(optimum: Optimum) -> Iterator[Reading]:
    """Plausible structures, the likeliest first."""
    problem = optimum.problem
    trusted = LEGIBLE_AGE / problem.fading if problem.stationary else optimum.end
    yield Reading(usual := _read(optimum, trusted), trusted)
    if (literal := _read(optimum, trusted, literal=True)).signature != usual.signature:
        yield Reading(literal, trusted)


def pulse_readings(optimum: Optimum) -> Iterator[Reading]:
    """As `readings`, for pulses that go on for ever. The most nearly periodic early one is to repeat."""
    if not (problem := optimum.problem).stationary:
        return
    structure = _read(optimum, LEGIBLE_AGE / problem.fading)
    starts = np.array(
        max((_bursts(problem, structure, j) for j in range(problem.m)), key=len)[:PULSES_COMPARED]
    )
    if len(starts) > 1:
        best = np.abs(np.diff(optimum.at(starts)[0], axis=0)).max(axis=1).argmin()
        first, second = starts[best : best + 2].tolist()
        yield Reading(replace(structure.ending_at(second, free=True), cycle=second - first), second)


def _bursts(problem: Problem, structure: Structure, fleet: int) -> list[float]:
    """When the fleet ends each rest, up to its first singular arc: that is how a mesh blurs later pulses."""
    caps, starts = (np.flatnonzero(problem.holders[:, fleet]) + problem.m).tolist(), []
    for rest, (kind, start) in pairwise(structure.channels[fleet]):
        if rest.kind == "min":
            if (
                kind == "free"
                and problem.linear[fleet]
                and all(structure.kind_at(c, start) != "on" for c in caps)
            ):
                break
            starts.append(start)
    return starts


def _read(optimum: Optimum, until: float, literal: bool = False) -> Structure:
    problem, count = optimum.problem, int(np.searchsorted(optimum.mesh, until * (1 - 1e-12)))
    kinds, on = contacts.on_mixed_constraints(optimum, labels(optimum, literal)[:count])
    # For a while "on" stands for a linear fleet's effort that a constraint sets, as a bound would.
    held = (on @ problem.holders) & problem.linear & (kinds == "free")
    fleets = [
        _fleet_arcs(optimum, j, np.where(held, "on", kinds)[:, j].tolist(), literal) for j in range(problem.m)
    ]
    channels = (*fleets, *contacts.constraint_arcs(optimum, kinds, on), *contacts.kink_arcs(optimum, count))
    structure = Structure(channels, optimum.end, problem.closures, contacts.binding_at_end(optimum))
    structure = contacts.tied_to_efforts(optimum, structure)
    for j, arcs in enumerate(structure.channels[: problem.m]):
        structure = structure.with_channel(
            j, [Stretch("free" if kind == "on" else kind, at) for kind, at in arcs]
        )
    for constraint in np.flatnonzero(~problem.mixed).tolist():
        structure = contacts.tied_to_stocks(optimum, structure, problem.m + constraint)
    for fleet in np.flatnonzero(problem.linear).tolist():
        for first, stop in runs(kinds[:, fleet] != "closed"):
            structure = _with_outer_arcs(optimum, structure, fleet, first, stop)
    return _with_end(optimum, structure)


def _fleet_arcs(optimum: Optimum, fleet: int, kinds: list[Kind], literal: bool) -> Channel:
    """Season by season. What differs between one and the next changes in the middle of the closure."""
    mesh, arcs, closing = optimum.mesh, [], 0.0
    for first, stop in runs([kind != "closed" for kind in kinds]):
        season = _season_arcs(optimum, fleet, kinds[first:stop], first, literal)
        arcs += [Stretch(season[0].kind, (closing + mesh[first]) / 2), *season[1:]]
        closing = mesh[stop]
    # The nudge keeps different fleets' switches at one node from counting as one junction.
    nudged = [Stretch(kind, float(start) * (1 + 1e-9 * (fleet + 1))) for kind, start in arcs]
    return merged(nudged or [Stretch("min", 0.0)])


def _season_arcs(optimum: Optimum, fleet: int, kinds: list[Kind], first: int, literal: bool) -> list[Stretch]:
    problem, mesh, arcs = optimum.problem, optimum.mesh, []
    linear = problem.linear[fleet] or problem.chord_ends[fleet] == problem.upper[fleet]
    if linear and not literal:  # effort rings about a singular arc, and may touch a bound as it does
        for k in range(1, len(kinds) - 1):
            if kinds[k - 1] == kinds[k + 1] == "free":
                kinds[k] = "free"
    groups = [(kind, len(list(group))) for kind, group in groupby(kinds)]
    for g, (kind, length) in enumerate(groups):
        before = groups[g - 1][0] if g else None
        after = groups[g + 1][0] if g + 1 < len(groups) else None
        last = first + length - 1
        if kind != "free" or not linear:
            if not linear and before == OPPOSITE.get(kind, kind):
                arcs.append(Stretch("free", mesh[first] - 0.1 * (mesh[first] - mesh[first - 1])))
            arcs.append(Stretch(kind, mesh[first]))
        elif length == 1 and (before or after) and (after or not problem.stationary):
            arcs += _switches(optimum, fleet, first, before, after)
        else:
            entry = _share_at(optimum, fleet, before, first, first + 1) if before else 0.0
            arcs.append(Stretch("free", mesh[first] + entry * (mesh[first + 1] - mesh[first])))
            if after:
                exit_ = _share_at(optimum, fleet, after, last, last - 1)
                arcs.append(Stretch(after, mesh[last + 1] - exit_ * (mesh[last + 1] - mesh[last])))
        first += length
    return arcs


def _level(optimum: Optimum, fleet: int, kind: Kind, interval: int) -> float:
    """The effort at a bound, or the one that a constraint sets in the given interval."""
    if kind == "on":
        return float(optimum.u[interval, fleet])
    return float((optimum.problem.upper if kind == "max" else optimum.problem.lower)[fleet])


def _share_at(optimum: Optimum, fleet: int, kind: Kind, interval: int, neighbour: int) -> float:
    """The share of an interval spent at a bound, if the rest is spent at its neighbour's effort."""
    u = optimum.u[:, fleet]
    rest, level = u[min(neighbour, len(u) - 1)], _level(optimum, fleet, kind, 2 * interval - neighbour)
    return float(np.clip((u[interval] - rest) / ((level - rest) or 1.0), 0.0, 0.9))


def _switches(
    optimum: Optimum, fleet: int, interval: int, before: Kind | None, after: Kind | None
) -> list[Stretch]:
    """One interval between the bounds stands for a switch inside it, or a short arc at the other bound."""
    start, end = optimum.mesh[interval : interval + 2]
    first = before or OPPOSITE.get(cast(Kind, after), "min")
    other = after if after and after != first else OPPOSITE.get(first, "min")
    low, high = _level(optimum, fleet, first, interval - 1), _level(optimum, fleet, other, interval + 1)
    share = (optimum.u[interval, fleet] - low) / ((high - low) or 1.0)
    length = (end - start) * float(np.clip(share, 1e-4, 1 - 1e-4))
    if after == first:
        middle = (start + end) / 2
        return [Stretch(other, middle - length / 2), Stretch(first, middle + length / 2)]
    return [Stretch(first, start), Stretch(other, end - length)]


def _with_outer_arcs(optimum: Optimum, structure: Structure, fleet: int, first: int, stop: int) -> Structure:
    """A season starts off the singular surface and ends off it, even if by less than the mesh can show."""
    problem, u, mesh = optimum.problem, optimum.u[:, fleet], optimum.mesh

    def singular(time: float) -> bool:
        active = [c for c in range(problem.m + problem.k) if structure.kind_at(c, time) in ("free", "on")]
        binding = [c for c in active if c >= problem.m]
        spare = len(active) > 2 * len(binding) and not any(
            problem.orders[c, fleet] == 1 for c in binding if not problem.mixed[c - problem.m]
        )
        caps = problem.holders[[c - problem.m for c in binding if problem.holders[c - problem.m, fleet]]]
        sharing = [j for j in active if j < problem.m and problem.linear[j] and caps[:, j].any()]
        return fleet in active and spare and (not len(caps) or len(sharing) > len(caps))

    def outer_arc(interval: int, neighbour: int, least: float) -> tuple[Kind, float]:
        kind: Kind = "max" if u[interval] > u[neighbour] else "min"
        share = max(_share_at(optimum, fleet, kind, interval, neighbour), least * (fleet + 1))
        return kind, (mesh[interval + 1] - mesh[interval]) * share

    def with_arc(kind: Kind, interval: int, start: float, end: float) -> Structure:
        """Unless that bound is past a cap: a fleet that shares the cap will then go to its other bound."""
        trial = np.where(np.arange(problem.m) == fleet, _level(optimum, fleet, kind, interval), problem.lower)
        slack = problem.slack(optimum.x[interval, 1:2], trial, optimum.times[interval, 1:2])[0]
        capped = np.flatnonzero(problem.holders[:, fleet] & (slack < 0) & (kind == "max")) + problem.m
        if not capped.size:
            return structure.painted(fleet, kind, start, end)
        sharing = structure.kind_at(int(capped[0]), (start + end) / 2) == "on"
        return structure if sharing else structure.painted(int(capped[0]), "on", start, end)

    # Painting reaches into the closure, where it changes nothing, so as to leave no sliver at its edge.
    if singular(mesh[first]):
        kind, length = outer_arc(first, first + 1, 1e-4)
        structure = with_arc(kind, first, mesh[first] * (1 - 1e-6), mesh[first] + length)
    closes = stop < len(u) and problem.closures.closed(optimum.times[stop, 1:2], problem.m)[0, fleet]
    ends_singular = (closes or (stop == len(u) and not problem.infinite)) and singular(
        mesh[stop] * (1 - 1e-12)
    )
    if ends_singular and (closes or not ends_indifferent(problem, fleet, structure.pinned, structure.end)):
        kind, length = outer_arc(stop - 1, stop - 2, 1e-2)
        structure = with_arc(kind, stop - 1, mesh[stop] - length, mesh[stop] * (1 + 1e-6))
    return structure


def _with_end(optimum: Optimum, structure: Structure) -> Structure:
    problem, end = optimum.problem, optimum.end
    if problem.free_end:
        limits = np.array([problem.shortest, problem.horizon, *problem.breaks(problem.horizon)])
        nearest = float(limits[np.abs(limits - end).argmin()])
        stuck = abs(nearest - end) < AT_LIMIT * end
        return structure.ending_at(nearest if stuck else end, free=not stuck)
    if problem.periodic:
        # The cycle closes in the middle of its longest phase, so that no junction can wander past the end.
        since = end - optimum.cycle
        times = np.array([since, *(phase.start for phase in structure.phases if phase.start > since), end])
        longest = int(np.diff(times).argmax())
        structure, end = replace(structure, cycle=optimum.cycle), float(times[longest : longest + 2].mean())
    return structure.ending_at(end, free=False)
