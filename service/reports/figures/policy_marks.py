"""What is marked on a policy's panels: its arcs, its closed seasons and its constraints."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.sheet import Sheet
from service.reports.figures.style import (
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    SMALL,
    WORDING,
    label,
    number,
)
from service.reports.figures.windows import Window
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import Arc, Span
from solvers.control.problem.constraints import Constraint, bounded_stock

LETTER = 0.11
"""The width of a letter of an arc's label, in twelfths of the sheet."""
MOST_SEASONS = 120
"""More closed seasons than this would merge into one band."""
_ARCS = {
    "max": ("Greatest (max)", ORANGE + "38"),
    "min": ("Least (min)", GREY + "30"),
    "singular": ("Balanced (singular arc)", SKY + "24"),
    "interior": ("Smooth (interior arc)", SKY + "24"),
    "floor": ("Holding a floor", PURPLE + "38"),
    "constraint": ("Held by a constraint", GREEN + "30"),
}
_CLOSED: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY + "80", "hatch": "////", "linewidth": 0}
_LIMIT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3}
_BINDING: dict[str, Any] = {"color": GREEN, "linewidth": 5, "solid_capstyle": "butt", "marker": "|", "ms": 8}


def shade_arc(sheet: Sheet, axes: Axes, arc: Arc, window: Window, width: int) -> None:
    """Give its kind and its end too, where there is room. A closed season has its own shading."""
    start, end = _clipped(arc, window)
    if end <= start:
        return
    if arc.kind != "closed":
        meaning, tint = _ARCS[arc.kind]
        axes.axvspan(start, end, facecolor=tint, edgecolor="white", linewidth=0.8, zorder=0.2)
        sheet.key_patch(meaning, facecolor=tint)
    room = width * (end - start) / (window[1] - window[0]) / LETTER
    time = _time(end, window)
    texts = [f"{arc.kind} to {time}", f"to {time}"] * (end < window[1]) + [arc.kind]
    if text := next((text for text in texts if len(text) <= room), None):
        middle = (start + end) / 2
        axes.text(middle, 0.96, text, transform=axes.get_xaxis_transform(), ha="center", va="top", size=SMALL)


def _clipped(span: Arc | Span, window: Window) -> Window:
    return max(span.start, window[0]), min(np.inf if span.end is None else span.end, window[1])


def _time(time: float, window: Window) -> str:
    """With the digits that place it within the window."""
    length, year = window[1] - window[0], WORDING.get().display.start_year
    if year is None:
        return number(time, 3 + max(0, int(np.log10(time / length))))
    return f"{round(year + time, max(1, 2 - int(np.floor(np.log10(length))))):.10g}"


def shade_closed_seasons(
    sheet: Sheet, axes: Axes, request: PolicyRequest, fleet: str, window: Window
) -> None:
    """From the request, so that they show without an extremal too."""
    closures, place = request.terms.closures, request.resolved.fleets.index(fleet)
    periods = range(int(window[0] // closures.period), int(np.ceil(window[1] / closures.period)))
    seasons = [(start, end - start) for whose, start, end in closures.spans if whose == place]
    if len(seasons) * len(periods) > MOST_SEASONS:
        sheet.note("Closed seasons are shaded only in panels that have room for them.")
    elif seasons:
        bars = [(k * closures.period + start, length) for k in periods for start, length in seasons]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=0.3, **_CLOSED)
        sheet.key_patch("Closed season", **_CLOSED)


def draw_levels(
    sheet: Sheet, axes: Axes, request: PolicyRequest, colours: dict[str, str], window: Window, end: float
) -> None:
    """The plain floors and ceilings of the stocks, however they were spelled."""
    stocks, terms = list(colours), request.terms
    for constraint in (*terms.constraints, *terms.terminal_constraints):
        if not (bounded := bounded_stock(constraint.form, stocks)):
            continue
        tint, level = colours[stocks[bounded[0]]], -bounded[1] * constraint.level
        kind = "target" if constraint.equality else "floor" if bounded[1] > 0 else "ceiling"
        if constraint in terms.constraints:
            axes.plot(window, [level, level], color=tint, **_LIMIT)
            sheet.key_line(f"Stock {kind}", color=GREY, **_LIMIT)
        elif window[1] == end:
            axes.plot(end, level, "<", color=tint, clip_on=False)
            sheet.key_line(f"{kind.capitalize()} at the horizon", color=GREY, marker="<", linestyle="")


def draw_binding(
    axes: Axes, rows: list[tuple[Constraint, list[Span], float]], window: Window, named: bool
) -> None:
    """A line for each (constraint, when it binds, its cost), thick where it binds."""
    say = WORDING.get()
    for row, (constraint, spans, cost) in enumerate(rows):
        for start, end in (_clipped(span, window) for span in spans):
            if start <= end:
                axes.plot([start, end], [row, row], **_BINDING)
        if named:
            worth = f"{say.money(cost, 3)} a unit" if spans else "never binds"
            text = f"{label(say.formula(constraint.text), 40)}: {label(worth)}"
            axes.text(0.01, row - 0.2, text, transform=axes.get_yaxis_transform(), va="bottom", size=SMALL)
    axes.set(ylim=(len(rows) - 0.65, -0.95), yticks=range(len(rows)), yticklabels=[])
    axes.set_title("When each constraint binds")
    axes.tick_params(left=False)
