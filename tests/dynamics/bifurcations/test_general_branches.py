"""Seasons, kinks, controls and signed states, against closed forms and independent integration."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from solvers.dynamics.bifurcations.request import BifurcationsRequest
from tests.dynamics.bifurcations.test_bifurcations import behaviours, close, custom, points, scan, values

YEARLY = {"period": 1}


@pytest.mark.parametrize(("season", "mean"), [("sin(pi*t)^2", 1 / 2), ("max(0, sin(2*pi*t))", 1 / math.pi)])
def test_a_seasonal_fishery_loses_its_stock_where_mean_fishing_passes_growth(season, mean):
    result = scan(custom({"x": "0.6*x*(1 - x/100)"}, {"E": {"x": f"x*{season}"}}) | YEARLY, "E", 0, 2.5)
    assert [(point.kind, point.value) for point in result.points] == [
        ("transcritical", close(0.6 / mean, 1e-6))
    ]
    assert [(i.behaviour, i.survivors) for i in result.intervals] == [("cycling", ["x"]), ("extinct", [])]
    (cycle,) = result.cycles
    assert cycle.period == close([1] * len(cycle.values))
    assert cycle.mean["x"] == pytest.approx(100 * (1 - np.array(cycle.values) * mean / 0.6), abs=1e-3)


def test_stronger_seasons_double_the_period():
    response = "4*pi*x*y/(0.4*(1 + eps*sin(2*pi*t)) + x)"  # Rinaldi, Muratori and Kuznetsov (1993)
    model = custom({"x": f"2*pi*x*(1 - x) - {response}", "y": f"{response} - 2*pi*y"}) | YEARLY
    result = scan(model, "eps", 0.2, 0.4)
    assert values(result, "period-doubling") == close([0.305594], 1e-5)
    assert sorted(round(c.period[-1], 9) for c in result.cycles if c.label == "x+y") == [1, 2]


def test_stages_invade_through_the_seasons_at_their_floquet_rate():
    model = custom({"J": "2*(1 + cos(2*pi*t))*A - 3*J", "A": "2*(1 + sin(2*pi*t))*J - E*A - A^2"}) | YEARLY
    result = scan(model, "E", 0.5, 3)
    (effort,) = values(result, "transcritical")
    assert [(i.survivors, i.lost) for i in result.intervals] == [(["J", "A"], []), ([], ["J", "A"])]

    def rates(t, m):
        slopes = [[-3, 2 + 2 * np.cos(2 * np.pi * t)], [2 + 2 * np.sin(2 * np.pi * t), -effort]]
        return (slopes @ m.reshape(2, 2)).ravel()

    year = solve_ivp(rates, (0, 1), np.eye(2).ravel(), rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, 2)
    assert np.abs(np.linalg.eigvals(year)).max() == close(1, 1e-6)


def test_a_stock_that_the_seasons_do_not_move_is_one_steady_state():
    model = custom({"x": "x*((1 + sin(2*pi*t)/2)*(1 - x) - y)", "y": "y*(x - d)"}) | YEARLY
    (interval,) = scan(model, "d", 1.5, 2).intervals
    assert (interval.behaviour, interval.survivors, interval.lost) == ("steady", ["x"], ["y"])


def test_a_parameter_that_changes_the_period_is_refused():
    model = custom({"x": "x*(1 + sin(w*t) - x)"}, w=2 * math.pi) | YEARLY
    with pytest.raises(ValidationError, match="As w varies, the equations no longer repeat"):
        BifurcationsRequest(model=model, parameter="w", range=[5, 7])


def test_a_seasonal_quota_has_a_fold_of_cycles():
    """The stock x = 1/2 + sin(2 pi t)/100 is the one periodic solution at a quota of 1/4."""
    growth = "(1/4 - H) - (x - 1/2 - sin(2*pi*t)/100)^2 + pi*cos(2*pi*t)/50"
    result = scan(custom({"x": growth}) | YEARLY, "H", 0.15, 0.35)
    assert values(result, "fold-of-cycles") == close([0.25], 1e-7)
    assert [(i.at_risk, i.lost) for i in result.intervals] == [(["x"], []), ([], ["x"])]


def test_seasons_need_a_period_and_one_parameter():
    model, fields = custom({"x": "x*(a + sin(2*pi*t) - b*x)"}, b=1), {"parameter": "a", "range": [0, 1]}
    with pytest.raises(ValidationError, match="period"):
        BifurcationsRequest(model=model, **fields)
    with pytest.raises(ValidationError, match="seasonal model has cycles"):
        BifurcationsRequest(
            model=model | YEARLY, second_parameter={"parameter": "b", "range": [1, 2]}, **fields
        )


def test_a_branch_turns_back_at_a_kink():
    """A quota that is cut below x = 0.3: the threshold meets the rebuilt stock at H = 0.3*0.7."""
    result = scan(custom({"x": "x*(1 - x) - H*min(1, x/0.3)"}), "H", 0.1, 0.4)
    assert [(point.kind, point.value) for point in result.points] == [
        ("fold", close(0.21, 1e-7)),
        ("fold", close(0.25)),
        ("transcritical", close(0.3)),
    ]
    assert behaviours(result) == ["steady", "bistable", "steady", "extinct"]
    assert not result.warnings


def test_stability_jumps_at_a_kink():
    """The prey grows faster when common, until it passes x = 1."""
    model = custom({"x": "x*(min(1 + x/2, 2 - x/2) - y)", "y": "y*(x - d)"})
    (jump,) = points(scan(model, "d", 0.9, 2), "kink")
    assert (jump.value, jump.changes_stability) == (close(1, 1e-6), True)


def test_a_kink_that_the_first_release_could_read_gets_a_kind_that_it_had():
    model = custom({"x": "x*(3/2 - sqrt((x - 1)^2)/2 - y)", "y": "y*(x - d)"})
    (jump,) = scan(model, "d", 0.9, 2).points
    assert (jump.kind, jump.value) == ("hopf", close(1, 1e-6))


def test_a_control_ranges_below_zero():
    model = custom({"x": "x*(1 - x) - F*x", "F": "F*((2 - tax)*x - 1)"}) | {"controls": ["tax"]}
    result = scan(model, "tax", -3, 1.5)
    assert values(result, "transcritical") == close([1])
    assert [interval.lost for interval in result.intervals] == [[], ["F"]]


def test_a_whole_catch_is_followed_from_no_effort():
    model = custom({"x": "x*(1 - x)"}) | {"catches": {"E": {"x": "2*E*x/(E + x)"}}}
    result = scan(model, "E", 0, 0.5)
    assert [(point.kind, point.value) for point in result.points] == [("fold", close(3 - 8**0.5))]
    assert [(i.at_risk, i.lost) for i in result.intervals] == [(["x"], []), ([], ["x"])]


def test_signed_states_cycle_about_zero():
    growth = {"u": "u*(a - u^2 - v^2) - v", "v": "v*(a - u^2 - v^2) + u"}
    result = scan(custom(growth) | {"signed": ["u", "v"]}, "a", -1, 1, cycles=True)
    (hopf,), (cycle,) = result.points, result.cycles
    assert (hopf.value, hopf.first_lyapunov_coefficient) == (close(0), close(-2))
    assert np.square(cycle.minimum["u"]) == pytest.approx(cycle.values, abs=1e-5)
    assert cycle.mean["v"] == pytest.approx([0] * len(cycle.values), abs=1e-6)
    assert [(i.behaviour, i.lost) for i in result.intervals] == [("steady", []), ("cycling", [])]


def test_a_signed_state_crosses_zero_on_its_branch():
    result = scan(custom({"z": "a - z", "x": "x*(1 + z - x)"}) | {"signed": ["z"]}, "a", -3, 2)
    assert [(point.kind, point.value) for point in result.points] == [("transcritical", close(-1))]
    assert all(b.states["z"] == pytest.approx(b.values, abs=1e-9) for b in result.branches)
    assert behaviours(result) == ["extinct", "steady"]
