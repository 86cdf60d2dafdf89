"""Change the arcs where an extremal breaks a condition."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.junctions import easing
from solvers.control.indirect.structure import OPPOSITE, Kind, Stretch, Structure, Unsolvable
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import INSTANT, RESIDUAL
from solvers.numerics.meshes import runs

_FINER = 32


def without_reversals(extremal: Extremal) -> Structure:
    """Put the switches in order, and drop or turn over each arc that has a negative length."""
    problem = extremal.problem
    structure = extremal.structure.retimed(extremal.bounds)
    if problem.free_end and structure.end < problem.shortest:
        structure = structure.ending_at(problem.shortest, free=False)
    if structure.pulsing and not 0 < structure.cycle < structure.end:
        raise Unsolvable("the last pulse ran back past the one before")
    for channel in range(len(structure.channels)):
        while (shortest := _most_reversed(structure, channel)) is not None:
            structure = structure.with_channel(channel, _mended(problem, structure, channel, shortest))
    return structure


def _most_reversed(structure: Structure, channel: int) -> int | None:
    lengths = np.array([end - start for _, start, end in structure.spans(channel)])
    lengths[1:-1] -= 10 * INSTANT  # an inner arc that shrank to nothing was not needed
    return int(np.argmin(lengths)) if min(lengths) <= 0 else None


def _mended(problem: Problem, structure: Structure, channel: int, index: int) -> list[Stretch]:
    arcs = list(structure.channels[channel])
    kind, start, end = structure.spans(channel)[index]
    length = max(start - end, INSTANT)
    if kind in ("min", "max") and problem.linear[channel] and len(arcs) > 1:
        # The path has to reach the singular surface, or leave it, from the other side.
        if index == 0 and arcs[1].kind == "free" and (room := structure.spans(channel)[1][2]) > 0:
            return [Stretch(OPPOSITE[kind], 0.0), Stretch("free", min(length, room / 2)), *arcs[2:]]
        last = index == len(arcs) - 1 and not problem.infinite
        if last and arcs[-2].kind == "free" and (room := end - arcs[-2].start) > 0:
            return [*arcs[:-1], Stretch(OPPOSITE[kind], end - min(length, room / 2))]
    if index + 1 < len(arcs):
        arcs[index + 1] = Stretch(arcs[index + 1].kind, (start + end) / 2)
    return arcs[:index] + arcs[index + 1 :]


def repairs(audit: Audit) -> Iterator[Structure]:
    """Structures that may cure the worst violation, the likeliest first."""
    extremal, problem = audit.extremal, audit.extremal.problem
    structure = without_reversals(extremal)
    if not problem.infinite:
        short, slack = (frozenset(np.flatnonzero(faults > RESIDUAL).tolist()) for faults in audit.at_end)
        if (pinned := (structure.pinned | short) - slack) != structure.pinned:
            yield replace(structure, pinned=pinned)
    if problem.free_end and audit.horizon_fault > RESIDUAL:
        end = float(np.clip(structure.end, problem.shortest, problem.horizon))
        yield structure.ending_at(end, free=not extremal.structure.free_end)
    for phase, constraint in np.argwhere(extremal.jumps < -RESIDUAL):
        channel = problem.m + constraint
        if channel in extremal.structure.phases[phase].touches:
            time, arcs = extremal.bounds[phase], structure.channels[channel]
            yield structure.with_channel(
                channel, [a for a in arcs if a.kind != "touch" or abs(a.start - time) > INSTANT]
            )

    if worst := max(_faults(audit), key=lambda fault: fault.gravity, default=None):
        yield from (_applied(structure, cure) for cure in _cures(audit, worst))


class _Fault(NamedTuple):
    """A run of surveyed points at which one channel breaks a condition."""

    gravity: float
    name: str
    channel: int
    first: int
    stop: int


class _Cure(NamedTuple):
    channel: int
    kind: Kind
    start: float
    end: float
    partner: tuple[int, Kind] | None = None
    """Another channel that changes for the same stretch, as a fleet does that holds a constraint."""


def _faults(audit: Audit) -> Iterator[_Fault]:
    discount = np.exp(-audit.extremal.problem.delta * audit.times)
    for name, table in {"sign": audit.wrong_sign, "min": audit.too_low, "max": audit.too_high}.items():
        for channel, violation in enumerate(table.T):
            for a, b in runs(violation > RESIDUAL / 10):
                if (size := violation[a:b].max()) > RESIDUAL:
                    yield _Fault(size * discount[a], name, channel, a, b)


def _applied(structure: Structure, cure: _Cure) -> Structure:
    if cure.partner:
        structure = structure.painted(*cure.partner, cure.start, cure.end)
    if cure.kind != "touch":
        return structure.painted(cure.channel, cure.kind, cure.start, cure.end)
    arcs = [*structure.channels[cure.channel], Stretch("touch", cure.start)]
    return structure.with_channel(cure.channel, sorted(arcs, key=lambda arc: arc.start))


def _cures(audit: Audit, fault: _Fault) -> Iterator[_Cure]:
    problem, channel = audit.extremal.problem, fault.channel
    if channel < problem.m:
        return _fleet_cures(audit, fault)
    if channel >= problem.m + problem.k:
        return iter([_over(audit, fault, OPPOSITE[audit.kinds[fault.first, channel]], 0.0)])
    return (_mixed_cures if problem.mixed[channel - problem.m] else _boundary_cures)(audit, fault)


def _over(
    audit: Audit, fault: _Fault, kind: Kind, margin: float, partner: tuple[int, Kind] | None = None
) -> _Cure:
    """The fault's stretch. A positive margin widens it by that share of its length on each side."""
    times, a, b = audit.times, fault.first, fault.stop
    opens, closes = a == 0, b == len(times)
    start = 0.0 if opens else (times[a - 1] + times[a]) / 2
    end = audit.extremal.bounds[-1] if closes else (times[b - 1] + times[b]) / 2
    extra = margin * (end - start) + 1e-9 * np.sign(margin)
    return _Cure(
        fault.channel, kind, start if opens else start - extra, end if closes else end + extra, partner
    )


def _boundary_cures(audit: Audit, fault: _Fault) -> Iterator[_Cure]:
    """For a constraint on the stocks alone."""
    problem, channel, a, b = audit.extremal.problem, fault.channel, fault.first, fault.stop
    if fault.name != "sign":
        yield _over(audit, fault, "off", 0.25)
        return
    for fleet in np.flatnonzero((problem.orders[channel, : problem.m] == 1) & problem.linear).tolist():
        if audit.kinds[a, fleet] == easing(problem, channel, fleet, eases=False):
            yield _over(audit, fault, "on", -0.01, (fleet, "free"))
    if (audit.kinds[a:b] == "free").any():
        yield _over(audit, fault, "on", -0.2)
    if b < len(audit.times):
        lowest = float(audit.times[a + audit.wrong_sign[a:b, channel].argmax()])
        yield _Cure(channel, "touch", lowest, lowest)


def _mixed_cures(audit: Audit, fault: _Fault) -> Iterator[_Cure]:
    """For a constraint that holds an effort."""
    problem, channel = audit.extremal.problem, fault.channel
    kinds = audit.kinds[(fault.first + fault.stop) // 2]
    holders = np.flatnonzero(problem.holders[channel - problem.m]).tolist()
    free = [fleet for fleet in holders if kinds[fleet] == "free"]
    if fault.name == "sign":
        if free:
            yield _over(audit, fault, "on", 0.4 * problem.linear[free].all())
        for fleet in holders:
            if kinds[fleet] == easing(problem, channel, fleet, eases=False):
                yield _over(audit, fault, "on", 0.0, (fleet, "free"))
    else:
        for fleet in (fleet for fleet in free if problem.linear[fleet]):
            yield _over(audit, fault, "off", -0.1, (fleet, easing(problem, channel, fleet)))
        yield _over(audit, fault, "off", -0.01)


def _fleet_cures(audit: Audit, fault: _Fault) -> Iterator[_Cure]:
    problem, fleet, a, b = audit.extremal.problem, fault.channel, fault.first, fault.stop
    kinds, linear = audit.kinds[(a + b) // 2], problem.linear[fleet]
    if fault.name != "sign":
        bound: Kind = "min" if fault.name == "min" else "max"
        # If the fleet holds a cap, another has to hold it meanwhile, or the cap is left.
        partner: tuple[int, Kind] | None = None
        on = kinds[problem.m : problem.m + problem.k] == "on"
        for cap in np.flatnonzero(problem.holders[:, fleet] & on)[:1].tolist():
            sharing = [j for j in np.flatnonzero(problem.holders[cap]).tolist() if j != fleet]
            partner = next(((j, "free") for j in sharing if kinds[j] == "free"), None)
            if partner is None:
                yield _over(audit, fault, bound, 0.0, (problem.m + cap, "off"))
                yield from (_over(audit, fault, bound, 0.0, (j, "free")) for j in sharing)
                return
        if linear:
            yield _Cure(fleet, bound, *_making_up(audit, bound, fleet, a, b), partner)
        yield _over(audit, fault, bound, 0.4 if linear else 0.01, partner)
    elif not linear:
        yield _over(audit, fault, "free", -0.01)
    else:
        if b == len(audit.times) and problem.stationary:
            yield _over(audit, fault, "free", -0.01)
        yield _over(audit, fault, OPPOSITE[kinds[fleet]], -0.4)


def _making_up(audit: Audit, bound: Kind, fleet: int, a: int, b: int) -> tuple[float, float]:
    """A stretch at the bound that applies the same total effort as the singular arc that overshoots it."""
    problem, efforts = audit.extremal.problem, audit.efforts[:, fleet]
    first, stop = next((c, d) for c, d in runs(audit.kinds[:, fleet] == "free") if c <= a < d)
    excess = efforts - problem.upper[fleet] if bound == "max" else problem.lower[fleet] - efforts
    # The overshoot may be shorter than the gap between two surveyed points.
    places = np.linspace(first, stop - 1, _FINER * (stop - first - 1) + 1)
    times, excess = (np.interp(places, np.arange(len(efforts)), values) for values in (audit.times, excess))
    over = np.flatnonzero((excess > 0) & (places > a - 1) & (places < b))
    totals = cumulative_trapezoid(np.abs(excess), times, initial=0.0)
    entered, left = totals[over[0]], totals[over[-1]]
    owed = left - entered
    after = min(owed - min(owed / 2, entered), totals[-1] - left)
    start, end = np.interp([entered - (owed - after), left + after], totals, times)
    margin = 0.1 * (end - start) + 1e-9
    closes = problem.stationary and b == len(efforts)
    return float(start - margin), audit.extremal.structure.end if closes else float(end + margin)
