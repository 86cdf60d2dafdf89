"""Constraints along the path: their arcs, their costs, and what is said when they cannot be kept."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy.integrate import solve_ivp

from solvers.control.policies.request import PolicyRequest
from solvers.errors import NoSolution
from tests.control.problems import (
    COST,
    RATE,
    K,
    R,
    custom,
    general,
    golden_rule,
    kinds,
    most_rapid_approach,
    schaefer,
    simulate,
    solve,
    verified,
)

SIGNED = {"signed": ["x", "v"]}


def value_under_a_quota(quota):
    """Take the quota until the stock is at Clark's level. At first the quota, not the fleet, is the limit."""

    def slopes(t, y):
        return R * y[0] * (1 - y[0] / K) - quota, np.exp(-RATE * t) * quota * (1 - COST / (0.01 * y[0]))

    def arrival(t, y):
        return y[0] - golden_rule()

    arrival.terminal = True
    run = solve_ivp(slopes, (0, 100), [70, 0], events=arrival, rtol=1e-11, atol=1e-12)
    staying = most_rapid_approach(golden_rule(), golden_rule(), 0)[1]
    return run.t[-1], run.y[1, -1] + np.exp(-RATE * run.t[-1]) * staying


def test_a_quota_slows_the_approach_and_its_cost_is_the_slope_of_the_value():
    result = verified(schaefer(constraints=["q*E*x <= 17", "E < 95"]))
    arrival, value = value_under_a_quota(17)
    slope = (value_under_a_quota(17.001)[1] - value_under_a_quota(16.999)[1]) / 0.002
    assert result.value == approx(value, rel=1e-8)
    assert kinds(result, "E") == ["constraint", "singular"]
    assert result.constraint_costs == approx([slope, 0], rel=1e-4)
    assert [[(span.start, span.end) for span in spans] for spans in result.binding] == [
        [(0, approx(arrival))],
        [],
    ]


def test_a_cap_on_effort_is_the_same_as_a_bound():
    capped, bounded = verified(schaefer(constraints=["2*E <= 120"])), schaefer(effort_bounds={"E": [0, 60]})
    assert capped.value == approx(most_rapid_approach(70, golden_rule(), 60)[1], rel=1e-8)
    assert capped.pontryagin.arcs["E"][0].end == approx(verified(bounded).pontryagin.arcs["E"][0].end)


def test_a_floor_may_be_written_as_a_constraint():
    as_text, as_floor = (
        verified(schaefer(constraints=["x >= 55"])),
        verified(schaefer(stock_floors={"x": 55})),
    )
    assert as_text.value == approx(most_rapid_approach(70, 55, 100)[1], rel=1e-8)
    assert as_text.constraint_costs == approx([as_floor.floor_costs[0].marginal_cost])


def test_a_pest_grows_to_its_ceiling_and_is_held_there():
    def cost_of_holding(ceiling):
        arrival = np.log((100 / 5 - 1) / (100 / ceiling - 1)) / 0.5
        return -np.exp(-0.05 * arrival) * 10 * 0.5 * (1 - ceiling / 100) / 0.05

    economics = {"prices": {}, "costs": {"E": 10}, "discount_rate": 0.05}
    pest = custom({"x": "0.5*x*(1 - x/100)"}, {"E": {"x": "x"}}, economics, {"x": 5}, {"E": [0, 2]})
    result = verified(pest | {"constraints": ["x <= 30"]})
    assert result.value == approx(cost_of_holding(30), rel=1e-7)
    assert result.constraint_costs == approx([(cost_of_holding(30.01) - cost_of_holding(29.99)) / 0.02], 1e-4)
    assert result.binding[0][0].end is None


def test_bryson_and_denhams_constraint_of_second_order():
    """The least cost is 4/(9 l) for l <= 1/6 (Bryson and Ho 1975, section 3.11)."""
    result = verified(
        general({"x": "v", "v": "u"}, "-0.5*u^2", 0, {"x": 0, "v": 1}, {"u": [-30, 30]}, SIGNED, horizon=1)
        | {"constraints": ["x <= 0.1"], "terminal_constraints": ["x == 0", "v == -1"]}
    )
    assert result.value == approx(-4 / 0.9, rel=1e-7)
    assert result.constraint_costs == approx([4 / 0.09], rel=1e-4)
    assert (result.binding[0][0].start, result.binding[0][0].end) == approx((0.3, 0.7), rel=1e-5)


def shared_cap(cap):
    economics = {"prices": {"x": 1, "y": 2}, "costs": {"A": 5, "B": 8}, "discount_rate": 0.05}
    return custom(
        {"x": "x*(1 - x/100)", "y": "0.6*y*(1 - y/80)"},
        {"A": {"x": "0.5*x"}, "B": {"y": "0.5*y"}},
        economics | {"quadratic_costs": {"A": 4, "B": 4}},
        {"x": 90, "y": 20},
        {"A": [0, 2], "B": [0, 2]},
        constraints=[f"A + B <= {cap}"],
    )


def test_one_more_licence_is_worth_what_solving_again_gains():
    result = verified(shared_cap(0.9))
    gain = (verified(shared_cap(0.901)).value - verified(shared_cap(0.899)).value) / 0.002
    assert result.constraint_costs == approx([gain], rel=1e-4)
    run = simulate(shared_cap(0.9), result.schedule, np.linspace(0, 40, 999))
    assert run.effort.sum(axis=1).max() <= 0.9 * (1 + result.cross_check.constraint_tolerance)


def test_stepwise_decisions_keep_a_quota_throughout_each_year():
    request = schaefer(constraints=["q*E*x <= 15"], horizon=8, decision_interval=1)
    result = verified(request)
    run = simulate(request, result.decisions.schedule, np.linspace(0, 7.999, 400))
    assert (0.01 * run.effort[:, 0] * run.states[:, 0]).max() == approx(15, rel=1e-3)
    assert 0 < result.decisions.value_lost < 0.05 * result.value


def test_constraints_in_conflict_are_both_named():
    with pytest.raises(NoSolution) as refusal:
        solve(schaefer(horizon=10, constraints=["E >= 60", "x >= 1", "E <= 40"]))
    message = str(refusal.value)
    assert ("E >= 60" in message, "x >= 1" in message, "E <= 40" in message) == (True, False, True)


def test_a_target_out_of_reach_says_how_near_one_can_get():
    with pytest.raises(NoSolution, match="x >= 70") as refusal:
        solve(schaefer(initial_state={"x": 10}, horizon=3, terminal_constraints=["x >= 70"]))
    unfished = K / (1 + (K / 10 - 1) * np.exp(-3 * R))
    assert f"{unfished:.3g}" in str(refusal.value)


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"constraints": ["x >= 1", "E <= Kk"]}, "/constraints/1", "'K'"),
        ({"constraints": ["E + 1"]}, "/constraints/0", "<="),
        ({"constraints": ["E == 5"]}, "/constraints/0", "terminal"),
        ({"constraints": ["E <= 10 + t"]}, "/horizon", "period"),
        ({"terminal_constraints": ["E <= 1"], "horizon": 5}, "/terminal_constraints/0", "E"),
        ({"terminal_value": "x"}, "/terminal_value", "horizon"),
        ({"horizon": 5, "horizon_range": [1, 9]}, "/horizon_range", "horizon"),
        ({"closed_seasons": {"E": [[3, 5]]}}, "/closed_seasons/E/0", "period"),
        ({"effort_bounds": {"E": [-1, 5]}}, "/effort_bounds/E", "control"),
    ],
)
def test_a_bad_term_names_its_field_and_the_remedy(fields, pointer, words):
    with pytest.raises(ValidationError) as refusal:
        PolicyRequest(**schaefer(**fields))
    error = refusal.value.errors()[0]["ctx"]["error"]
    assert error.pointer.startswith(pointer)
    assert words in str(error)
