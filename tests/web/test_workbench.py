"""The page in Chromium, against a real server."""

import json
import os
import re
import shutil
import subprocess
import sys

from playwright.sync_api import expect

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.reports.samples import HEADLINES, rows_of
from tests.servers import Server, eventually

MAIN_VALUE = "6,078.25"


def test_one_click_gives_the_main_policy_and_it_can_be_carried_on(bench):
    bench.solve()
    expect(bench.headline).to_contain_text(MAIN_VALUE)
    expect(bench.page.locator(".verdict")).to_contain_text("E1: full effort until time 0.384")
    assert float(rows_of(bench.download("Table (CSV)"))[0]["effort.E1"]) == 60
    assert MAIN_VALUE.encode() in bench.download("Report")
    policy = json.loads(bench.download("JSON"))

    bench.button("Simulate it").click()
    expect(bench.page.get_by_text("This result is for earlier inputs")).to_be_visible()
    assert bench.solve()["effort"] == policy["schedule"]
    expect(bench.headline).to_contain_text("N1 stands at 29.4")
    bench.choose(analysis="equilibria")
    assert bench.run()["effort"] == {"E1": 10, "E2": 12}


def test_every_analysis_runs_from_its_form_and_gets_a_verdict(bench):
    bench.choose("gordon-schaefer")
    # A fit changes the fishery, so it comes last.
    for name in [*(name for name in ANALYSES if name not in ("fits", "advice")), "fits"]:
        bench.choose(analysis=name)
        sent = bench.solve()
        assert set(sent.pop("display")["sources"].values()) <= {"Example value", "Synthetic example"}
        example = ANALYSES[name].example(CATALOGUE["gordon-schaefer"])
        assert sent.items() <= example.items() and example.keys() - sent.keys() <= {"initial_state"}
        expect(bench.headline).to_contain_text(HEADLINES[name])
        assert not re.search("undefined|NaN|null", bench.page.locator("#result").inner_text())


def test_typed_equations_reshape_the_form(bench):
    bench.choose("gordon-schaefer", "simulations")
    bench.choose("custom")
    bench.button("Add a stock").click()
    bench.page.keyboard.type("seals")
    bench.field("Value of stock seals").fill("seals*(1 - seals/room)")
    bench.field("Starting stocks", "seals").fill("1")
    bench.run()
    bench.expect_error(bench.field("Value of stock seals"), "'room' is not a name")

    bench.button("Add a parameter").click()
    bench.page.keyboard.type("room")
    bench.field("Value of parameter room").fill("7")
    bench.solve()
    expect(bench.headline).to_contain_text("x stands at 56.69 and seals at 7")


def test_pasted_equations_become_the_fishery(bench):
    bench.button("Paste equations").click()
    bench.field("Equations and values").fill("dx/dt = r x (1 \u2212 x/K) \u2212 qEx\nwhere r is the rate")
    bench.button("Use these equations").click()
    bench.expect_error(bench.field("Equations and values"), "Line 2")
    bench.field("Equations and values").fill("dx/dt = r x (1 \u2212 x/K) \u2212 qEx\nr = 2, q = 0.1, E = 5")
    bench.button("Use these equations").click()
    bench.button("Run").click()
    bench.expect_error(bench.field("Value of parameter K"), "Give K a value")
    bench.field("Value of parameter K").fill("80")
    assert bench.solve()["model"]["fleets"] == {"E": {"x": "q*x"}}
    expect(bench.page.locator(".verdict")).to_contain_text("x can settle at 60")


def test_links_reloading_and_back_keep_the_work_and_two_results_can_be_compared(bench, visit):
    bench.choose("gordon-schaefer", "simulations")
    bench.solve()
    bench.field("Effort", "Constant").fill("0")
    bench.solve()
    unfished = bench.page.url
    bench.field("Horizon").fill("7")
    bench.page.reload()
    expect(bench.headline).to_contain_text("x stands at 80.5")
    expect(bench.field("Horizon")).to_have_value("7")
    expect(bench.page.locator("#stale")).to_be_visible()

    bench.button("Past jobs").click()
    bench.button("Compare").first.click()
    expect(bench.headline).to_contain_text(["80.5", "56.69"])
    differing = bench.page.get_by_role("table", name="Inputs that differ").locator("tbody tr")
    expect(differing).to_have_text(["EffortE = 0E = 21"])

    bench.choose("fox")
    for _ in range(3):
        bench.page.go_back()
    expect(bench.headline).to_contain_text(["x stands at 56.69"])
    expect(bench.field("Model")).to_have_value("gordon-schaefer")

    colleague = visit(unfished)
    expect(colleague.headline).to_contain_text("x stands at 80.5")
    expect(colleague.field("Horizon")).to_have_value("20")
    expect(colleague.source("Entered by you")).to_have_text("Effort (E 0)")
    expect(colleague.page.locator("#stale")).to_be_hidden()


def test_an_error_appears_at_its_field_and_goes_when_it_is_mended(bench):
    bench.open("Parameters and equations")
    bench.field("K1").fill("-5")
    bench.open("Parameters and equations")
    bench.run()
    bench.expect_error(bench.field("K1"), "greater than 0")
    bench.field("K1").fill("100")

    bench.field("Discount rate").fill("0,04")
    bench.button("Run").click()
    bench.expect_error(bench.field("Discount rate"), "with a point")
    expect(bench.field("K1")).not_to_have_attribute("aria-invalid", "true")
    bench.field("Discount rate").fill("0.05")

    bench.field("Starting stocks", "N2").fill("")
    bench.run()
    bench.expect_error(bench.field("Starting stocks", "N2"), "No value for N2")
    bench.field("Starting stocks", "N2").fill("12")

    # The solver finds this one, after the job has begun.
    bench.field("Horizon").fill("1")
    bench.open("More options")
    bench.field("Terminal floors", "N1").fill("5000")
    bench.run()
    bench.expect_error(bench.field("Terminal floors", "N1"), "N1")

    bench.choose(analysis="simulations")
    sent = bench.run()
    assert (sent["initial_state"]["N2"], sent["economics"]["discount_rate"]) == (12, 0.05)
    expect(bench.page.locator(".error")).to_have_count(0)


def test_a_long_job_shows_its_progress_and_can_be_cancelled(bench, client):
    bench.choose("gordon-schaefer", "projections")
    bench.field("Horizon").fill("10000")
    bench.field("Replicates").fill("100000")
    with bench.page.expect_response("**/v1/projections") as accepted:
        bench.button("Run").click()
    expect(bench.page.locator("#status")).to_contain_text("Running")
    expect(bench.page.get_by_role("progressbar")).to_be_visible()
    bench.button("Cancel").click()
    expect(bench.page.locator("#status")).to_have_text("Cancelled.")
    expect(bench.button("Run")).to_be_focused()
    eventually(lambda: client.get(accepted.value.headers["location"]).json()["status"] == "dismissed")


def test_the_keyboard_is_enough_at_the_width_of_a_phone(visit, server):
    bench = visit(server.url, width=360)
    expect(bench.button("Run")).to_be_in_viewport()
    for _ in range(8):
        bench.page.keyboard.press("Tab")
    expect(bench.button("Run")).to_be_focused()
    bench.page.keyboard.press("Enter")
    expect(bench.headline).to_contain_text(MAIN_VALUE)
    expect(bench.headline).to_be_in_viewport()
    for _ in range(2):
        bench.page.keyboard.press("Tab")
    expect(bench.button("Simulate it")).to_be_focused()
    bench.see_figure()

    unnamed = "inputs => inputs.filter((input) => !input.labels.length && !input.ariaLabel).length"
    bench.choose("custom")
    for analysis in ANALYSES:
        bench.choose(analysis=analysis)
        bench.page.locator("details").evaluate_all("all => all.forEach((one) => (one.open = true))")
        assert bench.page.locator("html").evaluate("root => root.scrollWidth") <= 360
        assert bench.page.locator("input, select, textarea").evaluate_all(unnamed) == 0


def test_with_keys_the_page_asks_for_one_and_its_code_runs_without_showing_it(visit, tmp_path):
    key = "a-key-for-this-test-alone"
    with Server(tmp_path, workers=1, drain_seconds=0, api_keys=key) as server:
        bench = visit(server.ready().url)
        expect(bench.field("API key")).to_be_focused()
        bench.page.keyboard.type("wrong\n")
        expect(bench.page.get_by_text("That key was not accepted")).to_be_visible()
        bench.field("API key").fill(key)
        bench.page.keyboard.press("Enter")
        expect(bench.button("Run")).to_be_visible()

        bench.choose("gordon-schaefer", "projections")
        name = 'it\'s "$HOME" `pwd` \\ þ'
        bench.field("Name of the strategy").first.fill(name)
        bench.solve()
        assert rows_of(bench.download("Table (CSV)"))[0]["strategy"] == name

        bench.open("Copy the request")
        bench.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        programs = {"httpx": [sys.executable, "-"]} | ({"curl": ["sh"]} if shutil.which("curl") else {})
        environment = os.environ | {"OPTIHARVEST_API_KEY": key, "no_proxy": "*", "NO_PROXY": "*"}
        for kind, program in programs.items():
            bench.button(f"Copy as {kind}").click()
            expect(bench.page.locator("#copied")).to_have_text("Copied.")
            code = bench.page.evaluate("navigator.clipboard.readText()")
            assert key not in code and kind in code
            done = subprocess.run(program, input=code, env=environment, capture_output=True, text=True)
            assert "$HOME" in done.stdout and "max_risk" in done.stdout, done.stderr


def test_only_the_pages_own_files_are_served(client):
    assert "default-src 'self'" in client.get("/").headers["content-security-policy"]
    assert client.get("/workbench/main.js").headers["content-type"].startswith("text/javascript")
    assert client.get("/workbench/..%2Fapp.py").status_code == 404
