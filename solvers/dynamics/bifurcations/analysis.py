"""The `bifurcations` analysis: equilibria, then cycles and intervals, then curves in the plane."""

import numpy as np

from solvers.dynamics.bifurcations import reports
from solvers.dynamics.bifurcations.diagram import Diagram, draw
from solvers.dynamics.bifurcations.intervals.long_run import LongRun, left_out, long_run
from solvers.dynamics.bifurcations.intervals.summary import interval_report
from solvers.dynamics.bifurcations.plane import Locus, loci
from solvers.dynamics.bifurcations.problem import pose
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.bifurcations.result import BifurcationPoint, BifurcationsResult
from solvers.dynamics.equilibria.reports import conserved_reports, totals_warnings
from solvers.schema import Notice, Progress, no_progress

DECADES = 100.0
"""A range whose ends differ by this factor is best drawn on a logarithmic axis."""

_WARNINGS = {
    "range-narrowed": "The equations are undefined at an end of the range, which was moved inward a little.",
    "branches-skipped": "The model is too large for every branch to be followed. Those that are stable "
    "somewhere, and their neighbours, came first, and a stock that cannot be shown safe is `undecided`.",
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
    "deep-decline": "At some values, most of all near the end of an interval, rare `survivors` fall together "
    "by very many powers of ten before they recover. Real stocks would be lost: keep clear of that end.",
    "unknown-behaviour": "In some interval no attractor was found. Ask `attractors` about a start there.",
    "survival-undecided": "In some interval the evidence does not settle whether a stock is safe: see "
    "`undecided`. Ask `persistence` or `basins` about a value there.",
}


@np.errstate(all="ignore")
def bifurcations(request: BifurcationsRequest, progress: Progress = no_progress) -> BifurcationsResult:
    model, problem = request.resolved, pose(request)
    family, (axis,) = problem.family, problem.family.axes
    with_cycles, share = request.cycles or family.period is not None, 0.5 if problem.second_axis else 1.0
    diagram = draw(family, _stage(progress, 0, 0.2 * share))
    between = _stage(progress, 0.2 * share, 0.98 * share)
    seen = long_run(diagram, with_cycles, between) if request.intervals else left_out(diagram)
    curves: list[Locus] = []
    if problem.second_axis:
        curves = loci(
            family.model, problem.effort, diagram, problem.second_axis, _stage(progress, share, 0.98)
        )

    cycles = seen.cycles.branches if with_cycles else []
    points = [reports.point_report(family, special, cycles) for special in diagram.specials]
    points += [
        reports.event_report(family, e, k, cycles) for k, branch in enumerate(cycles) for e in branch.events
    ]
    flags = _flags(diagram, seen, with_cycles, curves, points)
    flags["range-narrowed"] = (axis.low, axis.high) != request.range
    warnings = [Notice(code=code, message=message) for code, message in _WARNINGS.items() if flags[code]]
    return BifurcationsResult(
        warnings=warnings + totals_warnings(problem.weights, request.initial_state),
        parameters=dict(model.parameters),
        effort=model.by_fleet(problem.effort),
        parameter=axis.name,
        range=(axis.low, axis.high),
        logarithmic=0 < DECADES * axis.low <= axis.high,
        branches=[reports.branch_report(family, branch) for branch in diagram.branches],
        points=sorted(points, key=lambda point: point.value),
        intervals=[interval_report(family, interval) for interval in seen.intervals],
        cycles=[reports.cycle_report(family, branch) for branch in cycles] if with_cycles else None,
        second_parameter=request.second_parameter,
        curves=[reports.curve_report(locus) for locus in curves] if problem.second_axis else None,
        conserved=conserved_reports(model, problem.weights, request.initial_state),
    )


def _stage(progress: Progress, start: float, end: float) -> Progress:
    """Progress within one stage, which never goes back."""
    done = start

    def report(fraction: float, name: str) -> None:
        nonlocal done
        done = max(done, start + (end - start) * fraction)
        progress(done, name)

    return report


def _flags(
    diagram: Diagram, seen: LongRun, cycles: bool, curves: list[Locus], points: list[BifurcationPoint]
) -> dict[str, bool]:
    followed = seen.cycles.branches if cycles else []
    verdicts = [interval.verdict for interval in seen.intervals]
    traced = [branch.curve for branch in diagram.branches] + [locus.curve for locus in curves]
    return {
        "branches-skipped": diagram.partial,
        "branch-stalled": any("stalled" in curve.ends for curve in traced),
        "not-converged": not all(point.converged for point in points),
        "continuum": diagram.continuum,
        "cycles-skipped": cycles and (seen.cycles.partial or any("stalled" in b.ends for b in followed)),
        "multipliers-unreliable": not all(s.floquet.trusted for branch in followed for s in branch.samples),
        "approximate-intervals": any(interval.until == "simulation" for interval in seen.intervals),
        "search-cut-short": seen.cut_short,
        "deep-decline": seen.deep_decline,
        "unknown-behaviour": not all(verdict.attractors for verdict in verdicts),
        # Growth without bound, and a model too large to examine in full, say so themselves.
        "survival-undecided": not diagram.partial
        and any(
            "undecided" in v.stocks and all(o.kind != "unbounded" for o in v.attractors) for v in verdicts
        ),
    }
