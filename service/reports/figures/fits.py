"""Observed against fitted indices, the stocks and catches behind them, and a Kobe plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from service.reports.figures.kobe import kobe
from service.reports.figures.series import first_few, from_zero
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    VERMILION,
    label,
    number,
)
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult, FittedIndex

MAX_INDICES = 9
MAX_STOCKS = 3
MAX_QUOTED = 5
_OBSERVED: dict[str, Any] = {"marker": "o", "markersize": 4, "color": INK, "linestyle": ""}
_PEEL: dict[str, Any] = {"marker": "o", "markersize": 3, "color": VERMILION, "linewidth": 0.9}
_BAND: dict[str, Any] = {"facecolor": BLUE + "30"}


def draw(request: FitRequest, result: FitResult) -> Sheet:
    sheet = Sheet("Model fit and stock status", _summary(request, result))
    sheet.key_line("Observed", **_OBSERVED)
    sheet.key_line("Fitted", color=BLUE)
    indices = first_few(sheet, result.indices, MAX_INDICES, "indices")
    for axes, name in zip(sheet.grid(len(indices), 2.4 if len(indices) <= 3 else 1.9), indices, strict=True):
        _index(axes, result.indices[name])
        axes.set(title=label(name, 24 if indices[2:] else 36), ylabel="Index")
    rated = [stock for stock, status in result.status.items() if status.estimated]
    stocks = first_few(sheet, [*result.status, *result.states], MAX_STOCKS, "stocks")
    for stock in (stock for stock in stocks if stock in rated):
        history, plot = sheet.row(3.3, 6, 6)
        _history(sheet, history, result, stock)
        kobe(sheet, plot, result.years, result.status[stock])
    others = [stock for stock in stocks if stock not in rated]
    for axes, stock in zip(sheet.grid(len(others), 2.4), others, strict=True):
        _history(sheet, axes, result, stock)
    if not result.status:
        sheet.note("There is no Kobe plot, since no fished stock has a maximum sustainable yield.")
    _retrospective(sheet, result, stocks)
    return sheet


def _years(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%d"))
    axes.set_xmargin(0.02)
    from_zero(axes)


def _index(axes: Axes, index: FittedIndex) -> None:
    axes.plot(index.years, index.fitted, color=BLUE, marker="_" if len(index.years) == 1 else "")
    axes.plot(index.years, index.observed, **_OBSERVED)
    _years(axes)


def _history(sheet: Sheet, axes: Axes, result: FitResult, stock: str) -> None:
    years = result.years
    if any(catches := result.catches.get(stock, [])):
        axes.fill_between(years, catches, step="mid", color=FAINT, linewidth=0)
        sheet.key_patch("Catch", facecolor=FAINT)
    if band := result.state_intervals.get(stock):
        axes.fill_between(years, band.low, band.high, **_BAND)
        sheet.key_patch("95% interval", **_BAND)
    axes.plot(years, result.states[stock], color=BLUE)
    if (status := result.status.get(stock)) and status.estimated:
        axes.plot([years[0], years[-1]], [status.bmsy] * 2, color=GREY, linestyle="--", linewidth=1)
        sheet.key_line("Bmsy", color=GREY, linestyle="--", linewidth=1)
    axes.set(title=f"Stock {label(stock, 20)}", xlabel="Year")
    _years(axes)
    # The data may set no useful upper bound, and the estimate must still be seen.
    if axes.get_ylim()[1] > (most := 4 * max(result.states[stock] + catches)) > 0:
        axes.set_ylim(-0.03 * most, most)


def _retrospective(sheet: Sheet, result: FitResult, stocks: list[str]) -> None:
    for stock in (stock for stock in stocks if stock in result.retrospective):
        past, status = result.retrospective[stock], result.status[stock]
        ends = np.array([*status.b_over_bmsy, status.final_b_over_bmsy])
        panels = (
            ("B / Bmsy", past.rho_b, (ends[1:] + ends[:-1]) / 2, [peel.b_over_bmsy for peel in past.peels]),
            ("F / Fmsy", past.rho_f, status.f_over_fmsy, [peel.f_over_fmsy for peel in past.peels]),
        )
        for axes, (name, rho, whole, peels) in zip(sheet.row(2.4, 6, 6), panels, strict=True):
            for peel in filter(None, peels):
                axes.plot(result.years[: len(peel)], peel, markevery=[-1], **_PEEL)
            axes.plot(result.years, whole, color=BLUE)
            bias = "" if rho is None else f": Mohn's rho {number(rho, 2)}"
            axes.set(title=f"Retrospective of {label(stock, 16)}{bias}", ylabel=name, xlabel="Year")
            _years(axes)
        sheet.key_line("Without the last years", **_PEEL)


def _summary(request: FitRequest, result: FitResult) -> str:
    estimates = []
    for name in request.estimate[:MAX_QUOTED]:
        ends = ["no bound" if end is None else number(end, 3) for end in result.intervals.get(name, [])]
        interval = f" ({' to '.join(ends)})" if ends else ""
        estimates.append(f"{label(name)} = {number(result.parameters[name])}{interval}")
    rest = f"; and {len(request.estimate) - MAX_QUOTED} more" if request.estimate[MAX_QUOTED:] else ""
    quoted = f"Estimates, with 95% intervals: {'; '.join(estimates)}{rest}." if estimates else ""
    verdict = "The fit is not usable. " if result.usable is False else ""
    return (verdict if result.converged else "The fit did not converge. ") + quoted
