"""The table of `reference-points`."""

from service.reports.spreadsheet import Block, by_name, heading
from solvers.assessment.reference_points.result import ReferencePoint, ReferenceResult


def blocks(result: ReferenceResult) -> list[Block]:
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
        | {f"effort.{name}": [level] * len(curve.total_effort) for name, level in curve.controls.items()}
        for curve in result.curves
    ]
    return [heading("part", "name", "total_effort", "total_catch", "rent", "stable"), *points, *curves]


def named_points(result: ReferenceResult) -> list[tuple[str, ReferencePoint]]:
    """Each point that exists, under its field's name."""
    single = ("msy", result.msy), ("mey", result.mey), ("open_access", result.open_access)
    return [(name, point) for name, point in (*single, *(("optimal", p) for p in result.optimal)) if point]
