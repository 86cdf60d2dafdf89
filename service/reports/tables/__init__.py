"""What the rows and columns of each analysis's result.csv are. docs/workbench.md lists them."""

from collections.abc import Callable
from typing import Any

from service.reports.spreadsheet import Block
from service.reports.tables import (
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

TABLES: dict[str, Callable[[Any], list[Block]]] = {
    "advice": advice.blocks,
    "attractors": attractors.blocks,
    "basins": basins.blocks,
    "bifurcations": bifurcations.blocks,
    "equilibria": equilibria.blocks,
    "fits": fits.blocks,
    "harvest-rules": harvest_rules.blocks,
    "persistence": persistence.blocks,
    "policies": policies.blocks,
    "projections": projections.blocks,
    "reference-points": reference_points.blocks,
    "simulations": simulations.blocks,
}
