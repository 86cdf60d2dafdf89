"""The forms of general models and policies, filled in as a user would, in Chromium."""

import json

import pytest
from playwright.sync_api import expect


def paste(bench, equations, efforts=""):
    bench.button("Paste equations").click()
    bench.field("Equations and values").fill(equations)
    bench.field("Names of the efforts").fill(efforts)
    bench.button("Use these equations").click()


def fill_range(bench, groups, low, high):
    bench.field(*groups, "From").fill(str(low))
    bench.field(*groups, "To").fill(str(high))


def test_a_cap_and_a_closed_season_reach_the_policy_and_the_caps_worth_leads(bench):
    bench.choose("gordon-schaefer", "policies")
    bench.button("Add a constraint").click()
    bench.page.keyboard.type("E <= boats")
    bench.run()
    bench.expect_error(bench.field("Constraint"), "boats")
    bench.field("Constraint").fill("E <= 20")
    bench.field("Horizon").fill("2")
    bench.open("More options")
    bench.button("Add a closed season").click()
    fill_range(bench, ["Closed seasons"], 0.25, 0.5)
    sent = bench.solve()
    assert (sent["constraints"], sent["closed_seasons"]) == (["E <= 20"], {"E": [[0.25, 0.5]]})
    expect(bench.page.locator(".verdict li").first).to_contain_text("One more unit of effort under the cap")


def test_a_pasted_system_with_a_negative_control_is_brought_to_rest_in_the_least_time(bench):
    paste(bench, "dx/dt = v\ndv/dt = u\nx(0) = 1, v(0) = 0", efforts="u")
    bench.choose(analysis="policies")
    bench.field("States that may be negative").fill("x, v")
    bench.field("Economics", "Discount rate").fill("0")
    bench.page.get_by_role("group", name="Economics").get_by_text("More", exact=True).click()
    bench.field("Objective").fill("-1")
    fill_range(bench, ["Range of effort"], -1, 1)
    bench.open("More options")
    fill_range(bench, ["Or choose the horizon, between"], 0.5, 10)
    for target in ("x == 0", "v == 0"):
        bench.button("Add a terminal constraint").click()
        bench.page.keyboard.type(target)
    assert bench.solve()["model"]["controls"] == ["u"]
    assert json.loads(bench.download("JSON"))["final_time"] == pytest.approx(2)

    bench.button("Simulate it").click()
    bench.solve()
    assert json.loads(bench.download("JSON"))["final_state"] == pytest.approx({"x": 0, "v": 0}, abs=1e-4)


GENERAL = {
    "name": "custom",
    "growth": {"x": "r*x*(1 - x/100 + 0.1*sin(2*pi*t)) + s", "debt": "s - 0.1*debt"},
    "catches": {"E": {"x": "E*x/(E + x)"}},
    "controls": ["s"],
    "signed": ["debt"],
    "period": 1,
    "parameters": {"r": 1},
}
ONE_STOCK = {"name": "gordon-schaefer", "preset": "example"}
REQUESTS = {
    "policies": {
        "model": GENERAL,
        "economics": {"prices": {"x": 1}, "costs": {"s": 2}, "discount_rate": 0.1},
        "initial_state": {"x": 50, "debt": -1},
        "effort_bounds": {"E": [0, 5], "s": [-1, 1]},
        "horizon_range": [1, 2],
        "terminal_value": "x - debt",
        "search": "thorough",
    },
    "projections": {
        "model": ONE_STOCK,
        "initial_state": {"x": 50},
        "horizon": 3,
        "strategies": {"quota": {"kind": "constant-catch", "catch": {"x": 5}, "tune": True}},
        "relative_limits": {"x": 0.3},
    },
    "fits": {
        "model": ONE_STOCK,
        "tables": [
            {"year": [2001, 2002, 2003], "catch": [1, 2, 3], "cpue": [3, 2, 1], "cv": [0.1, 0.2, 0.1]}
        ],
        "estimate": ["r", "K"],
        "catches": {"x": "catch"},
        "indices": {"cpue": {"stock": "x", "relative_sigma": "cv"}},
        "method": "state-space",
        "priors": {"r": {"median": 0.3, "sigma": 0.5}, "r*K/4": {"low": 1, "high": 9}},
        "initial_depletion": {"x": 0.9},
        "final_depletion": {"x": {"low": 0.2, "high": 0.6}},
        "process_sigma": {"x": {"median": 0.1, "sigma": 0.3}},
        "catch_sigma": {"x": 0},
        "fishing_sigma": {"x": 0.2},
        "retrospective": 1,
    },
}
THROUGH_THE_FORM = """async ([analysis, request]) => {
  const { Fishery } = await import("./workbench/fishery.js");
  const { RequestForm } = await import("./workbench/request-form.js");
  const entry = await (await fetch("v1/models/gordon-schaefer")).json();
  const fishery = request.model.name === "custom" ? new Fishery() : Fishery.example(entry, analysis);
  fishery.load(analysis, request);
  const form = new RequestForm();
  form.show(fishery, analysis);
  form.save();
  return JSON.stringify({ ...form.request(analysis), display: undefined });
}"""


def test_a_request_comes_out_of_its_form_as_it_went_in(bench):
    for analysis, request in REQUESTS.items():
        assert json.loads(bench.page.evaluate(THROUGH_THE_FORM, [analysis, request])) == request
