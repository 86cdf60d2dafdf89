"""Units and calendar years on the panels. A panel says what it shows by using one of the titles below."""

import math
import re

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from service.reports.figures.style import label
from service.reports.wording import Wording

TIME = "Time"
EDGE = 0.04
"""A share of a panel's width."""
LOG_SCALE = " (log scale)"


def add_units(axes: Axes, say: Wording) -> None:
    if (start := say.display.start_year) is not None and axes.get_xlabel() == TIME:
        # At the right edge, a year would run into the first of a panel that follows with no scale between.
        first, last = axes.get_xlim()
        edge = last - EDGE * (last - first) if _abuts_next(axes) else math.inf
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda time, _: f"{start + time:.10g}" * bool(time < edge))
        )
        axes.set_xlabel("Year")
    for text in (axes.xaxis.label, axes.yaxis.label):
        text.set_text(_with_unit(text.get_text(), say))
    axes.set_title(_with_unit(axes.get_title("left"), say), loc="left")


def _abuts_next(axes: Axes) -> bool:
    panels = axes.figure.axes
    return any(
        not after.yaxis.get_tick_params()["labelleft"] for after in panels[panels.index(axes) + 1 :][:1]
    )


def _with_unit(text: str, say: Wording) -> str:
    stock, effort, money = say.stock_unit, say.display.effort_unit, say.display.money_unit
    per = f"/{say.time_unit or 'unit time'}"
    units = {
        TIME: say.time_unit and f"{say.time_unit}s",
        r"Stocks|Stock\s.*|Size|From the start|From sample starts|One period|Irregular motion": stock,
        r"(Mean catch|Catch) per unit time|Catch\n.*|Sustainable yield": stock and stock + per,
        r"Effort(:? .*)?|Total effort": effort,
        r"Present value": money,
        r"Rent": money and money + per,
    }
    quantity = text.removesuffix(LOG_SCALE)
    unit = next((unit for titles, unit in units.items() if re.fullmatch(titles, quantity)), None)
    if not unit:
        return text
    # Beside a short panel, the first line has the more room.
    first, *rest = quantity.removesuffix(" per unit time").split("\n")
    scale = ", log scale" if quantity != text else ""
    return "\n".join([f"{first} ({label(unit)}{scale})", *rest])
