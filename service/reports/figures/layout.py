"""Where the panels go, and their ticks. Lengths are in inches.

Matplotlib's own layout gives every row the margins of the row with the longest labels. Here, only
neighbouring rows that are split alike line up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import AutoLocator, Formatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from service.reports.figures.style import number

DPI = 160
WIDTH = 9.0
MARGIN = 0.18
COLUMNS = 12
GAP = 0.13
GUTTER = 0.2
TITLE = 0.24


@dataclass(frozen=True)
class Row:
    height: float
    widths: tuple[int, ...]
    panels: list[Axes]


def arrange(rows: list[Row], top: float, height: float) -> None:
    """Place the rows downwards from `top`, on a sheet of that `height`."""
    for _, alike in groupby(rows, lambda row: row.widths):
        block = list(alike)
        for row in block:
            for axes, width in zip(row.panels, row.widths, strict=True):
                _set_ticks(axes, width, row.height)
        for row, (bottom, tall) in zip(block, _down(block, top), strict=True):
            for axes in row.panels:
                axes.set_position((0, bottom / height, 1, tall / height))
        _across(block)
        top -= sum(row.height for row in block)


def _down(block: list[Row], top: float) -> Iterator[tuple[float, float]]:
    """Each row's bottom and height. Titles and labels come out of the whole block, in proportion."""
    above = [TITLE * any(axes.get_title("left") for axes in row.panels) for row in block]
    below = [GAP + max(_depth(axes.xaxis) for axes in row.panels) for row in block]
    share = 1 - (sum(above) + sum(below)) / sum(row.height for row in block)
    for row, title, labels in zip(block, above, below, strict=True):
        top -= title + share * row.height
        yield top, share * row.height
        top -= labels


def _across(block: list[Row]) -> None:
    widths, columns = block[0].widths, list(zip(*(row.panels for row in block), strict=True))
    depths = {axes: _depth(axes.yaxis) for column in columns for axes in column}
    indents = [max(depths[axes] for axes in column) for column in columns]
    unit = (WIDTH - 2 * MARGIN - GUTTER * (len(widths) - 0.5) - sum(indents)) / sum(widths)
    left = MARGIN
    for column, width, indent in zip(columns, widths, indents, strict=True):
        labelled = max((depths[axes] for axes in column if axes.get_ylabel()), default=0.0)
        for axes in column:
            box = axes.get_position(original=True)
            axes.set_position(((left + indent) / WIDTH, box.y0, unit * width / WIDTH, box.height))
            label = axes.yaxis.label.get_window_extent().width / DPI
            axes.yaxis.set_label_coords((label - labelled) / (unit * width), 0.5)
        left += indent + unit * width + GUTTER


def _depth(axis: Axis) -> float:
    """The room that its ticks and labels take."""
    box = axis.get_tightbbox()
    if box is None:
        return 0.0
    return 0.1 + (box.height if isinstance(axis, XAxis) else box.width) / DPI


class _Plain(Formatter):
    """Whole values at each tick, never an offset or mathtext, with the digits that tell them apart."""

    def format_ticks(self, values: list[float]) -> list[str]:
        for digits in range(4, 17):
            texts = [number(value, digits, longest=1e6) for value in values]
            if len(set(texts)) == len(texts):
                break
        return texts

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x)


def _set_ticks(axes: Axes, width: int, height: float) -> None:
    for axis, most in ((axes.xaxis, min(width + 1, 10)), (axes.yaxis, max(4, round(2.4 * height)))):
        if type(axis.get_major_locator()) is AutoLocator:
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=3))
        if axis.get_scale() == "log":
            axis.set_minor_locator(NullLocator())
            low, high = axis.get_view_interval()
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=most + 1)
            )
        if axis.get_scale() == "log" or isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(_Plain())
