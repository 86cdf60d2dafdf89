"""Problems with several optima, no steady optimum or no optimum at all."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from benchmarks.policy_sweep import random_problem
from solvers.control.policies import ranking as policies
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.verification import Solution
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import Problem
from solvers.errors import NoSolution
from solvers.models.schedule import Schedule
from tests.control.problems import LOGISTIC, codes, custom, kinds, main, schaefer, simulate, solve, verified


def depensation(start):
    economics = {"prices": {"x": 1}, "discount_rate": 0.15}
    return custom({"x": "0.01*x^2*(1 - x/100)"}, {"E": {"x": "x"}}, economics, {"x": start}, {"E": [0, 1]})


def test_a_small_depensatory_stock_is_fished_out():
    result = verified(depensation(2))
    assert result.value == approx(1.7552895951179663, rel=1e-8)
    assert kinds(result, "E") == ["max"]
    assert "extinction" in codes(result)


def test_a_larger_one_is_rebuilt_and_fishing_out_is_listed():
    result = verified(depensation(20))
    assert result.value == approx(44.59391023320169, rel=1e-8)
    (other,) = result.alternatives
    assert other.lost_stocks == ["x"]
    assert other.value == approx(simulate(depensation(20), {"E": 1.0}, [200]).present_value, rel=1e-3)
    assert codes(result) == ["several-optima"]


def test_pulse_fishing_beats_the_steady_state_and_is_reported():
    request = {
        "model": {"name": "leslie-gower", "preset": "example"},
        "economics": {"prices": {"H": 1}, "costs": {"E_H": 5}, "discount_rate": 0.2},
        "initial_state": {"H": 15, "P": 6},
        "effort_bounds": {"E_H": [0, 1.5]},
    }
    result = verified(request)
    assert codes(result) == ["no-steady-state"]
    assert simulate(request, result.schedule, [100]).present_value == approx(result.value, rel=1e-4)
    steady = max(simulate(request, {"E_H": e}, [100]).present_value for e in np.linspace(0, 1, 41))
    assert result.value > 1.01 * steady

    cycle, pulses = result.pontryagin.periodic_state, result.schedule["E_H"]
    again = simulate(
        request | {"initial_state": {stock: levels[0] for stock, levels in cycle.states.items()}},
        {"E_H": Schedule(times=cycle.times, values=cycle.effort["E_H"], interpolation="linear")},
        [0, cycle.period],
    )
    assert again.states[1] == approx(again.states[0], rel=1e-5)
    for pace in (0.97, 1.03):
        other = pulses.model_copy(update={"times": [pace * time for time in pulses.times]})
        assert simulate(request, {"E_H": other}, [55]).present_value < result.value * (1 - 1e-5)


def test_increasing_returns_fail_the_second_order_test():
    economics = {"objective": "(0.01*E*x)^2", "discount_rate": 0.05}
    result = solve(
        custom(LOGISTIC, {"E": {"x": "0.01*x"}}, economics, {"x": 70}, {"E": [0, 100]}, horizon=10)
    )
    assert result.pontryagin is None
    assert codes(result)[0] in ("legendre-clebsch-failed", "chattering")
    assert result.cross_check.resimulated_value == approx(result.value, rel=1e-4)


def test_fullers_problem_chatters():
    economics = {"objective": "-(x - 1)^2", "discount_rate": 0}
    request = custom(
        {"x": "y - 1", "y": "1"}, {"u": {"y": "1"}}, economics, {"x": 1.5, "y": 1}, {"u": [0, 2]}
    )
    result = solve(request | {"horizon": 6})
    assert result.pontryagin is None
    assert codes(result) == ["chattering"]
    assert result.value == approx(
        -0.764018 * 0.5**2.5, rel=1e-4
    )  # Fuller's cost from rest at a distance of 0.5


def test_identical_fleets_earn_what_one_would():
    fleets = {"A": {"x": "0.01*x"}, "B": {"x": "0.01*x"}}
    economics = {"prices": {"x": 1}, "costs": {"A": 0.175, "B": 0.175}, "discount_rate": 0.05}
    result = solve(custom(LOGISTIC, fleets, economics, {"x": 70}, {"A": [0, 50], "B": [0, 50]}))
    assert result.value == approx(verified(schaefer()).value, rel=1e-4)
    assert codes(result) == ["identical-fleets"]


@pytest.mark.parametrize("start", [19, 20, 20.5])
def test_an_unstable_optimum_says_that_it_needs_feedback(start):
    economics = {"objective": "-(x - 10)^2", "discount_rate": 0.02}
    request = custom(LOGISTIC, {"C": {"x": "1"}}, economics, {"x": start}, {"C": [0, 30]})
    result = verified(request)
    check = result.cross_check
    assert codes(result) == ["needs-feedback"]
    assert check.restarts > 0
    assert check.open_loop_value < 2 * result.value
    assert check.open_loop_value == approx(simulate(request, result.schedule, [1000]).present_value, rel=1e-3)


def test_a_stock_that_outgrows_the_discount_rate_has_no_optimum():
    with pytest.raises(NoSolution, match="no maximum"):
        solve(schaefer(model={"name": "malthus", "parameters": {"r": 0.1, "q": 0.01}}))


def test_a_stock_that_grows_a_little_slower_is_valued_in_full():
    economics = {"prices": {}, "stock_values": {"x": 1}}
    result = verified(schaefer(economics, model={"name": "malthus", "parameters": {"r": 0.03, "q": 0.01}}))
    assert result.value == approx(70 / (0.05 - 0.03))


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (main({"discount_rate": 0}), "/economics/discount_rate"),
        (main({"prices": {"N1": "10 + sin(t)"}}), "/horizon"),
        (main({"prices": {}}), "/economics/prices"),
        (main(salvage_values={"N1": 1}), "/salvage_values"),
        (main(effort_bounds={"E1": [5, 1]}), "/effort_bounds/E1"),
        (main(effort_bounds={"E3": [0, 1]}), "/effort_bounds/E3"),
        (main(effort_bounds={}), "/effort_bounds"),
        (main(stock_floors={"N2": 20}), "/stock_floors/N2"),
        (main(initial_state={"N1": 0, "N2": 0, "N3": 0}), "/initial_state"),
        (main(horizon=50, decision_interval=0.001), "/decision_interval"),
    ],
)
def test_a_bad_request_names_its_field(request_, pointer):
    with pytest.raises(ValidationError) as refusal:
        PolicyRequest(**request_)
    assert refusal.value.errors()[0]["ctx"]["error"].pointer == pointer


def test_a_chain_that_keeps_cycling_once_its_top_is_fished_out_gets_a_policy():
    """No path fits the first mesh. The top cannot last, so nothing beats fishing it at once."""
    eaten = "0.64*y^2*z/(1 + 2.5*y^2)"
    growth = {
        "x": "0.8*x*(1 - x/2.24) - 3.8*x*y",
        "y": f"2.3*x*y - 0.086*y - {eaten}",
        "z": f"0.6*{eaten} - 0.365*z",
    }
    economics = {"prices": {"z": 2.6}, "costs": {"E": 0.113}, "discount_rate": 0.05}
    request = custom(
        growth, {"E": {"z": "z"}}, economics, {"x": 1.13, "y": 0.118, "z": 1.36}, {"E": [0, 1.5]}
    )
    result = verified(request)
    assert kinds(result, "E") == ["max", "min"]
    stops = [Schedule(times=[0, time], values=[1.5, 0]) for time in np.linspace(1, 3, 41)]
    best = max(simulate(request, {"E": stop}, [300]).present_value for stop in stops)
    assert best <= result.value == approx(best, rel=1e-4)


def test_a_path_is_followed_past_the_smallest_float():
    economics = {"prices": {"x": 1}, "discount_rate": 0.05}
    parsed = PolicyRequest(
        **custom({"x": "-x/(1 + x)"}, {"E": {"x": "x"}}, economics, {"x": 1}, {"E": [0, 1]})
    )
    problem, idle = Problem(parsed.resolved, parsed.economics, parsed.terms), np.zeros((1, 1))
    times = np.array([0, 2000 * problem.scales.rate])
    first, last = follow(problem, problem.to_coordinates(problem.start), times, idle, idle)[:, 0]
    assert last - first == approx(1 - 2000, rel=1e-10)  # log(x) + x = 1 - t


def test_a_rival_whose_path_is_not_the_models_never_wins(monkeypatch):
    """Collocation runs off only by chance, so its result is spoiled here on purpose."""
    honest, prove = verified(depensation(20)), policies.verify
    proved = []

    def spoiled(optimum, progress):
        proved.append(optimum)
        if len(proved) == 1:
            return prove(optimum, progress)
        return Solution(replace(optimum, w=optimum.w + 30, value=1e9))

    monkeypatch.setattr(policies, "verify", spoiled)
    monkeypatch.setattr(policies, "doubt", lambda _: np.inf)  # makes every rival a contender
    result = verified(depensation(20))
    assert len(proved) > 1
    assert (result.value, result.alternatives) == (approx(honest.value), [])
    assert "search-incomplete" in codes(result)


@pytest.mark.parametrize("horizon", [500, 1000])
def test_a_horizon_whose_end_discounting_hides_is_verified_and_worth_the_infinite_one(horizon):
    assert verified(main(horizon=horizon)).value == approx(verified(main(horizon=None)).value, rel=1e-7)


def test_a_last_arc_that_discounting_hides_is_turned_over_if_it_was_misread():
    request = random_problem(4, 45)
    endless = verified(request | {"horizon": None})
    assert verified(request | {"horizon": 280}).value == approx(endless.value, rel=1e-7)


def test_a_cycle_of_pulses_that_shrinks_to_nothing_is_not_taken_for_one():
    numbers = {"a1": 1.030306208, "c1": 0.103928221, "a2": 0.886592261, "c2": 2.238156274}
    request = {
        "model": {"name": "leslie-gower", "parameters": numbers},
        "economics": {
            "prices": {"H": 0.872983283},
            "costs": {"E_H": 3.334205867},
            "discount_rate": 0.038855841,
        },
        "initial_state": {"H": 36.661057555, "P": 3.851888124},
        "effort_bounds": {"E_H": [0, 0.657806923]},
    }
    result = verified(request)
    assert result.pontryagin.periodic_state.period > 1
    assert simulate(request, result.schedule, [500]).present_value == approx(result.value, rel=1e-4)
