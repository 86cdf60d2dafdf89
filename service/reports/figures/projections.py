"""Fan charts of stock and catch for each strategy, and its risk."""

import math
from collections.abc import Iterator
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.series import first_few, peak
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import BLUE, GREY, INK, SMALL, VERMILION, counted, label, listed, number
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import Fan, ProjectionResult, StrategyResult

ACROSS = 4
MAX_STRATEGIES = 12
MAX_STOCKS = 3
MAX_RANKED = 16
LABEL_WIDTH = 14
_FINAL: dict[str, Any] = {"color": INK, "marker": "|", "markersize": 12, "linestyle": ""}
_LIMIT: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 1}
_BANDS = (("p05", "p95", 0.16, "5th to 95th percentile"), ("p25", "p75", 0.3, "25th to 75th percentile"))


def draw(request: ProjectionRequest, result: ProjectionResult) -> Sheet:
    sheet = Sheet("Projections of harvest strategies", _summary(result))
    names = first_few(sheet, result.strategies, MAX_STRATEGIES, "strategies")
    every = result.strategies.values()
    fished = [s for s in request.resolved.stocks if any(_is_fished(strategy, s) for strategy in every)]
    blocks = math.ceil(len(names) / ACROSS)
    stocks = first_few(
        sheet, [*result.limits, *fished, *request.resolved.stocks], MAX_STOCKS // blocks, "stocks"
    )
    sheet.key_line("Median", color=BLUE)
    for _, _, opacity, meaning in _BANDS:
        sheet.key_patch(meaning, facecolor=BLUE, alpha=opacity)

    across, grids = math.ceil(len(names) / blocks), []
    for block in (names[first : first + across] for first in range(0, len(names), across)):
        strategies = [result.strategies[name] for name in block]
        rows = [row for stock in stocks for row in _rows(sheet, result, strategies, stock, stock in fished)]
        for name, head, foot in zip(block, rows[0], rows[-1], strict=True):
            head.set_title(label(name, 76 // across))
            foot.set_xlabel("Time")
        for row in rows:
            for axes in row:
                axes.tick_params(labelleft=axes is row[0], labelbottom=row is rows[-1])
        grids.append(rows)
    # Strategies are compared by eye, so a quantity has one scale throughout.
    for alike in zip(*grids, strict=True):
        panels = [axes for row in alike for axes in row]
        top = 1.08 * max(axes.dataLim.y1 for axes in panels) or 1.0
        for axes in panels:
            axes.set(ylim=(-0.03 * top, top), xlim=(0, request.horizon))
    _comparison(sheet, result)
    return sheet


def _is_fished(strategy: StrategyResult, stock: str) -> bool:
    return stock in strategy.quantiles.catch and peak(strategy.quantiles.catch[stock].mean) > 0


def _rows(
    sheet: Sheet, result: ProjectionResult, strategies: list[StrategyResult], stock: str, fished: bool
) -> Iterator[list[Axes]]:
    def row(quantity: str, height: float) -> list[Axes]:
        panels = sheet.grid(len(strategies), height, ACROSS)
        panels[0].set_ylabel("\n".join([quantity, *wrap(label(stock, 2 * LABEL_WIDTH), LABEL_WIDTH)]))
        return panels

    limit, height = result.limits.get(stock), 1.6 if len(strategies[0].quantiles.states) == 1 else 1.3
    for axes, strategy in zip(panels := row("Stock", height), strategies, strict=True):
        if limit is not None:
            axes.plot([0, strategy.times[-1]], [limit, limit], **_LIMIT)
            sheet.key_line("Limit, or acceptable risk", **_LIMIT)
        _fan(axes, strategy.times, strategy.quantiles.states[stock])
    yield panels
    if limit is not None:
        for axes, strategy in zip(panels := row("Risk", height), strategies, strict=True):
            axes.plot(strategy.times, strategy.risk[stock], color=VERMILION)
            axes.axhline(result.acceptable_risk, **_LIMIT)
            axes.update_datalim([(0, max(2 * result.acceptable_risk, 0.01))])
            axes.yaxis.set_major_formatter(_percent)
        sheet.key_line("Risk of being under the limit", color=VERMILION)
        yield panels
    if fished:
        for axes, strategy in zip(panels := row("Catch", height), strategies, strict=True):
            _fan(axes, strategy.times, strategy.quantiles.catch[stock])
        yield panels


def _fan(axes: Axes, times: list[float], fan: Fan) -> None:
    """A catch belongs to a period, not to a moment, and is drawn in steps."""
    stepped = len(fan.p50) < len(times)
    levels = {name: values + values[-1:] * stepped for name, values in fan}
    for low, high, opacity, _ in _BANDS:
        step: Any = "post" if stepped else None
        axes.fill_between(times, levels[low], levels[high], step=step, color=BLUE, alpha=opacity, lw=0)
    axes.plot(
        times, levels["p50"], color=BLUE, linewidth=1.5, drawstyle="steps-post" if stepped else "default"
    )


def _comparison(sheet: Sheet, result: ProjectionResult) -> None:
    """Every strategy's gain beside its risk."""
    names = first_few(sheet, result.strategies, MAX_RANKED, "strategies in the comparison")
    strategies, places = [result.strategies[name] for name in names], np.arange(len(names))
    gain, *others = sheet.grid(1 + bool(result.limits), 0.9 + 0.24 * len(names))
    spreads = [strategy.present_value for strategy in strategies if strategy.present_value]
    if len(spreads) == len(names):
        for low, high, opacity, _ in _BANDS:
            ends = ([getattr(spread, end) for spread in spreads] for end in (low, high))
            gain.hlines(places, next(ends), next(ends), color=BLUE, alpha=opacity, linewidth=10)
        gain.plot([spread.p50 for spread in spreads], places, "o", color=BLUE)
        gain.set(title="Present value", xmargin=0.08)
    else:
        gain.barh(places, [sum(c.mean for c in s.mean_catch.values()) for s in strategies], 0.6, color=BLUE)
        gain.set(title="Mean catch per unit time", xlim=(0, 1.08 * gain.dataLim.x1 or 1.0))
    for axes in others:
        risks = [max(strategy.max_risk.values()) for strategy in strategies]
        bars = axes.barh(
            places, risks, 0.6, color=[VERMILION if s.exceeds_risk else GREY for s in strategies]
        )
        axes.bar_label(bars, [_percent(risk) for risk in risks], padding=4, size=SMALL)
        axes.plot([max(s.final_risk.values()) for s in strategies], places, **_FINAL)
        sheet.key_line("Risk at the horizon", **_FINAL)
        axes.axvline(result.acceptable_risk, **_LIMIT)
        axes.xaxis.set_major_formatter(_percent)
        axes.set(title="Highest risk", xlim=(0, 1.17 * max(*risks, 2 * result.acceptable_risk, 0.01)))
    for axes in (gain, *others):
        axes.set_yticks(places, [label(name, 18) if axes is gain else "" for name in names])
        axes.set_ylim(len(names) - 0.4, -0.6)


def _percent(share: float, _place: float = 0) -> str:
    return f"{number(100 * share, 3)}%"


def _summary(result: ProjectionResult) -> str:
    replicates = f"{counted(result.replicates, 'replicate')} of each."
    if not result.limits:
        return f"{replicates} No limit was given, so there is no risk to show."
    risky = [name for name, strategy in result.strategies.items() if strategy.exceeds_risk]
    acceptable = f"the acceptable risk of {_percent(result.acceptable_risk)}"
    return f"{replicates} " + (
        f"Over {acceptable}: {listed(risky)}." if risky else f"All are within {acceptable}."
    )
