"""Lines that are solid where they are stable and dashed where they are not."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.reports.figures.style import SMALL

_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
DASHED = (0, (4, 2.5))
APART = 0.09, 0.1
"""Labels closer than this, in shares of their panel's width and height, would touch."""


def stretches(flags: Sequence[Any]) -> Iterator[tuple[Any, slice]]:
    """Given a flag for each step between samples, each run of like steps and its samples."""
    first = 0
    for flag, run in groupby(flags):
        steps = len(list(run))
        yield flag, slice(first, first + steps + 1)
        first += steps


def plot_by_stability(
    axes: Axes, x: Sequence[float], y: Sequence[float | None], stable: Sequence[bool | None], **style: Any
) -> None:
    """The sample at a change is not itself stable, so a step is solid if either of its ends is."""
    values = np.array(y, dtype=float)
    for solid, run in stretches([bool(a or b) for a, b in pairwise(stable)]):
        kind: dict[str, Any] = {"zorder": 2.5} if solid else {"linestyle": DASHED, "linewidth": 1.1}
        axes.plot(x[run], values[run], **style | kind)


def name_points(axes: Axes, points: Sequence[tuple[float, float, str]]) -> None:
    """Label the points that are in sight, moving labels off each other. Set the limits first."""
    taken: list[tuple[float, float]] = []
    for x, y, name in points:
        across, up = (axes.transScale + axes.transLimits).transform((x, y))
        if not (-0.001 <= across <= 1.001 and 0 <= up <= 1):
            continue
        side = -1 if across > 0.85 else 1
        for line in (0, -1, 1, -2, 2):
            height = up + (line + 0.5) * APART[1]
            clash = any(abs(across - a) < APART[0] and abs(height - b) < 0.99 * APART[1] for a, b in taken)
            if 0 < height < 1.02 and not clash:
                taken.append((across, height))
                offset, align = (7 * side, 8 + 15 * line), "left" if side > 0 else "right"
                text = axes.annotate(name, (x, y), offset, textcoords="offset points", ha=align, va="center")
                text.set(size=SMALL, bbox=_BACKING, zorder=6)
                break
