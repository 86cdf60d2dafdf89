"""What happens between the special points.

Stable equilibria and cycles are read off the branches, and simulations look for anything else. Cycles are
followed on request, and also wherever the simulations alone would leave the end of an interval in doubt.
"""

from dataclasses import dataclass, replace

from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.bifurcations.cycles.branches import CycleDiagram
from solvers.dynamics.bifurcations.cycles.continuation import Budget
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.intervals.segments import Segment, segments
from solvers.dynamics.bifurcations.intervals.simulations import Outcome, Simulator, Start
from solvers.schema import Progress

FULL_WORK, FULL_DEPTH = 150_000, -230.0
BRIEF_WORK, BRIEF_DEPTH = 30_000, -25.0
MARGIN = 0.03
"""How near to its ends, as a share of its length, a segment is simulated."""
RESOLUTION = 0.01
"""The share of the axis to which simulation places a change."""


@dataclass(frozen=True)
class Survey:
    intervals: list[Segment]
    orbits: CycleDiagram
    undecided: bool


def survey_range(diagram: Diagram, cycles: bool, progress: Progress) -> Survey:
    budget = Budget(*((FULL_WORK, FULL_DEPTH) if cycles else (BRIEF_WORK, BRIEF_DEPTH)), progress)
    orbits, survey = CycleDiagram(diagram.family, diagram.specials, budget), _Sampler(diagram, progress)
    # A subcritical point leaves a cycle, or a cliff, on the side where the equilibrium still attracts.
    abrupt = any(s.hopf and s.changes_stability and s.hopf.lyapunov.relative >= 0 for s in diagram.specials)
    if cycles or abrupt or not all(map(survey.is_plain, segments(diagram, []))):
        orbits.from_hopf_points(everywhere=cycles)
        for segment in segments(diagram, orbits.branches):
            survey.samples(segment)
        for position, orbit in survey.new_orbits(segments(diagram, orbits.branches)):
            orbits.through(position, orbit.times, orbit.states)
    pieces = [piece for segment in segments(diagram, orbits.branches) for piece in survey.pieces(segment)]
    return Survey(_merged(pieces), orbits, survey.undecided)


Sampled = tuple[float, tuple[Outcome, ...]]
"""A position, and all the attractors there."""


class _Sampler:
    def __init__(self, diagram: Diagram, progress: Progress) -> None:
        self._simulator, self._family = Simulator(diagram.family, progress), diagram.family
        self._finest = RESOLUTION * float(diagram.family.lengths[0])
        self._done: dict[tuple[float, float, tuple[Outcome, ...]], tuple[list[Start], list[Sampled]]] = {}

    @property
    def undecided(self) -> bool:
        return self._simulator.undecided

    def is_plain(self, segment: Segment) -> bool:
        """Whether the attractors are the same all along, or none is a cycle."""
        found = {attractors for _, attractors in self.samples(segment)}
        cycling = any(outcome.kind.endswith("cycle") for attractors in found for outcome in attractors)
        return len(found) == 1 or not cycling

    def samples(self, segment: Segment) -> list[Sampled]:
        return self._survey(segment)[1]

    def pieces(self, segment: Segment) -> list[Segment]:
        """The segment, cut wherever the simulations change their answer."""
        starts, samples = self._survey(segment)
        (position, attractors), *waiting = samples
        pieces, start = [], segment.start
        while waiting:
            following, found = waiting[0]
            middle = (position + following) / 2
            if found != attractors and following - position > self._finest and not self._simulator.exhausted:
                between = self._sample(segment, starts, middle)
                if between[1]:
                    waiting.insert(0, between)
                    continue
            if found != attractors:
                pieces.append(Segment(start, middle, "simulation", attractors))
                start = middle
            position, attractors = waiting.pop(0)
        return [*pieces, Segment(start, segment.end, segment.until, attractors)]

    def new_orbits(self, known: list[Segment]) -> list[tuple[float, Orbit]]:
        """The cycles met by simulation where no stable cycle of those stocks is known."""
        met, self._simulator.orbits = self._simulator.orbits, []
        return [
            (position, orbit)
            for position, orbit in met
            for segment in known
            if segment.start <= position <= segment.end
            and Outcome("cycle", tuple(orbit.present.tolist())) not in segment.attractors
        ]

    def _survey(self, segment: Segment) -> tuple[list[Start], list[Sampled]]:
        """Try every start in the middle; repeat near the ends those that may lead to something else."""
        key = segment.start, segment.end, segment.attractors
        if key not in self._done:
            cycling = any(outcome.kind == "cycle" for outcome in segment.attractors)
            starts = [launch for launch in segment.starts if not (launch.spirals and cycling)]
            starts += [Start()] if self._family.size > 1 or not segment.attractors else []
            found = list(segment.attractors)
            repeated: list[Start] = []
            for launch in starts:
                outcome = self._simulator.outcome(launch, segment.at(0.5))
                news = [outcome] if outcome and outcome not in found else []
                found, repeated = found + news, repeated + ([launch] if news or launch.spirals else [])
            samples = [(segment.at(0.5), tuple(sorted(found)))]
            if repeated and segment.end - segment.start > self._finest:
                samples += [
                    self._sample(segment, repeated, segment.at(share)) for share in (MARGIN, 1 - MARGIN)
                ]
            self._done[key] = repeated, sorted(sample for sample in samples if sample[1]) or samples[:1]
        return self._done[key]

    def _sample(self, segment: Segment, starts: list[Start], position: float) -> Sampled:
        """With no attractors if a simulation showed nothing."""
        outcomes = [self._simulator.outcome(launch, position) for launch in starts]
        news = {outcome for outcome in outcomes if outcome and outcome not in segment.attractors}
        return position, () if None in outcomes else tuple(sorted([*segment.attractors, *news]))


def _merged(pieces: list[Segment]) -> list[Segment]:
    merged = pieces[:1]
    for piece in pieces[1:]:
        if piece.attractors == merged[-1].attractors:
            merged[-1] = replace(merged[-1], end=piece.end, until=piece.until)
        else:
            merged.append(piece)
    return merged
