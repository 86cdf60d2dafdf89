"""The approach to an attractor, the attractor itself, and what makes it stable."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.portraits import Landmark, Portrait, landmarks_of, sizes_of
from service.reports.figures.series import colours_for, plot_series, scale_to
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, GREY, INK, listed, number
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.result import AttractorResult

_ORBITS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "cycle": ("Stable cycle", "One period", {"linewidth": 2.2}),
    "neutral-cycle": ("Neutral cycle", "One period", {"linewidth": 2.2, "linestyle": "-."}),
    "irregular": ("Irregular motion", "Irregular motion", {"linewidth": 0.6}),
}


def draw(request: AttractorRequest, result: AttractorResult) -> Sheet:
    model, sheet = request.resolved, Sheet("Where the stocks end up", _summary(result))
    colours = colours_for(sheet, model.stocks)
    points = landmarks_of(model, result.effort)
    if not points and result.mean and result.kind == "equilibrium":
        points = [Landmark(result.mean, _stability(result))]
    paths = [path.states for path in (result.approach, result.orbit) if path]
    sizes = sizes_of(paths, points, result.kind == "unbounded")

    above = sheet.row(2.9, 12)[0] if model.stocks[2:] else None
    portrait = Portrait(sheet, model, result.effort, sizes)
    approach = above or portrait.panels[0]
    plot_series(approach, result.approach.times, result.approach.states, colours, linewidth=1.3)
    scale_to(approach, result.approach.states, "From the start")
    approach.set_xlabel("Time")
    portrait.path(result.approach.states, color=FAINT if result.kind in _ORBITS else GREY, linewidth=1)
    portrait.start(request.initial_state)
    portrait.landmarks(points)

    if result.orbit and result.kind in _ORBITS:
        meaning, title, style = _ORBITS[result.kind]
        sheet.key_line(meaning, color=INK, **style)
        portrait.path(result.orbit.states, color=INK, **style)
        orbit, *beside = sheet.row(2.7, *((8, 4) if result.floquet_multipliers else (12,)))
        plot_series(orbit, result.orbit.times, result.orbit.states, colours)
        scale_to(orbit, result.orbit.states, title)
        orbit.set_xlabel("Time")
        for axes in beside:
            _multipliers(axes, result)
    return sheet


def _stability(result: AttractorResult) -> str:
    largest = max((z.re for z in result.eigenvalues or []), default=0.0)
    return "stable" if largest < 0 else "unstable" if largest > 0 else "non-hyperbolic"


def _multipliers(axes: Axes, result: AttractorResult) -> None:
    angles, multipliers = np.linspace(0, 2 * np.pi, 100), result.floquet_multipliers or []
    axes.plot(np.cos(angles), np.sin(angles), color=GREY, linewidth=1)
    axes.plot([z.re for z in multipliers], [z.im for z in multipliers], "P", color=INK)
    axes.set(title="Floquet multipliers", xlabel="Stable inside the circle", xmargin=0.1)
    axes.set_aspect("equal", "datalim")


def _summary(result: AttractorResult) -> str:
    period, exponent = number(result.period or 0), number(result.lyapunov_exponent or 0, 3)
    text = {
        "equilibrium": "They settle at an equilibrium.",
        "cycle": f"They settle into a cycle of period {period}.",
        "neutral-cycle": f"They follow a neutral cycle of period {period}, whose size depends on the start.",
        "irregular": f"They move irregularly. The largest Lyapunov exponent is {exponent}.",
        "unbounded": "A stock grows without bound.",
    }[result.kind]
    return text + (f" Lost: {listed(result.lost_stocks)}." if result.lost_stocks else "")
