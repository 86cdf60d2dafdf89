"""The bifurcation diagram of each stock, and the curves of bifurcations in the plane of two parameters."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.lines import DASHED, name_points, plot_by_stability, stretches
from service.reports.figures.series import first_few
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    SMALL,
    VERMILION,
    label,
    listed,
    number,
)
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.bifurcations.result import BehaviourInterval, BifurcationsResult
from solvers.numerics.tolerances import ROUNDING

MAX_PANELS = 4
MAX_QUOTED = 5
_POINTS = {
    "hopf": ("H", "Hopf point"),
    "fold": ("F", "fold"),
    "transcritical": ("T", "transcritical point"),
    "pitchfork": ("P", "pitchfork"),
    "boundary": ("B", "loss of a stock"),
    "kink": ("K", "jump in stability at a kink"),
    "infinity": ("", "escape to infinity"),
    "fold-of-cycles": ("FC", "fold of cycles"),
    "period-doubling": ("PD", "period doubling"),
    "torus": ("NS", "torus"),
    "branch-point-of-cycles": ("BC", "branch point of cycles"),
    "transcritical-of-cycles": ("TC", "transcritical point of cycles"),
    "homoclinic": ("HC", "homoclinic orbit"),
    "bogdanov-takens": ("BT", "Bogdanov-Takens point"),
    "cusp": ("CP", "cusp"),
    "generalised-hopf": ("GH", "generalised Hopf point"),
}
_BEHAVIOURS = {"steady": SKY + "40", "cycling": ORANGE + "50", "bistable": VERMILION + "50"}
_MARK: dict[str, Any] = {"marker": "o", "color": INK, "markersize": 5.5, "linestyle": "", "zorder": 5}
_MINOR: dict[str, Any] = _MARK | {"color": FAINT, "markersize": 4, "zorder": 4}


def draw(request: BifurcationsRequest, result: BifurcationsResult) -> Sheet:
    sheet = Sheet(f"Bifurcation diagram in {label(result.parameter)}", _summary(result))
    sheet.key_line("Stable equilibrium", color=BLUE)
    sheet.key_line("Unstable equilibrium", color=BLUE, linestyle=DASHED, linewidth=1.1)
    decisive = [stock for point in result.points if point.changes_stability for stock in point.stocks]
    stocks = list(request.resolved.stocks)
    chosen = first_few(sheet, [*decisive, *stocks], MAX_PANELS, "stocks")
    panels = sheet.row(0.42, 12)
    for stock in (stock for stock in stocks if stock in chosen):
        panels += sheet.row(max(1.9, 4.0 / len(chosen)), 12)
        _parameter_axis(panels[-1], result)
        _diagram(sheet, panels[-1], result, stock)
    _parameter_axis(panels[0], result)
    _behaviours(panels[0], result.intervals)
    for axes in panels[:-1]:
        axes.tick_params(labelbottom=False)
    panels[-1].set_xlabel(label(result.parameter))
    if result.second_parameter:
        _plane(sheet, sheet.row(4.0, 12)[0], result)
    kinds: set[str] = {point.kind for point in result.points if point.changes_stability}
    kinds |= {point.kind for curve in result.curves or [] for point in curve.points}
    if meanings := [": ".join(words) for kind, words in _POINTS.items() if kind in kinds - {"infinity"}]:
        sheet.note("; ".join(meanings) + ".")
    return sheet


def _parameter_axis(axes: Axes, result: BifurcationsResult) -> None:
    axes.set(xscale="log" if result.logarithmic else "linear", xlim=result.range)


def _behaviours(axes: Axes, intervals: list[BehaviourInterval]) -> None:
    axes.set(yticks=[], title="In the long run" if intervals else "")
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.tick_params(bottom=False)
    to_share = axes.transScale + axes.transLimits
    for interval in intervals:
        tint = _BEHAVIOURS.get(interval.behaviour, GREY + "30")
        axes.axvspan(interval.start, interval.end, facecolor=tint, edgecolor="white")
        left, right = to_share.transform([(interval.start, 0), (interval.end, 0)])[:, 0]
        if text := next((text for text in _captions(interval) if len(text) < 115 * (right - left)), None):
            axes.text(
                (left + right) / 2, 0.5, text, transform=axes.transAxes, ha="center", va="center", size=SMALL
            )


def _captions(interval: BehaviourInterval) -> list[str]:
    """The longest first. Where room is short, a risk matters more than the kind of motion."""
    lost = interval.lost if interval.behaviour != "extinct" else []
    risk = [f"{listed(interval.at_risk, 2)} at risk"] if interval.at_risk else []
    loss = [f"without {listed(lost, 2)}"] if lost else []
    return [", ".join([interval.behaviour, *loss, *risk]), *risk, *loss, interval.behaviour]


def _diagram(sheet: Sheet, axes: Axes, result: BifurcationsResult, stock: str) -> None:
    for branch in result.branches:
        stable = [stability == "stable" for stability in branch.stability]
        plot_by_stability(axes, branch.values, branch.states[stock], stable, color=BLUE, linewidth=2.2)
    for cycle in result.cycles or []:
        stable = [stability == "stable" for stability in cycle.stability]
        low, high = np.array(cycle.minimum[stock]), np.array(cycle.maximum[stock])
        for edge in (low, high):
            plot_by_stability(axes, cycle.values, edge.tolist(), stable, color=VERMILION)
        for solid, run in stretches([a or b for a, b in pairwise(stable)]):
            if solid:
                axes.fill_between(cycle.values[run], low[run], high[run], color=ORANGE, alpha=0.18, lw=0)
            meaning, dashes = ("Stable", "-") if solid else ("Unstable", DASHED)
            sheet.key_line(f"{meaning} cycle's range", color=VERMILION, linestyle=dashes)
    bottom, top = _extent(result, stock)
    axes.set(ylim=(bottom - 0.05 * (top - bottom), top + 0.15 * (top - bottom)), ylabel=label(stock, 20))
    points = [point for point in result.points if point.kind != "infinity"]
    for point in points:
        axes.plot(point.value, point.state[stock], **_MARK if point.changes_stability else _MINOR)
        if not point.changes_stability:
            sheet.key_line("Change among unstable states", **_MINOR)
    name_points(axes, [(p.value, p.state[stock], _POINTS[p.kind][0]) for p in points if p.changes_stability])


def _extent(result: BifurcationsResult, stock: str) -> tuple[float, float]:
    """It takes in zero. A branch that runs off to infinity counts only with its usual sizes."""
    levels = [0.0, *(v for cycle in result.cycles or [] for v in cycle.minimum[stock] + cycle.maximum[stock])]
    levels += [point.state[stock] for point in result.points if point.kind != "infinity"]
    for branch in result.branches:
        sizes, widths = (
            np.array(branch.states[stock]),
            np.abs(np.gradient([*branch.values, branch.values[-1]])),
        )
        if "infinity" not in branch.ends and not branch.continuum:
            levels += sizes.tolist()
        elif not branch.continuum and widths[:-1].any():
            levels += np.quantile(sizes, [0.15, 0.85], weights=widths[:-1], method="inverted_cdf").tolist()
    bottom, top = float(np.nanmin(levels)), float(np.nanmax(levels))
    return bottom, top if top > bottom else 1.0


def _plane(sheet: Sheet, axes: Axes, result: BifurcationsResult) -> None:
    assert result.second_parameter
    across, up = result.parameter, result.second_parameter.parameter
    _parameter_axis(axes, result)
    axes.set(ylim=result.second_parameter.range, xlabel=label(across), ylabel=label(up))
    axes.set_title("Where the bifurcations lie" if result.curves else "No curve of bifurcations was found")
    names = []
    for curve in result.curves or []:
        tint = {"hopf": PURPLE, "fold": GREEN}.get(curve.kind, INK)
        x, y = curve.values[across], curve.values[up]
        plot_by_stability(axes, x, y, curve.changes_stability, color=tint)
        sheet.key_line(f"{curve.kind.capitalize()} curve", color=tint)
        if not all(curve.changes_stability):
            sheet.key_line("Curve among unstable states", color=GREY, linestyle=DASHED, linewidth=1.1)
        names += [(point.values[across], point.values[up], _POINTS[point.kind][0]) for point in curve.points]
    if (level := {**result.parameters, **result.effort}.get(up)) is not None:
        axes.axhline(level, color=GREY, linewidth=1, linestyle=":")
        sheet.key_line(f"{label(up)} in the diagram", color=GREY, linewidth=1, linestyle=":")
    axes.plot([x for x, _, _ in names], [y for _, y, _ in names], **_MARK)
    name_points(axes, names)


def _summary(result: BifurcationsResult) -> str:
    noise = ROUNDING * max(map(abs, result.range)) * (result.range[0] < 0)  # about a zero inside the range
    changes = [
        f"{_POINTS[point.kind][1]} at {number(point.value if abs(point.value) > noise else 0.0, 5)}"
        for point in result.points
        if point.changes_stability
    ]
    if not changes:
        return "No bifurcation in this range changes what is stable."
    rest = f"; and {len(changes) - MAX_QUOTED} more" if changes[MAX_QUOTED:] else ""
    return f"What is stable changes: {'; '.join(changes[:MAX_QUOTED])}{rest}."
