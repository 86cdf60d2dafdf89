"""Effort and catch against the stocks, and the rule's value beside that of simpler strategies."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.reports.figures.series import first_few
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import BLUE, GREY, INK, SMALL, VERMILION, colour, label, number
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import Comparison, RuleResult
from solvers.numerics.arrays import Array

MAX_FLEETS = MAX_CATCHES = 3
MAX_SEASONS = 4
POINTS = 400
MAP_POINTS, BANDS = 90, 7
RARE_POINTS = 2
"""Left off the low ends of a map, where a vanishing stock crowds the contours."""
_USUAL: dict[str, Any] = {"facecolor": GREY, "alpha": 0.13, "linewidth": 0}
_ASKED: dict[str, Any] = {
    "color": INK,
    "marker": "o",
    "markersize": 4.5,
    "linestyle": "",
    "markerfacecolor": "white",
}
_LIMIT: dict[str, Any] = {"color": VERMILION, "linestyle": ":", "linewidth": 1.2}
_NAMES = {
    "rule": "This rule",
    "hockey_stick": "Best hockey-stick",
    "constant_effort": "Best constant effort",
    "timetable": "Timetable made without noise",
}

Quantity = tuple[str, Array]
"""Its title, and its values by season and stock levels."""


def draw(request: RuleRequest, result: RuleResult) -> Sheet:
    sheet, table = Sheet("Optimal harvest rule", _summary(result)), result.strategy
    efforts = list(_quantities(sheet, result, "Effort", table.effort, MAX_FLEETS, "efforts"))
    catches = list(_quantities(sheet, result, "Catch", result.outcomes.catch, MAX_CATCHES, "catches"))
    if len(table.stocks) == 1:
        _curves(sheet, result, [*efforts, *catches], request.limits.get(table.stocks[0]))
    elif len(table.stocks) == 2:
        _maps(sheet, result, [*efforts, *catches])
    else:
        _slices(sheet, result, efforts, catches)
    if table.seasons > 1 and len(table.stocks) > 1:
        sheet.note(f"This is the first of {table.seasons} seasons. The CSV file has them all.")
    _comparison(sheet, result, result.comparison, "Present value")
    if result.under_draws:
        _comparison(sheet, result, result.under_draws, "Present value, allowing for the fit's uncertainty")
    return sheet


def _quantities(
    sheet: Sheet, result: RuleResult, kind: str, columns: dict[str, list[float]], most: int, plural: str
) -> Iterator[Quantity]:
    for name in first_few(sheet, columns, most, plural):
        yield f"{kind} {label(name)}", np.reshape(columns[name], result.strategy.shape)


def _levels(result: RuleResult, place: int, count: int) -> Array:
    """Along one stock: from zero to beyond its usual levels and those asked for, within the table."""
    stock, axis = result.strategy.stocks[place], result.strategy.levels[place]
    usual = result.usual_levels[stock]
    shown = [0.0, usual.p05, usual.p95, *(point.state[stock] for point in result.at)]
    shown += [jump.level for jump in result.jumps]
    low, high = max(1.3 * min(shown), axis[0]), min(1.3 * max(shown), axis[-1])
    return np.linspace(*((low, high) if low < high else (axis[0], axis[-1])), count)


def _along(sheet: Sheet, axes: Axes, result: RuleResult, place: int) -> tuple[Array, list[Array]]:
    """Prepare a panel along one stock. Gives its levels, and their places in the table."""
    table = result.strategy
    usual, levels = result.usual_levels[table.stocks[place]], _levels(result, place, POINTS)
    states = np.tile([result.usual_levels[stock].p50 for stock in table.stocks], (POINTS, 1))
    states[:, place] = levels
    axes.axvspan(usual.p05, usual.p95, **_USUAL)
    axes.set_xlabel(f"Stock {label(table.stocks[place])}")
    sheet.key_patch("Where the stock is 90% of the time", **_USUAL)
    return levels, table.places(states)


def _curves(sheet: Sheet, result: RuleResult, quantities: list[Quantity], limit: float | None) -> None:
    table = result.strategy
    seasons = np.unique(np.linspace(0, table.seasons, MAX_SEASONS, endpoint=False).astype(int))
    for axes, (title, values) in zip(sheet.grid(len(quantities), 2.7, 2), quantities, strict=True):
        levels, places = _along(sheet, axes, result, 0)
        for k, season in enumerate(seasons):
            axes.plot(levels, result.strategy.interpolated(values[season], places), color=colour(k))
            if table.seasons > 1:
                sheet.key_line(f"From time {number(season * table.decision_interval)}", color=colour(k))
        axes.set_title(title)
        if limit:
            axes.axvline(limit, **_LIMIT)
            sheet.key_line("Limit", **_LIMIT)
        if result.escapement:
            axes.axvline(result.escapement.target, color=INK, linestyle="--", linewidth=1)
            sheet.key_line("Escapement target", color=INK, linestyle="--", linewidth=1)


def _maps(sheet: Sheet, result: RuleResult, quantities: list[Quantity]) -> None:
    table = result.strategy
    across, up = np.meshgrid(*(_levels(result, place, MAP_POINTS)[RARE_POINTS:] for place in (0, 1)))
    places = table.places(np.column_stack([across.ravel(), up.ravel()]))
    asked = np.array([[point.state[stock] for stock in table.stocks] for point in result.at])
    panels = sheet.grid(len(quantities), 3.0, 2 if len(quantities) == 4 else 3)
    for axes, (title, values) in zip(panels, quantities, strict=True):
        heights = result.strategy.interpolated(values[0], places).reshape(across.shape)
        if np.ptp(heights) > 1e-6 * np.abs(heights).max():
            levels = MaxNLocator(BANDS).tick_values(heights.min(), heights.max())
            axes.contourf(across, up, heights, levels, cmap="Blues", alpha=0.65)
            inner = [level for level in levels if heights.min() < level < heights.max()]
            lines = axes.contour(across, up, heights, inner, colors=GREY, linewidths=0.6)
            axes.clabel(lines, fontsize=SMALL, colors=INK, fmt=number)
        else:
            axes.text(0.5, 0.5, f"Always {number(heights.mean())}", ha="center", transform=axes.transAxes)
        axes.plot(*asked.T, **_ASKED)
        axes.set(title=title, xlim=across[0, [0, -1]], ylim=up[[0, -1], 0])
        axes.set(xlabel=f"Stock {label(table.stocks[0])}", ylabel=f"Stock {label(table.stocks[1])}")
        axes.grid(False)
    sheet.key_line("States asked for", **_ASKED)


def _slices(sheet: Sheet, result: RuleResult, efforts: list[Quantity], catches: list[Quantity]) -> None:
    count = len(result.strategy.stocks)
    for heading, first, quantities in (
        ("Effort", 0, efforts),
        ("Catch per unit time", len(efforts), catches),
    ):
        for place, axes in enumerate(sheet.grid(count if quantities else 0, 2.0, 4 if count == 4 else 3)):
            levels, places = _along(sheet, axes, result, place)
            for k, (title, values) in enumerate(quantities, first):
                axes.plot(levels, result.strategy.interpolated(values[0], places), color=colour(k))
                sheet.key_line(title, color=colour(k))
            axes.set_title("" if place else heading)
            axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    sheet.note("In each panel the other stocks are at their median levels under the rule.")


def _comparison(sheet: Sheet, result: RuleResult, comparison: Comparison, title: str) -> None:
    found = {name: getattr(comparison, field) for field, name in _NAMES.items()}
    shown = {name + " *" * (not one.keeps_constraints): one for name, one in found.items() if one}
    (axes,) = sheet.grid(1, 0.8 + 0.26 * len(shown))
    values = [one.value for one in shown.values()]
    colours = [BLUE if result.check.agrees else VERMILION] + [GREY] * (len(shown) - 1)
    bars = axes.barh(list(shown), values, 0.6, color=colours)
    axes.bar_label(bars, [number(value) for value in values], padding=4, size=SMALL)
    axes.set(title=title, xmargin=0.12, ylim=(len(shown) - 0.4, -0.6))
    if not all(one.keeps_constraints for one in shown.values()):
        sheet.note("* Breaks a bound or a constraint.")


def _summary(result: RuleResult) -> str:
    check = result.check
    verdict = "The checks agree." if check.agrees else "The checks do NOT agree: see the warnings."
    return (
        f"The rule is worth {number(check.claimed_value)} from the first state, and earns "
        f"{number(check.simulated_value)} in random futures. {verdict}"
    )
