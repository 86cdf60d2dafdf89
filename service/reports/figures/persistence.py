"""The growth rate of each absent stock at each boundary state."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.series import colours_for
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import GREY, SMALL, VERMILION, community, label, number
from solvers.dynamics.persistence.request import PersistenceRequest
from solvers.dynamics.persistence.result import BoundaryState, PersistenceResult

MAX_STATES = 12
MAX_BARS = 4
_TITLES = {
    "persistent": "Persistence: every stock survives",
    "not-persistent": "Persistence: a stock can be lost",
    "inconclusive": "Persistence: the test does not decide",
}
_TRAP: dict[str, Any] = {"facecolor": VERMILION + "1E"}


def draw(request: PersistenceRequest, result: PersistenceResult) -> Sheet:
    sheet = Sheet(_TITLES[result.verdict], label(result.reason, 450))
    states = [state for state in result.boundary if state.invasion_rates]
    if not states:
        sheet.message("There is no boundary state at which a stock is absent.")
        return sheet
    if states[MAX_STATES:]:
        sheet.note(
            f"Of {len(states)} boundary states, the {MAX_STATES} hardest to invade. The table has all."
        )
        states = sorted(states, key=lambda state: _ranked(state)[0][1])[:MAX_STATES]
    if any(len(state.invasion_rates) > MAX_BARS for state in states):
        sheet.note(f"Each state shows its {MAX_BARS} highest rates.")
    colours = colours_for(sheet, request.resolved.stocks)
    groups = [_ranked(state)[:MAX_BARS] for state in states]
    edges = np.cumsum([0, *(max(len(group), 1.5) + 0.6 for group in groups)])
    (axes,) = sheet.row(1.2 + 0.21 * edges[-1], 12)
    for state, group, top, bottom in zip(states, groups, edges, edges[1:], strict=False):
        axes.axhline(bottom, color="#E9ECEF", linewidth=0.8)
        if not state.invaders:
            axes.axhspan(top, bottom, zorder=0.2, **_TRAP)
            sheet.key_patch("No absent stock can return", **_TRAP)
        for place, (stock, rate) in enumerate(group):
            _bar(axes, (top + bottom - len(group) + 1) / 2 + place, stock, rate, colours[stock])
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_yticks((edges[:-1] + edges[1:]) / 2, map(_name, states))
    axes.grid(axis="y", visible=False)
    low, high = min(axes.dataLim.x0, 0), max(axes.dataLim.x1, 0)
    room = 0.25 * (high - low or 1)
    axes.set(ylim=(edges[-1], 0), xlim=(low - room, high + room), title="Invasion rates by boundary state")
    axes.set_xlabel("Growth per head of an absent stock while it is rare: it returns if this is positive")
    return sheet


def _ranked(state: BoundaryState) -> list[tuple[str, float]]:
    """Highest first. A rate without a value is infinite, on the side that `invaders` gives it."""
    rates = {
        stock: rate if rate is not None else np.inf if stock in state.invaders else -np.inf
        for stock, rate in state.invasion_rates.items()
    }
    return sorted(rates.items(), key=lambda item: -item[1])


def _bar(axes: Axes, y: float, stock: str, rate: float, tint: str) -> None:
    length, side = (rate if np.isfinite(rate) else 0.0), (-1 if rate < 0 else 1)
    value = number(rate, 3) if np.isfinite(rate) else "invades" if rate > 0 else "no finite rate"
    axes.barh(y, length, 0.8, color=tint)
    axes.annotate(
        f"{label(stock, 14)}: {value}",
        (length, y),
        (4 * side, 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        size=SMALL,
    )


def _name(state: BoundaryState) -> str:
    present = label(community(state.present, list(state.state)), 34)
    text = present + (", cycling" if state.kind == "cycle" else "")
    own_name = state.kind == "equilibrium" and state.label not in ("+".join(state.present), "extinction")
    return f"{label(state.label)}: {text}" if own_name else text
