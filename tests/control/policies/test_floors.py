import numpy as np
import pytest
from pytest import approx

from solvers.errors import NoSolution
from tests.control.problems import (
    LOGISTIC,
    codes,
    custom,
    kinds,
    main,
    most_rapid_approach,
    schaefer,
    simulate,
    solve,
    verified,
)


def test_a_floor_above_the_golden_rule_takes_its_place():
    result = verified(schaefer(stock_floors={"x": 55}))
    arrival, value = most_rapid_approach(70, 55, 100)
    slope = (most_rapid_approach(70, 55.001, 100)[1] - most_rapid_approach(70, 54.999, 100)[1]) / 0.002
    assert kinds(result, "E") == ["max", "floor"]
    assert result.value == approx(value, rel=1e-9)
    assert result.pontryagin.floor_contacts[0].start == approx(arrival, abs=1e-8)
    assert result.floor_costs[0].marginal_cost == approx(-slope, rel=1e-6)


def test_a_floor_that_does_not_bind_costs_nothing():
    result = verified(schaefer(stock_floors={"x": 20}))
    assert result.floor_costs[0].marginal_cost == 0
    assert result.pontryagin.floor_contacts == []


def test_a_stock_that_starts_on_its_floor_stays_there():
    result = verified(schaefer(stock_floors={"x": 70}))
    assert kinds(result, "E") == ["floor"]
    assert result.value == approx(most_rapid_approach(70, 70, 100)[1], rel=1e-9)


@pytest.mark.parametrize(("stock", "level", "value"), [("N2", 5, 6069.9204), ("N3", 45, 5955.48212)])
def test_values_from_fine_mesh_collocation(stock, level, value):
    assert verified(main(stock_floors={stock: level})).value == approx(value, rel=1e-7)


MIXED = custom(
    {"a": "1.2*a*(1 - a/100)", "b": "0.2*b*(1 - b/20)"},
    {"trawl": {"a": "0.02*a", "b": "0.02*b"}},
    {"prices": {"a": 2, "b": 1}, "costs": {"trawl": 0.5}, "discount_rate": 0.05},
    {"a": 90, "b": 15},
    {"trawl": [0, 80]},
)


@pytest.mark.parametrize(
    ("request_", "field", "stock", "level"),
    [
        (main(horizon=30), "stock_floors", "N2", 8),
        (main(horizon=30), "stock_floors", "N3", 50),
        (main({"quadratic_costs": {"E1": 0.05, "E2": 0.05}}, horizon=30), "stock_floors", "N3", 65),
        (main(horizon=20), "terminal_floors", "N1", 45),
        (MIXED | {"horizon": 40}, "stock_floors", "b", 5),
    ],
)
def test_a_floor_is_kept_and_its_cost_is_the_slope_of_the_value(request_, field, stock, level):
    below, result, above = (verified(request_ | {field: {stock: level + step}}) for step in (-0.01, 0, 0.01))
    assert result.floor_costs[0].marginal_cost == approx((below.value - above.value) / 0.02, rel=1e-4)
    assert result.floor_costs[0].marginal_cost > 0
    path = simulate(request_, result.schedule, np.linspace(0, request_["horizon"], 2001))
    levels = path.states[:, list(request_["initial_state"]).index(stock)]
    assert (levels.min() if field == "stock_floors" else levels[-1]) == approx(level, rel=2e-4)


def test_a_mixed_fishery_loses_its_weak_stock_without_a_floor():
    result = verified(MIXED)
    assert result.pontryagin.steady_state.state["b"] == 0
    assert "extinction" in codes(result)


def test_a_quota_stops_when_the_sea_is_empty():
    economics = {"prices": {"x": 1}, "discount_rate": 1}
    result = verified(custom(LOGISTIC, {"C": {"x": "1"}}, economics, {"x": 70}, {"C": [0, 30]}))
    # x' = -(a (x - 40.25)^2 + b), which integrates to an arctangent.
    a, b = 0.71 / 80.5, 30 - 0.71 * 80.5 / 4
    empty = (np.arctan(29.75 * np.sqrt(a / b)) + np.arctan(40.25 * np.sqrt(a / b))) / np.sqrt(a * b)
    assert result.pontryagin.arcs["C"][0].end == approx(empty, abs=1e-7)
    assert result.value == approx(30 * (1 - np.exp(-empty)))


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (schaefer(horizon=5, terminal_floors={"x": 90}), "/terminal_floors/x"),
        (schaefer(stock_floors={"x": 60}, effort_bounds={"E": [40, 100]}), "/stock_floors/x"),
        (
            main(initial_state={"N1": 5, "N2": 2, "N3": 81}, stock_floors={"N1": 1, "N3": 80}),
            "/stock_floors/N3",
        ),
        (
            main(initial_state={"N1": 5, "N2": 2, "N3": 0}, horizon=5, terminal_floors={"N3": 1}),
            "/terminal_floors/N3",
        ),
    ],
)
def test_a_floor_that_cannot_be_met_is_named(request_, pointer):
    with pytest.raises(NoSolution, match="floor") as refusal:
        solve(request_)
    assert refusal.value.pointer == pointer
