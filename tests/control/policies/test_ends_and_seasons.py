"""Terminal terms, a horizon that is chosen, closed seasons and seasons that go on for ever."""

import numpy as np
from pytest import approx
from scipy.optimize import minimize_scalar

from tests.control.problems import custom, general, kinds, schaefer, simulate, verified

FISHED = {"fleets": {"E": {"x": "x"}}}


def test_a_double_integrator_comes_to_rest_in_the_least_time():
    result = verified(
        general({"x": "v", "v": "u"}, "-1", 0, {"x": 2, "v": 1}, {"u": [-1, 1]}, {"signed": ["x", "v"]})
        | {"horizon_range": [0.5, 10], "terminal_constraints": ["x == 0", "v == 0"]}
    )
    braking = np.sqrt(2 + 1 / 2)
    assert result.final_time == approx(1 + 2 * braking) == -result.value
    assert kinds(result, "u") == ["min", "max"]
    assert result.pontryagin.arcs["u"][0].end == approx(1 + braking)


def test_the_fastest_rebuilding_fishes_least():
    request = general({"x": "0.4*x*(1 - x/100)"}, "-1", 0, {"x": 10}, {"E": [0.1, 1]}, FISHED)
    result = verified(request | {"horizon_range": [1, 30], "terminal_constraints": ["x >= 60"]})
    assert result.final_time == approx(np.log((75 / 10 - 1) / (75 / 60 - 1)) / 0.3)


def test_a_pen_is_sold_when_its_growth_falls_to_the_discount_rate():
    request = general({"x": "0.5*x*(1 - x/100)"}, "-E*x", 0.1, {"x": 5}, {"E": [0, 1]}, FISHED)
    result = verified(request | {"horizon_range": [1, 40], "terminal_value": "3*x"})
    sale = np.log((100 / 5 - 1) / (100 / 80 - 1)) / 0.5
    assert (result.final_time, result.value) == approx((sale, 240 * np.exp(-0.1 * sale)))
    assert verified(request | {"horizon_range": [1, 6], "terminal_value": "3*x"}).final_time == approx(6)


def test_log_utility_with_a_bequest():
    """The value is a(t) log x + b(t), with a' = delta a - 1, and the best catch is x/a."""
    request = general(
        {"x": "0.04*x"}, "log(H)", 0.1, {"x": 50}, {"H": [0.1, 30]}, {"fleets": {"H": {"x": "1"}}}
    )
    result = verified(request | {"horizon": 10, "terminal_value": "3*log(x)"})
    a = 10 + (3 - 10) * np.exp(-1)
    assert result.pontryagin.initial_shadow_prices["x"] == approx(a / 50)
    assert result.trajectory.effort["H"][0] == approx(50 / a)


def test_salvage_values_and_terminal_floors_are_spellings_of_the_general_forms():
    plain = verified(schaefer(horizon=10, salvage_values={"x": 0.2}, terminal_floors={"x": 50}))
    typed = verified(schaefer(horizon=10, terminal_value="0.2*x", terminal_constraints=["x >= 50"]))
    assert typed.value == approx(plain.value, rel=1e-9)


def test_no_one_fishes_in_a_closed_season_that_runs_over_the_new_year():
    request = schaefer(horizon=3, closed_seasons={"E": [[0.8, 0.1]]})
    result = verified(request)
    closed = [(arc.start, arc.end) for arc in result.pontryagin.arcs["E"] if arc.kind == "closed"]
    assert np.array(closed) == approx(np.array([(0, 0.1), (0.8, 1.1), (1.8, 2.1), (2.8, 3)]))
    assert not simulate(request, result.schedule, [0.05, 0.9, 1.05, 2.95]).effort.any()
    assert result.value < verified(schaefer(horizon=3)).value


def test_a_cap_with_a_closed_season_earns_what_the_same_bound_would():
    request = schaefer(horizon=3, closed_seasons={"E": [[0.25, 0.5]]})
    capped, bounded = (
        verified(request | {"constraints": ["E <= 20"]}),
        verified(request | {"effort_bounds": {"E": [0, 20]}}),
    )
    assert capped.value == approx(bounded.value, rel=1e-9)


def test_a_closed_season_for_ever_matches_independent_collocation():
    economics = {"prices": {"x": 1}, "costs": {"E": 0.1}, "discount_rate": 0.2, "quadratic_costs": {"E": 0.1}}
    request = custom({"x": "1.2*x*(1 - x)"}, {"E": {"x": "x"}}, economics, {"x": 0.8}, {"E": [0, 3]})
    result = verified(request | {"closed_seasons": {"E": [[0, 0.4]]}})
    cycle = result.pontryagin.periodic_state
    assert result.value == approx(1.0730206, rel=1e-6)
    assert (cycle.period, cycle.times[0], cycle.times[-1], result.final_time) == (1, 0, 1, None)
    assert cycle.states["x"][0] == approx(cycle.states["x"][-1], rel=1e-5)
    assert np.interp([0.1, 0.3], cycle.times, cycle.effort["E"]) == approx([0, 0])


def test_seasonal_gompertz_growth_with_log_utility_is_fished_at_one_rate():
    """log x is linear in effort, so the best effort is r + delta in all seasons."""
    growth, model = {"x": "0.9*x*(log(40/x) + 0.5*sin(2*pi*t))"}, FISHED | {"period": 1}
    request = general(growth, "log(E*x)", 0.2, {"x": 30}, {"E": [0.01, 4]}, model)
    result = verified(request)
    best = minimize_scalar(lambda e: -simulate(request, {"E": e}, [120]).present_value, bounds=(0.5, 2))
    assert result.pontryagin.periodic_state.effort["E"] == approx(
        [1.1] * len(result.pontryagin.periodic_state.times), rel=1e-4
    )
    assert result.value == approx(-best.fun, rel=1e-6)


def test_goddards_rocket_whose_equations_hold_only_near_the_start():
    """The known greatest height, in these scaled units, is 1.01284."""
    growth = {"h": "v", "v": "(3.5*u - 310*v^2*exp(-500*(h - 1)))/m - 1/h^2", "m": "-7*u"}
    result = verified(
        general(growth, "0", 0, {"h": 1, "v": 0, "m": 1}, {"u": [0, 1]}, {"signed": ["v"]})
        | {"horizon_range": [0.05, 0.4], "terminal_value": "h", "terminal_constraints": ["m >= 0.6"]}
    )
    assert result.value == approx(1.01284, abs=1e-5)
    assert kinds(result, "u") == ["max", "singular", "min"]
