import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.integrate import solve_ivp

from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.models.economics import Economics
from solvers.models.request import ModelSpec


def custom(growth, fleets, **more):
    spec = {"name": "custom", "growth": growth, "fleets": fleets, "parameters": {}, **more}
    return TypeAdapter(ModelSpec).validate_python(spec).resolve()


def flow_of(model, state, economics=None, **options):
    m = len(model.fleets)
    return HeldFlow(model, economics, np.array(state, float), np.zeros(m), np.ones(m), 10, **options)


@pytest.mark.parametrize("count", [3, 600])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_logistic_stock_follows_its_closed_form_in_any_unit(count, unit):
    model = custom({"x": f"x*(1 - x/{unit})"}, {"E": {"x": "x"}})
    flow = flow_of(model, [unit], Economics(prices={"x": 1}, discount_rate=0), tolerance=1e-7)
    x, effort = np.geomspace(1e-3, 2, count), np.linspace(0, 0.9, count)
    outcome = flow.hold(unit * x[:, None], effort[:, None], 0, 3)
    growth = 1 + x * np.expm1(3 * (1 - effort)) / (1 - effort)
    assert outcome.states[:, 0] / unit == pytest.approx(x * np.exp(3 * (1 - effort)) / growth, rel=1e-6)
    assert outcome.values / unit == pytest.approx(effort * np.log(growth), rel=1e-5, abs=1e-8)


def test_schedules_with_seasons_kinks_and_a_signed_state_match_scipy():
    model = custom(
        {"x": "min(x, 0.4)*(1 + 0.5*sin(6*t)) - 0.5*x", "debt": "0.3 - x"}, {"E": {"x": "x"}}, signed=["debt"]
    )
    flow = flow_of(model, [1, 0], Economics(prices={"x": "2 + cos(t)"}, discount_rate=0.1), tolerance=1e-8)
    times, efforts = np.array([[0, 1, 1, 6], [0, 2, 5, 6.0]]), np.array([[0.9, 0.3, 0], [0, 1, 0.2]])
    outcome = flow.follow(np.array([1.0, 0.0]), times, efforts[:, :, None])

    def rates(t, y, effort):
        growth = min(y[0], 0.4) * (1 + 0.5 * np.sin(6 * t)) - 0.5 * y[0]
        return [growth - effort * y[0], 0.3 - y[0], np.exp(-0.1 * t) * (2 + np.cos(t)) * effort * y[0]]

    for i in range(2):
        y = [1, 0, 0]
        for k in range(3):
            y = solve_ivp(rates, times[i, k : k + 2], y, args=(efforts[i, k],), rtol=1e-11, atol=1e-12).y[
                :, -1
            ]
        assert [*outcome.states[i, -1], outcome.values[i, -1]] == pytest.approx(y, rel=1e-4)


def test_an_empty_stock_stays_empty_unless_something_fills_it():
    model = custom({"x": "x*(5 - log(x))", "y": "1 - y"}, {"E": {"x": "x"}})
    states = flow_of(model, [0, 0]).hold(np.zeros((1, 2)), np.zeros(1), 0, 50).states
    assert states[0].tolist() == [0, pytest.approx(1, rel=1e-3)]


def test_the_margin_shows_a_broken_constraint_and_an_exhausted_stock():
    model = custom({"x": "0"}, {"H": {"x": "1"}})
    flow = flow_of(model, [1], constraints=model.fishery.expression("H*x - 0.6"))
    margins = flow.hold(np.array([[1.0], [1.0], [0.2]]), np.array([[0.5], [0.7], [0.5]]), 0, 1).margins
    assert (margins > 0).tolist() == [False, True, True]


def test_a_blow_up_spoils_only_its_own_row():
    flow = flow_of(custom({"x": "x^2"}, {"E": {"x": "x"}}), [1])
    states = flow.hold(np.array([[0.5], [2.0]]), np.zeros(1), 0, 1).states[:, 0]
    assert states == pytest.approx([1, np.nan], rel=1e-3, nan_ok=True)
