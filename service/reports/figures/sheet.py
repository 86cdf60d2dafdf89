"""The frame of every figure: a heading, rows of panels, a key and footnotes."""

import io
import math
import textwrap
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from service.reports.figures.layout import COLUMNS, DPI, MARGIN, WIDTH, Row, arrange
from service.reports.figures.style import GREY, SMALL, UNDRAWABLE, WORDING, counted, drawable, label
from service.reports.figures.units import add_units
from solvers.schema import Notice

LINE = 0.17
"""The height of a line of text, in inches."""
LINE_LENGTH = 118
MAX_WARNINGS = 5
LONGEST_WARNING = 600


class Sheet:
    def __init__(self, title: str, summary: str) -> None:
        self.figure = Figure((WIDTH, WIDTH), DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._title, self._summary = title, summary
        self._rows: list[Row] = []
        self._key: dict[tuple[str, str], Artist] = {}
        self._notes: list[str] = []

    def row(self, height: float, *widths: int) -> list[Axes]:
        """Panels side by side. Widths are in twelfths of the sheet."""
        panels = [self.figure.add_axes((0, 0, width / COLUMNS, height / WIDTH)) for width in widths]
        self._rows.append(Row(height, widths, panels))
        return list(panels)

    def grid(self, count: int, height: float, most: int = 3) -> list[Axes]:
        """Equal panels, in as few rows of up to `most` as hold them."""
        across = math.ceil(count / math.ceil(count / most)) if count else 1
        return [
            axes
            for first in range(0, count, across)
            for axes in self.row(height, *[COLUMNS // across] * min(across, count - first))
        ]

    def message(self, text: str) -> None:
        """In place of a panel that has nothing to show."""
        (axes,) = self.row(1.2, COLUMNS)
        axes.set_axis_off()
        axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, size=11)

    def key_line(self, meaning: str, **style: Any) -> None:
        self._key.setdefault((meaning, str(style.get("color"))), Line2D([], [], **style))

    def key_patch(self, meaning: str, **style: Any) -> None:
        self._key.setdefault((meaning, "patch"), Patch(**style))

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def finish(self, warnings: list[Notice], form: str) -> bytes:
        """A figure travels without its result, so it says what the warnings say."""
        say = WORDING.get()
        cautions = say.warnings(warnings)
        for caution in cautions[:MAX_WARNINGS]:
            self.note(f"Warning: {label(caution, LONGEST_WARNING)}")
        if rest := cautions[MAX_WARNINGS:]:
            self.note(f"The report has {counted(len(rest), 'more warning')}.")
        if say.units:
            self.note(label(say.units, LONGEST_WARNING))
        if UNDRAWABLE.get():
            self.note(
                "Names that no installed font can draw are in Latin letters. The SVG keeps them as given."
            )
        for axes in self.figure.axes:
            add_units(axes, say)
        header, footer = self._header(), self._footer()
        height = header + sum(row.height for row in self._rows) + footer
        self.figure.set_figheight(height)
        arrange(self._rows, height - header, height)
        file = io.BytesIO()
        metadata = {"Title": self._title} | ({"Date": None} if form == "svg" else {})
        self.figure.savefig(file, format=form, dpi=DPI, metadata=metadata)
        return file.getvalue()

    def _header(self) -> float:
        lines = textwrap.wrap(drawable(WORDING.get().renamed(self._summary)), LINE_LENGTH)
        for text, down, style in (
            (self._title, MARGIN, {"size": 13.5, "weight": "bold"}),
            ("\n".join(lines), MARGIN + 0.3, {"color": GREY}),
        ):
            place: dict[str, Any] = {"xytext": (72 * MARGIN, -72 * down), "textcoords": "offset points"}
            self.figure.add_artist(
                Annotation(text, (0, 1), xycoords="figure fraction", va="top", **place, **style)
            )
        return MARGIN + 0.44 + LINE * len(lines)

    def _footer(self) -> float:
        inches = self.figure.dpi_scale_trans
        lines = [line for note in self._notes for line in textwrap.wrap(note, LINE_LENGTH + 12)]
        self.figure.text(
            MARGIN, MARGIN, "\n".join(lines), transform=inches, va="bottom", color=GREY, size=SMALL
        )
        height = MARGIN + LINE * len(lines)
        if not self._key:
            return height
        meanings = [meaning for meaning, _ in self._key]
        for rows in range(1, len(meanings) + 1):
            legend = self.figure.legend(
                list(self._key.values()),
                meanings,
                ncols=math.ceil(len(meanings) / rows),
                loc="lower center",
                bbox_to_anchor=(WIDTH / 2, height),
                bbox_transform=inches,
                borderaxespad=0,
                columnspacing=1.6,
            )
            box = legend.get_window_extent(self._canvas.get_renderer()).transformed(inches.inverted())
            if box.width <= WIDTH - 2 * MARGIN or rows == len(meanings):
                break
            legend.remove()
        return height + box.height + 0.04
