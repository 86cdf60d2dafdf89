"""Each equilibrium's stocks and eigenvalues, and sample paths among them."""

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.portraits import MAX_SEARCHED_STOCKS, Landmark, Portrait, stability_style
from service.reports.figures.series import DISPARITY, colours_for, peak, plot_series, scale_to
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, FEW, GREY, community, counted, label, listed
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.equilibria.result import EquilibriaResult, EquilibriumReport
from solvers.dynamics.portraits import extent, sample_paths
from solvers.models.model import Model, named_series

MAX_ROWS = 14
MAX_LINES = 7
SHORT_LABEL = 4
MAX_OVERSHOOT = 2.0


def draw(request: EquilibriaRequest, result: EquilibriaResult) -> Sheet:
    model, sheet = request.resolved, Sheet("Equilibria", _summary(result))
    colours = colours_for(sheet, model.stocks)
    shown = result.equilibria
    if shown[MAX_ROWS:]:
        shown = sorted(shown, key=lambda p: (p.stability != "stable", p.unstable_dimension or 0))[:MAX_ROWS]
        sheet.note(f"The rows show the {MAX_ROWS} with the fewest unstable directions. The table has all.")
    # Long or repeated labels would crowd the portraits, so there the rows' numbers stand for them.
    labels = [_name(point) for point in shown]
    brief = len(set(labels)) == len(labels) and all(len(text) <= SHORT_LABEL for text in labels)
    names = labels if brief else [str(place + 1) for place in range(len(shown))]
    if shown:
        stocks, spectra = sheet.row(1.2 + 0.24 * len(shown), 6, 6)
        rows = (
            labels
            if brief
            else [f"{name}: {label(text, 22)}" for name, text in zip(names, labels, strict=True)]
        )
        _stocks(stocks, shown, rows, colours)
        _spectra(sheet, spectra, shown)
    if len(model.stocks) <= MAX_SEARCHED_STOCKS:
        marks = [Landmark(p.state, p.stability, name) for p, name in zip(shown, names, strict=True)]
        _flow(sheet, model, result, marks, colours)
    elif not shown:
        sheet.message("There is no equilibrium to show.")
    return sheet


def _name(point: EquilibriumReport) -> str:
    made_up = point.label == "+".join(point.present) and len(point.present) > FEW
    return community(point.present, list(point.state)) if made_up else point.label


def _rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set(ylim=(len(labels) - 0.4, -0.6), xmargin=0.05)


def _stocks(axes: Axes, points: list[EquilibriumReport], rows: list[str], colours: dict[str, str]) -> None:
    peaks = []
    for place, (stock, tint) in enumerate(colours.items()):
        sizes = np.array([point.state[stock] or np.nan for point in points])
        # A little apart, so that stocks of one size do not hide each other.
        shift = 0.4 * ((place + 0.5) / len(colours) - 0.5)
        axes.plot(sizes, np.arange(len(points)) + shift, "o", color=tint, ms=5, zorder=2 + (tint != FAINT))
        peaks += [peak(sizes)] if peak(sizes) else []
    _rows(axes, rows)
    if peaks and max(peaks) > DISPARITY * min(peaks):
        axes.set(xscale="log", title="Stocks present", xlabel="Size (log scale)")
    else:
        axes.set(xlim=(0, 1.05 * max(peaks, default=1)), title="Stocks present", xlabel="Size")


def _spectra(sheet: Sheet, axes: Axes, points: list[EquilibriumReport]) -> None:
    axes.axvline(0, color=GREY, linewidth=1)
    for row, point in enumerate(points):
        parts = [z.re for z in point.eigenvalues]
        axes.plot(parts, [row] * len(parts), "|", color=GREY, markeredgewidth=1.2)
        axes.plot(parts[:1], [row] * len(parts[:1]), **stability_style(sheet, point.stability))
    _rows(axes, [f"{point.stability} {point.type}".replace("non-hyperbolic ", "") for point in points])
    axes.set(title="Eigenvalues", xlabel="Real part: stable if all are negative")


def _flow(
    sheet: Sheet, model: Model, result: EquilibriaResult, marks: list[Landmark], colours: dict[str, str]
) -> None:
    states = np.array([list(point.state.values()) for point in result.equilibria])
    sizes = extent(model, result.effort, states.reshape(-1, len(model.stocks)))
    leading = [abs(point.eigenvalues[0].re) for point in result.equilibria if point.eigenvalues]
    paths = sample_paths(model, result.effort, sizes, min(leading, default=0.0))
    reach = np.max([sizes, *(path.states.max(axis=0) for path in paths)], axis=0)
    tops = np.minimum(reach, MAX_OVERSHOOT * sizes)
    portrait = Portrait(sheet, model, result.effort, model.by_stock(tops))
    series = sheet.row(2.3, 12)[0] if model.stocks[2:] else portrait.panels[0]
    for path in paths:
        portrait.path(named_series(model.stocks, path.states.T), color="#9AA5B1", linewidth=0.8)
    portrait.landmarks(marks)
    # Few enough lines to follow by eye.
    followed = paths[: MAX_LINES // len(model.stocks)]
    for path in followed:
        plot_series(series, path.times, named_series(model.stocks, path.states.T), colours, linewidth=1.1)
    visited = np.vstack([sizes, *(path.states for path in followed)])
    scale_to(series, named_series(model.stocks, visited.T), "From sample starts")
    series.set_xlabel("Time")


def _summary(result: EquilibriaResult) -> str:
    if not result.equilibria:
        return "None was found at this effort."
    stable = [_name(point) for point in result.equilibria if point.stability == "stable"]
    found = f"{counted(len(result.equilibria), 'equilibrium', 'equilibria')} found"
    certainty = ", and there is no other." if result.complete else ". Others are not ruled out."
    return found + certainty + (f" Stable: {listed(stable)}." if stable else " None is stable.")
