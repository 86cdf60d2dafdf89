"""A policy with constraints, seasons, controls or a chosen end: its words, its table and its figure."""

import math

import pytest

from tests.reports.panels import check_layout, drawn, panels_of
from tests.reports.samples import custom, example

R, K, Q = 0.71, 80.5, 0.01
DISPLAY = {
    "names": {"x": "Cod", "E": "Trawl"},
    "effort_unit": "licences",
    "money_unit": "EUR",
    "start_year": 2021,
}


def test_the_worth_of_one_more_licence_comes_first():
    # A catch of E in every year, at a price of 3, makes a licence worth 3/0.05 for ever.
    sample = custom(
        "policies",
        {"x": "x*(1 - x/100)"},
        {"E": {"x": "1"}},
        economics={"prices": {"x": 3}, "discount_rate": 0.05},
        initial_state={"x": 90},
        effort_bounds={"E": [0, 20]},
        constraints=["x <= 500", "E <= 10"],
        display=DISPLAY,
    )
    summary = sample.summary()
    assert summary["findings"][0] == (
        "One more unit of effort (licences) under the cap Trawl \u2264 10 is worth about 60 EUR."
    )
    assert summary["tables"][1]["rows"] == [
        ["Cod \u2264 500", "never", "0 EUR"],
        ["Trawl \u2264 10", "throughout", "60 EUR"],
    ]
    assert summary["findings"][-1] == "A search over all stock levels found nothing better."


def test_a_cap_on_the_catch_is_marked_for_as_long_as_it_binds():
    sample = example("policies", constraints=["q*E*x <= 16"], display=DISPLAY)
    times = {
        flag: [float(row["time"]) for row in sample.rows(**{"binding.0": flag})] for flag in ("true", "false")
    }
    end = max(times["true"])
    assert all(float(row["catch.x"]) == pytest.approx(16) for row in sample.rows(**{"arc.E": "constraint"}))
    assert end < min(times["false"])
    assert sample.summary()["tables"][1]["rows"][0][1] == f"from 2021 to {2021 + end:.2f}"

    figure = drawn(sample)
    check_layout(figure, ["Held by a constraint", "Effort: Trawl (licences)", f"to {2021 + end:.2f}"])
    ((bar,),) = (axes.lines for axes in panels_of(figure, "When each constraint binds"))
    assert list(bar.get_xdata()) == pytest.approx([0, end])


@pytest.mark.parametrize("extremal", [True, False])
def test_closed_seasons_are_shaded_and_the_cycle_is_told(extremal):
    # With effort fixed in the open season, the stock is logistic in each part of the year.
    sample = example(
        "policies", effort_bounds={"E": [40, 40]}, closed_seasons={"E": [[0.75, 0.25]]}, display=DISPLAY
    )
    if extremal:
        # Over a cycle ln x returns, so the mean stock is K (1 - mean F / r), about which it swings evenly.
        caught = next(text for text in sample.summary()["findings"] if text.startswith("Each such cycle"))
        assert float(caught.split()[-1].rstrip(".")) == pytest.approx(0.2 * K * (1 - 0.2 / R), rel=0.01)
    else:
        sample.result["pontryagin"] = None
    figure = drawn(sample)
    check_layout(figure, ["Closed season", *["Long run"] * extremal])
    for axes in panels_of(figure, "Effort"):
        (seasons,) = axes.collections
        spans = {tuple((box.get_extents().intervalx % 1).round(9)) for box in seasons.get_paths()}
        assert spans == {(0, 0.25), (0.75, 0)}


def test_a_negative_control_and_a_chosen_end():
    # The double integrator comes to rest from (1, 1) in 1 + sqrt(6) at the soonest.
    model = {"name": "custom", "growth": {"x": "v", "v": "u"}, "controls": ["u"], "signed": ["x", "v"]}
    sample = example(
        "policies",
        model=model,
        economics={"objective": "-1", "discount_rate": 0},
        initial_state={"x": 1, "v": 1},
        effort_bounds={"u": [-1, 1]},
        horizon_range=[0.5, 10],
        terminal_constraints=["x == 0", "v == 0"],
        display={"effort_unit": "boats"},
    )
    summary, end = sample.summary(), 1 + math.sqrt(6)
    assert f"ends at time {end:.4g}" in summary["headline"]
    assert summary["findings"][:2] == [
        "u: its lowest level until time 2.22, then its highest level.",
        f"At time {end:.4g}, x stands at 0 and v at 0.",
    ]
    figure = drawn(sample)
    check_layout(figure, ["Chosen end", "Target at the horizon"])
    (control,) = panels_of(figure, "Control")
    assert control.get_title("left") == "Control: u"
    assert control.get_ylim()[0] < -1 and control.get_xlim() == pytest.approx((0, end))


def test_a_policy_that_breaks_a_constraint_or_rests_on_a_kink_says_so():
    sample = example("policies", initial_state={"x": 45})
    sample.result["pontryagin"] = None
    sample.result["cross_check"]["agrees"] = False
    sample.result["warnings"] = [
        {"code": code, "message": "Why."} for code in ("kink", "constraint-violated")
    ]
    summary = sample.summary()
    assert "breaks one of your constraints" in summary["alert"]
    assert "not confirmed" in summary["headline"] and "has a corner" in summary["findings"][0]


def test_a_result_of_the_first_release_still_has_its_reports():
    sample = example("policies", horizon=8, stock_floors={"x": 50})
    for field in ("global_check", "final_time", "constraint_costs", "binding"):
        del sample.result[field]
    del sample.result["pontryagin"]["periodic_state"]
    assert sample.summary()["findings"][-1] == "A policy of another shape may still be better."
    assert b"At time 8, x stands at 50" in sample.report("html") and sample.rows()
