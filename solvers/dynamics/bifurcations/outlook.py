"""What happens between the special points.

Stable equilibria and cycles are read off the branches, and simulations look for anything else. Cycles are
followed on request, and also wherever the simulations alone would leave the end of an interval in doubt.
"""

from dataclasses import dataclass, replace

from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.bifurcations.cycles.atlas import Atlas
from solvers.dynamics.bifurcations.cycles.walk import Allowance
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.probes import Launch, Outcome, Prober
from solvers.dynamics.bifurcations.stretches import Stretch, stretches
from solvers.schema import Progress

FULL_WORK, FULL_DEPTH = 150_000, -230.0
BRIEF_WORK, BRIEF_DEPTH = 30_000, -25.0
MARGIN = 0.03
"""How near to its ends, as a share of its length, a stretch is simulated."""
RESOLUTION = 0.01
"""The share of the axis to which simulation places a change."""
MAX_ROUNDS = 3


@dataclass(frozen=True)
class Outlook:
    intervals: list[Stretch]
    atlas: Atlas
    undecided: bool


def outlook(diagram: Diagram, cycles: bool, progress: Progress) -> Outlook:
    allowance = Allowance(*((FULL_WORK, FULL_DEPTH) if cycles else (BRIEF_WORK, BRIEF_DEPTH)), progress)
    atlas, survey = Atlas(diagram.family, diagram.specials, allowance), _Survey(diagram, progress)
    # A subcritical point leaves a cycle, or a cliff, on the side where the equilibrium still attracts.
    abrupt = any(s.hopf and s.changes_stability and s.hopf.lyapunov.relative >= 0 for s in diagram.specials)
    if cycles or abrupt or not all(map(survey.is_plain, stretches(diagram, []))):
        atlas.from_hopf_points(everywhere=cycles)
        for _ in range(MAX_ROUNDS):
            known = len(atlas.branches)
            for stretch in stretches(diagram, atlas.branches):
                survey.samples(stretch)
            for position, orbit in survey.new_orbits(stretches(diagram, atlas.branches)):
                atlas.through(position, orbit.times, orbit.states)
            if len(atlas.branches) == known:
                break
    pieces = [piece for stretch in stretches(diagram, atlas.branches) for piece in survey.pieces(stretch)]
    return Outlook(_merged(pieces), atlas, survey.undecided)


Sampled = tuple[float, tuple[Outcome, ...]]
"""A position, and all the attractors there."""


class _Survey:
    def __init__(self, diagram: Diagram, progress: Progress) -> None:
        self._prober, self._family = Prober(diagram.family, progress), diagram.family
        self._finest = RESOLUTION * float(diagram.family.lengths[0])
        self._done: dict[tuple[float, float, tuple[Outcome, ...]], tuple[list[Launch], list[Sampled]]] = {}

    @property
    def undecided(self) -> bool:
        return self._prober.undecided

    def is_plain(self, stretch: Stretch) -> bool:
        """Whether the attractors are the same all along, with a cycle if an oscillation calls for one."""
        found = {attractors for _, attractors in self.samples(stretch)}
        cycling = any(outcome.kind.endswith("cycle") for attractors in found for outcome in attractors)
        if any(launch.spirals for launch in stretch.launches) and not cycling:
            return False
        return len(found) == 1 or not cycling

    def samples(self, stretch: Stretch) -> list[Sampled]:
        return self._survey(stretch)[1]

    def pieces(self, stretch: Stretch) -> list[Stretch]:
        """The stretch, cut wherever the simulations change their answer."""
        launches, samples = self._survey(stretch)
        (position, attractors), *waiting = samples
        pieces, start = [], stretch.start
        while waiting:
            following, found = waiting[0]
            middle = (position + following) / 2
            if found != attractors and following - position > self._finest and not self._prober.exhausted:
                between = self._sample(stretch, launches, middle)
                if between[1]:
                    waiting.insert(0, between)
                    continue
            if found != attractors:
                pieces.append(Stretch(start, middle, "simulation", attractors))
                start = middle
            position, attractors = waiting.pop(0)
        return [*pieces, Stretch(start, stretch.end, stretch.until, attractors)]

    def new_orbits(self, known: list[Stretch]) -> list[tuple[float, Orbit]]:
        """The cycles met by simulation where no stable cycle of those stocks is known."""
        met, self._prober.orbits = self._prober.orbits, []
        return [
            (position, orbit)
            for position, orbit in met
            for stretch in known
            if stretch.start <= position <= stretch.end
            and Outcome("cycle", tuple(orbit.present.tolist())) not in stretch.attractors
        ]

    def _survey(self, stretch: Stretch) -> tuple[list[Launch], list[Sampled]]:
        """Try every start in the middle; repeat near the ends those that may lead to something else."""
        key = stretch.start, stretch.end, stretch.attractors
        if key not in self._done:
            cycling = any(outcome.kind == "cycle" for outcome in stretch.attractors)
            launches = [launch for launch in stretch.launches if not (launch.spirals and cycling)]
            launches += [Launch()] if self._family.size > 1 or not stretch.attractors else []
            found = list(stretch.attractors)
            repeated: list[Launch] = []
            for launch in launches:
                outcome = self._prober.outcome(launch, stretch.at(0.5))
                news = [outcome] if outcome and outcome not in found else []
                found, repeated = found + news, repeated + ([launch] if news or launch.spirals else [])
                if outcome and outcome.kind == "irregular":  # costly, and the other starts mostly join it
                    break
            samples = [(stretch.at(0.5), tuple(sorted(found)))]
            if repeated and stretch.end - stretch.start > self._finest:
                samples += [
                    self._sample(stretch, repeated, stretch.at(share)) for share in (MARGIN, 1 - MARGIN)
                ]
            self._done[key] = repeated, sorted(sample for sample in samples if sample[1]) or samples[:1]
        return self._done[key]

    def _sample(self, stretch: Stretch, launches: list[Launch], position: float) -> Sampled:
        """With no attractors if a simulation showed nothing."""
        outcomes = [self._prober.outcome(launch, position) for launch in launches]
        news = {outcome for outcome in outcomes if outcome and outcome not in stretch.attractors}
        return position, () if None in outcomes else tuple(sorted([*stretch.attractors, *news]))


def _merged(pieces: list[Stretch]) -> list[Stretch]:
    merged = pieces[:1]
    for piece in pieces[1:]:
        if piece.attractors == merged[-1].attractors:
            merged[-1] = replace(merged[-1], end=piece.end, until=piece.until)
        else:
            merged.append(piece)
    return merged
