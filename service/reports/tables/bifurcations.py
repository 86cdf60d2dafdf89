"""The table of `bifurcations`."""

from service.reports.spreadsheet import Block, by_name, heading
from solvers.dynamics.bifurcations.result import BifurcationsResult


def blocks(result: BifurcationsResult) -> list[Block]:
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
    header = heading("part", "number", "kind", "label", value, *second, "stability")
    return [header, *points, *branches, *cycles, *curves]
