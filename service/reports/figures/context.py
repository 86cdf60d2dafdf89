"""The settings under which a figure is drawn."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np

from service.reports.figures.fonts import fallbacks
from service.reports.figures.style import SETTINGS, UNDRAWABLE, WORDING
from service.reports.wording import Wording
from solvers.schema import Result, Schema


@contextmanager
def drawing(request: Schema, result: Result, form: str) -> Iterator[None]:
    families, missing = fallbacks(request.model_dump_json() + result.model_dump_json())
    wording = WORDING.set(Wording.of(request))
    # An SVG's text is drawn by its reader, who has the fonts of their own language.
    undrawable = UNDRAWABLE.set(frozenset() if form == "svg" else missing)
    try:
        # From the defaults, so that nobody's matplotlibrc can turn TeX on.
        with (
            matplotlib.style.context(["default", SETTINGS, {"font.family": ["sans-serif", *families]}]),
            warnings.catch_warnings(),
            np.errstate(all="ignore"),
        ):
            if form == "svg":
                warnings.filterwarnings("ignore", "Glyph .* missing")
            yield
    finally:
        WORDING.reset(wording)
        UNDRAWABLE.reset(undrawable)
