"""report.html, and the words in it."""

import json
import math
import re
from html.parser import HTMLParser

import pytest

from service.reports.wording import Wording
from solvers.analyses import ANALYSES
from solvers.models.display import Display
from solvers.schema import Notice
from tests.reports.samples import HEADLINES, HOSTILE, Sample, example, hostile_projection

R, K = 0.71, 80.5
COD = {"names": {"x": "Cod"}, "stock_unit": "kt", "money_unit": "EUR", "start_year": 2021}


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, text):
        self.text += text.replace("\u00a0", " ")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_analysis_has_a_page_that_needs_nothing_else(analysis):
    page = Page(example(analysis).report("html"))
    assert HEADLINES[analysis] in page.text
    assert "svg" in page.tags and not page.tags & {"script", "link", "img"}
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not re.search(r"\b(None|nan)\b", page.text)


def test_users_text_stays_text_in_a_page():
    page = Page(hostile_projection().report("html"))
    assert "script" not in page.tags
    assert all(name in page.text for name in HOSTILE[:5])


def test_a_policy_leads_with_its_first_catches_in_the_users_words():
    # With effort fixed at F = r/2 from x = K, the catch to time t is K/2 ln(2 exp(F t) - 1).
    fixed = {"effort_bounds": {"E": [35.5, 35.5]}, "initial_state": {"x": K}, "horizon": 3}
    summary = example("policies", **fixed, display=COD | {"largest_past_catch": {"x": 10}}).summary()
    totals = [K / 2 * math.log(2 * math.exp(R / 2 * time) - 1) for time in range(4)]
    (table,) = summary["tables"]
    assert table["header"] == ["Year", "Cod: catch (kt)", "Cod: stock (kt)"]
    assert [row[0] for row in table["rows"]] == ["2021", "2022", "2023"]
    for year, row in enumerate(table["rows"]):
        assert float(row[1]) == pytest.approx(totals[year + 1] - totals[year], rel=2e-3)
    assert f"catches {table['rows'][0][1]} kt in 2021" in summary["headline"]
    assert "2.5 times the largest past catch of 10 kt" in summary["alert"]
    assert "1.7 times the maximum sustainable yield of 14.29 kt" in summary["alert"]
    assert example("policies", initial_state={"x": 45}).summary()["alert"] is None


def test_a_policy_that_settles_early_goes_on_catching():
    economics = {"prices": {"x": 1}, "discount_rate": 0.3}
    rows = example("policies", economics=economics).summary()["tables"][0]["rows"]
    stock = K / 2 * (1 - 0.3 / R)
    assert [float(row[1]) for row in rows[-2:]] == pytest.approx([R * stock * (1 - stock / K)] * 2, rel=1e-3)


def test_a_stock_under_its_limit_gets_the_year_in_which_each_strategy_rebuilds_it():
    # Unfished, K/10 grows to K/2 in ln(9)/r = 3.09 years. At F = 0.6 it never does.
    strategies = {name: {"kind": "constant-effort", "effort": {"E": e}} for name, e in (("a", 0), ("b", 60))}
    depleted = {"initial_state": {"x": K / 10}, "limits": {"x": K / 2}, "uncertainty": {}, "replicates": 1}
    summary = example("projections", strategies=strategies, **depleted, display=COD).summary()
    assert (
        summary["headline"] == 'Cod must be rebuilt. The quickest strategy, "a", is likely to do so by 2025.'
    )
    assert [row[-1] for row in summary["tables"][0]["rows"]] == ["2025", "not by 2051"]
    assert not any("above the acceptable" in warning for warning in summary["warnings"])


def test_a_fit_that_estimates_nothing_gives_no_status():
    summary = example("fits", estimate=[]).summary()
    assert "No parameter was estimated" in summary["headline"]
    assert "Bmsy" not in " ".join(summary["findings"])
    fit = json.loads(example("fits").request) | {"estimate": []}
    assert "Bmsy" not in Page(Sample("advice", {"fit": fit}).report("html")).text


def test_the_inputs_say_where_they_came_from_and_caveats_join_the_warnings():
    sources = {"/economics": "Auctions", "/model/parameters/r": "A survey"}
    summary = example("simulations", display={"sources": sources, "caveats": ["A draft."]}).summary()
    rows = {name: rest for name, *rest in summary["inputs"]["rows"]}
    assert rows["Economics: prices"] == ["x = 1", "Auctions"]
    assert rows["Parameters"] == ["r = 0.71, K = 80.5, q = 0.01", "r: A survey"]
    assert summary["warnings"] == ["A draft."]


def test_a_warning_takes_the_users_names_but_its_formulas_do_not():
    say = Wording(Display(names={"x": "Cod x", "E": "Trawl"}))
    assert say.formula("1e3*E**2<x2") == "1e3 \u00d7 Trawl^2 \u2264 x2"
    assert say.renamed("x, unlike x2, falls (E).") == "Cod x, unlike x2, falls (Trawl)."
    assert say.renamed("Cod x obeys r*x*(1 - x) - E * x.") == "Cod x obeys r*x*(1 - x) - E * x."


def test_a_warning_gives_its_times_in_the_calendar():
    notice = Notice(
        code="any", message="It is lost at time 20, from t = 2.5. It doubles each time, to 1.2e+03."
    )
    assert Wording(Display(start_year=2016)).warning(notice) == (
        "It is lost at 2036, from 2018.5. It doubles each time, to 1,200."
    )


def test_a_warning_names_fields_in_words_and_leaves_the_users_own_names():
    notice = Notice(code="any", message="Set terminal_floors or `estimate` for sea_bass and 'stock_floors'.")
    assert (
        Wording().warning(notice)
        == """Set "terminal floors" or "estimate" for sea_bass and 'stock_floors'."""
    )


def test_an_advice_sheet_says_what_fit_it_stands_on():
    fit = example(
        "fits",
        method="state-space",
        initial_state="estimate",
        initial_depletion={"x": {"low": 0.5, "high": 1}},
    )
    sheet = Sample("advice", {"fit_result": fit.result, "display": {"names": {"x": "Cod"}}})
    rows = dict(sheet.summary()["inputs"]["rows"])
    assert (rows["Method"], rows["Years"]) == ("state-space", "2001 to 2020")
    assert rows["Prior (95%): Initial depletion of Cod"] == "0.5 to 1"
    assert dict(example("advice").summary()["inputs"]["rows"])["Estimate"] == "r, K"
