"""What the rows and columns of each analysis's result.csv are. docs/workbench.md lists them."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from service.reports.spreadsheet import Block, by_name
from solvers.assessment.fits.result import FitResult
from solvers.assessment.projections.schema import ProjectionResult
from solvers.assessment.reference_points.schema import ReferencePoint, ReferenceResult
from solvers.control.result import Arc, PolicyResult
from solvers.dynamics.attractors.results import AttractorResult
from solvers.dynamics.bifurcations.results import BifurcationsResult
from solvers.dynamics.equilibria.results import EquilibriaResult
from solvers.dynamics.persistence.results import PersistenceResult
from solvers.dynamics.simulations import SimulationResult


def _heading(*columns: str) -> Block:
    """No rows. It fixes the first columns, even of a table that stays empty."""
    return {column: [] for column in columns}


def _policies(result: PolicyResult) -> list[Block]:
    path = result.trajectory
    arcs = result.pontryagin.arcs if result.pontryagin else {}
    return [
        {"time": path.times}
        | by_name("state", path.states)
        | by_name("effort", path.effort)
        | by_name("arc", {fleet: _arc_kinds(own, path.times) for fleet, own in arcs.items()})
        | by_name("catch", path.catch)
        | by_name("shadow_price", path.shadow_prices)
        | by_name("switching_function", path.switching_functions)
        | by_name("floor_multiplier", path.floor_multipliers)
    ]


def _arc_kinds(arcs: list[Arc], times: list[float]) -> list[str]:
    """Of the two rows at a switch, the first belongs to the arc that ends there."""
    switches = [arc.start for arc in arcs[1:]]
    following = [*times[1:], times[-1]]
    return [
        arcs[bisect_right(switches, time) - (time == later and time in switches)].kind
        for time, later in zip(times, following, strict=True)
    ]


def _simulations(result: SimulationResult) -> list[Block]:
    return [
        {"time": result.times}
        | by_name("state", result.states)
        | by_name("effort", result.effort)
        | by_name("catch", result.catch)
        | by_name("cumulative_catch", result.cumulative_catch)
    ]


def _equilibria(result: EquilibriaResult) -> list[Block]:
    rows = [
        {"label": point.label, "stability": point.stability, "type": point.type}
        | {"largest_real_part": max((z.re for z in point.eigenvalues), default=None)}
        | by_name("state", point.state)
        | by_name("catch", point.catch)
        for point in result.equilibria
    ]
    return [_heading("label", "stability", "type", "largest_real_part"), *rows]


def _attractors(result: AttractorResult) -> list[Block]:
    return [
        {"part": part, "time": path.times} | by_name("state", path.states)
        for part, path in (("approach", result.approach), ("orbit", result.orbit))
        if path
    ]


def _persistence(result: PersistenceResult) -> list[Block]:
    rows = [
        {"boundary": number, "label": state.label, "kind": state.kind, "absent_stock": stock}
        | {"invasion_rate": rate, "invades": stock in state.invaders}
        | by_name("state", state.state)
        for number, state in enumerate(result.boundary)
        for stock, rate in state.invasion_rates.items()
    ]
    return [_heading("boundary", "label", "kind", "absent_stock", "invasion_rate", "invades"), *rows]


def _bifurcations(result: BifurcationsResult) -> list[Block]:
    value = f"value.{result.parameter}"
    second = [f"value.{result.second_parameter.parameter}"] if result.second_parameter else []
    points = [
        {"part": "point", "number": number, "kind": point.kind, "label": point.label, value: point.value}
        | by_name("state", point.state)
        | {"period": point.period, "criticality": point.criticality}
        for number, point in enumerate(result.points)
    ]
    branches = [
        {"part": "branch", "number": number, "kind": "equilibrium", "label": branch.label}
        | {value: branch.values, "stability": branch.stability}
        | by_name("state", branch.states)
        | by_name("catch", branch.catch)
        for number, branch in enumerate(result.branches)
    ]
    cycles = [
        {"part": "cycle", "number": number, "kind": "cycle", "label": cycle.label}
        | {value: cycle.values, "stability": cycle.stability, "period": cycle.period}
        | by_name("state", cycle.mean)
        | by_name("minimum", cycle.minimum)
        | by_name("maximum", cycle.maximum)
        for number, cycle in enumerate(result.cycles or [])
    ]
    curves = [
        {"part": "curve", "number": number, "kind": curve.kind, "label": curve.label}
        | by_name("value", curve.values)
        | by_name("state", curve.states)
        | {"criticality": curve.criticality}
        for number, curve in enumerate(result.curves or [])
    ]
    heading = _heading("part", "number", "kind", "label", value, *second, "stability")
    return [heading, *points, *branches, *cycles, *curves]


def _fits(result: FitResult) -> list[Block]:
    columns = {"year": result.years} | by_name("state", result.states)
    for stock, band in result.state_intervals.items():
        columns |= {f"state_low.{stock}": band.low, f"state_high.{stock}": band.high}
    columns |= by_name("catch", result.catches)
    for stock, status in result.status.items():
        columns |= {f"b_over_bmsy.{stock}": status.b_over_bmsy, f"f_over_fmsy.{stock}": status.f_over_fmsy}
    # A year can hold several observations of one index, and then has as many rows.
    rows = [[{name: column[i] for name, column in columns.items()}] for i in range(len(result.years))]
    by_year = dict(zip(result.years, rows, strict=True))
    heading = _heading(*columns)
    for name, index in result.indices.items():
        headers = f"observed.{name}", f"fitted.{name}", f"residual.{name}"
        heading |= _heading(*headers)
        for year, *values in zip(index.years, index.observed, index.fitted, index.residuals, strict=True):
            if all(headers[0] in row for row in by_year[year]):
                by_year[year].append({"year": year})
            free = next(row for row in by_year[year] if headers[0] not in row)
            free.update(zip(headers, values, strict=True))
    return [heading, *(row for year in rows for row in year)]


def named_points(result: ReferenceResult) -> list[tuple[str, ReferencePoint]]:
    """Each point that exists, under its field's name."""
    single = ("msy", result.msy), ("mey", result.mey), ("open_access", result.open_access)
    return [(name, point) for name, point in (*single, *(("optimal", p) for p in result.optimal)) if point]


def _reference_points(result: ReferenceResult) -> list[Block]:
    points = [
        {"part": "point", "name": name, "stable": point.stability == "stable"}
        | point.model_dump(include={"total_effort", "total_catch", "rent"})
        | by_name("state", point.state)
        | by_name("effort", point.effort)
        | by_name("catch", point.catch)
        for name, point in named_points(result)
    ]
    curves = [
        {"part": "curve", "name": "+".join(curve.through)}
        | curve.model_dump(include={"total_effort", "total_catch", "rent", "stable"})
        | by_name("state", curve.states)
        | {
            f"effort.{fleet}": [share * total for total in curve.total_effort]
            for fleet, share in curve.effort_shares.items()
        }
        for curve in result.curves
    ]
    return [_heading("part", "name", "total_effort", "total_catch", "rent", "stable"), *points, *curves]


def _projections(result: ProjectionResult) -> list[Block]:
    return [
        {"strategy": name, "stock": stock, "time": strategy.times, "risk": strategy.risk.get(stock)}
        | by_name("state", dict(fan))
        | by_name("catch", dict(strategy.quantiles.catch.get(stock, {})))
        for name, strategy in result.strategies.items()
        for stock, fan in strategy.quantiles.states.items()
    ]


TABLES: dict[str, Callable[[Any], list[Block]]] = {
    "attractors": _attractors,
    "bifurcations": _bifurcations,
    "equilibria": _equilibria,
    "fits": _fits,
    "persistence": _persistence,
    "policies": _policies,
    "projections": _projections,
    "reference-points": _reference_points,
    "simulations": _simulations,
}
