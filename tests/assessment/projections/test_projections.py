import math
import tracemalloc

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import dawsn
from scipy.stats import norm

from solvers.assessment.projections.analysis import project
from solvers.assessment.projections.request import ProjectionRequest
from solvers.dynamics.integration.batches import ensemble
from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from tests.dynamics.zoo import theta_logistic

LOGISTIC = {"name": "gordon-schaefer", "parameters": {"r": 0.6, "K": 4e6, "q": 0.001}}
STILL = {"name": "custom", "growth": {"x": "0*x"}, "fleets": {"E": {"x": "x"}}}
ECONOMICS = {"prices": {"x": 2}, "costs": {"E": 900}, "discount_rate": 0.04}
RULE = {"kind": "hockey-stick", "effort": {"E": 400}, "trigger": {"x": 2e6}, "limit": {"x": 8e5}}
NOISY = {
    "parameters": {"r": {"distribution": "lognormal", "sigma": 0.2}},
    "process_noise": 0.15,
    "observation_error": 0.3,
}


def effort(**levels):
    return {"kind": "constant-effort", "effort": levels}


def quota(**catch):
    return {"kind": "constant-catch", "catch": catch}


def everything(threads=None, **fields):
    request = {"model": LOGISTIC, "initial_state": {"x": 3e6}, "horizon": 10, "replicates": 3} | fields
    return project(ProjectionRequest.model_validate(request), threads=threads)


def run(strategy, **fields):
    return everything(strategies={"only": strategy}, **fields).strategies["only"]


@pytest.fixture(params=["heyoka", "scipy"])
def either_integrator(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setattr(ensemble, "has_heyoka", lambda: False)


SEASON = {
    "times": [0, 2.3, 2.3, 2.31, 2.31, 7.5],
    "values": [0.1, 0.5, 30, 30, 0, 0.4],
    "interpolation": "linear",
}
AS_SIMULATED = {
    "a cycle": (
        {"name": "two-prey-holling", "preset": "set-3"},
        {"V1": 60, "V2": 20, "P": 30},
        {"E_V1": 0.2},
    ),
    "a short season": ({"name": "holling-tanner", "preset": "example"}, {"H": 5, "P": 1}, {"E_H": SEASON}),
    "an absent stock": ({"name": "leslie-gower", "preset": "example"}, {"H": 5, "P": 0}, {"E_H": 0.9}),
    "an empty patch": (
        {
            "name": "custom",
            "growth": {"a": "a*(1 - a) - 0.1*a", "b": "0.1*a - b*(1 + sin(t))"},
            "fleets": {"E": {"b": "b"}},
        },
        {"a": 0.5, "b": 0},
        {"E": 0.3},
    ),
    "stiffness": (
        {"name": "custom", "growth": {"a": "a*(1 - b)", "b": "1e6*(a - b)"}, "fleets": {"E": {"a": "a"}}},
        {"a": 0.2, "b": 0.2},
        {"E": 0.3},
    ),
}


@pytest.mark.parametrize("case", AS_SIMULATED)
def test_without_uncertainty_a_projection_is_a_simulation(case, either_integrator):
    model, state, efforts = AS_SIMULATED[case]
    prices = {"prices": dict.fromkeys(state, 3), "costs": dict.fromkeys(efforts, 0.5), "discount_rate": 0.1}
    fields = {"model": model, "initial_state": state, "horizon": 10, "economics": prices}
    expected = simulate(SimulationRequest.model_validate(fields | {"effort": efforts, "samples": 11}))
    result = run({"kind": "schedule", "effort": efforts}, **fields)
    for stock in state:
        assert result.quantiles.states[stock].p50 == pytest.approx(expected.states[stock], rel=1e-6)
        yearly = np.diff(expected.cumulative_catch[stock])
        assert result.quantiles.catch[stock].p50 == pytest.approx(yearly, rel=1e-6, abs=1e-9)
    assert result.present_value.mean == pytest.approx(expected.present_value, rel=1e-6)


def test_risk_under_an_uncertain_capacity_has_its_closed_form():
    uncertain = {"parameters": {"K": {"distribution": "lognormal", "sigma": 0.4}}}
    fields = {"uncertainty": uncertain, "limits": {"x": 1.2e6}, "replicates": 8000, "horizon": 60}
    result = everything(strategies={"hard": effort(E=300), "light": effort(E=30)}, **fields)
    hard, light = result.strategies.values()
    assert hard.final_risk["x"] == pytest.approx(norm.cdf(math.log(0.6) / 0.4), abs=0.01)
    assert hard.quantiles.states["x"].p95[-1] == pytest.approx(2e6 * math.exp(0.4 * 1.645), rel=0.03)
    assert (hard.exceeds_risk, light.exceeds_risk) == (True, False)
    assert [w.code for w in result.warnings] == ["risk-exceeded"] and "'hard'" in result.warnings[0].message


def test_process_noise_is_a_random_walk_that_keeps_the_mean():
    fields = {
        "uncertainty": {"process_noise": 0.2},
        "limits": {"x": 2e6},
        "replicates": 10000,
        "horizon": 4.5,
    }
    result = run(effort(), model=STILL, **fields)
    spreads = 0.2 * np.sqrt([1, 2, 3, 4, 4.5])
    assert result.risk["x"][1:] == pytest.approx(norm.cdf(math.log(2 / 3) / spreads + spreads / 2), abs=0.012)
    assert result.quantiles.states["x"].mean == pytest.approx([3e6] * 6, rel=0.015)
    assert result.ever_risk["x"] > result.max_risk["x"]


@pytest.mark.parametrize(("start", "share"), [(3e6, 1), (1.1e6, 0.25), (5e5, 0)])
def test_the_rule_sets_effort_from_the_stock(start, share):
    ruled, fixed = (run(s, initial_state={"x": start}, horizon=1) for s in (RULE, effort(E=400 * share)))
    assert ruled.quantiles.catch["x"].p50 == pytest.approx(fixed.quantiles.catch["x"].p50, rel=1e-8)


def test_the_rule_sees_the_stock_with_error():
    rule = {"kind": "hockey-stick", "effort": {"E": 1}, "trigger": {"x": 2e6}, "limit": {"x": 2e6}}
    fields = {"uncertainty": {"observation_error": 0.5}, "limits": {"x": 2.9e6}, "replicates": 8000}
    fished = run(rule, model=STILL, horizon=1, **fields).final_risk["x"]
    assert fished == pytest.approx(norm.cdf(math.log(1.5) / 0.5), abs=0.015)


def test_a_rule_on_an_unfished_predator_governs_every_fleet():
    fields = {"model": {"name": "mutualist-prey", "preset": "published"}, "horizon": 1}
    rule = {"kind": "hockey-stick", "effort": {"E1": 10, "E2": 20}, "trigger": {"N3": 40}}
    state = {"N1": 30, "N2": 20, "N3": 10}
    ruled, fixed = (run(s, initial_state=state, **fields) for s in (rule, effort(E1=2.5, E2=5)))
    assert ruled.mean_catch["N2"].mean == pytest.approx(fixed.mean_catch["N2"].mean, rel=1e-8)


def test_a_sustainable_quota_is_met_exactly_and_pays_for_its_effort():
    result = run(quota(x=4.5e5), economics=ECONOMICS)  # the surplus at the starting stock
    assert result.quantiles.states["x"].p50 == pytest.approx([3e6] * 11, rel=1e-8)
    assert result.present_value.mean == pytest.approx(
        (9e5 - 900 * 150) * (1 - math.exp(-0.4)) / 0.04, rel=1e-8
    )
    assert result.catch_variation["x"].mean == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("fleets", "strategy"),
    [({"E": {"x": "x"}}, quota(x=8e5)), ({}, quota(x=8e5)), ({"E": {"x": "1"}}, effort(E=8e5))],
)
def test_a_stock_that_is_fished_out_stays_at_zero(fleets, strategy, either_integrator):
    prices = {"prices": {"x": 1}, "discount_rate": 0}
    result = run(strategy, model=STILL | {"fleets": fleets}, horizon=6, economics=prices)
    assert result.quantiles.states["x"].p50 == pytest.approx([3e6, 2.2e6, 1.4e6, 6e5, 0, 0, 0], rel=1e-7)
    assert result.quantiles.catch["x"].p50 == pytest.approx([8e5, 8e5, 8e5, 6e5, 0, 0], rel=1e-4, abs=1e-6)
    assert (result.exhausted["x"], result.present_value.mean) == pytest.approx((1, 3e6), rel=1e-4)
    assert result.catch_variation["x"].mean == pytest.approx(8e5 / 5 / 5e5, rel=1e-3)


def test_results_depend_on_the_seed_and_not_on_threads_or_other_strategies(monkeypatch):
    monkeypatch.setattr(ensemble, "WORK_A_THREAD", 1)
    strategies = {"rule": RULE, "quota": quota(x=6e5), "a": effort(E=300), "b": effort(E=300)}
    fields = {"uncertainty": NOISY, "replicates": 203, "economics": ECONOMICS, "limits": {"x": 1e6}}
    one, three = (everything(threads, strategies=strategies, **fields) for threads in (1, 3))
    assert one == three and one.strategies["a"] == one.strategies["b"]
    assert run(RULE, **fields) == one.strategies["rule"] != run(RULE, seed=1, **fields)
    assert 0 < one.strategies["quota"].exhausted["x"] < 1


def test_days_and_years_agree():
    days = LOGISTIC | {"parameters": {"r": 0.6 / 365, "K": 4e6, "q": 0.001 / 365}}
    yearly = run(RULE, uncertainty=NOISY, replicates=40)
    daily = run(RULE, uncertainty=NOISY, replicates=40, model=days, horizon=3650, decision_interval=365)
    assert daily.quantiles.states["x"].p05 == pytest.approx(yearly.quantiles.states["x"].p05, rel=1e-7)


def test_accuracy_does_not_depend_on_the_unit_of_time():
    seconds = 3e7
    model = LOGISTIC | {"parameters": {"r": 0.6 / seconds, "K": 4e6, "q": 0.001}}
    result = run(effort(), model=model, horizon=10 * seconds, decision_interval=seconds)
    expected = 4e6 / (1 + np.exp(-0.6 * np.arange(11)) / 3)
    assert result.quantiles.states["x"].mean == pytest.approx(expected, rel=1e-7)


def test_rare_stocks_that_move_in_opposite_ways_are_not_stepped_over():
    model = {"name": "custom", "growth": {"x": "x*(9*t - x)", "y": "-9*t*y"}}
    result = run(effort(), model=model, initial_state={"x": 1e-40, "y": 1}, horizon=6)
    # 1/x is linear, and Dawson's integral solves it.
    expected = 1 / (1e40 * math.exp(-4.5 * 36) + dawsn(6 * 4.5**0.5) / 4.5**0.5)
    assert result.quantiles.states["x"].mean[-1] == pytest.approx(expected, rel=1e-6)


def test_draws_keep_their_parameters_and_states_together():
    draws = {"parameters": {"K": [3e6, 6e6]}, "relative_state": {"x": [1, 2]}}
    fan = run(effort(), uncertainty={"draws": draws}, replicates=40).quantiles.states["x"]
    assert (fan.p05, fan.p95) == (pytest.approx([3e6] * 11), pytest.approx([6e6] * 11))


def test_a_normal_law_is_cut_off_at_the_models_range():
    uncertain = {"initial_state": {"x": {"distribution": "normal", "sigma": 3e6}}}
    fan = run(effort(), uncertainty=uncertain, replicates=4000, horizon=1).quantiles.states["x"]
    assert fan.p50[0] == pytest.approx(3e6 * (1 + norm.ppf((1 + norm.cdf(-1)) / 2)), rel=0.04)


def test_replicates_that_blow_up_are_counted_and_spare_the_rest(either_integrator):
    model = {"name": "custom", "growth": {"x": "a*x^2"}, "parameters": {"a": 1}}
    fields = {"initial_state": {"x": 1}, "uncertainty": {"draws": {"parameters": {"a": [0.4, -1, -1]}}}}
    result = run(effort(), model=model, replicates=6, horizon=4, limits={"x": 0.1}, **fields)
    assert (result.failed_replicates, result.max_risk, result.exceeds_risk) == (2, {"x": 0}, True)
    assert result.quantiles.states["x"].p95[-1] == pytest.approx(1 / 5)


def test_an_undefined_rent_does_not_lose_the_stocks():
    result = everything(
        strategies={"closed": effort()}, economics={"objective": "log(E*x)", "discount_rate": 0}
    )
    closed = result.strategies["closed"]
    assert (closed.present_value, closed.failed_replicates) == (None, 0)
    assert "rent-undefined" in [warning.code for warning in result.warnings]


def test_memory_does_not_grow_with_the_horizon():
    def peak(horizon):
        tracemalloc.start()
        run(effort(E=100), replicates=1600, horizon=horizon, uncertainty={"process_noise": 0.1})
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(30) < 1.5 * peak(3)


@pytest.mark.parametrize(
    ("strategy", "fields", "message"),
    [
        (RULE | {"limit": {"x": 3e6}}, {}, "trigger that is at least its limit"),
        (quota(x=1), {"model": STILL | {"fleets": {"a": {"x": "x"}, "b": {"x": "x"}}}}, "Name the fleet"),
        (effort(), {"uncertainty": {"draws": {"parameters": {"r": [1, 2], "K": [1]}}}}, "from 1 to 2 draws"),
        (effort(), {"uncertainty": {"parameters": {"k": NOISY["parameters"]["r"]}}}, "Did you mean 'K'"),
        (effort(), {"horizon": 1e6}, "limit of 10000 periods"),
    ],
)
def test_a_faulty_request_names_the_remedy(strategy, fields, message):
    with pytest.raises(ValidationError, match=message):
        run(strategy, **fields)


@pytest.mark.usefixtures("either_integrator")
def test_crowding_of_a_high_power_is_not_stepped_over():
    model = {"name": "pella-tomlinson", "parameters": {"r": 30, "K": 1e7, "p": 60}}
    result = run(effort(), model=model)
    expected = 1e7 * theta_logistic(0.3, 60, np.array(result.times))
    assert result.quantiles.states["x"].mean == pytest.approx(expected, rel=1e-7)


def test_a_root_of_time_fails_no_replicate():
    model = {"name": "custom", "growth": {"x": "-x*sqrt(t)"}}
    result = run(effort(), model=model, initial_state={"x": 1}, horizon=4, replicates=40)
    assert result.failed_replicates == 0
    assert result.quantiles.states["x"].mean[-1] == pytest.approx(math.exp(-16 / 3), rel=1e-7)


def test_the_result_does_not_depend_on_how_many_replicates_go_at_once(monkeypatch):
    request = {
        "model": {"name": "gordon-schaefer", "preset": "example"},
        "initial_state": {"x": 50},
        "horizon": 6,
        "strategies": {
            "steady": effort(E=30),
            "rule": {"kind": "hockey-stick", "effort": {"E": 35}, "trigger": {"x": 60}},
        },
        "uncertainty": {
            "parameters": {"K": {"distribution": "lognormal", "sigma": 0.2}},
            "draws": {"parameters": {"r": [0.4, 0.7, 0.9]}},
            "observation_error": 0.2,
        },
        "replicates": 100,
    }
    whole = everything(**request)
    monkeypatch.setattr("solvers.assessment.projections.run.REPLICATES_AT_ONCE", 32)
    assert everything(**request) == whole
