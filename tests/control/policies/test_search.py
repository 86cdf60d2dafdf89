"""The best policy may lie in another basin, or have another number of pulses."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from benchmarks.bistable_sweep import random_fishery
from benchmarks.policy_sweep import random_problem
from solvers.control.direct.swings import swing_charge
from solvers.numerics.polynomials import RADAU
from tests.control.problems import custom, main, schaefer, simulate, solve, verified


def competitors(**fields):
    return custom(
        {"x": "0.9*x*(1 - (x + 1.8*y)/100)", "y": "0.6*y*(1 - (y + 1.2*x)/80)"},
        {"cull": {"x": "0.02*x"}, "net": {"y": "0.02*y"}},
        {"prices": {"y": 5}, "costs": {"cull": 0.5, "net": 1}, "discount_rate": 0.04},
        {"x": 100, "y": 2},
        {"cull": [0, 50], "net": [0, 50]},
        **fields,
    )


def test_a_worthless_competitor_is_culled_until_the_valuable_one_takes_over():
    result = verified(competitors(horizon=40))
    assert result.value == approx(314.67, rel=1e-4)  # the best of several starts by independent collocation
    assert result.global_check.verdict == "confirmed"
    assert 0.97 * result.value < result.global_check.rival_value <= result.value


def test_the_same_on_an_infinite_horizon():
    result = verified(competitors())
    assert simulate(competitors(), result.schedule, [500]).present_value == approx(result.value, rel=1e-5)
    assert result.pontryagin.steady_state.state["x"] < 1
    assert result.value > 400


def test_the_search_keeps_a_floor_that_bars_the_other_basin():
    result = verified(competitors(horizon=40, stock_floors={"x": 70}))
    assert min(result.trajectory.states["x"]) >= 70 * (1 - 1e-6)
    assert result.value == approx(0, abs=1e-6)


def test_three_stocks_are_only_searched_unless_the_search_is_thorough():
    request = random_fishery(0, 9)
    quick, thorough = verified(request), verified(request | {"search": "thorough"})
    assert (quick.global_check.verdict, thorough.global_check.verdict) == ("searched", "confirmed")
    assert quick.value == approx(thorough.value)
    assert 0.36683 < quick.value < 0.37  # the brute force of the sweep


@pytest.mark.parametrize(("request_", "method"), [(schaefer(), "dynamic"), (main(horizon=50), "sampled")])
def test_the_rival_is_a_real_schedule_that_earns_no_more(request_, method):
    result = verified(request_)
    assert result.global_check.method.startswith(method)
    assert 0.7 * result.value < result.global_check.rival_value <= result.value * (1 + 1e-4)


def test_more_and_fewer_pulses_are_tried():
    economics = {"prices": {"B": 1}, "costs": {"E": 0.2}, "discount_rate": 0.03}
    growth = {"n": "1 - 0.1*n", "B": "n^(1/3)*B^(2/3) - 0.6*B"}
    request = custom(growth, {"E": {"n": "n", "B": "B"}}, economics, {"n": 2, "B": 2}, {"E": [0, 5]})
    result = solve(request | {"horizon": 29.7})
    assert result.value == approx(27.6442, rel=1e-4)  # switch times optimised for each number of pulses
    assert result.alternatives[0].value == approx(result.value, rel=0.01)


def test_swings_that_only_a_coarse_mesh_allows_do_not_beat_the_true_optimum():
    request = random_problem(2, 8)
    result = verified(request)
    assert simulate(request, result.schedule, [400]).present_value == approx(result.value, rel=1e-4)
    assert all(other.value < result.value for other in result.alternatives)


def test_the_charge_for_swings_is_the_last_chebyshev_term_to_the_fourth():
    times = 2 * np.append(0, RADAU.stages) - 1
    nodes = np.array([np.polynomial.Chebyshev([5, -3, 2, last])(times) for last in (0.3, 0, 7)])
    charge = swing_charge(nodes, [True, True, False])
    assert charge / swing_charge(nodes, [False, False, True]) == approx((0.3 / 7) ** 4)
    assert float(swing_charge(ca.SX(nodes), [True, True, False])) == approx(charge.item())
