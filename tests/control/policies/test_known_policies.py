"""Policies against closed forms, published optima and independent shooting."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.control.problems import (
    COST,
    LOGISTIC,
    RATE,
    K,
    Q,
    R,
    codes,
    custom,
    golden_rule,
    kinds,
    main,
    most_rapid_approach,
    schaefer,
    solve,
    verified,
)


@pytest.mark.parametrize(("start", "kind", "effort"), [(70, "max", 100), (5, "min", 0)])
def test_most_rapid_approach_to_the_golden_rule(start, kind, effort):
    result = verified(schaefer(initial_state={"x": start}))
    arrival, value = most_rapid_approach(start, golden_rule(), effort)
    assert kinds(result, "E") == [kind, "singular"]
    assert [arc.end for arc in result.pontryagin.arcs["E"]] == [approx(arrival, abs=1e-8), None]
    assert result.value == approx(value, rel=1e-9)
    steady = result.pontryagin.steady_state
    assert steady.state["x"] == approx(golden_rule(), rel=1e-9)
    assert steady.shadow_prices["x"] == approx(1 - COST / (Q * golden_rule()), rel=1e-9)


def test_a_start_at_the_steady_state_has_no_switch():
    assert kinds(verified(schaefer(initial_state={"x": golden_rule()})), "E") == ["singular"]


def test_main_example():
    result = verified(main())
    extremal = result.pontryagin
    assert result.value == approx(6078.251694, rel=1e-9)
    assert result.collocation.value == approx(6078.251694, rel=1e-4)
    assert kinds(result, "E1") == kinds(result, "E2") == ["max", "singular"]
    assert [extremal.arcs[fleet][0].end for fleet in ("E1", "E2")] == approx(
        [0.384312349, 0.745653844], abs=1e-8
    )
    assert extremal.steady_state.state == approx({"N1": 29.431453736, "N2": 13.963204849, "N3": 32.448705451})
    assert extremal.steady_state.effort == approx({"E1": 29.489466513, "E2": 32.982060769})
    assert extremal.steady_state.shadow_prices["N3"] == approx(-87.052670707)
    assert extremal.initial_shadow_prices == approx(
        {"N1": 5.77694855, "N2": 2.049890652, "N3": -22.549338339}
    )
    assert any(steady.state == approx(extremal.steady_state.state) for steady in result.steady_states)
    assert result.warnings == []


def test_a_free_end_runs_the_stocks_down():
    result = verified(main(horizon=50))
    assert result.value == approx(5084.1719, rel=1e-7)
    assert kinds(result, "E1") == ["max", "singular", "max"]
    assert result.pontryagin.arcs["E1"][-1].end == 50
    assert "end-effect" in codes(result)


def test_a_fleet_too_small_for_the_singular_effort_stays_at_its_bound():
    result = verified(main(effort_bounds={"E1": [0, 60], "E2": [0, 25]}))
    assert result.value == approx(5769.629367, rel=1e-8)
    assert result.pontryagin.steady_state.effort == approx({"E1": 25.766802, "E2": 25})


def test_lotka_volterra_benchmark_of_mintoc():
    growth, fleets = {"x": "x - x*y", "y": "-y + x*y"}, {"w": {"x": "0.4*x", "y": "0.2*y"}}
    economics = {"objective": "-(x-1)^2 - (y-1)^2", "discount_rate": 0}
    result = verified(custom(growth, fleets, economics, {"x": 0.5, "y": 0.7}, {"w": [0, 1]}, horizon=12))
    assert result.value == approx(-1.34408, abs=5e-6)
    assert kinds(result, "w") == ["min", "max", "singular"]


def test_the_costlier_of_two_fleets_sets_the_stock():
    fleets = {"cheap": {"x": "0.01*x"}, "dear": {"x": "0.01*x"}}
    economics = {"prices": {"x": 1}, "costs": {"cheap": 0.1, "dear": 0.2}, "discount_rate": RATE}
    result = verified(custom(LOGISTIC, fleets, economics, {"x": 70}, {"cheap": [0, 15], "dear": [0, 100]}))

    def golden(x):  # the cheap fleet adds a constant to the rent, so only the dear one's cost is marginal
        return (R * (1 - 2 * x / K) - RATE) * (1 - 0.2 / (Q * x)) + 0.2 / (Q * x) * R * (1 - x / K)

    assert kinds(result, "cheap") == ["max"]
    assert result.pontryagin.steady_state.state["x"] == approx(brentq(golden, 21, K))


def test_a_quadratic_objective_gives_the_riccati_feedback():
    economics = {"objective": "-(x - 5)^2 - (u - 3)^2", "discount_rate": 0}
    result = verified(custom({"x": "3"}, {"u": {"x": "1"}}, economics, {"x": 6}, {"u": [0, 10]}, horizon=2))
    t, path = np.array(result.trajectory.times), result.trajectory
    assert kinds(result, "u") == ["interior"]
    assert result.value == approx(-np.tanh(2), rel=1e-9)
    assert path.effort["u"] == approx(3 + np.tanh(2 - t) * (np.array(path.states["x"]) - 5), abs=1e-6)


def test_logarithmic_utility_eats_a_fixed_share():
    economics = {"objective": "log(C*x)", "discount_rate": 0.1}
    request = custom({"x": "0.5*x*log(100/x)"}, {"C": {"x": "x"}}, economics, {"x": 10}, {"C": [0, 5]})
    assert verified(request).trajectory.effort["C"] == approx([0.6] * len(solve(request).trajectory.times))


def test_a_seasonal_price_moves_the_singular_stock():
    economics = {"prices": {"x": "exp(0.02*t)"}, "costs": {}}
    result = verified(schaefer(economics, horizon=30))
    stock = np.interp(15, result.trajectory.times, result.trajectory.states["x"])
    assert stock == approx(K / 2 * (1 - (RATE - 0.02) / R))


def test_seasonal_growth_closes_the_fishery_each_year():
    growth = {"x": "0.71*(1 + 0.5*sin(6.283185307*t))*x*(1 - x/80.5)"}
    request = schaefer(horizon=8) | {
        "model": {"name": "custom", "growth": growth, "fleets": {"E": {"x": "0.01*x"}}}
    }
    closures = [arc.start for arc in verified(request).pontryagin.arcs["E"] if arc.kind == "min"]
    assert len(closures) >= 5
    assert np.diff(closures[:5]) == approx(1, abs=1e-6)


def test_an_absent_predator_leaves_the_mutualist_pair():
    alone = verified(main(initial_state={"N1": 30, "N2": 30, "N3": 0}))
    pair = main(initial_state={"N1": 30, "N2": 30}, model={"name": "mutualist-pair", "preset": "example"})
    assert alone.value == approx(verified(pair).value, rel=1e-9)
    assert "absent-stocks" in codes(alone)


def test_a_stock_that_never_pays_is_left_alone():
    result = verified(schaefer({"costs": {"E": 2}}))
    assert (result.value, kinds(result, "E")) == (0, ["min"])


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_ready_request_gives_a_policy_that_earns_its_value(name):
    result = solve(ANALYSES["policies"].example(CATALOGUE[name]))
    assert result.cross_check.resimulated_value == approx(result.value, rel=1e-4)
    assert result.cross_check.agrees or codes(result)[0] in ("no-steady-state", "goh-failed")
