"""Which starts end where: a map or slices of the box, and each basin's share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from service.reports.figures.portraits import START
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    SMALL,
    VERMILION,
    YELLOW,
    label,
    listed,
    number,
)
from solvers.dynamics.basins.request import BasinsRequest
from solvers.dynamics.basins.result import Basin, BasinMap, BasinsResult

MAX_BARS = 8
_KEEPING, _LOSING = (BLUE, GREEN, SKY), (VERMILION, ORANGE, PURPLE, YELLOW)
_KINDS = {
    "equilibrium": "Steady",
    "cycle": "Cycling",
    "neutral-cycle": "Neutral cycles",
    "irregular": "Irregular",
    "unbounded": "Unbounded",
}
_MEAN: dict[str, Any] = {"marker": "o", "color": INK, "markerfacecolor": "white", "linestyle": ""}
_SHOCK: dict[str, Any] = {"marker": "X", "color": INK, "linestyle": "", "markeredgecolor": "white"}


def draw(request: BasinsRequest, result: BasinsResult) -> Sheet:
    sheet, tints = Sheet("Which starts end where", _summary(result)), _tints(result.attractors)
    height = 3.1 if result.maps[1:] else 4.4 if len(result.maps[0].axes) > 1 else 1.5
    for axes, chart in zip(sheet.grid(len(result.maps), height), result.maps, strict=True):
        _map(axes, chart, tints)
        _mark(sheet, axes, chart, "Attractor's mean", [b.mean for b in result.attractors if b.mean], _MEAN)
        if request.initial_state:
            _mark(sheet, axes, chart, "Start", [request.initial_state], START | {"color": INK})
        if result.smallest_shock:
            _mark(sheet, axes, chart, "After the smallest shock", [result.smallest_shock.state], _SHOCK)
    if result.maps[1:]:
        sheet.note("Each map is a slice of the box. The marks are projected onto it.")
    _shares(sheet, result, tints)
    return sheet


def _tints(basins: list[Basin]) -> list[str]:
    """Cool where every stock lasts and warm where some are lost. The last is for undecided starts."""
    tints = []
    for place, basin in enumerate(basins):
        palette = _LOSING if basin.lost_stocks else _KEEPING
        alike = sum(bool(other.lost_stocks) == bool(basin.lost_stocks) for other in basins[:place])
        tints.append(palette[alike % len(palette)] + ("C0", "60")[alike // len(palette) % 2])
    return [*tints, FAINT]


def _map(axes: Axes, chart: BasinMap, tints: list[str]) -> None:
    places = np.array([[-1 if place is None else place for place in row] for row in chart.attractors])
    edges = [(1.5 * v[0] - 0.5 * v[1], 1.5 * v[-1] - 0.5 * v[-2]) for v in chart.axes.values()]
    across, up, *_ = *edges, (-1.0, 1.0)
    colours = np.array([to_rgba(tint) for tint in tints])
    axes.imshow(
        colours[places], extent=(*across, *up), origin="lower", aspect="auto", interpolation="nearest"
    )
    names = [f"Stock {label(stock)} at the start" for stock in chart.axes]
    fixed = [f"{label(stock, 12)} = {number(level, 3)}" for stock, level in chart.fixed.items()]
    axes.set(xlabel=names[0], xlim=across, ylim=up, title=f"With {listed(fixed, 1)}" if fixed else "")
    if names[1:]:
        axes.set_ylabel(names[1])
    else:
        axes.set_yticks([])
    axes.grid(visible=False)


def _mark(
    sheet: Sheet,
    axes: Axes,
    chart: BasinMap,
    meaning: str,
    states: list[dict[str, float]],
    style: dict[str, Any],
) -> None:
    """The states that fall on the map, its edges included."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    slack = 0.01 * np.ptp(limits, axis=1)
    for state in states:
        point = np.array([*(state[stock] for stock in chart.axes), 0.0][:2])
        if ((limits[:, 0] - slack <= point) & (point <= limits[:, 1] + slack)).all():
            axes.plot(*point, clip_on=False, zorder=4, scalex=False, scaley=False, **style)
            sheet.key_line(meaning, **style)


def _shares(sheet: Sheet, result: BasinsResult, tints: list[str]) -> None:
    bars = [
        (_name(b), b.share, b.standard_error, tint) for b, tint in zip(result.attractors, tints, strict=False)
    ]
    if bars[MAX_BARS:]:
        sheet.note(f"Of {len(bars)} basins, the {MAX_BARS} largest have a bar. The table has all.")
    bars = bars[:MAX_BARS] + [("Undecided", result.undecided, 0.0, tints[-1])] * (result.undecided > 0)
    (axes,) = sheet.row(0.9 + 0.3 * len(bars), 12)
    for place, (_, share, error, tint) in enumerate(bars):
        axes.barh(place, 100 * share, 0.7, color=tint, xerr=100 * error, ecolor=INK)
        where: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": SMALL}
        axes.annotate(f"{share:.1%}", (100 * (share + error), place), (5, 0), **where)
    axes.set_yticks(range(len(bars)), [name for name, *_ in bars])
    axes.set(
        xlim=(0, 110), ylim=(len(bars) - 0.5, -0.5), xlabel="Per cent of the box, with its standard error"
    )
    axes.grid(axis="y", visible=False)


def _name(basin: Basin) -> str:
    losses = f"loses {label(listed(basin.lost_stocks, 2), 24)}" if basin.lost_stocks else "no stock lost"
    return f"{_KINDS[basin.kind]}, {losses}"


def _summary(result: BasinsResult) -> str:
    text = f"No stock is lost from {result.survival:.1%} of the box"
    text += f" (standard error {result.survival_standard_error:.1%})."
    shock = result.smallest_shock
    return text + (f" A shock of {shock.size:.1%} to the start changes its outcome." if shock else "")
