"""What the figures show, read from their SVG text and from their panels."""

from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from service.reports.figures import FIGURES
from service.reports.figures.windows import LEGIBLE
from solvers.analyses import ANALYSES
from tests.reports.panels import check_layout, drawn
from tests.reports.samples import HOSTILE, SVG, custom, example, hostile_fit, hostile_projection, texts_of

RUNAWAY = {"x": "x*(1 - x + 2*y)", "y": "y*(1 - y + 2*x)"}
LONG = "a_name_that_is_as_long_as_the_limit_on_the_names_of_stocks_lets"
THIRTY = {f"_s{i}": f"_s{i}*(1 - _s{i}/{10 ** (i / 4):.3g})" for i in range(30)}


def test_every_analysis_has_a_figure():
    assert FIGURES.keys() == ANALYSES.keys()


WORDS = {
    "advice": ["Kobe"],
    "attractors": ["From the start", "Phase line", "Stable equilibrium"],
    "basins": ["Which starts end where", "100.0%"],
    "bifurcations": ["transcritical point at 71", "Unstable equilibrium", "extinct"],
    "equilibria": ["Phase line", "From sample starts", "stable node", "Unstable equilibrium"],
    "fits": ["Observed", "Fitted", "Kobe plot", "2020"],
    "harvest-rules": ["Effort"],
    "persistence": ["Invasion rates by boundary state", "x: 0.5"],
    "policies": [
        "Effort: E",
        "singular",
        "Switching functions",
        "Collocation: stocks",
        "Collocation: effort",
    ],
    "projections": ["constant", "rule", "5th to 95th percentile", "Highest risk"],
    "reference-points": ["Sustainable yield", "Rent", "MSY", "MEY", "Open access", "14.29"],
    "simulations": ["Stocks", "Phase line", "Stable equilibrium", "Catch per unit time"],
}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_figure_holds_its_parts(analysis):
    check_layout(drawn(example(analysis)), WORDS[analysis])


def without_extremal():
    sample = example("policies")
    sample.result["pontryagin"] = None
    sample.result["warnings"] = [{"code": "no-extremal", "message": "None was found."}]
    return sample


AWKWARD = {
    "no extremal": (without_extremal, ["did not confirm", "Warning: None was found."]),
    "floors and periods": (
        lambda: example("policies", horizon=8, decision_interval=1, stock_floors={"x": 50}),
        ["Stock floor", "Holding a floor", "Effort fixed for each period"],
    ),
    "no equilibrium": (lambda: custom("equilibria", {"x": "1 + x"}), ["None was found"]),
    "undefined at some starts": (lambda: custom("equilibria", {"x": "sqrt(x - 1) - x/4"}), ["stable node"]),
    "long names, far apart in size": (
        lambda: custom("equilibria", {LONG + k: f"{LONG}{k}*(1 - {LONG}{k}/1e{k}2)" for k in "01"}),
        ["…", "log scale"],
    ),
    "thirty stocks": (
        lambda: custom("simulations", THIRTY, initial_state=dict.fromkeys(THIRTY, 1), horizon=20),
        ["_s0", "24 other stocks", "log scale", "first 3 of the 30"],
    ),
    "blow-up": (
        lambda: custom("simulations", RUNAWAY, initial_state={"x": 1, "y": 2}, horizon=9),
        ["without bound"],
    ),
    "no attractor": (
        lambda: custom("attractors", RUNAWAY, initial_state={"x": 1, "y": 2}),
        ["without bound"],
    ),
    "an empty sea": (
        lambda: example("simulations", initial_state={"x": 0}, samples=2),
        ["Nothing is caught"],
    ),
    "no boundary": (lambda: custom("persistence", {"x": "1 - x"}), ["no boundary state"]),
    "a lost stock": (lambda: example("persistence", effort={"E": 90}), ["No absent stock can return"]),
    "no economics": (lambda: example("reference-points", economics=None), ["MSY"]),
    "no limit, one replicate": (
        lambda: example("projections", limits={}, economics=None, replicates=1, horizon=1),
        ["no risk to show", "Mean catch"],
    ),
    "no branch": (
        lambda: custom("bifurcations", {"x": "a + x"}, parameter="a", range=[0.001, 100]),
        ["No bifurcation"],
    ),
    "a cycle": (
        lambda: example("attractors", "rosenzweig-macarthur"),
        ["Stable cycle", "Floquet multipliers"],
    ),
    "cycle envelopes": (
        lambda: example("bifurcations", "rosenzweig-macarthur", cycles=True),
        ["Stable cycle's range", "H: Hopf point"],
    ),
    "a cusp": (
        lambda: custom(
            "bifurcations",
            {"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"},
            parameters={"K": 10},
            parameter="r",
            range=[0.1, 0.8],
            second_parameter={"parameter": "K", "range": [2, 20]},
        ),
        ["bistable", "Fold curve", "CP: cusp"],
    ),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_result_still_gives_a_clear_figure(case):
    make, words = AWKWARD[case]
    check_layout(drawn(make()), words)


def test_switches_in_the_first_year_of_fifty_are_legible():
    sample = example("policies", "mutualist-prey", horizon=50)
    figure = drawn(sample)
    check_layout(figure, ["0.384", "0.745", "Close-up"])
    windows = {axes.get_xlim() for axes in figure.axes}
    assert (0, 50) in windows
    for arc in (arc for arcs in sample.result["pontryagin"]["arcs"].values() for arc in arcs):
        length = arc["end"] - arc["start"]
        assert any(a <= arc["start"] and arc["end"] <= b and length >= LEGIBLE * (b - a) for a, b in windows)


def test_a_branch_is_solid_exactly_where_it_is_stable():
    # The stock, K (1 - E/71), is stable up to an effort of 71, and the empty sea is from there on.
    lines = [line for line in drawn(example("bifurcations")).axes[1].lines if len(line.get_xdata()) > 1]
    assert {line.get_linestyle() for line in lines} == {"-", "--"}
    for line in lines:
        effort, stock = line.get_xydata().T
        assert np.allclose(stock, np.maximum(80.5 * (1 - effort / 71), 0)) == (line.get_linestyle() == "-")


@pytest.mark.parametrize(("make", "count"), [(hostile_projection, 5), (hostile_fit, 4)])
def test_users_text_stays_text(make, count):
    svg = make().report("svg")
    texts = texts_of(svg)
    assert all(name in texts or name[:12] in " ".join(texts) for name in HOSTILE[:count])
    assert HOSTILE[1] in texts
    assert not list(ElementTree.fromstring(svg).iter(f"{SVG}script"))


def test_the_same_result_gives_the_same_bytes_whatever_the_users_settings():
    sample = example("persistence")
    first = sample.report("svg")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert sample.report("svg") == first
