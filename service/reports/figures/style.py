"""The palette, and how numbers and users' words are set."""

import re
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Any

from anyascii import anyascii

from service.reports.wording import Wording
from service.reports.wording import counted as counted
from service.reports.wording import number as number

# Okabe and Ito's palette for colour-blind readers (https://jfly.uni-koeln.de/color/).
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
YELLOW = "#F0E442"
INK, GREY, FAINT = "#1F2933", "#616E7C", "#C3CAD1"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)

SMALL = 8.5
MAX_LABEL = 28
FEW = 3

SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "svg.fonttype": "none",
    "svg.hashsalt": "optiharvest",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.ymargin": 0.07,
    "grid.color": "#E9ECEF",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "lines.linewidth": 1.8,
    "lines.markersize": 7,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "agg.path.chunksize": 5_000,
}

WORDING = ContextVar("wording", default=Wording())  # noqa: B039, it is frozen
"""The names and units of the figure being drawn. Like Matplotlib's settings, they hold for all of it."""
UNDRAWABLE = ContextVar("undrawable", default=frozenset[str]())
"""The characters in it that would come out as boxes."""

_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def colour(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def drawable(text: str) -> str:
    """With Latin letters for those that no font can draw."""
    missing = UNDRAWABLE.get()
    return "".join(anyascii(letter) if letter in missing else letter for letter in text)


def label(text: str, limit: int = MAX_LABEL) -> str:
    """A user's words on one line, or what they call a stock or fleet.

    Long names often differ only at the end, so the middle is cut.
    """
    text = " ".join(_NOT_IN_XML.sub(" ", drawable(WORDING.get().name(text))).split())
    tail = limit // 3
    return text if len(text) <= limit else f"{text[: limit - tail - 1]}…{text[-tail:]}"


def listed(names: Iterable[str], most: int = 4) -> str:
    every = list(names)
    rest = f" and {len(every) - most} more" if every[most:] else ""
    return ", ".join(map(label, every[:most])) + rest


def community(present: Sequence[str], stocks: Sequence[str]) -> str:
    """Who is there or, if that is shorter, who is not."""
    absent = [stock for stock in stocks if stock not in present]
    if len(present) > max(len(absent), FEW):
        return f"all but {listed(absent, FEW)}" if absent else "all stocks"
    return listed(present, FEW) or "no stock"
