"""One figure for each analysis."""

import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np

from service.reports.figures import (
    attractors,
    bifurcations,
    equilibria,
    fits,
    persistence,
    policies,
    projections,
    reference_points,
    simulations,
)
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import SETTINGS
from solvers.schema import Result, Schema

FIGURES: dict[str, Callable[[Any, Any], Sheet]] = {
    "attractors": attractors.draw,
    "bifurcations": bifurcations.draw,
    "equilibria": equilibria.draw,
    "fits": fits.draw,
    "persistence": persistence.draw,
    "policies": policies.draw,
    "projections": projections.draw,
    "reference-points": reference_points.draw,
    "simulations": simulations.draw,
}


def draw(analysis: str, request: Schema, result: Result, form: str) -> bytes:
    # From the defaults, so that nobody's matplotlibrc can turn TeX on.
    with (
        matplotlib.style.context(["default", SETTINGS]),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return FIGURES[analysis](request, result).finish(result.warnings, form)
