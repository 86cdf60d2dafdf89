from math import atan, comb, e, exp, log, pi, sqrt

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad, solve_ivp

from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.errors import NoSolution
from tests.dynamics.zoo import EFFORT, QUOTA, codes, custom, preset, state_of, theta_logistic

LOGISTIC = {"x": "x*(1 - x)"}


def run(model, start, horizon, **fields):
    return simulate(
        SimulationRequest(model=model, initial_state=state_of(model, start), horizon=horizon, **fields)
    )


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def test_logistic_stock_and_catch_match_their_closed_forms():
    result = run(preset("gordon-schaefer", r=0.71, K=80.5, q=0.01), [5], 8, effort={"E": 21}, samples=9)
    rate, level = 0.5, 80.5 * 0.5 / 0.71
    rise = 1 + 5 / level * np.expm1(rate * np.arange(9))
    stock = 5 * np.exp(rate * np.arange(9)) / rise
    assert result.times == list(range(9))
    assert result.states["x"] == close(stock)
    assert result.catch["x"] == close(0.21 * stock)
    assert result.cumulative_catch["x"] == close(0.21 * level / rate * np.log(rise))
    assert (result.outcome, result.present_value, result.warnings) == ("completed", None, [])


def test_23_turns_of_a_cycle_match_a_runge_kutta_run():
    result = run(preset("two-prey-holling", "set-1"), [105, 90, 15], 200)
    assert result.final_state == close({"V1": 248.867519529, "V2": 133.872684402, "P": 25.095015942})


def test_schedules_and_present_value_match_scipy():
    ramp = {"times": [1, 3, 3, 6], "values": [5, 40, 0, 20], "interpolation": "linear"}
    steps = {"times": [0, 2, 4.5], "values": [30, 0, 12]}
    economics = {"prices": {"N1": 10, "N2": "15 + sin(t)"}, "costs": {"E1": 5}, "discount_rate": 0.04}
    effort = {"E1": ramp, "E2": steps}
    result = run(preset("mutualist-pair"), [40, 10], 8, effort=effort, economics=economics, samples=9)

    def rate(t, y, first, second):
        catch = 0.04 * first(t) * y[0], 0.05 * second * y[1]
        return [
            2.09 * y[0] * (1 - (y[0] - 0.1 * y[1]) / 100) - catch[0],
            2.5 * y[1] * (1 - (y[1] - 0.2 * y[0]) / 100) - catch[1],
            exp(-0.04 * t) * (10 * catch[0] + (15 + np.sin(t)) * catch[1] - 5 * first(t)),
        ]

    y, up, again = [40, 10, 0], (lambda t: 5 + 17.5 * (t - 1)), (lambda t: 20 * (t - 3) / 3)
    pieces = [(0, 1, lambda t: 0, 30), (1, 2, up, 30), (2, 3, up, 0), (3, 4.5, again, 0), (4.5, 6, again, 12)]
    for start, end, *efforts in [*pieces, (6, 8, lambda t: 20, 12)]:
        y = solve_ivp(rate, (start, end), y, "DOP853", args=efforts, rtol=1e-12, atol=1e-12).y[:, -1]
    assert [*result.final_state.values(), result.present_value] == close(y)
    assert result.effort["E1"] == pytest.approx([0, 5, 22.5, 0, 20 / 3, 40 / 3, 20, 20, 20])


@pytest.mark.parametrize(("mass", "time"), [(1e3, 365.0), (1e-9, 1e-3), (1e12, 3e7)])
def test_units_make_no_difference(mass, time):
    def outcome(mass, time):
        model = preset("gordon-schaefer", r=0.7 / time, K=80 * mass, q=0.01 / time)
        economics = {"prices": {"x": 3 / mass}, "costs": {"E": 0.2 / time}, "discount_rate": 0.05 / time}
        effort = {"E": {"times": [0, 4 * time], "values": [90, 20]}}
        result = run(model, [5 * mass], 30 * time, effort=effort, economics=economics)
        return result.final_state["x"] / mass, result.total_catch["x"] / mass, result.present_value

    assert outcome(mass, time) == close(outcome(1, 1))


def test_a_short_season_is_not_stepped_over():
    season = {"times": [500, 500 + 2**-20], "values": [2**20, 0]}
    result = run(custom({"x": "0"}, EFFORT), [1], 1000, effort={"E": season}, samples=2)
    assert (result.final_state["x"], result.total_catch["x"]) == close((1 / e, 1 - 1 / e))


@pytest.mark.parametrize(
    ("mortality", "horizon", "integral"),
    [
        ("100*exp(-((t - 70)/0.01)^2)", 100, sqrt(pi)),
        ("50*(tanh(1e4*(t - 70)) - tanh(1e4*(t - 70.01)))", 100, 1),
        ("sin(t)^200", 10 * pi, 10 * pi * comb(200, 100) / 2**200),
        ("sqrt(sin(t)^2)", 2 * pi, 4),
        ("sqrt(t)", 1, 2 / 3),
    ],
)
def test_seasons_in_the_equations_are_followed(mortality, horizon, integral):
    result = run(custom({"x": f"-x*{mortality}"}), [1], horizon, samples=2)
    assert result.final_state["x"] == close(exp(-integral), rel=1e-8)


def test_a_stock_fished_out_stays_out_and_earns_nothing():
    economics = {"prices": {"x": 3}, "costs": {"C": 1}, "discount_rate": 0}
    quota = {"times": [0, 15], "values": [30, 0]}
    result = run(custom({"x": "x*(1 - x/100)"}, QUOTA), [100], 20, effort={"C": quota}, economics=economics)
    end = 2 * sqrt(20) * atan(sqrt(5))
    assert [(gone.stock, gone.time) for gone in result.extinctions] == [("x", close(end))]
    after = np.array(result.times) > end
    assert not np.array([result.states["x"], result.catch["x"]])[:, after].any()
    assert min(result.states["x"]) == 0
    assert (result.total_catch["x"], result.present_value) == close((30 * end, 90 * end - 30 * 15))
    assert codes(result) == {"extinction"}


def test_a_predator_whose_capacity_is_its_prey_goes_with_it():
    result = run(custom({"x": "0", "y": "y*(1 - y/x)"}, QUOTA), [1, 1], 3, effort={"C": 1})
    assert {gone.stock: gone.time for gone in result.extinctions} == close({"x": 1, "y": 1})


@pytest.mark.parametrize(
    ("growth", "start", "horizon", "expected"),
    [
        (LOGISTIC["x"], 1e-200, 200 * log(10), 0.5),
        (LOGISTIC["x"], 1e30, 1, 1 / (1 - 1 / e)),
        (LOGISTIC["x"], 0.1, 1e12, 1),
        ("-x", 1, 200 * log(10), 1e-200),
        ("x*(t - 100)", 1, 200, 1),  # it passes through exp(-5000)
        ("1 - x", 1e-200, 1, 1 - 1 / e),
    ],
)
def test_extreme_sizes_keep_their_relative_accuracy(growth, start, horizon, expected):
    result = run(custom({"x": growth}), [start], horizon, samples=2)
    assert result.final_state["x"] == close(expected, rel=1e-8)
    assert (result.outcome, result.warnings) == ("completed", [])


def test_the_catch_of_a_stock_that_starts_tiny_is_accurate():
    result = run(custom({"x": "x*(2 - x)"}, EFFORT), [1e-50], 200, effort={"E": 1})
    assert result.total_catch["x"] == close(200 - 50 * log(10))


def test_migration_refills_a_chain_of_empty_stocks():
    result = run(custom({"x": "-x", "y": "x - y", "z": "y - z"}), [1, 0, 0], 1)
    assert result.final_state == close({"x": 1 / e, "y": 1 / e, "z": 0.5 / e})
    assert result.states["z"][0] == 0


def test_a_quota_on_an_empty_stock_lands_only_what_arrives():
    falling = {"times": [0, 10], "values": [2, 0], "interpolation": "linear"}
    economics = {"prices": {"x": 2}, "discount_rate": 0}
    result = run(custom({"x": "1"}, QUOTA), [0], 10, effort={"C": falling}, economics=economics, samples=3)
    assert result.states["x"] == pytest.approx([0, 0, 2.5])
    assert (result.total_catch["x"], result.present_value) == close((7.5, 15))


def test_absent_stocks_in_ratios_and_logarithms_take_their_limits():
    assert run(preset("fox"), [0], 5).final_state == {"x": 0}
    switching = run(preset("switching-predator", "set-2"), [0, 0, 1], 100)
    assert switching.final_state == close({"x1": 0, "x2": 0, "y": 1 / e})
    empty, nearly = (run(preset("switching-predator", "set-2"), [x1, 1, 1], 100) for x1 in (0, 1e-11))
    assert empty.final_state == close(nearly.final_state, rel=1e-8)


def test_a_stock_too_small_for_its_equations_is_dropped_with_a_warning():
    result = run(custom({"x": "x - 5*(1 - exp(-2*x))"}), [1], 1000)
    assert (result.final_state, result.extinctions, codes(result)) == ({"x": 0}, [], {"underflow"})


def test_blow_up_is_reported_with_its_time():
    model = preset("mutualist-pair", r1=1, r2=1, K1=10, K2=10, alpha12=2, alpha21=2)
    result = run(model, [5, 5], 10, economics={"stock_values": {"N1": 1}, "discount_rate": 0})
    assert (result.outcome, result.present_value, codes(result)) == ("unbounded", None, {"unbounded"})
    assert result.times[-1] == close(log(3))
    assert np.isfinite(result.states["N1"]).all()


def test_exponential_growth_ends_before_it_overflows():
    result = run(preset("malthus", r=1), [1], 1000)
    assert (result.outcome, result.times[-1]) == ("unbounded", close(100 * log(10)))


def test_a_stiff_model_runs_through_an_extinction():
    result = run(custom({"x": "0", "y": "1e8*(x + 1 - y)"}, QUOTA), [10, 0], 20, effort={"C": 1}, samples=5)
    assert result.states["y"] == pytest.approx([0, 6, 1, 1, 1], rel=1e-7)
    assert result.extinctions[0].time == close(10, rel=1e-8)


def test_thirty_stocks_reach_their_equilibrium():
    matrix = np.eye(30) + 0.05 * np.random.default_rng(0).random((30, 30))
    growth = {
        f"x{i}": f"x{i}*(1" + "".join(f" - {a}*x{j}" for j, a in enumerate(row)) + ")"
        for i, row in enumerate(matrix)
    }
    result = run(custom(growth), [0.1] * 30, 200)
    assert list(result.final_state.values()) == close(np.linalg.solve(matrix, np.ones(30)))


def test_an_undefined_rent_leaves_the_stocks_intact():
    economics = {"objective": "log(x)", "discount_rate": 0}
    result = run(custom({"x": "0"}, QUOTA), [1], 2, effort={"C": 1}, economics=economics)
    assert (result.present_value, result.total_catch["x"]) == (None, close(1))
    assert "undefined-value" in codes(result)


@pytest.mark.parametrize(("growth", "time"), [("-1/(x - 5)", "0.5"), ("log(2 - t)", "2"), ("x/0", "0")])
def test_equations_that_break_down_are_refused_with_the_time(growth, time):
    with pytest.raises(NoSolution, match=f"past time {time},"):
        run(custom({"x": growth}), [6], 5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"effort": {"F": 1}}, "no fleet 'F'"),
        ({"effort": {"E": -1}}, "must be at least 0"),
        ({"effort": {"E": {"times": [2, 1], "values": [1, 1]}}}, "Put the times in order"),
        ({"effort": {"E": {"times": [1], "values": [1, 1]}}}, "one value a time"),
        ({"economics": {"prices": {"y": 1}, "discount_rate": 0}}, "no stock 'y'"),
        ({"samples": 1}, "greater than or equal to 2"),
    ],
)
def test_a_faulty_request_gets_one_clear_error(fields, message):
    with pytest.raises(ValidationError, match=message) as caught:
        run(preset("fox"), [1], 1, **fields)
    assert caught.value.error_count() == 1


@pytest.mark.parametrize("p", [20, 60, 400])
@pytest.mark.parametrize("capacity", [100, 1e8])
def test_crowding_of_a_high_power_is_not_stepped_over(p, capacity):
    result = run(preset("pella-tomlinson", r=p / 2, K=capacity, p=p), [0.3 * capacity], 30, samples=31)
    assert result.states["x"] == close(capacity * theta_logistic(0.3, p, np.array(result.times)))


@pytest.mark.parametrize(
    ("text", "per_head"),
    [
        ("1 - ((x + 1)/100)^60", lambda x: 1 - ((x + 1) / 100) ** 60),
        ("1 - exp(5*(x - 100))", lambda x: 1 - exp(5 * (x - 100))),
        ("1 - 30^(x - 100)", lambda x: 1 - 30 ** (x - 100)),
        ("1 - 0.9/(1 + ((x - 50)/2)^20)", lambda x: 1 - 0.9 / (1 + ((x - 50) / 2) ** 20)),
        ("1 - 0.9/(1 + exp(100 - 2*x))", lambda x: 1 - 0.9 / (1 + exp(100 - 2 * x))),
        ("1 - 0.9*exp(-50*(log(x) - 3)^2)", lambda x: 1 - 0.9 * exp(-50 * (log(x) - 3) ** 2)),
    ],
)
def test_a_threshold_in_the_stock_is_not_stepped_over(text, per_head):
    bends = [15, 20, 25, 45, 50, 55, 90]
    passage, _ = quad(lambda x: 1 / (x * per_head(x)), 1, 98, points=bends, epsrel=1e-12)
    result = run(custom({"x": f"x*({text})"}), [1], 4 * passage, samples=5)
    assert result.states["x"][1] == close(98, 1e-8)


def test_a_threshold_does_no_harm_where_it_is_switched_off_or_far_away():
    assert run(custom({"x": "-x*exp(-a*x)"}, a=0), [2], 3).final_state["x"] == close(2 * exp(-3))
    dwindling = run(custom({"x": "-x*(1 + exp(-(1/x)^2))"}), [0.01], 300)
    assert dwindling.final_state["x"] == close(0.01 * exp(-300))
