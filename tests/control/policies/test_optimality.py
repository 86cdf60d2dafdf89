"""Properties that any optimal policy has, whatever the model."""

import numpy as np
import pytest
from pytest import approx

from solvers.control.direct.collocation import FROM_AFAR, collocate
from solvers.control.policies.request import PolicyRequest
from solvers.control.problem.scaled import Problem
from solvers.models.schedule import Schedule
from tests.control.problems import codes, kinds, main, schaefer, simulate, verified

PROBLEMS = {
    "infinite": main(initial_state={"N1": 60, "N2": 4, "N3": 20}),
    "salvage": main(horizon=15, salvage_values={"N1": 4, "N3": 2}),
    "quadratic": main({"quadratic_costs": {"E1": 0.05}, "stock_values": {"N3": 0.5}}, horizon=20),
    "undiscounted": main({"discount_rate": 0}, horizon=40),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_shadow_prices_are_the_gradient_of_the_value(name):
    request = PROBLEMS[name]
    state, direction = request["initial_state"], {"N1": 0.01, "N2": -0.002, "N3": 0.004}
    above, below = (
        verified(request | {"initial_state": {s: state[s] + sign * direction[s] for s in state}}).value
        for sign in (1, -1)
    )
    prices = verified(request).pontryagin.initial_shadow_prices
    assert (above - below) / 2 == approx(sum(prices[s] * direction[s] for s in state), rel=1e-4)


@pytest.mark.parametrize("name", ["quadratic", "undiscounted"])
def test_no_admissible_perturbation_earns_more(name):
    request, random = PROBLEMS[name], np.random.default_rng(1)
    result, horizon = verified(request), request["horizon"]
    assert simulate(request, result.schedule, [horizon]).present_value == approx(result.value, rel=1e-7)
    times = np.array(result.trajectory.times)
    for size in np.repeat([0.3, 3, 30], 8):
        effort = {}
        for fleet, values in result.trajectory.effort.items():
            bump = np.interp(times, np.sort(random.uniform(0, horizon, 12)), random.normal(0, size, 12))
            changed = np.clip(values + bump, *request["effort_bounds"][fleet])
            effort[fleet] = Schedule(times=times.tolist(), values=changed.tolist(), interpolation="linear")
        assert simulate(request, effort, [horizon]).present_value < result.value


def test_collocation_converges_to_the_extremal_at_second_order():
    request = main({"quadratic_costs": {"E1": 0.05, "E2": 0.05}}, horizon=10)
    parsed = PolicyRequest(**request)
    problem = Problem(parsed.resolved, parsed.economics, parsed.terms)

    def value(intervals):
        mesh = np.linspace(0, problem.horizon, intervals + 1)
        optimum = collocate(problem, mesh, lambda t: (np.zeros((len(t), 3)), np.ones((len(t), 2))), FROM_AFAR)
        return optimum.value * problem.scales.value

    errors = verified(request).value - np.array([value(n) for n in (50, 100, 200)])
    assert np.log2(errors[:-1] / errors[1:]) == approx(2, abs=0.2)


def test_the_answer_is_the_same_in_kilograms_days_and_cents():
    mass, days, cents = 1000, 365, 100
    rates = {"r1": 2.09, "r2": 2.5, "q1": 0.04, "q2": 0.05, "d": 0.2, "a1": 0.01 / mass, "a2": 0.02 / mass}
    parameters = {name: rate / days for name, rate in rates.items()} | {"K1": 100 * mass, "K2": 100 * mass}
    plain = main(horizon=30, stock_floors={"N2": 5})
    converted = main(
        {
            "prices": {"N1": 10 * cents / mass, "N2": 15 * cents / mass},
            "costs": {"E1": 5 * cents / days, "E2": 6 * cents / days},
            "discount_rate": 0.04 / days,
        },
        model={"name": "mutualist-prey", "preset": "published", "parameters": parameters},
        initial_state={stock: size * mass for stock, size in plain["initial_state"].items()},
        horizon=30 * days,
        stock_floors={"N2": 5 * mass},
    )
    one, other = verified(plain), verified(converted)
    assert other.value == approx(one.value * cents, rel=1e-9)
    assert [arc.end / days for arc in other.pontryagin.arcs["E2"]] == approx(
        [arc.end for arc in one.pontryagin.arcs["E2"]], abs=1e-7
    )
    assert other.floor_costs[0].marginal_cost == approx(one.floor_costs[0].marginal_cost * cents / mass)


def test_switching_functions_agree_with_the_arcs():
    result = verified(main(horizon=10))
    path, first = result.trajectory, result.pontryagin.arcs["E1"][0]
    t, s, x = np.array(path.times), np.array(path.switching_functions["E1"]), np.array(path.states["N1"])
    assert s == approx((10 - np.array(path.shadow_prices["N1"])) * 0.04 * x - 5, abs=1e-9)
    assert (s[t < 0.99 * first.end] > 0).all()
    assert s[(t > first.end) & (t < 9)] == approx(0, abs=1e-5)
    assert path.catch["N1"] == approx(0.04 * x * path.effort["E1"])


def test_a_salvage_value_equal_to_the_price_removes_the_end_effect():
    result = verified(schaefer({"costs": {}}, horizon=20, salvage_values={"x": 1}))
    assert kinds(result, "E") == ["max", "singular"]
    assert "end-effect" not in codes(result)


def test_yearly_decisions():
    request = main(horizon=10.5)
    yearly, quarterly = (verified(request | {"decision_interval": step}).decisions for step in (1, 0.25))
    assert yearly.times == [*range(11), 10.5]
    assert 0 < quarterly.value_lost < yearly.value_lost
    path = simulate(request, yearly.schedule, yearly.times)
    assert path.present_value == approx(yearly.value, rel=1e-5)
    assert yearly.catch["N2"] == approx(np.diff(path.cumulative_catch[:, 1]), rel=1e-3, abs=1e-6)

    random = np.random.default_rng(2)
    for _ in range(10):
        changed = {fleet: np.clip(e + random.normal(0, 1, 11), 0, 60) for fleet, e in yearly.effort.items()}
        effort = {fleet: Schedule(times=yearly.times[:-1], values=e.tolist()) for fleet, e in changed.items()}
        assert simulate(request, effort, [10.5]).present_value < yearly.value


def test_yearly_decisions_for_ever_settle_at_the_steady_state():
    result = verified(schaefer(decision_interval=1))
    decisions = result.decisions
    assert decisions.effort["E"][30] == approx(result.pontryagin.steady_state.effort["E"], rel=1e-3)
    assert decisions.resimulated_value == approx(decisions.value, rel=1e-5)
    assert all(time == approx(round(time)) for time in decisions.schedule["E"].times)
