"""Change the arcs where an extremal breaks a condition."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.structure import OPPOSITE, Kind, Stretch, Structure
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import INSTANT, RESIDUAL
from solvers.numerics.meshes import runs

_FINER = 32


def without_reversals(extremal: Extremal) -> Structure:
    """Put the switches in order, and drop or turn over each arc that has a negative length."""
    problem = extremal.problem
    structure = extremal.structure.retimed(extremal.bounds[:-1])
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
    if kind in OPPOSITE and problem.linear[channel] and len(arcs) > 1:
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
        short = frozenset(np.flatnonzero(audit.end_shortfall > RESIDUAL).tolist())
        slack = frozenset(np.flatnonzero(extremal.end_multipliers < -RESIDUAL).tolist())
        if (pinned := (structure.pinned | short) - slack) != structure.pinned:
            yield replace(structure, pinned=pinned)
    for phase, stock in np.argwhere(extremal.jumps < -RESIDUAL):
        channel = problem.m + stock
        if channel in extremal.systems[phase].phase.touches:
            time, arcs = extremal.bounds[phase], structure.channels[channel]
            yield structure.with_channel(
                channel, [a for a in arcs if a.kind != "touch" or abs(a.start - time) > INSTANT]
            )

    faults = sorted(_faults(audit), key=lambda fault: -fault.gravity)
    if not faults:
        return
    alike = [fault for fault in faults if fault.size > 0.3 * faults[0].size and fault.name == faults[0].name]
    if len(alike) > 1:  # a fault that comes back every season or cycle
        yield reduce(_applied, (next(_cures(audit, fault), None) for fault in alike), structure)
    yield from (_applied(structure, cure) for cure in _cures(audit, faults[0]))


class _Fault(NamedTuple):
    """A run of surveyed points at which one channel breaks a condition."""

    gravity: float
    size: float
    name: str
    channel: int
    first: int
    stop: int


class _Cure(NamedTuple):
    channel: int
    kind: Kind
    start: float
    end: float
    holder: int | None = None
    """A fleet that leaves its bound for the same stretch, to hold a floor."""


def _faults(audit: Audit) -> Iterator[_Fault]:
    discount = np.exp(-audit.extremal.problem.delta * audit.times)
    for name, table in {"sign": audit.wrong_sign, "min": audit.too_low, "max": audit.too_high}.items():
        for channel, violation in enumerate(table.T):
            for a, b in runs(violation > RESIDUAL / 10):
                if (size := violation[a:b].max()) > RESIDUAL:
                    yield _Fault(size * discount[a], size, name, channel, a, b)


def _applied(structure: Structure, cure: _Cure | None) -> Structure:
    if cure is None:
        return structure
    if cure.holder is not None:
        structure = structure.painted(cure.holder, "free", cure.start, cure.end)
    if cure.kind != "touch":
        return structure.painted(cure.channel, cure.kind, cure.start, cure.end)
    arcs = [*structure.channels[cure.channel], Stretch("touch", cure.start)]
    return structure.with_channel(cure.channel, sorted(arcs, key=lambda arc: arc.start))


def _cures(audit: Audit, fault: _Fault) -> Iterator[_Cure]:
    problem, times, channel = audit.extremal.problem, audit.times, fault.channel
    a, b = fault.first, fault.stop
    opens, closes = a == 0, b == len(times)
    start = 0.0 if opens else (times[a - 1] + times[a]) / 2
    end = audit.extremal.structure.end if closes else (times[b - 1] + times[b]) / 2

    def cure(kind: Kind, margin: float) -> _Cure:
        """A positive margin widens the stretch by that share of its length on each side."""
        extra = margin * (end - start) + 1e-9 * np.sign(margin)
        return _Cure(channel, kind, start if opens else start - extra, end if closes else end + extra)

    if channel >= problem.m and fault.name == "sign":
        for fleet in np.flatnonzero(problem.orders[channel, : problem.m] == 1).tolist():
            if channel - problem.m in audit.extremal.structure.pinned and times[-1] - end < end - start:
                yield _Cure(channel, "on", start, audit.extremal.structure.end, fleet)
            if audit.kinds[a, fleet] == "max" and problem.linear[fleet]:
                yield cure("on", -0.01)._replace(holder=fleet)
        if (audit.kinds[a:b] == "free").any():
            yield cure("on", -0.2)
        if not closes:
            lowest = float(times[a + audit.wrong_sign[a:b, channel].argmax()])
            yield _Cure(channel, "touch", lowest, lowest)
    elif channel >= problem.m:
        yield cure("off", 0.25)
    elif fault.name != "sign":
        bound: Kind = "min" if fault.name == "min" else "max"
        if problem.linear[channel]:
            yield _Cure(channel, bound, *_making_up(audit, bound, channel, a, b))
        yield cure(bound, 0.4 if problem.linear[channel] else 0.01)
    elif not problem.linear[channel]:
        yield cure("free", -0.01)
    else:
        other = OPPOSITE[audit.kinds[(a + b) // 2, channel]]
        if closes and problem.infinite:
            yield cure("free", -0.01)
        yield from (cure(other, -0.4), cure(other, -0.1), cure("free", -0.2))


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
    closes = problem.infinite and b == len(efforts)
    return float(start - margin), audit.extremal.structure.end if closes else float(end + margin)
