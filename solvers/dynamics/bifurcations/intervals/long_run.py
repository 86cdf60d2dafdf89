"""The cycles and the intervals, which each need the other.

Cycles are followed on request, and wherever simulations alone would leave the end of an interval in doubt.
"""

from dataclasses import dataclass

from solvers.dynamics.bifurcations.cycles.branches import CycleDiagram
from solvers.dynamics.bifurcations.cycles.continuation import Budget
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.bifurcations.intervals.segments import segments
from solvers.dynamics.bifurcations.intervals.survey import Survey
from solvers.dynamics.bifurcations.intervals.verdicts import Interval
from solvers.dynamics.persistence.periodic import periodic_orbits
from solvers.schema import Progress, no_progress

FULL_WORK, FULL_DEPTH = 150_000, -230.0
BRIEF_WORK, BRIEF_DEPTH = 30_000, -25.0
"""The `Budget` for cycles that were asked for, and for those that only the intervals need."""


@dataclass(frozen=True)
class LongRun:
    intervals: list[Interval]
    cycles: CycleDiagram
    cut_short: bool
    """Whether some simulation was left out, or ended without a sure verdict."""
    deep_decline: bool
    """Whether, at some value, survivors can first fall to almost nothing."""


def left_out(diagram: Diagram) -> LongRun:
    return LongRun([], CycleDiagram(diagram.family, [], Budget(0, BRIEF_DEPTH, no_progress)), False, False)


def long_run(diagram: Diagram, all_cycles: bool, progress: Progress) -> LongRun:
    family, spent = diagram.family, [0.0, 0.0]

    def share_of(budget: int) -> Progress:
        def report(fraction: float, stage: str) -> None:
            spent[budget] = fraction
            progress(sum(spent) / len(spent), stage)

        return report

    work, depth = (FULL_WORK, FULL_DEPTH) if all_cycles else (BRIEF_WORK, BRIEF_DEPTH)
    cycles = CycleDiagram(family, diagram.specials, Budget(work, depth, share_of(0)))
    survey = Survey(diagram, share_of(1))
    # A subcritical point leaves a cycle, or a cliff, on the side where the equilibrium still attracts.
    wanted = all_cycles or any(
        s.hopf and s.changes_stability and s.hopf.lyapunov.relative >= 0 for s in diagram.specials
    )
    if not wanted:
        survey.examine(segments(diagram, []))
    if wanted or survey.needs_cycles():
        cycles.from_special_points(everywhere=all_cycles)
        if family.period:
            for position in (0.0, float(family.lengths[0])):
                for orbit in periodic_orbits(family.field_at(position)):
                    cycles.through(position, orbit.times, orbit.states)
        survey.examine(segments(diagram, cycles.branches))
        while orbits := survey.new_orbits():
            known = len(cycles.branches)
            for position, orbit in orbits:
                cycles.through(position, orbit.times, orbit.states)
            if len(cycles.branches) > known:
                survey.examine(segments(diagram, cycles.branches))
    return LongRun(survey.intervals(), cycles, survey.cut_short, survey.deep_decline)
