"""Seasons, conserved sums, kinks, controls, signed states and stocks that arrive later."""

from math import exp, hypot, log, pi, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solvers.dynamics.attractors.analysis import attractor
from solvers.dynamics.attractors.limit_sets import kind_of
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.search import Search
from solvers.dynamics.faces import VectorField
from solvers.models.request import ModelRequest
from tests.dynamics import zoo
from tests.dynamics.zoo import EFFORT, codes, custom, seasonal

SUMMER_FISHERY = seasonal({"x": "0.6*x*(1 - x/100)"}, {"E": {"x": "x*sin(pi*t)^2"}})


def run(model, start, **effort):
    return attractor(AttractorRequest(model=model, initial_state=zoo.state_of(model, start), effort=effort))


def values(by_stock):
    return list(by_stock.values())


@pytest.mark.parametrize(("rate", "period"), [(3, 1), (3e-4, 1), (3 / 365, 365), (200, 1)])
def test_a_seasonal_capacity_matches_its_closed_form(rate, period):
    """1/x obeys a linear equation, and swings about 1/100 with the amplitude below."""
    model = seasonal({"x": "r*x*(1 - x*(1 + 0.8*cos(2*pi*t/T))/100)"}, period=period, r=rate, T=period)
    result, swing = run(model, [10]), 0.8 * rate / hypot(rate, 2 * pi / period)
    assert (result.kind, result.period) == ("cycle", period)
    assert (result.minimum["x"], result.maximum["x"], result.mean["x"]) == pytest.approx(
        (100 / (1 + swing), 100 / (1 - swing), 100 / sqrt(1 - swing**2)), rel=1e-7
    )
    assert [m.re for m in result.floquet_multipliers] == pytest.approx([exp(-rate * period)], rel=1e-6, abs=0)


@pytest.mark.parametrize(("effort", "lost"), [(1.199, []), (1.2, ["x"]), (1.201, ["x"]), (3, ["x"])])
def test_a_summer_fishery_loses_its_stock_once_its_mean_mortality_reaches_the_growth_rate(effort, lost):
    result = run(SUMMER_FISHERY, [50], E=effort)
    assert (result.kind, result.lost_stocks) == ("equilibrium" if lost else "cycle", lost)
    assert result.mean["x"] == pytest.approx(max(100 * (1 - effort / 1.2), 0), rel=1e-5)


def test_seasons_that_leave_the_capacity_alone_end_in_an_equilibrium():
    result = run(seasonal({"x": "(1 + sin(2*pi*t))*x*(1 - x/7)"}), [1])
    assert (result.kind, result.mean["x"], result.warnings) == ("equilibrium", pytest.approx(7), [])


@pytest.mark.parametrize(("strength", "period"), [(0.1, 1), (0.25, 1), (0.306, 2), (0.35, 2)])
def test_stronger_seasons_double_the_period(strength, period):
    result = run(zoo.forced_predator(strength), [0.4, 0.25])
    assert (result.kind, result.period) == ("cycle", period)


def test_seasons_on_a_cycle_of_another_period_make_a_torus():
    model = zoo.rings(0.25, -1.0, z="z*(1 + 0.5*sin(2*pi*t) + log(x) - z)") | {"period": 1}
    result = run(model, [2, 1, 1])
    assert (result.kind, result.mean["z"]) == ("irregular", pytest.approx(1, rel=0.02))
    assert "not-chaotic" in codes(result)


def test_a_stable_torus_is_not_steady():
    """The squared radius and z obey Alves and Hilker's (2017) model of pack hunting, which cycles."""
    square = "((x - 3)^2 + (y - 3)^2)"
    gain = f"((1 + 7*{square})*z - 1)/2"
    growth = {"x": f"(x - 3)*{gain} - (y - 3)", "y": f"(y - 3)*{gain} + (x - 3)"}
    model = custom(growth | {"z": f"z*(3*(1 - z/0.93) - (1 + 7*{square})*{square})"})
    result = run(model, [3.6, 3, 0.3])
    assert (result.kind, codes(result)) == ("irregular", {"not-chaotic", "estimated-range"})


@pytest.mark.parametrize("b", [2.3907, 2.3909])
def test_a_cycle_has_its_least_period_on_either_side_of_a_doubling(b):
    """The multiplier passes -1 at 2.390796."""
    result = run(zoo.hastings_powell(b), [0.8, 0.2, 8])
    assert result.kind == "cycle"
    assert result.floquet_multipliers[1].re == pytest.approx(-1 if b < 2.390796 else 1, abs=0.1)


@pytest.mark.parametrize("total", [0.2, 1, 2])
def test_a_closed_system_rests_with_the_total_that_it_began_with(total):
    result = run(zoo.PLANKTON, [0.8 * total, 0.15 * total, 0.05 * total])
    assert (result.kind, sum(values(result.mean))) == ("equilibrium", pytest.approx(total, rel=1e-9))
    assert result.mean["P"] == pytest.approx(min(-log(1 - 0.2 / 1.05), total - 1 / 19))
    assert [(s.weights, s.total) for s in result.conserved] == [
        (dict.fromkeys("NPZ", 1), pytest.approx(total))
    ]
    assert len(result.eigenvalues) == 2
    assert "non-hyperbolic" not in codes(result)


def test_a_closed_system_has_one_cycle_for_its_total():
    result = run(zoo.PLANKTON, [3, 0.7, 0.3])
    assert (result.kind, len(result.floquet_multipliers)) == ("cycle", 2)
    assert np.sum(values(result.orbit.states), axis=0) == pytest.approx(4, rel=1e-9)


@pytest.mark.parametrize("start", [[0.05, 1, 0.1], [1e-3, 1, 1], [1e-6, 1e-3, 1]])
def test_a_ratio_dependent_chain_collapses_into_the_origin(start):
    result = run(zoo.ratio_dependent_chain(2.5), start)
    assert (result.kind, result.lost_stocks, codes(result)) == ("equilibrium", list("xyz"), {"extinction"})


def test_a_deep_joint_decline_that_turns_round_is_not_a_collapse():
    """With c < 1.5 the prey declines more slowly than the predator, and so outnumbers it in the end."""
    assert run(zoo.ratio_dependent(1.45), [1e-13, 1]).lost_stocks == []


@pytest.mark.parametrize("unit", [1, 1e7, 1e-7])
def test_signed_states_cycle_round_zero_in_any_unit(unit):
    gain = "(1 - (x^2 + y^2)/s^2)"
    model = custom({"x": f"x*{gain} - y", "y": f"y*{gain} + x"}, s=unit) | {"signed": ["x", "y"]}
    result = run(model, [0, -3 * unit])
    assert (result.kind, result.period, result.warnings) == ("cycle", pytest.approx(2 * pi), [])
    assert np.divide(values(result.minimum) + values(result.mean), unit) == pytest.approx(
        [-1, -1, 0, 0], abs=1e-7
    )
    assert result.floquet_multipliers[1].re == pytest.approx(exp(-4 * pi), rel=1e-5)


@pytest.mark.parametrize("level", [-40, 0])
def test_a_signed_state_that_follows_a_control_is_never_lost(level):
    model = custom({"x": "x*(1 - x) - 0.01*w*x", "w": "u - w"}) | {"signed": ["w"], "controls": ["u"]}
    result = run(model, [0.5, 1], u=level)
    assert (values(result.mean), result.warnings) == (pytest.approx([1 - level / 100, level]), [])


def test_a_signed_state_can_fall_without_bound():
    assert run(custom({"x": "x*(1 - x)", "w": "-x"}) | {"signed": ["w"]}, [0.5, 1]).kind == "unbounded"


def test_a_whole_catch_that_saturates():
    result = run(custom({"x": "x*(1 - x)"}) | {"catches": {"E": {"x": "E*x/(E + 2*x)"}}}, [1], E=0.5)
    stock = 0.75  # the root of (1 - x)(0.5 + 2x) = 0.5
    assert (result.mean["x"], result.mean_catch["x"]) == pytest.approx((stock, stock * (1 - stock)))


def test_a_cycle_with_a_kink_matches_a_runge_kutta_run():
    model = custom({"x": "x*(1 - x/6) - min(x, 1)*y", "y": "y*(min(x, 1) - 0.5 - 0.01*abs(y - 1))"}, EFFORT)
    result = run(model, [4, 0.1])

    def rate(time, state):
        x, y = state
        return [x * (1 - x / 6) - min(x, 1) * y, y * (min(x, 1) - 0.5 - 0.01 * abs(y - 1))]

    start = np.array(values(result.orbit.states))[:, 0]
    path = solve_ivp(rate, (0, result.period), start, "DOP853", rtol=1e-11, atol=1e-13)
    assert (result.kind, path.y[:, -1]) == ("cycle", pytest.approx(start, rel=1e-6))


def test_stocks_that_start_at_zero_are_filled_through_stages_and_seasons():
    stages = {"egg": "max(0, -sin(2*pi*t)) - egg", "young": "egg - young", "adult": "young - adult"}
    result = run(seasonal(stages), [0, 0, 0])
    assert (result.kind, values(result.mean)) == ("cycle", pytest.approx([1 / pi] * 3, rel=1e-6))


def test_a_stock_that_arrives_and_then_dies_out_is_lost():
    assert run(custom({"x": "-x", "y": "x - y"}), [1, 0]).lost_stocks == ["x", "y"]


def test_a_slow_transient_is_not_irregular_motion_even_in_a_short_search():
    model = ModelRequest(model=zoo.rings(0.25, -1.0, z="z*(log(x) - 0.003 - z)")).resolved
    end = Search(VectorField(model, np.zeros(0)), np.array([2.0, 1, 1]), swings=500).run()
    assert (kind_of(end), end.present.tolist()) == ("cycle", [True, True, False])


def test_a_stock_that_fades_on_the_way_to_a_cycle_returns_if_it_invades_the_cycle():
    model = zoo.rings(1e-3, -1e-3)
    model["growth"]["z"] = "0.1*z*(log(x)^2 + log(y)^2 - 0.5 - z)"
    assert run(model, [1.01, 1, 1e-3]).mean["z"] == pytest.approx(0.5, rel=1e-8)


def test_a_deep_seasonal_trough_is_no_extinction():
    """Growth per head averages zero over a cycle, so the mean is 1."""
    result = run(seasonal({"x": "x*(1 + 300*sin(2*pi*t + 1) - x)"}), [1e-20])
    assert result.mean["x"] == pytest.approx(1, rel=1e-8)


def test_a_huge_start_of_one_stock_does_not_hide_the_recovery_of_others():
    growth = {"w": "w*(1 - w)", "x": "x*(1 - x) - 1.59*x*y/(x + y)", "y": "y*(0.8*x/(x + y) - 0.6)"}
    assert values(run(custom(growth), [1e13, 1e-3, 1]).mean) == pytest.approx([1, 0.6025, 0.6025 / 3])


def test_the_neutral_cycle_that_is_reached_depends_on_the_whole_approach():
    def rates(_, state):
        x, y, z = state
        return [x * (1 - y - 0.3 * (z - 1)), y * (x - 1), 0.01 * z * (1 - z)]

    x, y, _ = solve_ivp(rates, (0, 1400), [2, 1, 2], "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    result = run(custom({"x": "x*(1 - y - 0.3*(z - 1))", "y": "y*(x - 1)", "z": "0.01*z*(1 - z)"}), [2, 1, 2])
    peak = result.maximum["x"]  # where y is 1
    assert peak - log(peak) + 1 == pytest.approx(x - log(x) + y - log(y), rel=1e-6)
