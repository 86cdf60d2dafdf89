"""The user's names, units and years on figures and tables."""

import io
import warnings

import numpy as np
from matplotlib.image import imread

from service.reports.figures.fonts import fallbacks
from tests.reports.samples import example, texts_of

RARE = "\U00016a40"  # A letter of the Mro script.


def test_a_figure_and_a_table_have_the_users_names_units_and_years():
    names = {"x": "Swordfish", "E": "Longline"}
    display = {"names": names, "stock_unit": "t", "effort_unit": "hooks", "start_year": 2016}
    sample = example("simulations", display=display)
    texts = set(texts_of(sample.report("svg")))
    assert {"Swordfish", "Stocks (t)", "Effort (hooks)", "Catch (t/year)", "Year", "2016", "2036"} <= texts
    assert not {"x", "Time"} & texts
    assert float(sample.rows()[-1]["year"]) == 2036


def test_names_in_other_scripts_are_not_boxes():
    def pixels(name):
        # Matplotlib warns of each character that it has to draw as a box.
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            return imread(io.BytesIO(example("persistence", display={"names": {"x": name}}).report("png")))

    assert not np.array_equal(pixels("真鯛 마다이"), pixels("鲅鱼 고등어"))
    pixels(f"ปลา इलिश {RARE}")
    assert fallbacks("þorskur треска") == ([], frozenset())
    assert fallbacks("真鯛 마다이") == (["Noto Sans CJK JP"], frozenset())
