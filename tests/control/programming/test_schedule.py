import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.integrate import solve_ivp

from solvers.control.problem.constraints import read_constraint
from solvers.control.problem.terms import Closures, TerminalValue, Terms
from solvers.control.programming.schedule import grid_schedule
from solvers.models.economics import Economics
from solvers.models.request import ModelSpec


def solve(growth, fleets, economics, start, upper, thorough=False, path=(), end=(), lower=0.0, **terms):
    spec = {"name": "custom", "growth": growth, "fleets": fleets, "parameters": {}}
    model = TypeAdapter(ModelSpec).validate_python(spec).resolve()
    terms = Terms(
        np.array(start, float),
        np.full(len(fleets), lower),
        np.full(len(fleets), float(upper)),
        constraints=tuple(read_constraint(text, model, "") for text in path),
        terminal_constraints=tuple(read_constraint(text, model, "") for text in end),
        **terms,
    )
    return grid_schedule(
        model, Economics(**economics), terms, terms.initial_state[None], thorough, terms.initial_state == 0
    )


def competitors(unit=1.0, **more):
    growth = {"x": f"0.9*x*(1 - (x + 1.8*y)/{100 * unit})", "y": f"0.6*y*(1 - (y + 1.2*x)/{80 * unit})"}
    economics = {"prices": {"y": 5 / unit}, "costs": {"E1": 0.5, "E2": 1}, "discount_rate": 0.04}
    return growth | more, {"E1": {"x": "0.02*x"}, "E2": {"y": "0.02*y"}}, economics


LOGISTIC = {"x": "x*(1 - x)"}, {"E": {"x": "x"}}


@pytest.mark.parametrize("unit", [1e-5, 1.0, 1e7])
def test_it_culls_a_competitor_and_earns_what_it_says(unit):
    found = solve(*competitors(unit), [100 * unit, 2 * unit], 50, horizon=40)

    def rates(t, state, cull, fish):
        x, y, _ = state
        return [
            0.9 * x * (1 - (x + 1.8 * y) / 100) - 0.02 * cull * x,
            0.6 * y * (1 - (y + 1.2 * x) / 80) - 0.02 * fish * y,
            np.exp(-0.04 * t) * (0.1 * fish * y - 0.5 * cull - fish),
        ]

    state = [100, 2, 0]
    for k, efforts in enumerate(found.efforts):
        state = solve_ivp(rates, found.times[k : k + 2], state, args=efforts, rtol=1e-9, atol=1e-9).y[:, -1]
    assert found.resolved
    assert found.value == pytest.approx(state[2], rel=1e-4)
    assert 0.99 < found.value / 314.666 < 1  # by collocation


def test_it_overfishes_sprat_so_that_cod_recover_for_ever():
    growth = {
        "cod": "cod*(0.6*(1 - cod) - 1.2*sprat^2/(0.25 + sprat^2) + 0.1*sprat)",
        "sprat": "sprat*(1 - sprat - 2*cod)",
    }
    economics = {"prices": {"cod": 2, "sprat": 0.6}, "costs": {"A": 0.2, "B": 0.12}, "discount_rate": 0.05}
    found = solve(growth, {"A": {"cod": "cod"}, "B": {"sprat": "sprat"}}, economics, [0.02, 0.95], 1)
    assert found.resolved
    assert found.value > 2.889  # the best over 50 years
    assert found.states[-1, 0] > 0.4


def test_three_stocks_need_a_thorough_search_unless_one_is_absent():
    problem = competitors(z="z*(1 - z)")
    assert solve(*problem, [100, 2, 1], 50, horizon=40) is None
    assert solve(*problem, [100, 2, 0], 50, horizon=40).value > 310
    assert solve(*problem, [100, 2, 1], 50, thorough=True, horizon=40).value > 310


def test_a_cap_on_the_catch_is_met_however_generous_the_bound():
    found = solve(*LOGISTIC, {"prices": {"x": 1}, "discount_rate": 0.05}, [1], 1e4, path=["E*x <= 0.05"])
    assert found.feasible
    assert 0.9 < found.value <= 1  # 0.05 a year for ever


def test_a_closed_season_is_kept_for_ever():
    economics = {"prices": {"x": 1}, "costs": {"E": 0.1}, "quadratic_costs": {"E": 0.1}, "discount_rate": 0.2}
    closures = Closures(((0, 0.0, 0.4),))
    found = solve({"x": "1.2*x*(1 - x)"}, LOGISTIC[1], economics, [0.8], 3, closures=closures)
    assert not found.efforts[(found.times[:-1] + 1e-6) % 1 < 0.4].any()
    assert 0.99 < found.value / 1.07302 < 1  # by collocation


def test_a_free_horizon_ends_once_the_stock_is_rebuilt():
    economics = {"objective": "-1", "discount_rate": 0}
    found = solve(*LOGISTIC, economics, [0.1], 1, end=["x >= 0.5"], horizon=6, shortest_horizon=1)
    assert found.feasible
    assert found.times[-2] < np.log(9) <= found.times[-1]


def test_a_quota_with_a_bequest_never_empties_the_stock():
    found = solve(
        {"x": "0.04*x"},
        {"H": {"x": "1"}},
        {"objective": "log(H)", "discount_rate": 0.1},
        [50],
        30,
        lower=0.1,
        horizon=10,
        terminal_value=TerminalValue("4*log(x)"),
    )
    assert 0.98 < found.value / 14.05697 < 1  # in closed form


def test_a_target_out_of_reach_is_not_feasible():
    found = solve(*LOGISTIC, {"prices": {"x": 1}, "discount_rate": 0}, [0.1], 1, end=["x >= 2"], horizon=5)
    assert not found.feasible
    assert not found.resolved
