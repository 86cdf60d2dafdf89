import csv
import io

import pytest

from service.reports import figures
from service.reports.spreadsheet import as_csv
from service.reports.tables import TABLES
from solvers.control.rules.request import RuleRequest
from tests.control.rules.problems import HALIBUT, TWO_STOCKS, gompertz, gompertz_rule, halibut, two_stocks

DRAWN = {
    "Escapement target": (HALIBUT, halibut),
    "States asked for": (TWO_STOCKS, two_stocks),
    "at their median levels": (gompertz(3), lambda: gompertz_rule(3)),
}


@pytest.mark.parametrize("words", DRAWN)
def test_the_figure_has_curves_maps_or_slices(words):
    request, result = DRAWN[words]
    svg = figures.draw("harvest-rules", RuleRequest(**request), result(), "svg").decode()
    assert words in svg
    assert "Best constant effort" in svg


def test_the_csv_looks_up_effort_and_catch():
    rows = list(csv.DictReader(io.StringIO(as_csv(TABLES["harvest-rules"](two_stocks())).decode())))
    row = min(rows, key=lambda row: abs(float(row["state.x"]) - 50) + abs(float(row["state.y"]) - 45))
    x, effort = float(row["state.x"]), float(row["effort.E"])
    assert effort == pytest.approx(two_stocks().at[1].effort["E"], abs=4)
    assert float(row["catch.x"]) == pytest.approx(0.02 * effort * x, rel=0.1)
