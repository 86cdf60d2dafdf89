"""Whole catches, controls, signed states, kinks, powers at zero and arcs of higher order."""

import numpy as np
from pytest import approx
from scipy.integrate import quad

from tests.control.problems import codes, custom, general, kinds, simulate, solve, verified

FISHED = {"fleets": {"E": {"x": "x"}}}


def test_a_linear_quadratic_regulator_follows_riccatis_equation():
    result = verified(
        general({"x": "0.3*x + u"}, "-x^2 - u^2", 0.1, {"x": -2}, {"u": [-10, 10]}, {"signed": ["x"]})
    )
    riccati = 0.25 + np.sqrt(0.25**2 + 1)
    assert result.value == approx(-4 * riccati)
    assert (kinds(result, "u"), codes(result)) == (["interior"], ["needs-feedback"])


def test_a_state_that_blows_up_under_every_cheap_schedule_is_still_steered_home():
    """With p = -dV/dx, the best u is -5p, and the Hamilton-Jacobi equation is a quadratic in p."""
    request = general({"x": "x^3 + u"}, "-x^2 - 0.1*u^2", 0, {"x": 0.5}, {"u": [-3, 3]}, {"signed": ["x"]})
    cost = quad(lambda x: (x**3 + np.sqrt(x**6 + 10 * x**2)) / 5, 0, 0.5)[0]
    assert verified(request | {"horizon": 30}).value == approx(-cost, rel=1e-7)


def test_a_cobb_douglas_catch_is_a_power_cost_in_other_words():
    """With F = E^(2/3), a catch E^(2/3) x at a cost of E is a catch F x at a cost of F^1.5."""
    catches, logistic = {"catches": {"E": {"x": "E^(2/3)*x"}}}, {"x": "x*(1 - x)"}
    whole = verified(general(logistic, "E^(2/3)*x - 0.3*E", 0.05, {"x": 0.1}, {"E": [0, 8]}, catches))
    power = verified(general(logistic, "E*x - 0.3*E^1.5", 0.05, {"x": 0.1}, {"E": [0, 4]}, FISHED))
    assert whole.value == approx(power.value, rel=1e-7)
    assert kinds(power, "E")[0] == "min"


def test_restocking_starts_smoothly_beside_a_singular_fleet():
    growth = {"x": "x*(1 - x) + stocking"}
    objective = "E*((1 + 0.03*t)*x - 0.2) - 0.8*stocking - stocking^2"
    request = general(growth, objective, 0.05, {"x": 0.9}, {"E": [0, 2], "stocking": [0, 1]}, FISHED)
    result = verified(request | {"horizon": 15})
    assert kinds(result, "stocking") == ["min", "interior", "min"]
    assert kinds(result, "E") == ["max", "singular", "max"]
    worth = np.array(result.trajectory.shadow_prices["x"])
    assert result.trajectory.effort["stocking"] == approx(((worth - 0.8) / 2).clip(min=0), abs=1e-7)


def test_a_michaelis_menten_catch_matches_independent_collocation():
    catches = {"catches": {"E": {"x": "2.4*E*x/(E + x)"}}}
    request = general({"x": "x*(1 - x/100)"}, "", 0.05, {"x": 90}, {"E": [0, 60]}, catches)
    request["economics"] = {"prices": {"x": 1}, "costs": {"E": 0.8}, "discount_rate": 0.05}
    assert verified(request).value == approx(306.43175, rel=1e-6)


def test_a_joint_cost_with_a_root_at_zero_effort_is_solved():
    fleets = {"fleets": {"E": {"x": "x"}, "F": {"y": "y"}}}
    growth, bounds = {"x": "x*(1 - x)", "y": "0.5*y*(1 - y)"}, {"E": [0, 2], "F": [0, 2]}
    objective = "E*x + F*y - 0.3*sqrt(E^2 + F^2)"
    request = general(growth, objective, 0.05, {"x": 0.1, "y": 0.1}, bounds, fleets, horizon=15)
    result = solve(request)
    assert result.value >= 1.782001  # independent collocation
    assert simulate(request, result.schedule, [15]).present_value == approx(result.value, rel=1e-4)


def test_a_cost_in_the_root_of_effort_is_met_by_pulses():
    """Quick pulses between 0 and 2 cost what a linear cost of sqrt(2)/2 would, and nothing costs less."""
    linear = general(
        {"x": "x*(1 - x)"}, "E*x - 0.2*E/sqrt(2)", 0.05, {"x": 0.8}, {"E": [0, 2]}, FISHED, horizon=10
    )
    request = linear | {"economics": {"objective": "E*x - 0.2*sqrt(E)", "discount_rate": 0.05}}
    result, most = solve(request), verified(linear).value
    assert codes(result)[0] == "legendre-clebsch-failed"
    assert 0.999 * most < simulate(request, result.schedule, [10]).present_value <= most
    assert result.cross_check.resimulation_gap < 1e-4


def test_a_rest_on_a_kink_is_returned_with_a_warning():
    request = general({"x": "min(0.8*x, 20) - 0.2*x"}, "E*x", 0.05, {"x": 80}, {"E": [0, 1]}, FISHED)
    result, arrival = solve(request), np.log((80 - 50 / 3) / (25 - 50 / 3)) / 1.2
    approach = quad(lambda t: np.exp(-0.05 * t) * (50 / 3 + (80 - 50 / 3) * np.exp(-1.2 * t)), 0, arrival)[0]
    assert result.value == approx(approach + np.exp(-0.05 * arrival) * 15 / 0.05, rel=1e-5)
    assert (result.pontryagin, codes(result)[0]) == (None, "kink")


def test_a_kink_that_the_path_crosses_is_shot_through():
    """Above 60 the recruits are capped. Below, the stock is logistic, with its best level at 45."""
    request = general(
        {"x": "min(0.5*x*(1 - x/100), 12 - 0.3*(x - 60))"}, "E*x", 0.05, {"x": 90}, {"E": [0, 1]}, FISHED
    )
    result = verified(request)
    assert result.pontryagin.steady_state.state["x"] == approx(45)
    assert simulate(request, result.schedule, [400]).present_value == approx(result.value, rel=1e-6)


def test_a_tax_that_acts_through_effort_is_not_called_pulse_fishing():
    growth = {"x": "x*(1 - x) - E*x", "E": "E*((1 - tax)*x - 0.2)"}
    request = general(growth, "E*(x - 0.2)", 0.05, {"x": 0.3, "E": 0.7}, {"tax": [0, 0.9]})
    result = solve(request)
    assert result.value == approx(2.8527438, rel=1e-5)  # independent collocation
    assert codes(result) == ["chattering"]
    assert "order 2" in result.warnings[0].message
    assert simulate(request, result.schedule, [400]).present_value == approx(result.value, rel=1e-4)


def test_fish_that_arrive_later_get_an_extremal():
    economics = {"prices": {"adult": 1}, "costs": {"E": 0.5}, "discount_rate": 0.05}
    growth = {"eggs": "4*adult/(1 + adult) - 2*eggs", "fry": "eggs - fry", "young": "0.8*fry - 0.8*young"}
    growth["adult"], start = "0.6*young - 0.2*adult", {"eggs": 5, "fry": 0, "young": 0, "adult": 0}
    result = verified(custom(growth, {"E": {"adult": "adult"}}, economics, start, {"E": [0, 1]}, horizon=20))
    assert result.value == approx(2.1871238, rel=1e-6)  # independent collocation


def test_growth_in_a_root_from_an_empty_start_is_bounded():
    economics = {"prices": {"x": 1}, "costs": {"E": 0.3}, "discount_rate": 0.05}
    growth = {"x": "x^(2/3) - 0.5*x + 0.1*y", "y": "y*(1 - y)"}
    result = verified(custom(growth, {"E": {"x": "x"}}, economics, {"x": 0, "y": 1}, {"E": [0, 2]}))
    assert result.value == approx(9.640236482864648, rel=1e-6)  # the most rapid approach, by quadrature
    assert codes(result) == []
