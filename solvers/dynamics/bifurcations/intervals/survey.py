"""What happens between the special points.

Stable equilibria and cycles are read off the branches. At a few values in each segment, the persistence test
looks for attractors that lack a stock, and simulations look for the rest. Whatever they find is carried to
the neighbouring values, by simulating from it there, until it is seen to end. Bisection then places that end.
"""

from bisect import bisect, insort
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import itemgetter

import numpy as np

from solvers.dynamics.attractors.limit_sets import Outcome
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.intervals.segments import Segment
from solvers.dynamics.bifurcations.intervals.simulations import Arrival, Simulator
from solvers.dynamics.bifurcations.intervals.starts import Start, far_from_all
from solvers.dynamics.bifurcations.intervals.verdicts import Interval, Verdict, verdict_of
from solvers.dynamics.persistence.survival import Survival
from solvers.numerics.arrays import Array
from solvers.schema import Progress

RESOLUTION = 0.01
"""The share of the axis to which a change is placed. Slices come within half of it of a segment's ends."""
SPACING = 0.3
"""The largest share of the axis between two slices, unless the branches explain all that is found."""
SPARE_BUDGET = 0.4
"""A change that bears on no stock's survival is placed only while less than this share is spent."""


@dataclass(eq=False)
class Slice:
    """What was found at one value of the parameter."""

    position: float
    survival: Survival | None
    found: dict[Outcome, Array]
    """The attractors that were met, each with a start that leads to it."""
    tried: set[Outcome | Start | None] = field(default_factory=set)
    """The neighbours' attractors and the starts that were simulated from. None stands for the far start."""
    settled: bool = True
    """Whether every simulation came to a sure end."""

    def note(self, arrival: Arrival) -> None:
        self.settled &= arrival.settled
        if arrival.outcome:
            self.found.setdefault(arrival.outcome, arrival.state)


class Survey:
    """It keeps its slices, so that it can go on once the cycles have cut the range more finely."""

    def __init__(self, diagram: Diagram, progress: Progress) -> None:
        self._family, self._simulator = diagram.family, Simulator(diagram, progress)
        self._finest = RESOLUTION * float(diagram.family.lengths[0])
        self._slices: list[Slice] = []
        self._segments: list[Segment] = []
        self._tests: list[tuple[float, Survival]] = []

    @property
    def cut_short(self) -> bool:
        return self._simulator.cut_short

    @property
    def deep_decline(self) -> bool:
        return any(survival.deep_decline for _, survival in self._tests)

    def examine(self, segments: list[Segment]) -> None:
        self._segments = segments
        widest = sorted(segments, key=lambda segment: segment.start - segment.end)  # the budget may run out
        for segment in widest:
            central = [s for s in self._within(segment) if segment.at(0.25) < s.position < segment.at(0.75)]
            self._search(central[0] if central else self._add(segment.at(0.5)), everywhere=True)
        self._search_ends()
        self._carry()
        while gaps := [position for segment in widest for position in self._gaps(segment)]:
            for position in gaps:
                self._fill(position)

    def needs_cycles(self) -> bool:
        """Whether something changes within a segment at what may be a bifurcation of cycles."""
        found = ({self._verdict(known) for known in self._within(segment)} for segment in self._segments)
        return any(len(f) > 1 and any(o.kind == "cycle" for v in f for o in v.attractors) for f in found)

    def new_orbits(self) -> list[tuple[float, Orbit]]:
        """The cycles that were met where no stable cycle of those stocks has been followed."""
        met, self._simulator.orbits = self._simulator.orbits, []
        return [
            (position, orbit)
            for position, orbit in met
            if Outcome.of("cycle", orbit.present) not in self._segment(position).attractors
        ]

    def intervals(self) -> list[Interval]:
        while (position := self._widest_change()) is not None:
            self._fill(position)
        merged: list[Interval] = []
        for interval in (piece for segment in self._segments for piece in self._pieces(segment)):
            if merged and merged[-1].verdict == interval.verdict:
                interval = replace(interval, start=merged.pop().start)
            merged += [interval] if interval.end > interval.start else []
        return merged

    def _segment(self, position: float) -> Segment:
        return self._segments[bisect(self._segments, position, key=lambda segment: segment.start) - 1]

    def _within(self, segment: Segment) -> list[Slice]:
        return [known for known in self._slices if segment.start <= known.position < segment.end]

    def _attractors(self, here: Slice) -> tuple[Outcome, ...]:
        followed = self._segment(here.position).attractors
        return tuple(sorted([*followed, *(outcome for outcome in here.found if outcome not in followed)]))

    def _verdict(self, here: Slice) -> Verdict:
        settled = all(known.settled for known in self._within(self._segment(here.position)))
        return verdict_of(self._family.model.signed, self._attractors(here), here.survival, settled)

    def _add(self, position: float) -> Slice:
        survival = self._survival(position)
        found = dict(survival.attractors) if survival else {}
        insort(self._slices, here := Slice(position, survival, found), key=lambda known: known.position)
        return here

    def _survival(self, position: float) -> Survival | None:
        """The persistence test, unless the branches explain one in this segment or two close by agree."""
        segment, after = self._segment(position), bisect(self._tests, position, key=itemgetter(0))
        for known in self._within(segment):
            if _explains(segment, known.survival):
                return known.survival
        if self._family.large and not segment.steady_boundary:
            return None  # one test would take the whole budget
        if 0 < after < len(self._tests):
            (left, one), (right, other) = self._tests[after - 1 : after + 1]
            lacking = [
                {o for o in self._segment(p).attractors if not all(o.present)}
                for p in (left, position, right)
            ]
            close = right - left < SPACING * self._family.lengths[0]
            if close and lacking[0] == lacking[1] == lacking[2] and _agree(one, other):
                return one if position - left < right - position else other
        if survival := self._simulator.survival(position):
            self._tests.insert(after, (position, survival))
        return survival

    def _fill(self, position: float) -> None:
        here = self._add(position)
        self._carry()
        self._search(here, everywhere=False)
        self._carry()

    def _search(self, here: Slice, everywhere: bool) -> None:
        """Simulate from the oscillations that have no attractor yet, and perhaps from every other start.

        A basin's border moves with the parameter, so an attractor that seems to end is sought from it again.
        """
        segment, family = self._segment(here.position), self._family
        lacking = any(o not in self._attractors(here) for known in self._within(segment) for o in known.found)
        for start in segment.starts:
            wanted = (
                _unexplained(start, self._attractors(here)) if start.oscillates else everywhere or lacking
            )
            if wanted and start not in here.tried:
                here.tried.add(start)
                here.note(self._simulator.arrival(start.state(family, here.position), here.position))
        if everywhere and (family.size > 1 or not segment.attractors):
            self._search_from_afar(here)

    def _search_ends(self) -> None:
        """An attractor that no branch leads to, such as a cycle born at a fold, mostly reaches an end."""
        first, last = self._segments[0], self._segments[-1]
        for segment, end, inward in ((first, first.start, 1), (last, last.end, -1)):
            margin = min(self._finest, segment.end - segment.start) / 2
            if self._family.size > 1 and self._simulator.spent < SPARE_BUDGET:
                near = [known for known in self._within(segment) if abs(known.position - end) <= 2 * margin]
                self._search_from_afar(here := near[0] if near else self._add(end + inward * margin))
                self._search(here, everywhere=False)

    def _search_from_afar(self, here: Slice) -> None:
        if None not in here.tried:
            here.tried.add(None)
            here.note(self._simulator.arrival(far_from_all(self._family), here.position))

    def _carry(self) -> None:
        """Look in the next slice for each attractor that is on no branch, up the range and then down it."""
        for source, target in [*pairwise(self._slices), *pairwise(self._slices[::-1])]:
            segment = self._segment(source.position)
            for outcome, state in source.found.items():
                if outcome in (*segment.attractors, *self._attractors(target), *target.tried):
                    continue
                if not _ruled_out(outcome, source, target):
                    target.tried.add(outcome)
                    target.note(arrival := self._simulator.arrival(state, target.position))
                    if not arrival.settled and self._segment(target.position) is segment:
                        target.found[outcome] = state  # it has not been seen to end

    def _gaps(self, segment: Segment) -> list[float]:
        """Where slices are still needed: near the ends and in between, unless the branches explain all."""
        inside, width = self._within(segment), segment.end - segment.start
        plain = not any(
            start.oscillates and _unexplained(start, segment.attractors) for start in segment.starts
        )
        if self._simulator.spent == 1 or (
            plain
            and all(
                _explains(segment, s.survival) and self._attractors(s) == segment.attractors for s in inside
            )
        ):
            return []
        margin = min(self._finest, width) / 2
        count = 2 + int(width / (SPACING * self._family.lengths[0]))
        wanted = np.linspace(segment.start + margin, segment.end - margin, count).tolist()
        reaches = [margin, *[width / count / 2] * (count - 2), margin]
        return [
            position
            for position, reach in zip(wanted, reaches, strict=True)
            if all(abs(position - known.position) > reach for known in inside)
        ]

    def _widest_change(self) -> float | None:
        """The middle of a gap across which the verdict changes. Changes in who survives come first."""
        changes = [
            (
                before.sureness != after.sureness,
                right.position - left.position,
                (left.position + right.position) / 2,
            )
            for segment in self._segments
            for left, right in pairwise(self._within(segment))
            if right.position - left.position > self._finest
            and (before := self._verdict(left)) != (after := self._verdict(right))
        ]
        urgent, _, position = max(changes, default=(False, 0.0, None))
        return position if self._simulator.spent < (1 if urgent else SPARE_BUDGET) else None

    def _pieces(self, segment: Segment) -> list[Interval]:
        """The segment, cut where its verdict changes. A gap between slices goes to the less sure side."""
        inside, start = self._within(segment), segment.start
        pieces: list[Interval] = []
        for left, right in pairwise(inside):
            if (before := self._verdict(left)) != (after := self._verdict(right)):
                share = 0.5 + np.sign(after.sureness - before.sureness) / 2
                end = float(left.position + share * (right.position - left.position))
                pieces, start = [*pieces, Interval(start, end, "simulation", before)], end
        return [*pieces, Interval(start, segment.end, segment.until, self._verdict(inside[-1]))]


def _explains(segment: Segment, survival: Survival | None) -> bool:
    """Whether the branches show all that a persistence test found, so that its result holds all along."""
    return (
        segment.steady_boundary
        and survival is not None
        and survival.attractors.keys() <= set(segment.attractors)
        and not survival.has_loops
    )


def _ruled_out(outcome: Outcome, source: Slice, target: Slice) -> bool:
    """Whether the test that found an attractor has seen it end. Its start is too extreme to tell."""
    if source.survival is None or target.survival is None or target.survival.undecided.any():
        return False
    return outcome in source.survival.attractors and bool(
        target.survival.safe[~np.array(outcome.present)].all()
    )


def _agree(one: Survival, other: Survival) -> bool:
    alike = (one.safe == other.safe) & (one.at_risk == other.at_risk)
    return one.attractors.keys() == other.attractors.keys() and bool(alike.all())


def _unexplained(start: Start, attractors: tuple[Outcome, ...]) -> bool:
    """Whether the oscillation has no known end: no motion of its stocks, and no growth without bound."""
    stocks = tuple(start.branch.present.tolist())
    return not any(
        o.kind == "unbounded" or (o.kind != "equilibrium" and o.present == stocks) for o in attractors
    )
