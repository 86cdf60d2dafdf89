"""The page in Chromium, against a real server."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.reports.samples import rows_of
from tests.servers import Server, eventually

MAIN_VALUE = "6,078.25"
MARKUP = "=<img src=x onerror=alert(1)>"
# Of the Gordon-Schaefer example, from its closed forms.
HEADLINES = {
    "attractors": "settle at x = 56.69",
    "bifurcations": "where E is 71",
    "equilibria": "Of 2 equilibria, 1 is stable",
    "fits": "Stock x ends 2020",
    "persistence": "Every stock survives",
    "policies": "The best policy found is worth",
    "projections": "2 of 2 strategies",
    "reference-points": "largest lasting catch is 14.29",
    "simulations": "At time 20 the stocks are x = 56.69",
}


def catch_file():
    """The catalogue's synthetic series in other units, saved with semicolons and decimal commas."""
    (table,) = CATALOGUE["gordon-schaefer"].requests["fits"]["tables"]
    rows = zip(table["year"], table["catch"], table["index"], strict=True)
    lines = [f"{year};{10 * catch};{index}".replace(".", ",") for year, catch, index in rows]
    return "\n".join([f"Year;Landings;CPUE {MARKUP}", *lines]).encode()


def test_one_click_gives_the_main_policy_and_it_can_be_carried_on(bench):
    bench.solve()
    expect(bench.headline).to_contain_text(MAIN_VALUE)
    expect(bench.page.locator(".verdict")).to_contain_text("E1: full effort until time 0.384")
    assert float(rows_of(bench.download("Table (CSV)"))[0]["effort.E1"]) == 60
    policy = json.loads(bench.download("JSON"))

    bench.button("Simulate it").click()
    expect(bench.page.get_by_text("This result is for earlier inputs")).to_be_visible()
    assert bench.solve()["effort"] == policy["schedule"]
    expect(bench.headline).to_contain_text("N1 = 29.4")
    bench.choose(analysis="equilibria")
    assert bench.run()["effort"] == {"E1": 10, "E2": 12}


def test_every_analysis_runs_from_its_form_and_gets_a_verdict(bench):
    bench.choose("gordon-schaefer")
    for name, analysis in ANALYSES.items():
        bench.choose(analysis=name)
        assert bench.solve() == analysis.example(CATALOGUE["gordon-schaefer"])
        expect(bench.headline).to_contain_text(HEADLINES[name])
        assert not re.search("undefined|NaN|null", bench.page.locator("#result").inner_text())


def test_a_file_leads_to_a_fit_a_policy_and_its_risk_and_its_text_stays_text(bench):
    bench.choose("gordon-schaefer", "fits")
    bench.upload("empty.csv", b"")
    bench.expect_error(bench.field("Add a CSV, TSV or XLSX file"), "empty.csv")
    bench.upload("landings.csv", catch_file())
    expect(bench.page.get_by_text(f"20 rows: year, landings and cpue {MARKUP}")).to_be_visible()
    assert bench.solve()["catches"] == {"x": "landings"}
    fit = json.loads(bench.download("JSON"))
    assert fit["parameters"]["K"] == pytest.approx(805, rel=0.2)

    bench.button("Find the best policy").click()
    sent = bench.solve()
    assert sent["model"]["parameters"] == {name: fit["parameters"][name] for name in ("r", "K")}
    assert sent["initial_state"] == fit["final_state"]

    bench.button("Test its risk").click()
    bench.field("Name of the strategy").first.fill(MARKUP)
    sent = bench.solve()
    assert sent["uncertainty"]["draws"] == fit["draws"]
    assert sent["strategies"]["Optimal policy"]["kind"] == "schedule"
    expect(bench.page.locator(".verdict")).to_contain_text(f"{MARKUP}: mean catch 0")
    assert bench.page.locator("main img").count() == 1
    assert rows_of(bench.download("Table (CSV)"))[0]["strategy"] == f"'{MARKUP}"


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
    expect(bench.headline).to_contain_text("x = 56.69 and seals = 7")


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
    for _ in range(5):
        bench.page.keyboard.press("Tab")
    expect(bench.button("Run")).to_be_focused()
    bench.page.keyboard.press("Enter")
    expect(bench.headline).to_contain_text(MAIN_VALUE)
    expect(bench.headline).to_be_in_viewport()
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
