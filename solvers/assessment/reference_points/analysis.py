"""The `reference-points` analysis."""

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
from solvers.models.model import Model
from solvers.schema import Notice, Progress, no_progress

_TITLES = {"msy": "MSY", "mey": "MEY", "open_access": "open access", "optimal": "the discounted optimum"}


@np.errstate(all="ignore")
def reference_points(request: ReferenceRequest, progress: Progress = no_progress) -> ReferenceResult:
    model, valued = request.resolved, request.economics is not None
    landscape = Landscape(model, request.economics, *request.bounds(model))
    warnings = list(_defaults(request, model))

    progress(0.1, "maximising yield")
    fished = landscape.fleets.any()
    found = {"msy": _highest(landscape, "msy", CATCH, warnings) if fished else None}
    optimal: list[OptimalPoint] = []
    if valued:
        progress(0.3, "maximising rent")
        found["mey"] = _highest(landscape, "mey", RENT, warnings)
        progress(0.5, "finding open access")
        found["open_access"] = _open_access(landscape, warnings) if fished else None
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


def _defaults(request: ReferenceRequest, model: Model) -> Iterator[Notice]:
    """What was assumed of the decisions."""
    unbounded = [name for name in model.fleets if name not in request.effort_bounds]
    if request.effort_bounds and (fleets := [name for name in unbounded if name not in model.controls]):
        message = f"Without bounds, {', '.join(fleets)} could use any effort. [0, 0] closes a fleet."
        yield Notice(code="fleet-unbounded", message=message)
    if controls := [name for name in unbounded if name in model.controls]:
        message = f"Without bounds, a control is held at 0: {', '.join(controls)}. With them it is chosen."
        yield Notice(code="control-held", message=message)
    if not model.equations.targets:
        message = "The model has controls but no fleet, so it has no MSY and no open-access point."
        yield Notice(code="no-fleet", message=message)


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
    held = (points[0].effort >= landscape.upper) & (landscape.upper > 0) & landscape.fleets
    if held.any():
        fleets = ", ".join(np.array(landscape.model.fleets)[held])
        message = f"Under open access the bound on effort stops {fleets} before the rent is gone."
        warnings.append(Notice(code="effort-at-bound", message=message))
    return points[0]


def _optimal(landscape: Landscape, known: list[Point], warnings: list[Notice]) -> list[OptimalPoint]:
    model = landscape.model
    seeds = [(point.state, point.effort) for point in known if landscape.present(point)]
    seeds.append((landscape.scales.stock, landscape.idle))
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
        total_effort=landscape.total_effort(point),
        rent=values[RENT] if valued and np.isfinite(values[RENT]) else None,
        stability=landscape.equilibrium(point).stability,
        lost_stocks=[model.stocks[i] for i in landscape.community(point).absent],
    )


def _findings(reports: dict[str, ReferencePoint]) -> Iterator[Notice]:
    for name, report in reports.items():
        if lost := report.lost_stocks:
            message = f"At {_TITLES[name]}, {' and '.join(lost)} {'are' if len(lost) > 1 else 'is'} lost."
            yield Notice(code="stock-lost", message=message)
        if report.stability == "unstable":
            message = f"The equilibrium at {_TITLES[name]} is unstable: constant effort will not hold it."
            yield Notice(code="unstable-point", message=message)
