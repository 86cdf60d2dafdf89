"""result.csv, against closed forms of the Gordon-Schaefer model (r = 0.71, K = 80.5, q = 0.01)."""

import csv
import io
import math
import re
from itertools import groupby

import pytest

from service.problems import ProblemError
from service.reports.spreadsheet import as_csv
from service.reports.tables import TABLES
from solvers.analyses import ANALYSES
from tests.reports.samples import HOSTILE, custom, example, hostile_fit, hostile_projection

R, K, Q, EFFORT = 0.71, 80.5, 0.01, 21
SETTLED = K * (1 - Q * EFFORT / R)


def numbers(rows, column):
    return [float(row[column]) for row in rows]


def test_every_analysis_has_a_table():
    assert TABLES.keys() == ANALYSES.keys()


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_table_is_a_rectangle_under_one_row_of_distinct_names(analysis):
    header, *rows = csv.reader(io.StringIO(example(analysis).report("csv").decode("ascii")))
    assert rows and {len(row) for row in rows} == {len(set(header))}


def test_a_simulation_follows_the_logistic_curve():
    rows = example("simulations").rows()
    rate = R - Q * EFFORT
    curve = [SETTLED / (1 + (SETTLED / 70 - 1) * math.exp(-rate * time)) for time in numbers(rows, "time")]
    assert numbers(rows, "state.x") == pytest.approx(curve, rel=1e-8)
    assert numbers(rows, "catch.x") == pytest.approx([Q * EFFORT * x for x in curve], rel=1e-8)


def test_each_row_of_a_policy_names_the_arc_of_its_own_effort():
    rows = example("policies", "mutualist-prey").rows()
    for fleet in ("E1", "E2"):
        assert [kind for kind, _ in groupby(row[f"arc.{fleet}"] for row in rows)] == ["max", "singular"]
        assert all((row[f"arc.{fleet}"] == "max") == (float(row[f"effort.{fleet}"]) == 60) for row in rows)


def test_steady_results_hold_the_known_values():
    (stable,) = example("equilibria").rows(stability="stable")
    assert float(stable["state.x"]) == pytest.approx(SETTLED)
    assert float(stable["largest_real_part"]) == pytest.approx(Q * EFFORT - R)
    assert numbers(example("attractors").rows(part="orbit"), "state.x") == pytest.approx([SETTLED])
    (invasion,) = example("persistence").rows(absent_stock="x", invades="true")
    assert float(invasion["invasion_rate"]) == pytest.approx(R - Q * EFFORT)
    assert numbers(example("bifurcations").rows(kind="transcritical"), "value.E") == pytest.approx([R / Q])


def test_reference_points_come_with_their_yield_curve():
    sample = example("reference-points")
    assert numbers(sample.rows(part="point", name="msy"), "total_catch") == pytest.approx([R * K / 4])
    curve = sample.rows(part="curve")
    parabola = [max(Q * effort * K * (1 - Q * effort / R), 0) for effort in numbers(curve, "effort.E")]
    assert curve and numbers(curve, "total_catch") == pytest.approx(parabola, abs=1e-6)


def test_a_fit_joins_its_indices_by_year_and_leaves_gaps_blank():
    sample = example("fits")
    index = sample.result["indices"]["index"]
    index |= {"years": [2003, 2005, 2005], "observed": [1, 2, 3], "fitted": [1, 1, 1], "residuals": [0, 0, 0]}
    rows = sample.rows()
    observed = [(row["year"], row["observed.index"]) for row in rows if row["observed.index"]]
    assert observed == [("2003", "1.0"), ("2005", "2.0"), ("2005", "3.0")]
    assert [row["catch.x"] for row in rows[:6]] == ["4.0", "6.0", "9.0", "12.0", "15.0", ""]


def test_a_projection_has_no_catch_at_its_last_time():
    rows = example("projections").rows(strategy="constant", stock="x")
    assert numbers(rows, "time") == list(range(31))
    assert [bool(row["catch.p50"]) for row in rows] == [True] * 30 + [False]
    assert float(rows[0]["state.p50"]) == pytest.approx(70)


def test_a_table_without_rows_keeps_its_header():
    assert custom("equilibria", {"x": "1 + x"}).report("csv").startswith(b"label,stability,")


def test_users_text_never_starts_a_formula():
    names = [name for name, _ in groupby(row["strategy"] for row in hostile_projection().rows())]
    assert names == ["'=1+1", *HOSTILE[1:4], "'+a;'=b", HOSTILE[5]]
    assert {f"observed.{name}" for name in HOSTILE[:4]} <= hostile_fit().rows()[0].keys()


@pytest.mark.parametrize("text", ["=A1", " =A1", "\t=A1", "\r=A1", "-1+1", "@SUM(A1)", "a\n+1", 'a;"=1'])
def test_no_separator_frees_a_formula(text):
    content = as_csv([{text: [text], "number": -1.5}]).decode()
    pieces = re.split(r"[,;\t\r\n]", content)
    assert [piece for piece in pieces if piece.strip(' "').startswith(tuple("=+-@"))] == ["-1.5"]


def test_only_text_beyond_ascii_brings_a_byte_order_mark():
    assert as_csv([{"cod": 1}]) == b"cod\r\n1\r\n"
    assert as_csv([{"þorskur": 1}]) == "\ufeffþorskur\r\n1\r\n".encode()


def test_a_result_in_another_layout_is_refused_with_a_remedy():
    sample = example("equilibria")
    del sample.result["equilibria"]
    with pytest.raises(ProblemError, match="Run the request again"):
        sample.report("csv")
