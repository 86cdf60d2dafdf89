"""Signed states, controls, whole catches, kinks, powers at zero, and stocks that start empty."""

from itertools import pairwise
from math import cos, e, exp, log, pi, sin, sqrt

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import gammainc

from solvers.errors import SolverFailure
from tests.dynamics.simulations.test_simulations import close, run
from tests.dynamics.zoo import EFFORT, codes, custom

RAMP = {"times": [0, 1, 2, 3, 4], "values": [0, 0, 3, 0, 0], "interpolation": "linear"}


def ramp(t):
    return np.interp(t, RAMP["times"], RAMP["values"])


def reference(rate, start, knots):
    for span in pairwise(knots):
        start = solve_ivp(rate, span, start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return start


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_signed_states_follow_a_negative_control_in_any_unit(unit):
    model = custom({"x": "v", "v": "u - x", "n": "-n"}) | {"controls": ["u"], "signed": ["x", "v"]}
    economics = {"costs": {"u": 2}, "stock_values": {"x": 1}, "discount_rate": 0}
    for x in (1, 0):
        result = run(model, [x * unit, 0, 1], 2, effort={"u": -unit}, economics=economics)
        expected = {"x": unit * ((x + 1) * cos(2) - 1), "v": -unit * (x + 1) * sin(2), "n": exp(-2)}
        assert result.final_state == close(expected)
        assert result.present_value == close(unit * (2 + (x + 1) * sin(2)))
        assert (result.warnings, result.effort["u"][-1]) == ([], -unit)


def test_a_signed_state_grows_or_blows_up_on_either_side():
    assert run(custom({"z": "z"}) | {"signed": ["z"]}, [-1], 100).final_state["z"] == close(-exp(100))
    result = run(custom({"z": "-z^2"}) | {"signed": ["z"]}, [-0.5], 5)
    assert (result.outcome, result.times[-1]) == ("unbounded", close(2))


def test_a_schedule_takes_a_control_through_zero():
    model = custom({"x": "u*x"}) | {"controls": ["u"]}
    falling = {"times": [0, 3], "values": [1, -2], "interpolation": "linear"}
    result = run(model, [1], 4, effort={"u": falling}, samples=5)
    assert (result.effort["u"], result.final_state["x"]) == ([1, 0, -1, -2, -2], close(exp(-3.5)))


@pytest.mark.parametrize(
    ("catch", "cost", "taken", "spent"),
    [
        ("0.15*E^0.6*x^0.7", "E^1.5", lambda E, x: 0.15 * E**0.6 * x**0.7, lambda E: E**1.5),
        ("2*E*x/(E + x)", "sqrt(E)", lambda E, x: 2 * E * x / (E + x), sqrt),
        ("x*E^2/(E + F)/9", "E*log(E)", lambda E, x: x * E / 9, lambda E: E * log(E) if E else 0),
        ("min(E*x/9, 4)", "sqrt(E^2 + F^2)", lambda E, x: min(E * x / 9, 4), lambda E: E),
    ],
)
def test_catches_and_costs_hold_where_effort_touches_zero(catch, cost, taken, spent):
    model = custom({"x": "0.6*x*(1 - x/100)"}) | {"catches": {"E": {"x": catch}}, "controls": ["F"]}
    economics = {"objective": f"{catch} - {cost}", "discount_rate": 0}
    result = run(model, [30], 4, effort={"E": RAMP}, economics=economics, samples=5)

    def rate(t, y):
        catch = taken(ramp(t), y[0])
        return [0.6 * y[0] * (1 - y[0] / 100) - catch, catch, catch - spent(ramp(t))]

    found = [result.final_state["x"], result.total_catch["x"], result.present_value]
    assert found == close(reference(rate, [30, 0, 0], RAMP["times"]), rel=1e-8)
    assert result.catch["x"][::4] == pytest.approx([0, 0])
    assert run(model, [0], 4, economics=economics).present_value == pytest.approx(0)


def test_a_rent_with_no_limit_at_zero_effort_has_no_value():
    economics = {"objective": "log(E*x)", "discount_rate": 0}
    assert codes(run(custom({"x": "x"}, EFFORT), [1], 4, effort={"E": RAMP}, economics=economics)) == {
        "undefined-value"
    }


def test_a_catch_in_a_root_of_the_stock_empties_it():
    result = run(custom({"x": "0"}) | {"catches": {"E": {"x": "E^0.6*x^0.7"}}}, [1], 5, effort={"E": 1})
    assert (result.extinctions[0].time, result.total_catch["x"]) == close((1 / 0.3, 1))


def test_growth_in_a_root_needs_a_first_arrival():
    assert run(custom({"x": "x^(2/3) - 0.5*x"}), [0], 5).final_state == {"x": 0}
    result = run(custom({"x": "x^(2/3) - 0.5*x + 0.1"}), [0], 5)
    assert quad(lambda x: 1 / (x ** (2 / 3) - 0.5 * x + 0.1), 0, result.final_state["x"])[0] == close(5, 1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_kink_in_the_stock_is_crossed_exactly(unit):
    model = custom({"x": "min(0.8*x, R) - 0.2*x"}, R=20 * unit)
    crossing = log(25) / 0.6
    assert run(model, [unit], 9).final_state["x"] == close(unit * (100 - 75 * exp(0.2 * (crossing - 9))))


def test_a_stock_can_rest_on_a_kink():
    model = custom({"x": "min(0.8*x, 20) - 0.2*x - 0.1*abs(x - 25)"}, EFFORT)
    assert run(model, [80], 1e4, effort={"E": 0.6}).states["x"][1:] == close([25] * 200, rel=1e-7)


@pytest.mark.parametrize(
    ("mortality", "integral"),
    [
        ("max(0, sin(2*pi*t))/10", 10 / pi),
        ("max(0, 1e4 - 1e8*abs(t - 70.3))", 1),
        ("max(0, t - 99)^1.5", 0.4),
        ("min(t, 100 - t, 1)/99", 1),
    ],
)
def test_kinks_in_time_are_not_stepped_over(mortality, integral):
    assert run(custom({"x": f"-x*{mortality}"}), [1], 100, samples=2).final_state["x"] == close(
        exp(-integral)
    )


def test_a_rate_that_jumps_to_and_fro_is_refused():
    with pytest.raises(SolverFailure, match="jumps to and fro"):
        run(custom({"x": "(2 - x)/abs(2 - x)"}), [1], 5)


@pytest.mark.parametrize(
    ("text", "inflow"),
    [
        ("5*(1 + tanh(10*(t - 4)))", lambda t: 5 * (1 + np.tanh(10 * (t - 4)))),
        ("1/(1 + exp(-30*(t - 4)))", lambda t: 1 / (1 + exp(-30 * (t - 4)))),
        ("exp(-((t - 4)/0.1)^2)", lambda t: exp(-(((t - 4) / 0.1) ** 2))),
        ("max(0, t - 4)", lambda t: max(0, t - 4)),
        ("max(0, 1 - 1e3*abs(t - 4))", lambda t: max(0, 1 - 1e3 * abs(t - 4))),
        ("t^2", lambda t: t**2),
    ],
)
def test_a_later_inflow_fills_an_empty_lake(text, inflow):
    result = run(custom({"x": f"{text} - 0.2*x"}, EFFORT), [0], 15, effort={"E": 0.1})
    points = [3, 3.999, 4, 4.001, 5]
    expected, _ = quad(
        lambda t: inflow(t) * exp(0.3 * (t - 15)), 0, 15, points=points, epsabs=0, epsrel=1e-11
    )
    assert (result.final_state["x"], result.warnings) == (close(expected, rel=1e-8), [])


def test_fish_pass_down_a_long_chain_of_empty_stages():
    """Under a steady inflow of 1, stage n follows the distribution function of a gamma of shape n."""
    stages = {"s1": "1 - s1"} | {f"s{n}": f"s{n - 1} - s{n}" for n in range(2, 9)}
    result = run(custom(stages), [0] * 8, 10, samples=2)
    assert list(result.final_state.values()) == close(gammainc(range(1, 9), 10).tolist())


def test_scheduled_restocking_is_a_negative_catch():
    model = custom({"x": "-x"}, {"H": {"x": "1"}, "S": {"x": "-1"}})
    result = run(model, [0], 5, effort={"H": 2, "S": {"times": [4], "values": [5]}})
    assert (result.final_state["x"], result.total_catch["x"]) == close((3 * (1 - 1 / e), -3))
