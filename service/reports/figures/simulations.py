"""Stocks, effort and catch through time, and the path among the equilibria."""

from typing import Any

import numpy as np

from service.reports.figures.portraits import Portrait, landmarks_of, sizes_of
from service.reports.figures.series import colours_for, peak, plot_series, scale_to
from service.reports.figures.sheet import Sheet
from service.reports.figures.style import GREY, INK, listed, number
from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.result import SimulationResult

FEWEST_SAMPLES = 50
SMOOTH_SAMPLES = 2001
LEAP = 0.15
NEARLY = 0.9999
_EXTINCTION: dict[str, Any] = {"marker": "x", "color": INK, "linestyle": "", "markeredgewidth": 1.5}


def draw(request: SimulationRequest, result: SimulationResult) -> Sheet:
    model, sheet = request.resolved, Sheet("Simulation", _summary(result))
    unbounded = result.outcome == "unbounded"
    if _is_coarse(result) and (end := result.times[-1]) > 0:
        finer = {"samples": SMOOTH_SAMPLES, "horizon": NEARLY * end if unbounded else end}
        result = simulate(request.model_copy(update=finer))
        sheet.note(f"Drawn from {SMOOTH_SAMPLES:,} samples, since those of the result would cut corners.")
    colours = colours_for(sheet, model.stocks)
    constants = {fleet: level for fleet, level in request.effort.items() if isinstance(level, float)}
    effort = constants if len(constants) == len(request.effort) and not model.equations.seasonal else None
    points = [] if effort is None else landmarks_of(model, effort)
    sizes = sizes_of([result.states], points, unbounded)

    beside = len(model.stocks) == 2 or (len(model.stocks) == 1 and effort is not None)
    portrait = Portrait(sheet, model, effort, sizes) if beside else None
    stocks = portrait.panels[0] if portrait else sheet.row(2.9, 12)[0]
    plot_series(stocks, result.times, result.states, colours)
    scale_to(stocks, result.states, "Stocks")
    stocks.set_xlabel("Time")
    if times := [event.time for event in result.extinctions]:
        sheet.key_line("A stock reaches zero", **_EXTINCTION)
        bottom = stocks.get_xaxis_transform()
        stocks.plot(times, np.full(len(times), 0.027), transform=bottom, clip_on=False, **_EXTINCTION)

    if model.stocks[2:]:
        portrait = Portrait(sheet, model, effort, sizes)
    if portrait:
        portrait.path(result.states, color=GREY, linewidth=1.2)
        portrait.start(request.initial_state)
        portrait.landmarks(points)
    _fishing(sheet, result, colours)
    return sheet


def _is_coarse(result: SimulationResult) -> bool:
    leaps = any(peak(np.diff(values)) > LEAP * peak(values) for values in result.states.values())
    return len(result.times) < FEWEST_SAMPLES or (leaps and len(result.times) < SMOOTH_SAMPLES)


def _fishing(sheet: Sheet, result: SimulationResult, colours: dict[str, str]) -> None:
    effort = {fleet: values for fleet, values in result.effort.items() if peak(values)}
    catch = {stock: values for stock, values in result.catch.items() if peak(values)}
    if not effort:
        return
    fleet_colours = colours_for(sheet, effort, "fleet", len(colours))
    panels = ("Effort", effort, fleet_colours), ("Catch per unit time", catch, colours)
    for axes, (title, series, tints) in zip(sheet.row(2.2, 6, 6), panels, strict=True):
        plot_series(axes, result.times, series, tints)
        scale_to(axes, series, title)
        axes.set_xlabel("Time")


def _summary(result: SimulationResult) -> str:
    end = number(result.times[-1])
    if result.outcome == "unbounded":
        return f"A stock grows without bound, and the series end at time {end}."
    catch = sum(result.total_catch.values())
    parts = [f"Total catch {number(catch)} by time {end}." if catch else f"Nothing is caught by time {end}."]
    if result.present_value is not None:
        parts.append(f"Present value {number(result.present_value, 6)}.")
    if result.extinctions:
        parts.append(f"Reaching zero: {listed(dict.fromkeys(e.stock for e in result.extinctions))}.")
    return " ".join(parts)
