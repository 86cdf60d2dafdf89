"""The `reference-points` analysis."""

import math
from collections.abc import Iterator

import numpy as np

from solvers.assessment.reference_points.community import CATCH, RENT, Point
from solvers.assessment.reference_points.curves import curves
from solvers.assessment.reference_points.landscape import Landscape
from solvers.assessment.reference_points.maxima import maximum
from solvers.assessment.reference_points.open_access import open_access
from solvers.assessment.reference_points.request import ReferenceRequest
from solvers.assessment.reference_points.result import OptimalPoint, ReferencePoint, ReferenceResult
from solvers.control.problem.steady_states import optimal_steady_states
from solvers.schema import Notice, Progress, no_progress

_TITLES = {"msy": "MSY", "mey": "MEY", "open_access": "open access", "optimal": "the discounted optimum"}


@np.errstate(all="ignore")
def reference_points(request: ReferenceRequest, progress: Progress = no_progress) -> ReferenceResult:
    model, valued = request.resolved, request.economics is not None
    bounds = np.array(
        [request.effort_bounds.get(fleet, (0, math.inf)) for fleet in model.fleets], dtype=float
    )
    landscape = Landscape(model, request.economics, bounds[:, 0], bounds[:, 1])
    warnings: list[Notice] = []
    if request.effort_bounds and (open_ended := [f for f in model.fleets if f not in request.effort_bounds]):
        message = f"Without bounds, {', '.join(open_ended)} could use any effort. [0, 0] closes a fleet."
        warnings.append(Notice(code="fleet-unbounded", message=message))

    progress(0.1, "maximising yield")
    found = {"msy": _highest(landscape, "msy", CATCH, warnings)}
    optimal: list[OptimalPoint] = []
    if valued:
        progress(0.3, "maximising rent")
        found["mey"] = _highest(landscape, "mey", RENT, warnings)
        progress(0.5, "finding open access")
        found["open_access"] = _open_access(landscape, warnings)
        progress(0.6, "finding optimal steady states")
        optimal = _optimal(landscape, [point for point in found.values() if point is not None], warnings)
    points = {name: point for name, point in found.items() if point is not None}
    reports: dict[str, ReferencePoint] = {
        name: _report(landscape, point, valued) for name, point in points.items()
    }
    if optimal and not optimal[0].invadable:
        reports["optimal"] = optimal[0]
        points["optimal"] = Point(
            model.state_vector(optimal[0].state), model.effort_vector(optimal[0].effort)
        )
    progress(0.8, "tracing the curves")
    return ReferenceResult(
        msy=reports.get("msy"),
        mey=reports.get("mey"),
        open_access=reports.get("open_access"),
        optimal=optimal,
        curves=curves(landscape, points, valued),
        warnings=[*warnings, *_findings(reports)],
        parameters=dict(model.parameters),
    )


def _highest(landscape: Landscape, name: str, row: int, warnings: list[Notice]) -> Point | None:
    top, title = maximum(landscape, row), _TITLES[name]
    if top is None:
        message = f"There is no {title}: no equilibrium found within the effort bounds resists invasion."
        warnings.append(Notice(code="not-found", message=message))
    elif top.boundless:
        message = f"There is no {title}: it rises without end as a stock or an effort grows."
        warnings.append(Notice(code="no-maximum", message=message))
    elif not top.converged:
        message = f"{title} is the best equilibrium found, but could not be confirmed as a maximum."
        warnings.append(Notice(code="not-converged", message=message))
    return None if top is None or top.boundless else top.point


def _open_access(landscape: Landscape, warnings: list[Notice]) -> Point | None:
    points = open_access(landscape)
    if not points:
        message = "No open-access equilibrium was found within the effort bounds."
        warnings.append(Notice(code="not-found", message=message))
        return None
    if len(points) > 1:
        other = ", ".join(f"{s} {x:.4g}" for s, x in landscape.model.by_stock(points[1].state).items())
        message = f"Open access has more than one equilibrium. Another is at {other}."
        warnings.append(Notice(code="several-open-access", message=message))
    held = (points[0].effort >= landscape.upper) & (landscape.upper > 0)
    if held.any():
        fleets = ", ".join(np.array(landscape.model.fleets)[held])
        message = f"Under open access the bound on effort stops {fleets} before the rent is gone."
        warnings.append(Notice(code="effort-at-bound", message=message))
    return points[0]


def _optimal(landscape: Landscape, known: list[Point], warnings: list[Notice]) -> list[OptimalPoint]:
    model = landscape.model
    seeds = [(point.state, point.effort) for point in known if point.present]
    seeds.append((landscape.scales.stock, landscape.lower))
    reports = []
    for steady in optimal_steady_states(model, landscape.economics, landscape.lower, landscape.upper, seeds):
        point = Point(steady.state, steady.effort)
        reports.append(
            OptimalPoint(
                **dict(_report(landscape, point, valued=True)),
                shadow_prices=model.by_stock(steady.shadow_prices),
                invadable=not landscape.is_closed(point),
            )
        )
    if all(report.invadable for report in reports):
        message = (
            "No optimal steady state that resists invasion was found. At this discount rate it may pay to "
            "fish the stocks out, or to fish in pulses: ask for a policy."
        )
        warnings.append(Notice(code="not-found", message=message))
    return sorted(reports, key=lambda report: report.invadable)


def _report(landscape: Landscape, point: Point, valued: bool) -> ReferencePoint:
    model, values = landscape.model, landscape.values(point)
    return ReferencePoint(
        state=model.by_stock(point.state),
        effort=model.by_fleet(point.effort),
        catch=model.by_stock(values[landscape.community(point).catch]),
        total_catch=values[CATCH],
        total_effort=point.effort.sum(),
        rent=values[RENT] if valued and np.isfinite(values[RENT]) else None,
        stability=landscape.equilibrium(point).stability,
        lost_stocks=[stock for stock, size in zip(model.stocks, point.state, strict=True) if size == 0],
    )


def _findings(reports: dict[str, ReferencePoint]) -> Iterator[Notice]:
    for name, report in reports.items():
        if lost := report.lost_stocks:
            message = f"At {_TITLES[name]}, {' and '.join(lost)} {'are' if len(lost) > 1 else 'is'} lost."
            yield Notice(code="stock-lost", message=message)
        if report.stability == "unstable":
            message = f"The equilibrium at {_TITLES[name]} is unstable: constant effort will not hold it."
            yield Notice(code="unstable-point", message=message)
