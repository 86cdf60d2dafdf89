"""A figure as Matplotlib holds it, to see what is drawn where."""

import json

from matplotlib.text import Text

from service.reports.figures import FIGURES
from service.reports.figures.context import drawing
from solvers.analyses import ANALYSES


def drawn(sample):
    """The finished Matplotlib figure."""
    row = ANALYSES[sample.analysis]
    request, result = row.request(**json.loads(sample.request)), row.result(**sample.result)
    with drawing(request, result, "png"):
        sheet = FIGURES[sample.analysis](request, result)
        assert sheet.finish(result.warnings, "png").startswith(b"\x89PNG")
    return sheet.figure


def check_layout(figure, words):
    """It says `words`, panels have room and do not meet, and no heading runs off the sheet."""
    said = " ".join(text.get_text() for text in figure.findobj(Text))
    assert [word for word in words if word not in said] == [], said
    boxes = [axes.get_position() for axes in figure.axes]
    assert all(box.width > 0.12 and box.height > 0.02 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    for part in (*figure.texts, *figure.artists, *figure.legends, *figure.axes):
        box = part.get_tightbbox()
        assert box is None or (box.x0 >= 0 and box.x1 <= figure.bbox.x1), part


def panels_of(figure, title):
    """The row of panels whose first has that title."""
    first = next(axes for axes in figure.axes if axes.get_title("left").startswith(title))
    return [axes for axes in figure.axes if axes.get_position().y0 == first.get_position().y0]
