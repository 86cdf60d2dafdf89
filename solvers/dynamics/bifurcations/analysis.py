"""The `bifurcations` analysis: equilibria, then cycles and intervals, then curves in the plane."""

import numpy as np

from solvers.dynamics.bifurcations import reports
from solvers.dynamics.bifurcations.axis import Axis
from solvers.dynamics.bifurcations.diagram import Diagram, draw
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.intervals.summary import interval_report
from solvers.dynamics.bifurcations.intervals.survey import Survey, survey_range
from solvers.dynamics.bifurcations.plane import Locus, loci
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.bifurcations.result import BifurcationPoint, BifurcationsResult
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.schema import Notice, Progress, no_progress

INSET = 1e-6
"""The share of a range that is given up at an end where the equations are undefined."""
DECADES = 100.0

_WARNINGS = {
    "range-narrowed": "The equations are undefined at an end of the range, which was moved inward a little.",
    "branches-skipped": "The model is too large for every branch to be followed. Those that are stable "
    "somewhere, and their neighbours, came first.",
    "branch-stalled": "A branch or curve could not be followed to its end. The equations may be undefined or "
    "not smooth there.",
    "not-converged": "Some points were not located to full accuracy: see their `residual`.",
    "continuum": "Some equilibria form a continuum at every value of the parameter, and have no branch.",
    "cycles-skipped": "Not every branch of cycles was followed to its end. A narrower range helps.",
    "multipliers-unreliable": "Some cycles are too stiff, or too near a saddle, for their multipliers "
    "to be computed. They keep the stability of the last cycle before them.",
    "approximate-intervals": "Some intervals end where simulations change their outcome (`until` is "
    "`simulation`), which places the end only roughly.",
    "search-cut-short": "Some simulations were too slow, deep or costly to follow to a sure end, so an "
    "interval may lack an attractor, and growth without bound may be only apparent.",
    "unknown-behaviour": "In some interval no attractor was found. Ask `attractors` about a start there.",
}


@np.errstate(all="ignore")
def bifurcations(request: BifurcationsRequest, progress: Progress = no_progress) -> BifurcationsResult:
    model, second = request.resolved, request.second_parameter
    effort = model.effort_vector(request.effort)
    axis = _axis(model, effort, request.parameter, *request.range)
    family = Family(model, effort, axis)
    done = [0.0]

    def stage(start: float, end: float) -> Progress:
        def report(fraction: float, name: str) -> None:
            done[0] = max(done[0], start + (end - start) * fraction)
            progress(done[0], name)

        return report

    share = 0.5 if second else 1.0
    diagram = draw(family, stage(0, 0.4 * share))
    seen = survey_range(diagram, request.cycles, stage(0.4 * share, share))
    curves: list[Locus] = []
    if second:
        curves = loci(
            model, effort, diagram, _axis(model, effort, second.parameter, *second.range), stage(share, 1)
        )

    cycles = seen.orbits.branches if request.cycles else []
    points = [reports.point_report(family, special, cycles) for special in diagram.specials]
    points += [
        reports.event_report(family, e, k, cycles) for k, branch in enumerate(cycles) for e in branch.events
    ]
    flags = _flags(diagram, seen, request.cycles, curves, points)
    flags["range-narrowed"] = (axis.low, axis.high) != request.range
    return BifurcationsResult(
        warnings=[Notice(code=code, message=message) for code, message in _WARNINGS.items() if flags[code]],
        parameters=dict(model.parameters),
        effort=model.by_fleet(effort),
        parameter=axis.name,
        range=(axis.low, axis.high),
        logarithmic=0 < DECADES * axis.low <= axis.high,
        branches=[reports.branch_report(family, branch) for branch in diagram.branches],
        points=sorted(points, key=lambda point: point.value),
        intervals=[interval_report(family, segment) for segment in seen.intervals],
        cycles=[reports.cycle_report(family, branch) for branch in cycles] if request.cycles else None,
        second_parameter=second,
        curves=[reports.curve_report(locus) for locus in curves] if second else None,
    )


def _axis(model: Model, effort: Array, name: str, low: float, high: float) -> Axis:
    """The range, less an end at which the equations are undefined, as they are at K = 0."""
    axis = Axis.of(model, effort, name, low, high)
    family = Family(model, effort, axis)
    positions = axis.length * np.array([0, INSET, 1 - INSET, 1])
    points = np.column_stack([np.zeros((len(positions), family.size)), positions])
    rates = family.field(points).linearise(np.tile(family.scales, (len(points), 1))).rate
    defined, values = np.isfinite(rates.sum(axis=1)), axis.value(positions).tolist()
    ends = values[int(defined[1] and not defined[0])], values[3 - int(defined[2] and not defined[3])]
    return axis if ends == (low, high) else Axis.of(model, effort, name, *ends)


def _flags(
    diagram: Diagram, seen: Survey, cycles: bool, curves: list[Locus], points: list[BifurcationPoint]
) -> dict[str, bool]:
    followed = seen.orbits.branches if cycles else []
    traced = [branch.curve for branch in diagram.branches] + [locus.curve for locus in curves]
    return {
        "branches-skipped": diagram.partial,
        "branch-stalled": any("stalled" in curve.ends for curve in traced),
        "not-converged": not all(point.converged for point in points),
        "continuum": diagram.continuum,
        "cycles-skipped": cycles and (seen.orbits.partial or any("stalled" in b.ends for b in followed)),
        "multipliers-unreliable": not all(s.floquet.trusted for branch in followed for s in branch.samples),
        "approximate-intervals": any(interval.until == "simulation" for interval in seen.intervals),
        "search-cut-short": seen.undecided,
        "unknown-behaviour": not all(interval.attractors for interval in seen.intervals),
    }
