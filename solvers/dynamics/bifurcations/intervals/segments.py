"""The range cut at its special points, with what continuation says about each piece."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.dynamics.attractors.limit_sets import Outcome
from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.cycles.branches import CycleBranch
from solvers.dynamics.bifurcations.cycles.endings import SMALLEST_SWING
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.intervals.starts import BesideCycle, BesideEquilibrium, Rows, Start
from solvers.numerics.arrays import Array

SAME_CUT, SAME_ROUGH_CUT = 1e-8, 2e-4
"""Closer cuts are one. The ends of cycle branches are known less exactly than special points are."""


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    until: str
    """What ends it: the kind of a special point, `range` or `simulation`."""
    attractors: tuple[Outcome, ...]
    """The stable equilibria and cycles."""
    starts: tuple[Start, ...]
    """Beside the solutions that nothing invades, but that are unstable."""
    steady_boundary: bool
    """Whether nothing that lacks a stock is known to oscillate or to be singular."""

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


def segments(diagram: Diagram, cycles: list[CycleBranch]) -> list[Segment]:
    """Neighbours are merged unless an attractor, or a solution that borders on one, differs."""
    merged: list[Segment] = []
    for (start, _), (end, until) in pairwise(_cuts(diagram, cycles)):
        segment = _segment(diagram, cycles, start, end, until)
        if merged and replace(merged[-1], start=start, end=end, until=until) == segment:
            segment = replace(segment, start=merged.pop().start)
        merged.append(segment)
    return merged


def _segment(diagram: Diagram, cycles: list[CycleBranch], start: float, end: float, until: str) -> Segment:
    middle, steady = (start + end) / 2, diagram.family.period is None
    attractors: list[Outcome] = []
    starts: list[Start] = []
    for branch in diagram.branches:
        for row, rows in _equilibria_at(branch, middle):
            growing = branch.eigenvalues[row][branch.eigenvalues[row].real >= 0]
            steady &= bool(branch.present.all() or not (branch.singular or growing.imag.any()))
            if branch.stability[row] == "stable":
                attractors.append(Outcome.of("equilibrium", branch.present))
            elif not branch.invadable[row] and growing.imag.any():
                starts.append(BesideEquilibrium(branch, rows, 1, oscillates=bool(growing.imag.all())))
            elif not branch.invadable[row] and len(growing) == 1:  # it lies between two basins
                starts += [BesideEquilibrium(branch, rows, side, oscillates=False) for side in (1, -1)]

    unstable: dict[tuple[bytes, int, bool], BesideCycle] = {}
    for cycle in sorted(cycles, key=lambda cycle: cycle.samples[0].period):
        for k, rows in _passes(np.array([sample.position for sample in cycle.samples]), middle):
            row = k + cycle.samples[k].special
            modes, steady = cycle.samples[row].floquet, steady and bool(cycle.present.all())
            if cycle.stability[row] == "stable":
                swing = max((s.highest - s.lowest).max(initial=0.0) for s in cycle.samples[k : k + 2])
                unmoved = diagram.family.period and swing < SMALLEST_SWING  # by the seasons
                attractors.append(Outcome.of("equilibrium" if unmoved else "cycle", cycle.present))
            elif not (modes.invasion > 0).any():
                # A multiplier past 1 divides two basins. Any other leads to motion close by.
                oscillates = bool(modes.internal[0].imag)
                for side in (1,) if oscillates else (1, -1):  # the shortest cycle of a face stands for all
                    key = cycle.present.tobytes(), side, oscillates
                    unstable.setdefault(key, BesideCycle(cycle, rows, side, oscillates))
    return Segment(start, end, until, tuple(sorted(attractors)), (*starts, *unstable.values()), steady)


def _cuts(diagram: Diagram, cycles: list[CycleBranch]) -> list[tuple[float, str]]:
    specials = sorted(diagram.specials, key=lambda special: not special.changes_stability)
    events = [event for branch in cycles for event in branch.events]
    candidates: list[tuple[float, str, float]] = [
        (special.position, special.kind, SAME_CUT) for special in specials
    ]
    candidates += [
        (e.sample.position, e.kind, SAME_ROUGH_CUT if e.kind == "homoclinic" else SAME_CUT) for e in events
    ]
    loose = [
        b.samples[k].position
        for b in cycles
        for k in (0, -1)
        if b.ends[k] in ("stalled", "near-extinction", "infinity")
    ]
    loose += [
        b.points[k, -1]
        for b in diagram.branches
        for k in (0, -1)
        if b.curve.ends[k] in ("stalled", "out-of-reach")
    ]
    candidates += [(position, "simulation", SAME_ROUGH_CUT) for position in loose]
    cuts = [(0.0, "range"), (float(diagram.family.lengths[0]), "range")]
    for position, kind, reach in candidates:
        if all(abs(position - other) > reach for other, _ in cuts):
            cuts.append((float(position), kind))
    return sorted(cuts)


def _passes(positions: Array, position: float) -> Iterator[tuple[int, Rows]]:
    """Each time a branch passes a position: the sample before it, and those at which it turns back."""
    rising = np.diff(positions) > 0
    turns = np.concatenate([[0], np.flatnonzero(np.diff(rising)) + 1, [len(rising)]])
    for k in np.flatnonzero(np.diff(positions > position)).tolist():
        after = int(np.searchsorted(turns, k, side="right"))
        yield k, (int(turns[after - 1]), int(turns[after]))


def _equilibria_at(branch: Branch, position: float) -> Iterator[tuple[int, Rows]]:
    """As `_passes`, with an ordinary sample."""
    positions = branch.points[:, -1].copy()
    for end, (limit, _) in branch.limits.items():
        positions[end] = limit[-1]
    for k, rows in [] if branch.vertical else _passes(positions, position):
        yield k + int(branch.is_special[k]), rows
