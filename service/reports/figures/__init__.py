"""One figure for each analysis."""

from collections.abc import Callable
from typing import Any

from service.reports.figures import (
    advice,
    attractors,
    basins,
    bifurcations,
    equilibria,
    fits,
    harvest_rules,
    persistence,
    policies,
    projections,
    reference_points,
    simulations,
)
from service.reports.figures.context import drawing
from service.reports.figures.sheet import Sheet
from service.reports.summaries import warnings_of
from solvers.schema import Result, Schema

FIGURES: dict[str, Callable[[Any, Any], Sheet]] = {
    "advice": advice.draw,
    "attractors": attractors.draw,
    "basins": basins.draw,
    "bifurcations": bifurcations.draw,
    "equilibria": equilibria.draw,
    "fits": fits.draw,
    "harvest-rules": harvest_rules.draw,
    "persistence": persistence.draw,
    "policies": policies.draw,
    "projections": projections.draw,
    "reference-points": reference_points.draw,
    "simulations": simulations.draw,
}


def draw(analysis: str, request: Schema, result: Result, form: str, with_warnings: bool = True) -> bytes:
    with drawing(request, result, form):
        return FIGURES[analysis](request, result).finish(warnings_of(result) if with_warnings else [], form)
