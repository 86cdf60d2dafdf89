"""Stocks, catches, efforts and switching functions, with close-ups of the switches that are quick."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.policy_marks import draw_binding, draw_levels, shade_arc, shade_closed_seasons
from service.reports.figures.series import DISPARITY, colours_for, first_few, peak, plot_series, scale_to
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, GREY, INK, WORDING, label
from service.reports.figures.windows import Window, columns_of
from service.reports.summaries.policy_limits import written_constraints
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import PolicyResult

MAX_FLEETS = 5
MAX_CONSTRAINTS = 6
MAX_DOTS = 45
IDLE = 1e-6
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.6, "fillstyle": "none", "linestyle": "", "mew": 0.8}
_STEPS: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": (0, (3, 1.5)), "zorder": 3}
_DECISIONS: dict[str, Any] = {"color": GREY, "linewidth": 1.2}
_END: dict[str, Any] = {"color": INK, "linewidth": 1.2, "linestyle": "-."}


def draw(request: PolicyRequest, result: PolicyResult) -> Sheet:
    sheet, path = Sheet("Optimal harvesting policy", _summary(request, result)), result.trajectory
    columns = columns_of(result, infinite=request.terms.horizon is None)
    widths = [column.width for column in columns]
    colours = colours_for(sheet, path.states)
    active = [fleet for fleet in path.effort if fleet in request.effort_bounds]
    shown = first_few(sheet, active, MAX_FLEETS, "fleets")
    fleets = colours_for(sheet, shown, "fleet", len(colours))
    caught = {stock: rates for stock, rates in path.catch.items() if peak(rates) > 0}
    limits = list(zip(written_constraints(request), result.binding, result.constraint_costs, strict=False))
    if limits[MAX_CONSTRAINTS:]:
        sheet.note(f"Of the {len(limits)} constraints, {MAX_CONSTRAINTS} are shown. The report has them all.")
        limits = sorted(limits, key=lambda limit: not limit[1])[:MAX_CONSTRAINTS]

    heights = [
        2.2,
        *[1.3] * bool(caught),
        *[1.5] * len(fleets),
        *[0.45 + 0.3 * len(limits)] * bool(limits),
        1.5,
    ]
    rows = [sheet.row(height, *widths) for height in heights]
    for (window, width, heading), panels in zip(columns, zip(*rows, strict=True), strict=True):
        below = iter(panels)
        _stocks(sheet, next(below), request, result, window, colours)
        if caught:
            plot_series(axes := next(below), path.times, caught, colours)
            scale_to(axes, caught, "Catch per unit time")
        for fleet, tint in fleets.items():
            _effort(sheet, axes := next(below), request, result, fleet, tint)
            shade_closed_seasons(sheet, axes, request, fleet, window)
            for arc in result.pontryagin.arcs.get(fleet, []) if result.pontryagin else []:
                shade_arc(sheet, axes, arc, window, width)
        if limits:
            draw_binding(next(below), limits, window, named=width == max(widths))
        _switching(next(below), result, window, fleets)
        for axes in panels:
            axes.set_xlim(window)
            axes.tick_params(labelbottom=axes is panels[-1])
            if window != columns[0].window:
                axes.set_title("")
            if request.horizon_range and window[1] == path.times[-1]:
                axes.axvline(window[1], clip_on=False, **_END)
                sheet.key_line("Chosen end", **_END)
        if len(columns) > 1:
            panels[0].set_title(heading, loc="right", weight="normal", color=GREY)
        panels[-1].set_xlabel("Time")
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
    draw_levels(sheet, axes, request, colours, window, path.times[-1])
    scale_to(axes, path.states, "Stocks")


def _effort(
    sheet: Sheet, axes: Axes, request: PolicyRequest, result: PolicyResult, fleet: str, tint: str
) -> None:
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
    bounds = request.effort_bounds[fleet]
    low, high = axes.dataLim.intervaly if peak(path.effort[fleet]) > IDLE * peak(bounds) else bounds
    low, high = min(low, 0.0), max(high, 0.0)
    span, kind = high - low or 1.0, "Control" if fleet in request.resolved.controls else "Effort"
    axes.set(ylim=(low - 0.06 * span, low + 1.3 * span), title=f"{kind}: {label(fleet)}")
    if low < 0:
        axes.axhline(0, color=GREY, linewidth=0.8)
    axes.grid(axis="x", visible=False)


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
    say, horizon = WORDING.get(), "on an infinite horizon"
    if request.terms.horizon:
        horizon = (
            f"to {say.moment(result.trajectory.times[-1])}{', the best end' * bool(request.horizon_range)}"
        )
    value = f"Present value {say.money(result.value, 6)} {horizon}."
    if result.pontryagin is None:
        return f"{value} This is the collocation optimum: the maximum principle did not confirm it."
    if not result.cross_check.agrees:
        return f"{value} The cross-check failed: see the warnings before relying on it."
    confirmed = result.global_check and result.global_check.verdict == "confirmed"
    search = ", and a search over all stock levels found nothing better" if confirmed else ""
    return f"{value} The maximum principle and collocation agree{search}."
