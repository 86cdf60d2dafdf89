"""Yield and rent against effort with the reference points marked, and the stocks that each leaves."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.lines import DASHED, plot_by_stability
from service.reports.figures.series import first_few
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SMALL,
    VERMILION,
    label,
    listed,
    number,
)
from service.reports.tables.reference_points import named_points
from solvers.assessment.reference_points.request import ReferenceRequest
from solvers.assessment.reference_points.result import ReferencePoint, ReferenceResult

MAX_STOCKS = 6
_POINTS = {
    "msy": ("MSY", BLUE, "o"),
    "mey": ("MEY", GREEN, "s"),
    "open_access": ("Open access", ORANGE, "^"),
    "optimal": ("Optimal", PURPLE, "D"),
}

# In points. MSY, MEY and the optimum often lie close together, so each label has its own side.
_LABEL_OFFSETS = {"msy": (22, 16), "mey": (-22, 16), "open_access": (44, 3), "optimal": (6, -32)}

Points = dict[str, ReferencePoint]


def draw(request: ReferenceRequest, result: ReferenceResult) -> Sheet:
    # Of several optimal states, the first is the best, and the only one with a curve.
    points = dict(reversed(named_points(result)))
    points = {name: points[name] for name in _POINTS if name in points}
    sheet = Sheet("Reference points", _summary(points))
    if not points and not result.curves:
        sheet.message("There is no reference point to show.")
        return sheet
    quantities = {"total_catch": "Sustainable yield"} | ({"rent": "Rent"} if request.economics else {})
    quantities = quantities if request.resolved.equations.targets else {}
    for axes, (quantity, title) in zip(sheet.grid(len(quantities), 3.4), quantities.items(), strict=True):
        axes.set(title=title, xlabel="Total effort", ylabel="Per unit time")
        _curves(sheet, axes, result, points, quantity)
    if len(result.curves) > 1:
        sheet.note("Each curve scales the mix of fleets of the point that has its colour.")
    if result.optimal[1:]:
        sheet.note(f"The first of {len(result.optimal)} optimal steady states is shown. The table has all.")
    lost = [stock for point in points.values() for stock in point.lost_stocks]
    chosen = first_few(sheet, [*lost, *request.resolved.stocks], MAX_STOCKS, "stocks") if points else []
    stocks = [stock for stock in request.resolved.stocks if stock in chosen]
    for axes, stock in zip(sheet.grid(len(stocks), 0.55 + 0.28 * len(points)), stocks, strict=True):
        _stock(axes, points, stock)
    return sheet


def _curves(sheet: Sheet, axes: Axes, result: ReferenceResult, points: Points, quantity: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for curve in result.curves:
        tint = _POINTS[curve.through[0]][1] if result.curves[1:] and curve.through else GREY
        plot_by_stability(
            axes, curve.total_effort, getattr(curve, quantity), curve.stable, color=tint, linewidth=1.5
        )
        if (False, False) in pairwise(curve.stable):
            sheet.key_line("Not stable under constant effort", color=GREY, linestyle=DASHED, linewidth=1.1)
    for key, point in points.items():
        name, tint, marker = _POINTS[key]
        style: dict[str, Any] = {"marker": marker, "color": tint, "linestyle": "", "markersize": 8}
        style |= {"mec": "white"} if point.stability == "stable" else {"mfc": "white", "mew": 1.5}
        axes.plot(point.total_effort, getattr(point, quantity), zorder=5, **style)
        sheet.key_line(name + ("" if point.stability == "stable" else f" ({point.stability})"), **style)
        place, (across, up) = (point.total_effort, getattr(point, quantity)), _LABEL_OFFSETS[key]
        leader = {"arrowstyle": "-", "color": FAINT, "shrinkA": 1, "shrinkB": 5}
        axes.annotate(
            name, place, (across, up), textcoords="offset points", ha="center", size=SMALL, arrowprops=leader
        )
    # Heavy losses far past open access would flatten the part that matters.
    top = axes.dataLim.y1 if axes.dataLim.y1 > 0 else abs(axes.dataLim.y0) or 1.0
    bottom = min([max(axes.dataLim.y0, -0.4 * top), 0, *(getattr(p, quantity) for p in points.values())])
    reach = [point.total_effort * (1.7 if key == "msy" else 1.4) for key, point in points.items()]
    right = max(reach, default=0.0) or axes.dataLim.x1 or 1.0
    axes.set(xlim=(-0.02 * right, right), ylim=(bottom - 0.05 * top, 1.22 * top))


def _stock(axes: Axes, points: Points, stock: str) -> None:
    sizes = np.array([point.state[stock] for point in points.values()])
    names, tints, _ = zip(*(_POINTS[key] for key in points), strict=True)
    bars = axes.barh(names, sizes, 0.65, color=tints)
    lost = [stock in point.lost_stocks for point in points.values()]
    texts = ["lost" if gone else number(size, 3) for size, gone in zip(sizes, lost, strict=True)]
    for text, gone in zip(axes.bar_label(bars, texts, padding=4, size=SMALL), lost, strict=True):
        if gone:
            text.set(color=VERMILION, weight="bold")
    axes.set(
        title=f"Stock {label(stock, 18)}",
        xticks=[],
        xlim=(1.35 * min(sizes.min(), 0), 1.35 * (max(sizes.max(), 0) or abs(sizes.min()) / 9 or 1)),
    )
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)


def _summary(points: Points) -> str:
    parts = []
    if msy := points.get("msy"):
        parts.append(f"The maximum sustainable yield (MSY) is {number(msy.total_catch)}.")
    if (mey := points.get("mey")) and mey.rent is not None:
        parts.append(f"The largest rent (MEY) is {number(mey.rent)}.")
    losers: dict[str, list[str]] = {}
    for key, point in points.items():
        losers.setdefault(listed(point.lost_stocks), []).append(_POINTS[key][0])
    parts += [f"{stocks}: lost at {', '.join(names)}." for stocks, names in losers.items() if stocks]
    return " ".join(parts)
