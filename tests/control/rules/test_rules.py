import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from solvers.assessment.projections.analysis import project
from solvers.assessment.projections.request import ProjectionRequest
from solvers.control.rules.analysis import harvest_rule
from solvers.control.rules.paths import futures, run
from solvers.control.rules.problem import pose
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import RuleResult
from solvers.dynamics.integration.batches.noise import Stream
from solvers.errors import NoSolution, SolverFailure
from tests.control.rules.problems import HALIBUT, gompertz, gompertz_rule, halibut, solve, two_stocks

FISHED = {"E": {"x": "x"}}


def custom(growth, **more):
    return {"name": "custom", "growth": growth, "fleets": FISHED} | more


def values(result):
    return [point.value for point in result.at]


def projected(request, result, strategies, **changes):
    """In the futures of the rule's own check."""
    fields = {key: request[key] for key in ("model", "economics", "decision_interval") if key in request} | {
        "initial_state": result.check.state,
        "horizon": result.check.periods * result.strategy.decision_interval,
        "replicates": result.check.replicates,
        "uncertainty": {"process_noise": request["process_noise"]},
        "strategies": {name: strategy.model_dump() for name, strategy in strategies.items()},
    }
    return project(ProjectionRequest.model_validate(fields | changes), threads=1)


def test_one_stock_matches_independent_dynamic_programming():
    result = halibut()
    assert values(result) == pytest.approx([177.1255, 161.0446, 193.3448, 0], rel=1e-4)
    assert [point.effort["E"] for point in result.at] == pytest.approx([23.32, 0, 72.33, 0], abs=0.3)
    assert result.check.agrees
    assert not result.warnings
    assert not result.jumps
    assert RuleResult.model_validate_json(result.model_dump_json()).model_dump() == result.model_dump()


def test_two_stocks_match_independent_dynamic_programming():
    assert values(two_stocks()) == pytest.approx([1912.6, 1759.605], rel=1e-4)
    assert two_stocks().check.agrees


@pytest.mark.parametrize(("stocks", "method"), [(3, "grid"), (4, "fitted")])
def test_gompertz_stocks_with_log_utility_match_the_closed_form(stocks, method):
    b, delta, sigma = 0.4, 0.25, 0.2
    effort, beta = b + delta, np.exp(-delta)
    rest, slope = (1.5 - effort) / b, 1 / (b + delta)
    value = (np.log(effort) + rest) / delta + slope * (np.log(20) - rest - sigma**2 / 2 * beta / (1 - beta))
    result = gompertz_rule(stocks)
    assert (result.method, result.check.agrees) == (method, True)
    assert result.at[0].value == pytest.approx(stocks * value, rel=1e-4)
    assert result.at[0].effort["E"] == pytest.approx(effort, abs=0.005)


def test_a_projection_reproduces_the_whole_comparison():
    result, comparison = halibut(), halibut().comparison
    strategies = {name: one.strategy or result.strategy for name, one in comparison}
    found = projected(HALIBUT, result, strategies, replicates=3000).strategies
    for name, one in comparison:
        assert found[name].present_value.mean == pytest.approx(one.value, rel=0.02)
    assert (
        0 < comparison.hockey_stick.shortfall < 0.002 * comparison.rule.value < comparison.timetable.shortfall
    )


def test_the_check_meets_the_futures_of_a_projection_with_its_seed():
    request = RuleRequest(**HALIBUT)
    process, strategy = pose(request, request.state_rows, request.absent[0]), halibut().strategy
    normals = futures(7, Stream.PROCESS, 20, 50, 1)
    paths = run(process, strategy.rule(request.resolved, 1), np.array([45.0]), normals)
    found = projected(HALIBUT, halibut(), {"rule": strategy}, seed=7, horizon=19, replicates=50)
    assert found.strategies["rule"].quantiles.states["x"].mean == pytest.approx(
        paths.states.mean(axis=(1, 2)), rel=1e-4
    )


def test_a_fits_draws_give_the_noise_and_try_the_rule_as_a_projection_does():
    random = np.random.default_rng(0)
    draws = {
        "parameters": {"K": (80.5 * random.lognormal(0, 0.3, 200)).tolist()},
        "relative_state": {"x": random.lognormal(-0.5, 0.2, 200).tolist()},
        "process_sigma": {"x": [0.1, 0.17**0.5] * 100},
        "usable": False,
    }
    result = solve(HALIBUT, process_noise=0, draws=draws, limits={"x": 15})
    assert result.process_noise == pytest.approx({"x": 0.3})
    assert values(result) == pytest.approx(values(halibut()))
    assert [notice.code for notice in result.warnings] == ["unusable-fit"]
    strategies = {name: one.strategy or result.strategy for name, one in result.under_draws}
    found = projected(HALIBUT, result, strategies, uncertainty={"draws": draws}, replicates=1000).strategies
    for name, one in result.under_draws:
        assert found[name].present_value.mean == pytest.approx(one.value, rel=0.015)
    assert result.under_draws.rule.max_risk["x"] > 2 * result.comparison.rule.max_risk["x"]


def test_a_rule_that_the_draws_do_not_bear_out_says_so():
    result = solve(HALIBUT, draws={"parameters": {"K": [22.0], "r": [2.0], "q": [0.03]}})
    assert result.check.agrees
    assert "beaten-under-draws" in [notice.code for notice in result.warnings]


def test_under_depensation_a_small_stock_is_mined_and_a_larger_one_rebuilt():
    result = solve(
        HALIBUT,
        model=custom({"x": "0.01*x^2*(1 - x/100)"}),
        economics={"prices": {"x": 1}, "discount_rate": 0.15},
        effort_bounds={"E": [0, 1]},
        process_noise=0.2,
        states=[{"x": 80}, {"x": 20}, {"x": 3}, {"x": 1}],
    )
    assert values(result) == pytest.approx([113.0532, 41.4245, 2.645315, 0.873727], rel=3e-4)
    (jump,) = result.jumps
    assert (jump.below, jump.above) == ({"E": 1}, {"E": 0})
    assert 3 < jump.level < 20


def test_with_frequent_decisions_the_escapement_is_clarks_optimal_stock():
    r, capacity, cost, delta = 0.71, 80.5, 17.5, 0.2

    def golden_rule(x):
        return r * (1 - 2 * x / capacity) + cost * r * (1 - x / capacity) / (x - cost) - delta

    economics = HALIBUT["economics"] | {"discount_rate": delta}
    result = solve(HALIBUT, economics=economics, process_noise=0, decision_interval=0.1, states=[{"x": 70}])
    assert result.check.agrees
    assert result.escapement.target == pytest.approx(brentq(golden_rule, 20, 80), rel=2e-3)


def test_units_and_a_generous_bound_change_nothing():
    model = {"name": "gordon-schaefer", "parameters": {"r": 0.71 / 365, "K": 80.5e6, "q": 1e-8}}
    result = solve(
        HALIBUT,
        model=model,
        economics={"prices": {"x": 1}, "costs": {"E": 0.175}, "discount_rate": 0.05 / 365},
        effort_bounds={"E": [0, 1e8 / 365]},
        decision_interval=365,
        states=[{"x": 45e6}],
    )
    assert result.at[0].value == pytest.approx(1e6 * halibut().at[0].value, rel=1e-4)
    assert solve(HALIBUT, effort_bounds={"E": [0, 1e6]}).at[0].effort["E"] == pytest.approx(23.3, abs=0.5)


def test_a_cap_on_the_catch_is_kept_and_used():
    result = solve(HALIBUT, constraints=["q*E*x <= 16"], states=[{"x": 70}])
    (levels,), efforts = result.strategy.levels, result.strategy.effort["E"]
    assert max(0.01 * np.multiply(levels, efforts)) <= 16 * (1 + 1e-6)
    assert result.at[0].effort["E"] == pytest.approx(16 / 0.7, rel=2e-3)
    assert result.check.agrees


def test_a_penalty_makes_the_rule_precautionary():
    plain, careful = (solve(HALIBUT, limits={"x": 30}, limit_penalty={"x": price}) for price in (0, 50))
    assert careful.check.agrees
    assert careful.escapement.target > 1.1 * plain.escapement.target
    assert careful.comparison.rule.max_risk["x"] < plain.comparison.rule.max_risk["x"] / 2
    assert careful.at[0].value + careful.comparison.rule.penalty < plain.at[0].value


def test_a_seasonal_rule_waits_for_the_high_price_and_earns_it_in_a_projection():
    request = HALIBUT | {
        "model": custom({"x": "x*(1 - x)"}, period=1),
        "economics": {"prices": {"x": "1 + 0.8*sin(2*pi*t)"}, "costs": {"E": 0.1}, "discount_rate": 0.3},
        "effort_bounds": {"E": [0, 3]},
        "decision_interval": 0.5,
        "process_noise": 0,
        "states": [{"x": 0.6}],
    }
    result = solve(request)
    dear, cheap = np.reshape(result.strategy.effort["E"], result.strategy.shape)
    usual = np.searchsorted(result.strategy.levels[0], 0.6)
    assert dear[usual] > cheap[usual] == 0
    found = projected(request, result, {"rule": result.strategy}, horizon=50).strategies["rule"]
    assert found.present_value.mean == pytest.approx(result.at[0].value, rel=1e-4)
    other = projected(request, result, {"rule": result.strategy}, decision_interval=1)
    assert "interval-differs" in [notice.code for notice in other.warnings]


def test_a_control_on_a_signed_state_matches_the_riccati_equation():
    result = solve(
        HALIBUT,
        model=custom({"x": "u"}, fleets={}, controls=["u"], signed=["x"]),
        economics={"objective": "-x^2 - u^2", "discount_rate": 0.5},
        effort_bounds={"u": [-10, 10]},
        process_noise=0,
        states=[{"x": -2}],
    )
    beta = np.exp(-0.5)
    moments = [(1 - beta) / 0.5, (1 - 1.5 * beta) / 0.25, (2 - 3.25 * beta) / 0.125]  # of t^k exp(-t/2)
    p = 0.0
    for _ in range(100):
        p = moments[0] + beta * p - (moments[1] + beta * p) ** 2 / (moments[0] + moments[2] + beta * p)
    assert result.at[0].value == pytest.approx(-4 * p, rel=1e-3)
    assert result.comparison.hockey_stick is None


def test_observation_error_costs_the_rule_something():
    strategies, economics = {"rule": halibut().strategy}, {"horizon": 40}
    exact, blurred = (
        projected(
            HALIBUT,
            halibut(),
            strategies,
            uncertainty={"process_noise": 0.3, "observation_error": e},
            **economics,
        )
        for e in (0, 0.5)
    )
    assert blurred.strategies["rule"].present_value.mean < 0.98 * exact.strategies["rule"].present_value.mean


def test_a_value_that_rests_on_a_lucky_recovery_is_called_imprecise():
    model = custom({"x": "2.7*x*(x - 0.15)*(1 - x)"})
    economics = {"prices": {"x": 3}, "costs": {"E": 0.6}, "discount_rate": 0.05}
    bounds, states = {"E": [0, 0.4]}, [{"x": 0.12}]
    result = solve(
        HALIBUT, model=model, economics=economics, effort_bounds=bounds, process_noise=0.1, states=states
    )
    assert "check-imprecise" in [notice.code for notice in result.warnings]


def test_progress_rises_through_named_stages():
    told = []
    harvest_rule(RuleRequest(**HALIBUT), lambda done, stage: told.append((done, stage)))
    shares, stages = zip(*told, strict=True)
    assert (np.diff(shares) > 0).all()
    assert len(set(stages)) > 4


def test_a_value_with_no_bound_fails_the_check():
    economics = {"prices": {"x": 1}, "discount_rate": 0.2}
    result = solve(
        HALIBUT, model=custom({"x": "0.5*x"}), economics=economics, process_noise=0, states=[{"x": 5}]
    )
    assert not result.check.agrees
    assert "stock-unbounded" in {notice.code for notice in result.warnings}


def test_a_blow_up_and_contradictory_constraints_are_explained():
    with pytest.raises(SolverFailure, match="could not be followed"):
        solve(HALIBUT, model=custom({"x": "x^2"}), effort_bounds={"E": [0, 1]})
    with pytest.raises(NoSolution, match="keeps all the constraints"):
        solve(HALIBUT, constraints=["E >= 60", "E <= 40"])


REFUSED = {
    "/economics/discount_rate": {"economics": {"prices": {"x": 1}, "discount_rate": 0}},
    "/states/1/x": {"states": [{"x": 1}, {}]},
    "/states": {"states": [{"x": 0}]},
    "/effort_bounds/E": {"economics": {"objective": "log(E*x)", "discount_rate": 0.1}, "states": [{"x": 1}]},
    "/effort_bounds": {"effort_bounds": {"E": [3, 3]}},
    "/model": gompertz(7),
    "/model/period": {"model": custom({"x": "x*(sin(t) + 1 - x)"})},
    "/decision_interval": {
        "model": custom({"x": "x*(sin(2*pi*t) + 1 - x)"}, period=1),
        "decision_interval": 0.3,
    },
    "/limits/x": {"limit_penalty": {"x": 1}},
    "/draws/parameters/k": {"draws": {"parameters": {"k": [1.0]}}},
    "/process_noise": {"process_noise": 5},
    "/constraints/0": {"constraints": ["E <= licences"]},
}


@pytest.mark.parametrize("pointer", REFUSED)
def test_bad_input_is_refused_at_its_field(pointer):
    with pytest.raises(ValidationError) as caught:
        RuleRequest.model_validate(HALIBUT | REFUSED[pointer])
    assert caught.value.errors()[0]["ctx"]["error"].pointer == pointer


@pytest.mark.parametrize(
    ("change", "field"),
    [({"stocks": ["y"]}, "stocks/0"), ({"levels": [[2, 1]]}, "levels/0"), ({"seasons": 2}, "effort/E")],
)
def test_a_faulty_table_is_refused_at_its_field(change, field):
    table = {"kind": "look-up-table", "stocks": ["x"], "levels": [[1, 2]], "effort": {"E": [0, 5]}} | change
    with pytest.raises(ValidationError) as caught:
        ProjectionRequest(model=HALIBUT["model"], initial_state={"x": 1}, horizon=1, strategies={"s": table})
    assert caught.value.errors()[0]["ctx"]["error"].pointer == f"/strategies/s/{field}"
