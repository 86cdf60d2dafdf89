"""The range cut at its special points, with what continuation says about each piece."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.cycles.branches import CycleBranch
from solvers.dynamics.bifurcations.cycles.samples import Sample
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.intervals.simulations import FAR, NEWCOMER, Outcome, Start

SAME_CUT, SAME_ROUGH_CUT = 1e-8, 2e-4
"""Closer cuts are one. The ends of cycle branches are known less exactly than special points are."""
MAX_STARTS = 6


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    until: str
    """What ends it: the kind of a special point, `range` or `simulation`."""
    attractors: tuple[Outcome, ...]
    starts: tuple[Start, ...] = ()

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


def segments(diagram: Diagram, cycles: list[CycleBranch]) -> list[Segment]:
    """Neighbours are merged unless an attractor, or an equilibrium that borders on one, differs."""
    cuts = _cuts(diagram, cycles)
    stable = [np.array(branch.stability) == "stable" for branch in diagram.branches]
    merged: list[Segment] = []
    previous = None
    for (start, _), (end, until) in pairwise(cuts):
        middle = (start + end) / 2
        passing = [(branch, *cycle) for branch in cycles for cycle in _cycles_at(branch, middle)]
        attractors = [Outcome("cycle", tuple(b.present.tolist())) for b, _, attracts in passing if attracts]
        # With no stable cycle round it, an unstable one borders on something that is not yet known.
        starts = (
            [] if attractors else [_beyond(b, sample) for b, sample, _ in passing if _encloses(sample)][:1]
        )
        for branch, attracts in zip(diagram.branches, stable, strict=True):
            for row, rows in _passes(branch, middle):
                if attracts[row]:
                    attractors.append(Outcome("equilibrium", tuple(branch.present.tolist())))
                elif not branch.invadable[row]:
                    starts += _starts(branch, row, rows)
        signature = (
            sorted(attractors),
            [(id(launch.branch), launch.rows, launch.spirals) for launch in starts],
        )
        if signature == previous:
            merged[-1] = replace(merged[-1], end=end, until=until)
        else:
            merged.append(Segment(start, end, until, tuple(signature[0]), tuple(starts)[:MAX_STARTS]))
        previous = signature
    return merged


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


def _passes(branch: Branch, position: float) -> Iterator[tuple[int, tuple[int, int]]]:
    """Each time the branch passes a position: an ordinary sample there, and the rows between its turns."""
    positions = branch.points[:, -1].copy()
    for end, (limit, _) in branch.limits.items():
        positions[end] = limit[-1]
    rising = np.diff(positions) > 0
    turns = np.concatenate([[0], np.flatnonzero(np.diff(rising)) + 1, [len(rising)]])
    for k in [] if branch.vertical else np.flatnonzero(np.diff(positions > position)):
        after = int(np.searchsorted(turns, k, side="right"))
        # The last sample can be degenerate, as it is where a rate is zero at the end of the range.
        row = k + 1 if branch.is_special[k] or (k == 0 and not branch.is_special[1]) else k
        yield int(row), (int(turns[after - 1]), int(turns[after]))


def _starts(branch: Branch, row: int, rows: tuple[int, int]) -> list[Start]:
    """Starts beside an equilibrium that oscillates, or that lies on the border between two basins."""
    active = branch.eigenvalues[row][branch.eigenvalues[row].real >= 0]
    if active.imag.any():
        return [Start(branch, rows, spirals=bool(active.imag.all()))]
    return [Start(branch, rows, side) for side in (1, -1) if len(active) == 1]


def _cycles_at(branch: CycleBranch, position: float) -> Iterator[tuple[Sample, bool]]:
    """Each time the branch passes a position: an ordinary sample there, and whether it attracts."""
    for k, (one, other) in enumerate(pairwise(branch.samples)):
        if (one.position > position) != (other.position > position):
            sample, stability = branch.samples[k + one.special], branch.stability[k + one.special]
            weak = stability == "non-hyperbolic" and sample.floquet.exponents.max() < 0
            yield sample, stability == "stable" or (weak and "neutral" not in branch.ends)


def _encloses(sample: Sample) -> bool:
    """Whether a cycle is unstable in just one direction, without a flip, and so borders on a basin."""
    modes = sample.floquet
    return bool(
        (modes.exponents > 0).sum() == 1 and modes.internal[0].real > 0 and not modes.internal[0].imag
    )


def _beyond(branch: CycleBranch, sample: Sample) -> Start:
    logs = np.full(len(branch.present), np.log(NEWCOMER))
    logs[branch.present] = sample.highest + FAR
    return Start(outside=logs)
