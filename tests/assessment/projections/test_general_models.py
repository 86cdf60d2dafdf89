"""Whole catches, controls, signed states, kinks and late arrivals, against the simulator and closed forms."""

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from tests.assessment.projections.test_projections import effort, everything, quota, run


def custom(growth, **more):
    return {"name": "custom", "growth": growth, "fleets": {}} | more


SATURATING = custom({"x": "x*(1 - x/100)"}, catches={"E": {"x": "2.4*E*x/(E + x)"}})
FISHED = {"E": {"x": "x"}}
AS_SIMULATED = {
    "a saturating catch": (SATURATING, {"x": 90}, {"E": 12}),
    "a root of an effort that stops": (
        custom({"x": "x*(1 - x/100)"}, catches={"E": {"x": "0.15*E^0.6*x^0.7"}}),
        {"x": 30},
        {"E": {"times": [0, 3, 5], "values": [20, 0, 9], "interpolation": "linear"}},
    ),
    "a subsidy and a debt in large units": (
        custom(
            {"x": "x*(1 - x) - 0.2*u*x", "debt": "1e7*(0.7 - x) - 0.1*debt"},
            fleets=FISHED,
            controls=["u"],
            signed=["debt"],
        ),
        {"x": 1, "debt": -2e6},
        {"E": 0.5, "u": -0.4},
    ),
    "kinks and seasons": (
        custom({"x": "min(0.8*x, 20)*abs(sin(pi*t)) - 0.2*x"}, fleets=FISHED, period=1),
        {"x": 80},
        {"E": 0.35},
    ),
    "fish that arrive late and then breed fast": (
        custom({"x": "max(0, t - 8) + 5*x*(1 - x/50)"}, fleets=FISHED),
        {"x": 0},
        {"E": 0.1},
    ),
    "stocking that starts late": (
        custom({"x": "u + 4*x*(1 - x/50)", "y": "0.1*x - y"}, fleets=FISHED, controls=["u"]),
        {"x": 0, "y": 0},
        {"E": 0.1, "u": {"times": [9], "values": [2]}},
    ),
}


@pytest.mark.parametrize("case", AS_SIMULATED)
def test_a_projection_without_uncertainty_is_the_simulation(case):
    model, start, efforts = AS_SIMULATED[case]
    economics = {"prices": {"x": 2}, "costs": {"E": 0.3}, "discount_rate": 0.05}
    shared = {"model": model, "initial_state": start, "horizon": 10, "economics": economics}
    truth = simulate(SimulationRequest(**shared, effort=efforts))
    found = run({"kind": "schedule", "effort": efforts}, **shared)
    assert {s: fan.p50[-1] for s, fan in found.quantiles.states.items()} == pytest.approx(
        truth.final_state, rel=1e-6
    )
    assert found.present_value.mean == pytest.approx(truth.present_value, rel=1e-6)


def test_a_quota_costs_the_effort_that_a_saturating_catch_needs():
    economics = {"costs": {"E": 1}, "discount_rate": 0}
    found = run(quota(x=16), model=SATURATING, initial_state={"x": 80}, economics=economics)
    assert found.quantiles.states["x"].p50[-1] == pytest.approx(80)
    assert found.present_value.mean == pytest.approx(-10 * 16 * 80 / (2.4 * 80 - 16))


def test_noise_keeps_the_sign_and_the_mean_of_a_signed_state():
    found = run(
        effort(),
        model=custom({"x": "0*x"}, signed=["x"]),
        initial_state={"x": -3},
        uncertainty={"process_noise": 0.1},
        limits={"x": -3},
        replicates=4000,
        horizon=4,
    )
    assert found.quantiles.states["x"].mean[-1] == pytest.approx(-3, rel=0.01)
    assert found.final_risk["x"] == pytest.approx(0.4602, abs=0.025)  # the normal tail beyond 0.1


def test_an_empty_lake_is_refused_only_if_no_strategy_fills_it():
    lake = {"model": custom({"x": "u - x"}, controls=["u"]), "initial_state": {"x": 0}}
    found = everything(strategies={"none": effort(), "stocked": effort(u=2)}, **lake).strategies
    assert found["none"].quantiles.states["x"].p50[-1] == 0
    assert found["stocked"].quantiles.states["x"].p50[-1] == pytest.approx(2 * -np.expm1(-10))
    with pytest.raises(ValidationError, match="Every stock is zero"):
        run(effort(), **lake)


def test_a_hockey_stick_leaves_a_control_alone():
    stick = {"kind": "hockey-stick", "effort": {"E": 1, "u": 2}, "trigger": {"x": 9}, "limit": {"x": 8}}
    found = run(stick, model=custom({"x": "u - x"}, fleets=FISHED, controls=["u"]), initial_state={"x": 2})
    assert found.quantiles.states["x"].p50[-1] == pytest.approx(2)
