"""The Kobe plot of each stock, beside what each catch option does to it."""

from matplotlib.axes import Axes

from service.reports.figures.kobe import kobe
from service.reports.figures.series import first_few
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import BLUE, GREY, SMALL, VERMILION, label
from service.reports.summaries.advice import option_name, share
from service.reports.wording import rounded
from solvers.assessment.advice.analysis import LIMIT
from solvers.assessment.advice.request import AdviceRequest
from solvers.assessment.advice.result import AdviceResult

MAX_STOCKS = 3
MAX_OPTIONS = 8


def draw(request: AdviceRequest, result: AdviceResult) -> Sheet:
    verdict = "" if result.usable else "The fit is not usable, so this is no basis for a decision."
    sheet = Sheet(f"Stock status, and catch options for {result.year}", verdict)
    if any(warning.code == "nothing-estimated" for warning in result.warnings):
        sheet.message("No parameter was estimated, so there is no status to show.")
        return sheet
    names = first_few(sheet, result.options, MAX_OPTIONS, "options")
    for stock in first_few(sheet, result.status, MAX_STOCKS, "stocks"):
        plot, options = sheet.row(3.1, 6, 6)
        kobe(sheet, plot, result.years, result.assessment[stock])
        plot.set_title(f"Kobe plot of {label(stock, 24)}")
        _options(sheet, options, result, stock, names)
    if not result.status:
        sheet.message("No fished stock has a maximum sustainable yield, so there is no status to show.")
    return sheet


def _options(sheet: Sheet, axes: Axes, result: AdviceResult, stock: str, names: list[str]) -> None:
    names = sorted(names, key=lambda name: -result.options[name][stock].catch)
    options = [result.options[name][stock] for name in names]
    ends = [option.b_over_bmsy for option in options]
    bars = axes.barh(range(len(names)), ends, height=0.55, color=BLUE + "70")
    notes = [f"catch {rounded(option.catch, 3)}\nrisk {share(option.risk)}" for option in options]
    axes.bar_label(bars, notes, padding=4, size=SMALL)
    for level, colour, meaning in ((1, GREY, "Bmsy"), (LIMIT, VERMILION, f"Limit, {LIMIT:g} Bmsy")):
        axes.axvline(level, color=colour, linestyle="--", linewidth=1, zorder=0.5)
        sheet.key_line(meaning, color=colour, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(names)), [label(option_name(name), 22) for name in names])
    axes.set(
        xlim=(0, 1.45 * max(1, *ends)), xlabel=f"B / Bmsy at the end of {result.year}", title="Catch options"
    )
    axes.grid(False)
