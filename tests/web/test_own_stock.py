"""From a scientist's files to advice and beyond, in Chromium. The files are synthetic."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.reports.samples import rows_of

R, K = 0.5, 20_000
YEARS = range(1991, 2021)
MARKUP = "=<img src=x onerror=alert(1)>"


def history(last_f):
    """Each year's (year, catch, mean stock) of a Schaefer stock, as F rises, falls, and ends at `last_f`."""
    stock, rows = K, []
    for year, f in zip(
        YEARS, np.interp(YEARS, [1991, 2003, 2010, 2020], [0.02, 0.42, 0.1, last_f]), strict=True
    ):
        sizes = [stock := stock * np.exp((R * (1 - stock / K) - f) / 50) for _ in range(50)]
        rows.append((year, round(f * np.mean(sizes)), np.mean(sizes)))
    return rows


def wide_files():
    """Catches in one file, and two fleets' CPUE with gaps in another, with semicolons and decimal commas."""
    rows, noise = history(0.1), np.random.default_rng(1).lognormal
    cpue = [
        f"{y};{b * noise(0, 0.1) / 1e3:.3f};{f'{b * noise(0, 0.1):.0f}' * (y > 2000)}" for y, _, b in rows
    ]
    return {
        "marlin-catch.csv": "\n".join(["Year,Catch (t)", *(f"{year},{catch}" for year, catch, _ in rows)]),
        "marlin-cpue.csv": "\n".join([f"Year;AAA_LL;{MARKUP}", *cpue]).replace(".", ","),
    }


def long_files():
    """A row for each species, season and year. The plaice is overfished."""
    landings, survey = ['"Year","Species","Landings (t)"'], ['"species","season","year","index","cv"']
    noise = np.random.default_rng(2).lognormal
    for species, last_f in (("Cod", 0.1), ("Plaice", 0.55)):
        for year, catch, stock in history(last_f):
            landings.append(f'{year},"{species}",{catch}')
            survey += [
                f'"{species}","{s}",{year},{stock * noise(0, 0.1):.0f},0.1' for s in ("Spring", "Fall")
            ]
    return {"landings.csv": "\n".join(landings), "index.csv": "\n".join(survey)}


def test_files_lead_to_advice_and_every_analysis_then_stands_on_the_fit(bench):
    bench.start_from(wide_files())
    sent = bench.solve()
    assert (sent["method"], list(sent["indices"])) == ("state-space", ["AAA_LL", MARKUP])
    expect(bench.headline).to_contain_text("2021")
    expect(bench.headline).to_contain_text("Marlin")
    expect(bench.page.locator("#stale")).to_be_hidden()
    advice = json.loads(bench.download("JSON"))
    assert advice["assessment"]["x"]["msy"] == pytest.approx(R * K / 4, rel=0.1)

    # From the menu, not from the result's buttons.
    bench.choose(analysis="policies")
    expect(bench.source("Fit to marlin-catch.csv")).to_contain_text("Starting stocks (Marlin")
    expect(bench.source("Assumed")).to_contain_text("Prices (Marlin 1)")
    sent = bench.solve()
    assert sent["model"]["parameters"] == {name: advice["parameters"][name] for name in ("r", "K")}
    expect(bench.headline).to_contain_text("in 2021")
    expect(bench.page.locator(".alert")).to_contain_text("times the maximum sustainable yield")
    expect(bench.page.locator("#result .warnings")).to_contain_text("examples or assumptions: prices")
    bench.button("Cap it at the largest past catch").click()
    most = max(catch for _, catch, _ in history(0.1))
    expect(bench.headline).to_contain_text(f"catches {most:,} t in 2021")

    bench.field("Prices", "Marlin (x)").fill("3")
    expect(bench.source("Entered by you")).to_have_text("Prices (Marlin 3)")
    bench.button("These are right").click()
    bench.button("Test its risk").click()
    bench.field("Name of the strategy").first.fill(MARKUP)
    bench.open("Parameters and equations")
    bench.field("r").fill("0.3")
    sent = bench.solve()
    assert list(sent["uncertainty"]["draws"]["parameters"]) == ["K"]
    assert sent["strategies"]["Optimal policy"]["kind"] == "schedule"
    assert sent["economics"]["prices"] == {"x": 3}
    assert sent["display"]["caveats"] == [
        "Changed since the fit, so used as entered, without the fit's draws: r."
    ]
    expect(bench.page.locator("#result table")).to_contain_text(MARKUP)
    assert bench.page.locator("main img").count() == 1
    assert rows_of(bench.download("Table (CSV)"))[0]["strategy"] == f"'{MARKUP}"

    bench.choose(analysis="harvest-rules")
    assert list(bench.solve()["draws"]["parameters"]) == ["K"]
    expect(bench.page.get_by_role("table", name="fitted parameters are uncertain")).to_be_visible()


def test_an_overfished_stock_of_a_long_table_leads_on_to_a_rebuilding_plan(bench, visit):
    bench.start_from(long_files())
    bench.field("Stock to assess").select_option("Plaice")
    sent = bench.solve()
    assert sent["catches"]["x"]["where"] == {"species": "Plaice"}
    assert sent["indices"]["Fall"]["where"] == {"species": "Plaice", "season": "Fall"}

    colleague = visit(bench.page.url)
    colleague.button("Plan its rebuilding").click()
    expect(colleague.headline).to_contain_text("Plaice must be rebuilt")
    expect(colleague.page.get_by_role("row", name="Recent catch")).to_contain_text("not by 20")
    colleague.button("Find the best rebuilding policy").click()
    sent = colleague.solve()
    assert sent["terminal_floors"]["x"] == pytest.approx(K / 2, rel=0.2)
    expect(colleague.headline).to_contain_text("nothing in 2021")


def test_files_that_cannot_be_fitted_say_what_is_wrong(bench):
    catches, cpue = wide_files().items()
    bench.start_from(dict([catches]))
    expect(bench.page.locator("#carried")).to_contain_text("No abundance index was found")
    bench.upload("empty.csv", b"")
    bench.expect_error(bench.field("Add a CSV, TSV or XLSX file"), "empty.csv")
    bench.start_from(dict([cpue]))
    expect(bench.source("Data")).to_have_text("marlin-catch.csv and marlin-cpue.csv")

    bench.choose(analysis="policies")
    expect(bench.page.locator("#fishery")).to_contain_text("Nothing here comes from your files yet")

    bench.choose(analysis="fits")
    for name, value in (("r", R), ("K", K)):
        bench.field("Parameters to estimate", name).uncheck()
        bench.page.locator("#model-fields details").evaluate("details => (details.open = true)")
        bench.page.locator("#model-fields").get_by_label(name, exact=True).fill(str(value))
    bench.solve()
    expect(bench.headline).to_contain_text("No parameter was estimated")
    expect(bench.page.get_by_role("group", name="Next")).to_have_count(0)
