"""What the page makes of pasted equations and of files' columns, by its own modules in Chromium."""

import pytest

from tests.web.bench import Bench

YEARS = [2001, 2002, 2003, 2004]
SERIES = [5, 7, 6, 9]
ONE = {"stock": "x"}


@pytest.fixture(scope="module")
def call(browser, server):
    page = Bench(browser.new_page(), server.url).page
    script = "async ([file, name, given]) => (await import(`./workbench/${file}`))[name](...given)"
    yield lambda file, name, *given: page.evaluate(script, [file, name, list(given)])
    page.close()


SYSTEMS = {
    "dN₁/dt = r₁N₁[1 \u2212 N₁/K] \u2212 q·E₁·N₁²\nr1 = 1; K = 1e3, q = .1": {
        "growth": {"N1": "r1*N1*(1 - N1/K)"},
        "fleets": {"E1": {"N1": "q*N1^2"}},
        "parameters": {"r1": 1, "K": 1000, "q": 0.1},
    },
    "x'(t) = x(t) (1 + sin(2 pi t)) - e^-x - E x/(a E + x)": {
        "growth": {"x": "x*(1 + sin(2*pi*t)) - e^-x"},
        "catches": {"E": {"x": "E*x/(a*E + x)"}},
        "parameters": {"a": None},
    },
    "dx/dt = x - Ex\ndE/dt = k(x - 1)E": {
        "growth": {"x": "x - E*x", "E": "k*(x - 1)*E"},
        "parameters": {"k": None},
    },
    "dx/dt = -E1 x + E2 - x/E3": {
        "growth": {"x": "E2"},
        "fleets": {"E1": {"x": "x"}},
        "catches": {"E3": {"x": "x/E3"}},
        "controls": ["E2"],
    },
}


@pytest.mark.parametrize("text", SYSTEMS)
def test_equations_are_split_into_growth_and_catches(call, text):
    model = call("equations.js", "readSystem", text)["model"]
    assert {field: part for field, part in model.items() if part} == {"name": "custom", **SYSTEMS[text]}


def file(name, **columns):
    rows = len(next(iter(columns.values())))
    return {"name": name, "columns": {"year": YEARS * (rows // len(YEARS)), **columns}}


def twice(first, second):
    return [first] * len(YEARS) + [second] * len(YEARS)


FILES = {
    "indices named by fleet": (
        [file("blue-marlin-catch.csv", catch=SERIES), file("blue-marlin-cpue.csv", A_LL=SERIES, B=SERIES)],
        {"catches": {"x": "catch"}, "indices": {"A_LL": ONE, "B": ONE}, "names": {"x": "Blue marlin"}},
    ),
    "a total beside its parts": (
        [file("cod-by-quarter.csv", Q1=SERIES, Q2=SERIES, TOT=[2 * part for part in SERIES])],
        {"catches": {"x": "TOT"}, "indices": {}, "names": {"x": "Cod"}},
    ),
    "effort is no index": (
        [file("data.csv", **{"Catch (t)": SERIES, "effort": SERIES, "catch per hour": SERIES})],
        {"catches": {"x": "Catch (t)"}, "indices": {"catch per hour": ONE}, "unit": "t", "names": {}},
    ),
    "rows by area": (
        [file("a.csv", area=twice("north", "south"), landings=SERIES * 2)],
        {"catches": {"x": {"column": "landings", "sum_rows": True}}},
    ),
    "one header in two files": (
        [file("landings.csv", value=SERIES), file("survey.csv", value=SERIES)],
        {"catches": {"x": {"column": "value", "table": 0}}, "indices": {"value": ONE | {"table": 1}}},
    ),
}


@pytest.mark.parametrize("case", FILES)
def test_columns_are_proposed(call, case):
    files, expected = FILES[case]
    proposal = call("columns.js", "propose", files, ["x"])
    assert {field: proposal[field] for field in expected} == expected


def test_each_stock_of_a_model_gets_a_species(call):
    long = file("a.csv", species=twice("Capelin", "Atlantic cod"), catch=SERIES * 2, index=SERIES * 2)
    proposal = call("columns.js", "propose", [long], ["cod", "prey"])
    assert proposal["names"] == {"cod": "Atlantic cod", "prey": "Capelin"}
    assert proposal["catches"]["prey"] == {"column": "catch", "where": {"species": "Capelin"}}
    assert [index["stock"] for index in proposal["indices"].values()] == ["cod", "prey"]
