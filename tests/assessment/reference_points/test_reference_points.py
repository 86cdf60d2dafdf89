import math

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.assessment.reference_points.analysis import reference_points
from solvers.assessment.reference_points.request import ReferenceRequest


def run(model, economics=None, **fields):
    return reference_points(
        ReferenceRequest.model_validate({"model": model, "economics": economics} | fields)
    )


def codes(result):
    return [warning.code for warning in result.warnings]


def schaefer(r=0.3, K=5000, q=0.002):
    return {"name": "gordon-schaefer", "parameters": {"r": r, "K": K, "q": q}}


def economics(price=2.0, cost=3.0, discount=0.07):
    return {"prices": {"x": price}, "costs": {"E": cost}, "discount_rate": discount}


@pytest.mark.parametrize(("mass", "time", "money"), [(1, 1, 1), (1e6, 1 / 365, 100), (1e-7, 12, 1e-6)])
def test_gordon_schaefer_matches_its_closed_forms_in_any_units(mass, time, money):
    r, K, q, price, cost, delta = (
        0.3 * time,
        5000 * mass,
        0.002 * time,
        2 * money / mass,
        3 * money * time,
        0.07 * time,
    )
    result = run(schaefer(r, K, q), economics(price, cost, delta))
    bionomic = cost / (price * q)
    b = bionomic / K + 1 - delta / r
    golden = K / 4 * (b + math.sqrt(b * b + 8 * bionomic * delta / (K * r)))
    points = [result.msy, result.mey, result.open_access, *result.optimal]
    assert [p.state["x"] for p in points] == pytest.approx(
        [K / 2, (K + bionomic) / 2, bionomic, golden], rel=1e-8
    )
    assert result.optimal[0].shadow_prices["x"] == pytest.approx(price - cost / (q * golden), rel=1e-8)
    assert {p.stability for p in points} == {"stable"} and result.warnings == []

    (curve,) = result.curves
    effort = np.array(curve.total_effort)
    assert curve.total_catch == pytest.approx(
        np.maximum(q * effort * K * (1 - q * effort / r), 0), abs=1e-8 * r * K
    )
    assert all(p.total_effort in curve.total_effort for p in points)


def test_msy_alone_without_economics():
    result = run({"name": "fox", "parameters": {"r": 0.2, "K": 55}})
    assert (result.msy.state["x"], result.msy.effort["E"]) == pytest.approx((55 / math.e, 0.2), rel=1e-9)
    assert (result.msy.rent, result.mey, result.open_access, result.optimal) == (None, None, None, [])


def test_a_bound_holds_every_point():
    result = run(schaefer(), economics(), effort_bounds={"E": [0, 30]})
    assert [p.effort["E"] for p in (result.msy, result.mey, result.open_access)] == [30, 30, 30]
    assert "effort-at-bound" in codes(result)


def test_an_unprofitable_fishery_stays_unfished():
    result = run(schaefer(), economics(cost=50))
    for point in (result.mey, result.open_access, result.optimal[0]):
        assert (point.state["x"], point.effort["E"]) == pytest.approx((5000, 0))


def test_free_fishing_ends_in_extinction():
    point = run(schaefer(), economics(cost=0)).open_access
    assert point.lost_stocks == ["x"] and point.effort["E"] == pytest.approx(0.3 / 0.002)


def test_open_access_under_depensation():
    model = {"name": "allee", "parameters": {"r": 0.1, "K": 100, "A": 20}}
    unstable = run(model, economics(1, 30)).open_access
    assert (unstable.state["x"], unstable.stability) == (pytest.approx(30), "unstable")
    assert run(model, economics(1, 10)).open_access.lost_stocks == ["x"]


def test_quadratic_costs_dissipate_the_average_rent():
    point = run(schaefer(), economics() | {"quadratic_costs": {"E": 0.05}}).open_access
    assert point.effort["E"] == pytest.approx((20 - 3) / (20 * 0.002 / 0.3 + 0.05))


def test_the_cheaper_of_two_fleets_takes_the_fishery():
    model = {"name": "custom", "growth": {"x": "x*(1 - x/100)"}, "fleets": {"a": {"x": "x"}, "b": {"x": "x"}}}
    result = run(model, {"prices": {"x": 1}, "costs": {"a": 30, "b": 20}, "discount_rate": 0.05})
    assert result.mey.effort == pytest.approx({"a": 0, "b": 0.4}, abs=1e-9)
    assert result.open_access.effort == pytest.approx({"a": 0, "b": 0.8}, abs=1e-9)
    assert result.msy.total_catch == pytest.approx(25)


def test_a_mixed_fishery_loses_its_weak_stock_at_msy():
    growth = {"strong": "strong*(1 - strong/1000)", "weak": "0.1*weak*(1 - weak/50)"}
    result = run(
        {"name": "custom", "growth": growth, "fleets": {"trawl": {"strong": "strong", "weak": "weak"}}}
    )
    assert (result.msy.total_catch, result.msy.lost_stocks) == (pytest.approx(250), ["weak"])
    assert "stock-lost" in codes(result)


def test_a_predator_that_could_invade_limits_the_yield():
    """Alone, the prey would yield most at 50, but the predator returns above 20."""
    growth = {"N": "N*(1 - N/100) - 0.1*N*P", "P": "P*(0.01*N - 0.2)"}
    point = run({"name": "custom", "growth": growth, "fleets": {"E": {"N": "N"}}}).msy
    assert (point.state, point.total_catch) == (pytest.approx({"N": 20, "P": 0}), pytest.approx(16))


def test_a_predator_is_held_out_with_the_least_effort_that_does_it():
    point = run({"name": "rosenzweig-macarthur", "preset": "published"}).msy
    assert point.effort == pytest.approx({"E_V": 1.65, "E_P": 2 * 165 / 265 - 1})


def test_mey_starves_the_main_models_predator_and_the_optimum_keeps_it():
    prices = {"prices": {"N1": 10, "N2": 15}, "costs": {"E1": 5, "E2": 6}, "discount_rate": 0.04}
    result = run({"name": "mutualist-prey", "preset": "published"}, prices)
    assert (result.mey.rent, result.mey.lost_stocks) == (pytest.approx(460.280703), ["N3"])
    assert "At MEY, N3 is lost." in [warning.message for warning in result.warnings]
    assert result.open_access.state == pytest.approx({"N1": 12.5, "N2": 8, "N3": 0})
    assert (result.optimal[0].rent, result.optimal[0].lost_stocks) == (pytest.approx(347.228904), [])


@pytest.mark.parametrize("growth", ["0.2*x", "5 - 0.1*x"])
def test_a_yield_that_rises_without_end_has_no_maximum(growth):
    result = run({"name": "custom", "growth": {"x": growth}, "fleets": {"E": {"x": "x"}}})
    assert (result.msy, codes(result)) == (None, ["no-maximum"])


def test_seasons_are_refused():
    with pytest.raises(ValidationError, match="constant prices"):
        run(schaefer(), economics(price="2 + sin(t)"))


LOGISTIC = {"name": "custom", "growth": {"x": "x*(1 - x/100)"}}


def test_a_michaelis_menten_catch_has_the_points_of_its_cost_curve():
    """A catch h needs the effort h x / (2.4 x - h), so rent is a function of the stock alone."""
    result = run(LOGISTIC | {"catches": {"E": {"x": "2.4*E*x/(E + x)"}}}, economics(1, 1.8))
    x = np.linspace(1, 100, 990_001)
    catch = x * (1 - x / 100)
    rent = catch - 1.8 * catch * x / (2.4 * x - catch)
    assert (result.msy.state["x"], result.msy.effort["E"]) == pytest.approx((50, 25 * 50 / 95))
    assert (result.mey.state["x"], result.mey.rent) == pytest.approx((x[rent.argmax()], rent.max()), rel=1e-5)
    assert result.open_access.state["x"] == pytest.approx(40)


@pytest.mark.parametrize("closed", [{}, {"F": {"x": "sqrt(F)*x"}}])
def test_a_catch_in_a_root_of_effort_has_its_closed_forms(closed):
    model = LOGISTIC | {"catches": {"E": {"x": "sqrt(E)*x"}} | closed}
    result = run(model, economics(1, 100), effort_bounds={fleet: [0, 0] for fleet in closed})
    points = result.msy, result.mey, result.open_access
    assert [point.effort["E"] for point in points] == pytest.approx([1 / 4, 1 / 16, 1 / 4])
    assert None not in result.curves[0].total_catch


@pytest.mark.parametrize("mortality", [0.2, 0.7])
def test_the_largest_yield_can_lie_on_a_kink(mortality):
    model = {
        "name": "custom",
        "growth": {"x": f"min(0.8*x, 20) - {mortality}*x"},
        "fleets": {"E": {"x": "x"}},
    }
    result = run(model, economics(1, 1))
    for point in (result.msy, result.mey):
        assert (point.state["x"], point.total_catch) == pytest.approx((25, 20 - mortality * 25))
    assert "not-converged" not in codes(result)


def test_a_control_is_chosen_within_its_bounds_and_a_signed_state_is_never_lost():
    """Warming `u` sets the temperature anomaly `z`, and growth is best at z = -2."""
    growth = {"x": "exp(-0.1*(z + 2)^2)*x*(1 - x/100)", "z": "u - z"}
    model = {
        "name": "custom",
        "growth": growth,
        "fleets": {"E": {"x": "x"}},
        "controls": ["u"],
        "signed": ["z"],
    }
    held = run(model)
    assert (held.msy.total_catch, held.msy.lost_stocks, codes(held)) == (
        pytest.approx(25 * math.exp(-0.4)),
        [],
        ["control-held"],
    )
    result = run(model, economics(1, 20), effort_bounds={"u": [-3, 3], "E": [0, 2]})
    assert result.msy.state == pytest.approx({"x": 50, "z": -2})
    assert (result.msy.total_effort, result.mey.rent) == pytest.approx((0.5, 16))
    assert result.open_access.effort == pytest.approx({"E": 0.8 * math.exp(-0.4), "u": 0})
    assert [curve.controls for curve in result.curves[:2]] == [pytest.approx({"u": u}) for u in (-2, 0)]
    assert np.nanmax(np.array(result.curves[0].total_catch, float)) == pytest.approx(25)


def test_a_model_with_controls_alone_has_a_best_rent_but_no_yield():
    growth = {"x": "x*(1 - x) - E*x", "E": "E*((1 - tax)*x - 0.2)"}
    model = {"name": "custom", "growth": growth, "controls": ["tax"]}
    result = run(
        model, {"objective": "E*(x - 0.2)", "discount_rate": 0.05}, effort_bounds={"tax": [-0.5, 0.9]}
    )
    assert (result.mey.state["x"], result.mey.effort["tax"]) == pytest.approx((0.6, 2 / 3))
    assert (result.msy, result.open_access, "no-fleet" in codes(result)) == (None, None, True)


def test_a_stock_that_could_be_restocked_can_still_be_lost():
    growth = {"strong": "strong*(1 - strong/1000)", "weak": "0.1*weak*(1 - weak/50) + fry"}
    fleets = {"trawl": {"strong": "strong", "weak": "weak"}}
    point = run({"name": "custom", "growth": growth, "fleets": fleets, "controls": ["fry"]}).msy
    assert (point.total_catch, point.lost_stocks) == (pytest.approx(250), ["weak"])
