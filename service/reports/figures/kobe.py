"""The Kobe plot: a stock's path through B/Bmsy and F/Fmsy, and the uncertainty of where it stands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from service.reports.figures.lines import name_points
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import BLUE, GREEN, GREY, INK, SMALL, VERMILION, YELLOW
from solvers.assessment.fits.result import StockStatus

MOST_DRAWS = 500
_QUADRANTS = (
    ((0, 1), VERMILION, "Overfished,\noverfishing"),
    ((1, 1), YELLOW, "Overfishing"),
    ((0, 0), YELLOW, "Overfished"),
    ((1, 0), GREEN, "Healthy"),
)


def kobe(sheet: Sheet, axes: Axes, years: list[int], status: StockStatus) -> None:
    """The path ends as the status does: at the stock after the last year, and that year's F."""
    b, f = np.array([*status.b_over_bmsy[1:], status.final_b_over_bmsy]), np.array(status.f_over_fmsy)
    right, top = max(2.0, 1.1 * b.max()), max(2.0, 1.15 * f.max())
    if status.draws is not None:
        cloud = np.array([status.draws.b_over_bmsy, status.draws.f_over_fmsy])[:, :MOST_DRAWS]
        # An open interval must not shrink the path to a dot.
        right, top = np.clip(1.1 * np.quantile(cloud, 0.95, axis=1), [right, top], [2 * right, 2 * top])
        style: dict[str, Any] = {
            "marker": "o",
            "markersize": 3,
            "markeredgewidth": 0,
            "linestyle": "",
            "color": BLUE,
        }
        axes.plot(*cloud, alpha=0.3, **style)
        sheet.key_line(f"Equally likely values for {years[-1]}", alpha=0.5, **style)
    for (x, y), tint, meaning in _QUADRANTS:
        size = (right - 1 if x else 1), (top - 1 if y else 1)
        axes.add_patch(Rectangle((x, y), *size, facecolor=tint, alpha=0.22, zorder=0))
        corner = (0.985 if x else 0.015) * right, (0.98 if y else 0.02) * top
        sides: dict[str, Any] = {"ha": "right" if x else "left", "va": "top" if y else "bottom"}
        axes.annotate(meaning, corner, size=SMALL, color=GREY, **sides)
    axes.plot(b, f, color=INK, linewidth=0.9, marker="o", markersize=2.5)
    axes.plot(b[0], f[0], "s", color=INK, markerfacecolor="white")
    axes.plot(b[-1], f[-1], "o", color=BLUE, markeredgecolor="white", markersize=10)
    axes.set(xlim=(0, right), ylim=(0, top), title="Kobe plot")
    axes.set(xlabel="B / Bmsy at the year's end", ylabel="F / Fmsy")
    axes.grid(False)
    name_points(axes, [(b[k], f[k], str(years[k])) for k in (-1, 0)])
