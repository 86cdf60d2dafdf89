"""Phase portraits: a line for one stock, a plane for two, and three views for more."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.series import Series, peak
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, GREY, INK, SMALL, colour, label
from solvers.dynamics.equilibria import find_equilibria
from solvers.dynamics.portraits import rates_at
from solvers.errors import NoSolution, SolverFailure
from solvers.models.model import Model

MAX_SEARCHED_STOCKS = 4
MAX_NAMED = 12
GRID = 120
ROOM = 1.15
TAKE_OFF = 10

MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"marker": "o", "markerfacecolor": INK},
    "unstable": {"marker": "o", "markerfacecolor": "white"},
    "non-hyperbolic": {"marker": "D", "markerfacecolor": FAINT, "markersize": 6},
}
START: dict[str, Any] = {"marker": "s", "color": GREY, "linestyle": "", "markersize": 5}


@dataclass(frozen=True)
class Landmark:
    """An equilibrium."""

    state: Mapping[str, float]
    stability: str
    name: str = ""


def landmarks_of(model: Model, effort: Mapping[str, float]) -> list[Landmark]:
    """For results that do not list the equilibria. A large model's are too many to show."""
    if len(model.stocks) <= MAX_SEARCHED_STOCKS and not model.equations.seasonal:
        with suppress(NoSolution, SolverFailure):
            points = find_equilibria(model, model.effort_vector(effort)).points
            return [Landmark(model.by_stock(point.state), point.stability) for point in points]
    return []


def stability_style(sheet: Sheet, stability: str) -> dict[str, Any]:
    style = MARKERS[stability] | {"color": INK, "linestyle": "", "markeredgewidth": 1.2}
    sheet.key_line(f"{stability.capitalize()} equilibrium", **style)
    return style | {"zorder": 6 if stability == "stable" else 5}


class Portrait:
    """`effort` is None if the flow changes with time, and then only paths are drawn."""

    def __init__(
        self, sheet: Sheet, model: Model, effort: Mapping[str, float] | None, sizes: Mapping[str, float]
    ) -> None:
        self._sheet, self._model, self._effort = sheet, model, effort
        self._tops = {stock: ROOM * (size or 1.0) for stock, size in sizes.items()}
        stocks, self._signed = model.stocks, model.equations.signed
        self._views = list(combinations(stocks[:3], 2)) or [(stocks[0], "")]
        self.panels = sheet.row(3.1, 4, 4, 4) if stocks[2:] else sheet.row(3.9, 6, 6)
        if stocks[3:]:
            sheet.note(f"The phase portraits show the first 3 of the {len(stocks)} stocks.")
        self._flat = self.panels[-len(self._views) :]
        self._flat[0].set_title("Phase portrait" if stocks[1:] else "Phase line")
        for axes, (x, y) in zip(self._flat, self._views, strict=True):
            axes.set(xlim=self._limits(x), xlabel=label(x), ylabel=label(y) or "Rate of change")
            if y:
                axes.set_ylim(self._limits(y))
        if effort is not None and len(stocks) <= 2 and not model.equations.seasonal:
            (self._nullclines if stocks[1:] else self._rate_curve)(self._flat[0], effort)

    def path(self, states: Series, arrow: bool = True, **style: Any) -> None:
        for axes, (x, y) in zip(self._flat, self._views, strict=True):
            if y:
                axes.plot(states[x], states[y], **style)
                if arrow:
                    self._arrow(axes, np.array([states[x], states[y]]), (x, y), style["color"])

    def start(self, state: Mapping[str, float]) -> None:
        self._sheet.key_line("Start", **START)
        for axes, (x, y) in zip(self._flat, self._views, strict=True):
            axes.plot(state[x], state.get(y, 0), zorder=4, **START)

    def landmarks(self, points: Sequence[Landmark]) -> None:
        for axes, (x, y) in zip(self._flat, self._views, strict=True):
            # Seen from one side, several equilibria can fall on one spot. They share a label.
            spots: dict[tuple[int, int], list[Landmark]] = {}
            for point in points:
                spot = (round(10 * point.state.get(s, 0) / self._tops.get(s, 1)) for s in (x, y))
                spots.setdefault((next(spot), next(spot)), []).append(point)
            for stability in MARKERS:
                inside = [p.state for p in points if p.stability == stability and self._shows(p, x, y)]
                if inside:
                    places = [(state[x], state.get(y, 0)) for state in inside]
                    axes.plot(*np.transpose(places), **stability_style(self._sheet, stability))
            for first, *others in spots.values() if len(points) <= MAX_NAMED else ():
                names = ", ".join(point.name for point in (first, *others) if point.name)
                place = first.state[x], first.state.get(y, 0)
                axes.annotate(names, place, (5, 5), textcoords="offset points", size=SMALL)

    def _shows(self, point: Landmark, *stocks: str) -> bool:
        return all(abs(point.state[stock]) <= self._tops[stock] for stock in stocks if stock)

    def _limits(self, stock: str) -> tuple[float, float]:
        return (-1 if stock in self._signed else -0.04) * self._tops[stock], self._tops[stock]

    def _axis(self, stock: str) -> Any:
        return np.linspace(-1 if stock in self._signed else 1e-6, 1, GRID) * self._tops[stock]

    def _arrow(self, axes: Axes, points: Any, view: tuple[str, str], tint: str) -> None:
        """Part of the way along what is in sight."""
        scaled = points / np.array([[self._tops[stock]] for stock in view])
        steps = np.hypot(*np.diff(scaled)) * (np.abs(scaled[:, 1:]).max(axis=0) < 1)
        if (length := steps.sum()) > 0.08:
            k = int(np.searchsorted(np.cumsum(steps), min(0.4 * length, 0.5)))
            head = {"arrowstyle": "-|>", "color": tint, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 12}
            behind = points[:, k + 1] - 0.01 * (points[:, k + 1] - points[:, k])
            axes.annotate("", tuple(points[:, k + 1]), tuple(behind), arrowprops=head)

    def _rate_curve(self, axes: Axes, effort: Mapping[str, float]) -> None:
        sizes = self._axis(self._model.stocks[0])
        rates = rates_at(self._model, effort, sizes[:, None])[:, 0]
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(sizes, rates, color=colour(0))
        some = slice(GRID // 16, None, GRID // 8)
        for marker, chosen in ((">", rates[some] > 0), ("<", rates[some] < 0)):
            axes.plot(sizes[some][chosen], 0 * sizes[some][chosen], marker, color=GREY, markersize=4)

    def _nullclines(self, axes: Axes, effort: Mapping[str, float]) -> None:
        x, y = np.meshgrid(*map(self._axis, self._model.stocks))
        rates = rates_at(self._model, effort, np.column_stack([x.ravel(), y.ravel()]))
        for place, (stock, size) in enumerate(zip(self._model.stocks, (x, y), strict=True)):
            growth = rates[:, place].reshape(x.shape) / (1 if stock in self._signed else size)
            if (growth > 0).any() and (growth < 0).any():
                axes.contour(x, y, growth, [0], colors=colour(place), linewidths=1.2, linestyles=":")
                self._sheet.key_line(f"{label(stock)} steady", color=colour(place), linestyle=":")


def sizes_of(paths: Sequence[Series], points: Sequence[Landmark], unbounded: bool) -> dict[str, float]:
    """Frame the paths, and the equilibria that are not far outside them. Of a blow-up, only its start."""
    sizes = {}
    for stock, first in paths[0].items():
        reach = max(peak(path[stock]) for path in paths)
        if unbounded and first[0] > 0:
            reach = min(reach, TAKE_OFF * first[0])
        sizes[stock] = max([reach, *(size for p in points if (size := abs(p.state[stock])) < 2 * reach)])
    return sizes
