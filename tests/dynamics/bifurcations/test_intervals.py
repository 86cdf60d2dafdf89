"""Which stocks survive, on models whose attractors are known from closed forms or from long integrations."""

import numpy as np
import pytest

from solvers.dynamics.bifurcations.analysis import bifurcations
from solvers.dynamics.bifurcations.diagram import draw
from solvers.dynamics.bifurcations.intervals import simulations
from solvers.dynamics.bifurcations.problem import pose
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.equilibria import find_equilibria
from tests.dynamics import zoo
from tests.dynamics.bifurcations.test_bifurcations import behaviours, close, custom, polar, scan, values


def verdicts(result):
    return [(i.survivors, i.at_risk, i.lost) for i in result.intervals]


def kinds_at(result, value):
    (interval,) = [i for i in result.intervals if i.start < value < i.end]
    return sorted(attractor.kind for attractor in interval.attractors)


def test_a_top_predator_that_cannot_invade_a_cycle_is_at_risk_though_it_lasts_in_chaos():
    growth = {  # McCann and Yodzis (1994)
        "R": "R*(1 - R/K) - 0.4*2.009*C*R/(R + 0.16129)",
        "C": "0.4*C*(2.009*R/(R + 0.16129) - 1) - 0.08*2.876*P*C/(C + 0.5)",
        "P": "0.08*P*(2.876*C/(C + 0.5) - 1)",
    }
    result = scan(custom(growth), "K", 0.978, 0.982)
    assert all(verdict == (["R", "C"], ["P"], []) for verdict in verdicts(result))


def test_a_survivor_is_at_risk_from_where_it_no_longer_invades_a_cycle():
    model = polar("1 - R")
    model["growth"]["z"] = "z*(a - (x-3)^2 + 4*z - z^2)"  # the mean of cos^2 is 1/2
    result = scan(model, "a", 0, 1)
    assert verdicts(result) == [(["x", "y"], ["z"], []), (["x", "y", "z"], [], [])]
    assert result.intervals[0].end == close(0.5, 1e-6)


def test_collapse_into_a_singular_origin_is_an_outcome():
    """Where x/y is small it falls at the rate a - 1 - d, and y falls too."""
    result = scan(custom({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(0.8*x/(x + y) - 0.6)"}), "a", 1, 2)
    assert behaviours(result) == ["steady", "bistable"]
    assert verdicts(result) == [(["x", "y"], [], []), ([], ["x", "y"], [])]
    assert 1.58 < result.intervals[0].end <= 1.6
    assert "deep-decline" in zoo.codes(result)


def test_stocks_on_a_heteroclinic_cycle_are_not_survivors():
    growth = {x: f"{x}*(1 - {x} - a*{y} - 0.5*{z})" for x, y, z in ("xyz", "yzx", "zxy")}  # May and Leonard
    assert verdicts(scan(custom(growth), "a", 1.6, 2)) == [([], ["x", "y", "z"], [])]


def test_a_torus_is_found_beside_a_steady_state():
    """The squared radius and z obey Alves and Hilker's (2017) model, which cycles for K from 0.87 to 0.99."""
    model = polar("((1 + 7*R)*z - 1)/2", "1")
    model["growth"]["z"] = "z*(3*(1 - z/K) - (1 + 7*R)*R)".replace("R", "((x-3)^2 + (y-3)^2)")
    model["signed"] = ["x", "y"]
    assert kinds_at(scan(model, "K", 0.9, 1.01), 0.93) == ["equilibrium", "irregular"]


def test_a_cycle_that_no_branch_leads_to_is_found():
    """r' = r (a + 2 r^2 - r^4) has a pair of cycles from a = -1, while the centre stays stable."""
    result = scan(zoo.rings(-1, 2, -1), "a", -4, -0.5)
    assert behaviours(result) == ["steady", "bistable"]
    assert result.intervals[0].end == close(-1, 1e-6)


def test_the_branches_hold_the_equilibria_that_a_search_finds():
    request = BifurcationsRequest(model=zoo.mccann_yodzis(1), parameter="K", range=(0.1, 1.2))
    family = pose(request).family
    with np.errstate(all="ignore"):
        diagram = draw(family)
    for position in np.linspace(0.1, 3.9, 5):
        read, searched = diagram.equilibria_at(position), find_equilibria(*family.member(position[None]))
        states = (np.array(sorted(p.state.tolist() for p in found.points)) for found in (read, searched))
        assert next(states) == pytest.approx(next(states), rel=1e-9)
        assert {f.present.tobytes() for f in read.empty_faces} == {
            f.present.tobytes() for f in searched.empty_faces
        }


def test_a_doubled_cycle_counts_once_and_ends_in_its_doubling():
    result = scan(zoo.hastings_powell(2), "b", 2.38, 2.392, cycles=True)
    assert [(point.kind, point.value) for point in result.points] == [
        ("period-doubling", close(2.390796, 1e-6))
    ]
    assert behaviours(result) == ["cycling"]


def test_a_stock_is_not_called_safe_where_the_budget_ran_out(monkeypatch):
    monkeypatch.setattr(simulations, "BUDGET", 1e-9)
    result = scan({"name": "rosenzweig-macarthur", "preset": "published"}, "a1", 0.5, 6)
    first, *others = sorted(result.intervals, key=lambda interval: len(interval.undecided))
    assert first.survivors and all(i.undecided and not i.survivors for i in others)
    assert {"search-cut-short", "survival-undecided"} <= zoo.codes(result)


def test_progress_rises_and_stays_short_of_done():
    seen = []
    request = BifurcationsRequest(model=polar("a - R"), parameter="a", range=(-1, 1), cycles=True)
    bifurcations(request, lambda fraction, _: seen.append(fraction))
    assert seen == sorted(seen) and seen[-1] < 1 and len(set(seen)) > 10


@pytest.mark.parametrize("initial_state", [None, {"x": 1, "y": 1}])
def test_a_closed_system_needs_its_total(initial_state):
    model = custom({"x": "y - b*x*y", "y": "b*x*y - y"})
    result = scan(model, "b", 0.1, 2, initial_state=initial_state)
    assert [conserved.weights for conserved in result.conserved] == [{"x": 1, "y": 1}]
    if initial_state is None:
        assert "totals-not-fixed" in zoo.codes(result)
        assert not any("y" in interval.survivors for interval in result.intervals)
    else:
        assert values(result, "transcritical") == close([0.5])
        assert [branch.label for branch in result.branches] == ["x", "x+y"]
        assert verdicts(result) == [(["x"], [], ["y"]), (["x", "y"], [], [])]


def test_growth_without_bound_lies_beyond_a_saddle_wherever_that_moves():
    """The saddle is near x = a, and above it x grows like the cube of itself."""
    result = scan(custom({"x": "x*(1 - x + x^2/a)"}), "a", 20, 50)
    assert behaviours(result) == ["bistable"]
    assert kinds_at(result, 49) == ["equilibrium", "unbounded"]
