"""Several named series in one panel, however many there are and however their sizes differ."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from service.reports.figures.sheet import Sheet
from service.reports.figures.style import FAINT, PALETTE, counted, label

Series = Mapping[str, Any]
"""By name, a list or an array."""

DISPARITY = 50
"""Beyond this ratio of their peaks, the smaller series would lie flat on a linear axis."""


def colours_for(sheet: Sheet, names: Iterable[str], noun: str = "stock", skip: int = 0) -> dict[str, str]:
    """Colours in the model's order, entered in the key. Those that the palette cannot cover are grey."""
    every = list(names)
    skip = skip if skip + len(every) <= len(PALETTE) else 0
    own = PALETTE[skip:] if len(every) <= len(PALETTE) else PALETTE[:-1]
    colours = dict(zip(every, own, strict=False))
    for name, colour in colours.items():
        sheet.key_line(label(name), color=colour)
    if rest := len(every) - len(colours):
        sheet.key_line(counted(rest, f"other {noun}"), color=FAINT)
    return dict.fromkeys(every, FAINT) | colours


def plot_series(axes: Axes, x: ArrayLike, series: Series, colours: Mapping[str, str], **style: Any) -> None:
    for name, values in series.items():
        behind: dict[str, Any] = {"zorder": 1.5, "linewidth": 0.9} if colours[name] == FAINT else {}
        axes.plot(x, np.asarray(values, dtype=float), color=colours[name], **style | behind)


def peak(values: ArrayLike) -> float:
    return float(np.nanmax(np.abs(np.asarray(values, dtype=float)), initial=0.0))


def scale_to(axes: Axes, series: Series, title: str) -> None:
    """Title the panel, and give it an axis from zero, or a logarithmic one where sizes differ widely."""
    arrays = [np.asarray(values, dtype=float) for values in series.values()]
    peaks = [top for top in map(peak, arrays) if top > 0]
    usual = [float(np.median(values[values > 0])) for values in arrays if (values > 0).any()]
    signed = any(np.nanmin(values, initial=0.0) < -peak(values) / DISPARITY for values in arrays)
    if (
        usual
        and not signed
        and (max(peaks) > DISPARITY * min(peaks) or max(peaks) > DISPARITY**2 * max(usual))
    ):
        # Neither a dwindling stock nor a blow-up may take up the whole axis.
        least = min(values[values > 0].min(initial=np.inf) for values in arrays)
        starts = [values[0] for values in arrays if values[0] > 0]
        bottom = min([max(least, min(min(peaks), max(usual)) / DISPARITY**2), *starts])
        top = min(max(peaks), max(usual) * DISPARITY**3)
        room = (top / bottom) ** 0.06
        axes.set(yscale="log", ylim=(bottom / room, top * room))
        axes.set_title(f"{title} (log scale)")
    else:
        from_zero(axes)
        axes.set_title(title)


def from_zero(axes: Axes) -> None:
    """With a little room below, so that a series at zero is not hidden by the axis."""
    low, high = min(axes.dataLim.y0, 0.0), max(axes.dataLim.y1, 0.0)
    span = high - low if 0 < high - low < np.inf else 1.0
    axes.set_ylim(low - 0.03 * span, low + 1.08 * span)


def first_few(sheet: Sheet, names: Iterable[str], most: int, plural: str) -> list[str]:
    """As many as have room for a panel each. A footnote owns up to the rest."""
    every = list(dict.fromkeys(names))
    if every[most:]:
        sheet.note(f"Panels show {most} of the {len(every)} {plural}. The table has them all.")
    return every[:most]
