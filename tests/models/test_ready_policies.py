"""The ready policies of the catalogue's general models verify, and show what each model is there for."""

import pytest
from scipy.optimize import brentq

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from solvers.schema import no_progress


def extremal(name):
    row = ANALYSES["policies"]
    result = row.run(row.request.model_validate(row.example(CATALOGUE[name])), no_progress)
    assert (result.warnings, result.cross_check.agrees, result.global_check.verdict) == (
        [],
        True,
        "confirmed",
    )
    return result.pontryagin


def kinds(policy, fleet):
    return [arc.kind for arc in policy.arcs[fleet]]


def test_a_saturating_catch_is_fished_smoothly_down_to_the_golden_rule():
    """Effort is h*x/(q*x - h) for a catch h, so the rent is a function of h and x."""

    def excess(x):
        h = x * (1 - x / 100)
        by_catch, by_stock = 1 - 1.6 * 2.4 * (x / (2.4 * x - h)) ** 2, 1.6 * (h / (2.4 * x - h)) ** 2
        return 1 - x / 50 + by_stock / by_catch - 0.05

    policy = extremal("michaelis-menten")
    assert kinds(policy, "E") == ["interior"]
    assert policy.steady_state.state["x"] == pytest.approx(brentq(excess, 60, 90))


def test_a_small_fleet_is_subsidised_first_and_then_taxed_until_it_breaks_even():
    policy = extremal("taxed-open-access")
    assert kinds(policy, "tax") == ["min", "interior"]
    assert (1 - policy.steady_state.effort["tax"]) * policy.steady_state.state["x"] == pytest.approx(0.2)


def test_spare_boats_lie_idle_and_none_is_bought_until_all_are_in_use():
    policy = extremal("irreversible-capital")
    assert (kinds(policy, "use"), kinds(policy, "I")) == (["min", "singular", "max"], ["min", "interior"])
    assert policy.arcs["I"][1].start > policy.arcs["use"][2].start


def test_the_grounds_beside_a_reserve_are_rested_and_then_held():
    assert kinds(extremal("marine-reserve"), "E") == ["min", "singular"]


def test_the_bycatch_settles_where_its_growth_equals_the_cap():
    policy = extremal("mixed-fishery")
    assert kinds(policy, "E") == ["constraint"]
    assert policy.steady_state.state == pytest.approx({"x": 75, "y": 24})


def test_a_closed_season_gives_a_yearly_cycle_for_ever():
    policy = extremal("seasonal-logistic")
    assert kinds(policy, "E")[:4] == ["interior", "closed"] * 2
    assert policy.periodic_state.period == 1
