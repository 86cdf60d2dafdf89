"""Stocks, efforts and switching functions, with close-ups of the switches that are quick."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.series import DISPARITY, colours_for, first_few, peak, plot_series, scale_to
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, GREY, INK, ORANGE, PURPLE, SKY, SMALL, label, number
from service.reports.figures.windows import Window, close_ups, overview
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import Arc, PolicyResult

MAX_FLEETS = 5
MAX_DOTS = 45
IDLE = 1e-6
LETTER = 0.11
"""The width of a letter of an arc's label, in twelfths of the sheet."""
_WIDTHS = {0: (12,), 1: (5, 7), 2: (4, 5, 3)}
_ARCS = {
    "max": ("Greatest effort (max)", ORANGE + "38"),
    "min": ("Least effort (min)", GREY + "30"),
    "singular": ("Singular arc", SKY + "24"),
    "interior": ("Interior arc", SKY + "24"),
    "floor": ("Holding a floor", PURPLE + "38"),
}
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.6, "fillstyle": "none", "linestyle": "", "mew": 0.8}
_STEPS: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": (0, (3, 1.5)), "zorder": 3}
_DECISIONS: dict[str, Any] = {"color": GREY, "linewidth": 1.2}
_FLOOR: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3}


def draw(request: PolicyRequest, result: PolicyResult) -> Sheet:
    sheet, path = Sheet("Optimal harvesting policy", _summary(request, result)), result.trajectory
    whole = overview(result)
    near = close_ups(result, whole[1])
    windows, widths = [*near[:1], whole, *near[1:]], _WIDTHS[len(near)]
    colours = colours_for(sheet, path.states)
    active = [fleet for fleet in path.effort if fleet in request.effort_bounds]
    fleets = colours_for(sheet, first_few(sheet, active, MAX_FLEETS, "fleets"), "fleet", len(colours))

    rows = [sheet.row(height, *widths) for height in (2.4, *[1.5] * len(fleets), 1.6)]
    for window, width, column in zip(windows, widths, zip(*rows, strict=True), strict=True):
        stocks, *efforts, switching = column
        _stocks(sheet, stocks, request, result, window, colours)
        for axes, (fleet, tint) in zip(efforts, fleets.items(), strict=True):
            _effort(sheet, axes, result, fleet, tint, request.effort_bounds[fleet][1])
            for arc in result.pontryagin.arcs.get(fleet, []) if result.pontryagin else []:
                _arc(sheet, axes, arc, window, width)
        _switching(switching, result, window, fleets)
        for axes in column:
            axes.set_xlim(window)
            axes.tick_params(labelbottom=axes is switching)
            if window is not windows[0]:
                axes.set_title("")
        if near:
            heading = "Overview" if window is whole else "Close-up"
            stocks.set_title(heading, loc="right", weight="normal", color=GREY)
        switching.set_xlabel("Time")
    return sheet


def _stocks(
    sheet: Sheet,
    axes: Axes,
    request: PolicyRequest,
    result: PolicyResult,
    window: Window,
    colours: dict[str, str],
) -> None:
    path, direct = result.trajectory, result.collocation
    plot_series(axes, path.times, path.states, colours)
    if result.pontryagin:
        nodes = np.unique(np.searchsorted(direct.times, np.linspace(*window, MAX_DOTS)))
        nodes = nodes[nodes < len(direct.times)]
        dots = {s: np.array(values)[nodes] for s, values in direct.states.items() if colours[s] != FAINT}
        plot_series(axes, np.array(direct.times)[nodes], dots, colours, **_DOTS, markeredgecolor=INK)
        sheet.key_line("Collocation: stocks", color=INK, **_DOTS)
    for stock, level in request.stock_floors.items():
        axes.plot(window, [level, level], color=colours[stock], **_FLOOR)
        sheet.key_line("Stock floor", color=GREY, **_FLOOR)
    for stock, level in request.terminal_floors.items() if window[1] == path.times[-1] else ():
        axes.plot(window[1], level, "<", color=colours[stock], clip_on=False)
        sheet.key_line("Floor at the horizon", color=GREY, marker="<", linestyle="")
    scale_to(axes, path.states, "Stocks")


def _effort(sheet: Sheet, axes: Axes, result: PolicyResult, fleet: str, tint: str, bound: float) -> None:
    path = result.trajectory
    axes.plot(path.times, path.effort[fleet], color=tint, linewidth=2.4 if result.pontryagin else 1.5)
    overlays = [
        ("Collocation: effort", result.collocation if result.pontryagin else None, _STEPS),
        ("Effort fixed for each period", result.decisions, _DECISIONS),
    ]
    for meaning, schedule, style in overlays:
        if schedule:
            levels = schedule.effort[fleet][: len(schedule.times) - 1]
            axes.plot(schedule.times, [*levels, levels[-1]], drawstyle="steps-post", **style)
            sheet.key_line(meaning, **style)
    # An idle fleet has only rounding to set a scale by.
    top = axes.dataLim.y1 if peak(path.effort[fleet]) > IDLE * bound else bound or 1.0
    axes.set(ylim=(-0.06 * top, 1.3 * top), title=f"Effort {label(fleet)}")
    axes.grid(axis="x", visible=False)


def _arc(sheet: Sheet, axes: Axes, arc: Arc, window: Window, width: int) -> None:
    """Shade it, and give its kind and its end where there is room."""
    start, end = max(arc.start, window[0]), min(np.inf if arc.end is None else arc.end, window[1])
    if end <= start:
        return
    meaning, tint = _ARCS[arc.kind]
    axes.axvspan(start, end, facecolor=tint, edgecolor="white", linewidth=0.8, zorder=0.2)
    sheet.key_patch(meaning, facecolor=tint)
    time = number(end, 3 + max(0, int(np.log10(end / (window[1] - window[0])))))
    room = width * (end - start) / (window[1] - window[0]) / LETTER
    texts = [f"{arc.kind} to {time}", f"to {time}"] * (end < window[1]) + [arc.kind]
    if text := next((text for text in texts if len(text) <= room), None):
        middle = (start + end) / 2
        axes.text(middle, 0.96, text, transform=axes.get_xaxis_transform(), ha="center", va="top", size=SMALL)


def _switching(axes: Axes, result: PolicyResult, window: Window, colours: dict[str, str]) -> None:
    times = np.array(result.trajectory.times)
    series = {fleet: np.array(result.trajectory.switching_functions[fleet]) for fleet in colours}
    peaks = {fleet: peak(values) for fleet, values in series.items()}
    title = "Switching functions"
    # One that is zero but for rounding must not be blown up.
    sizeable = [top for top in peaks.values() if top > 1e-6 * max(peaks.values())]
    if sizeable and max(sizeable) > DISPARITY * min(sizeable):
        series = {fleet: values / max(peaks[fleet], min(sizeable)) for fleet, values in series.items()}
        title += " / their peaks"
    near = slice(
        max(np.searchsorted(times, window[0]) - 1, 0), np.searchsorted(times, window[1], "right") + 1
    )
    axes.axhline(0, color=GREY, linewidth=0.8)
    plot_series(axes, times[near], {fleet: values[near] for fleet, values in series.items()}, colours)
    # Likewise where all are: rent per unit of effort is the yardstick.
    effort = max(map(peak, result.trajectory.effort.values())) or 1.0
    least = 1e-3 * abs(result.value) / times[-1] / effort
    if title == "Switching functions" and max(peaks.values()) < least:
        axes.set_ylim(-least, least)
    axes.set_title(title)


def _summary(request: PolicyRequest, result: PolicyResult) -> str:
    horizon = f"to time {number(request.horizon)}" if request.horizon else "on an infinite horizon"
    value, check = f"Present value {number(result.value, 6)} {horizon}.", result.cross_check
    if result.pontryagin is None:
        return f"{value} This is the collocation optimum: the maximum principle did not confirm it."
    gap = number(check.relative_gap or 0.0, 1)
    if check.agrees:
        return f"{value} The maximum principle and collocation agree (relative gap {gap})."
    return f"{value} The cross-check failed: see the warnings before relying on it."
