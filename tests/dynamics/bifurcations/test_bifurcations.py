"""Closed forms, and values from AUTO-07p (100 mesh intervals, degree 4), which prints six figures."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.dynamics.bifurcations.analysis import bifurcations
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.equilibria.analysis import equilibria
from solvers.dynamics.equilibria.request import EquilibriaRequest
from tests.dynamics import zoo

ONE_PREY = {"name": "rosenzweig-macarthur", "preset": "published"}
TWO_PREY = {"name": "two-prey-holling", "preset": "set-1"}
MAIN = {"name": "mutualist-prey", "preset": "published"}


def custom(growth, fleets=None, **parameters):
    return {"name": "custom", "growth": growth, "fleets": fleets or {}, "parameters": parameters}


def polar(radial, angular="2", **parameters):
    """r' = r * radial and theta' = angular about (3, 3), where R stands for r^2."""
    radial = radial.replace("R", "((x-3)^2 + (y-3)^2)")
    growth = {"x": f"(x-3)*({radial}) - (y-3)*({angular})", "y": f"(y-3)*({radial}) + (x-3)*({angular})"}
    return custom(growth, **parameters)


def scan(model, parameter, low, high, **more):
    result = bifurcations(BifurcationsRequest(model=model, parameter=parameter, range=(low, high), **more))
    assert (result.intervals[0].start, result.intervals[-1].end) == result.range
    assert all(one.end == other.start for one, other in pairwise(result.intervals))
    assert all(point.converged for point in result.points)
    return result


def points(result, kind):
    return [point for point in result.points if point.kind == kind]


def values(result, kind):
    return [point.value for point in points(result, kind)]


def behaviours(result):
    return [interval.behaviour for interval in result.intervals]


def close(expected, tolerance=1e-9):
    zero = not isinstance(expected, dict) and not np.all(expected)
    return pytest.approx(expected, rel=tolerance, abs=tolerance if zero else 0)


@pytest.mark.parametrize(("mass", "time"), [(1, 1), (1e9, 1 / 365), (1e-6, 1e4)])
def test_enrichment_in_any_units(mass, time):
    growth = {"V": "V*(a - T*V/(100*M) - T*20*M*P/(100*M + V))", "P": "T*P*(2*V/(100*M + V) - 1)"}
    result = scan(custom(growth, M=mass, T=time), "a", 0.5 * time, 6 * time)
    invasion, hopf = result.points
    assert (invasion.kind, invasion.stocks, invasion.value) == ("transcritical", ["P"], close(time))
    assert (hopf.value, hopf.frequency, hopf.crossing_speed) == close((3 * time, time, 0.25), 1e-8)
    assert hopf.criticality == "supercritical"
    assert [(i.behaviour, i.lost) for i in result.intervals] == [
        ("steady", ["P"]),
        ("steady", []),
        ("cycling", []),
    ]
    coexistence = result.branches[-1]
    assert coexistence.states["P"] == pytest.approx(10 * (np.array(coexistence.values) / time - 1), abs=1e-8)
    for value, stability in zip(coexistence.values[1:], coexistence.stability[1:], strict=True):
        assert stability == (
            "non-hyperbolic" if value == hopf.value else "stable" if value < hopf.value else "unstable"
        )


def test_every_branch_of_the_main_model_and_who_is_lost():
    result = scan(MAIN, "E2", 0, 60, effort={"E1": 10})
    assert sorted(branch.label for branch in result.branches) == [f"P{k}" for k in range(7)]
    assert values(result, "transcritical") == close([37.5, 44.8, 50, 50 + 0.1 * 169 / 2.09])
    assert [point.value for point in result.points if point.changes_stability] == close([44.8])
    assert result.intervals[1].summary == "The outcome is a steady state of N1 and N3. N2 is lost."


@pytest.mark.parametrize("parameter", ["r1", "K2", "a1", "alpha21", "d"])
def test_each_equilibrium_lies_on_exactly_one_branch(parameter):
    effort = {"E1": 20, "E2": 15}
    base = EquilibriaRequest(model=MAIN).resolved.parameters[parameter]
    result = scan(MAIN, parameter, base / 20, base * 5, effort=effort)
    for value in base * np.array([0.11, 0.7, 1.3, 4.1]):
        exact = equilibria(EquilibriaRequest(model=MAIN | {"parameters": {parameter: value}}, effort=effort))
        passing = [
            b.label for b in result.branches for _ in np.flatnonzero(np.diff(np.array(b.values) > value))
        ]
        assert sorted(passing) == sorted(point.label for point in exact.equilibria)


def test_a_fold_is_found_in_a_range_that_spans_decades_from_zero():
    result = scan(custom({"x": "0.5*x*(1 - x/1e9)"}, {"quota": {"x": "1"}}), "quota", 0, 1e14)
    (fold,) = result.points
    assert (fold.kind, fold.value, fold.state["x"]) == ("fold", close(1.25e8), close(5e8, 1e-8))
    assert behaviours(result) == ["bistable", "extinct"]
    assert result.intervals[0].at_risk == ["x"]


def test_a_narrow_isola_is_found():
    result = scan(custom({"x": "x*(1e-6 - (x - 2)^2 - (a - 3)^2)"}), "a", 0, 10)
    assert values(result, "fold") == close([2.999, 3.001])
    assert result.branches[-1].ends == ("closed", "closed")


def test_two_hopf_points_inside_one_step_and_the_cycles_between_them():
    result = scan(polar("1e-4 - (a - 1)^2 - R"), "a", 0, 5, cycles=True)
    assert values(result, "hopf") == close([0.99, 1.01])
    assert [branch.ends for branch in result.cycles] == [("hopf", "hopf")]
    assert behaviours(result) == ["steady", "cycling", "steady"]


def test_a_neutral_saddle_is_not_a_hopf_point():
    result = scan(custom({"x": "x*(a*(x - 1) + (y - 1))", "y": "y*(3*(x - 1) - (y - 1))"}), "a", 0.5, 1.5)
    assert set(result.branches[-1].unstable_dimension) == {1}
    assert not points(result, "hopf")


def test_centres_are_neutral_and_have_no_hopf_points():
    model = {"name": "lotka-volterra", "parameters": {"a1": 1, "b1": 0.1, "a2": 0.5, "b2": 0.02}}
    result = scan(model, "E_H", 0, 1.5, cycles=True)
    assert {point.kind for point in result.points} == {"transcritical"}
    assert behaviours(result) == ["neutral", "extinct"]
    assert [branch.label for branch in result.branches if branch.continuum] == ["H"]


def test_a_degenerate_hopf_point_is_called_so():
    growth = {x: f"{x}*(1 - {x} - a*{y} - 0.5*{z})" for x, y, z in ("xyz", "yzx", "zxy")}  # May and Leonard
    (hopf,) = points(scan(custom(growth), "a", 1.1, 2), "hopf")
    assert (hopf.value, hopf.criticality) == (close(1.5), "degenerate")


@pytest.mark.parametrize(("power", "kind"), [(2, "transcritical"), (3, "pitchfork")])
def test_branches_that_cross_in_the_interior(power, kind):
    result = scan(custom({"x": f"(x - 2)*(a - 1) - (x - 2)^{power}"}), "a", 0, 2.5)
    assert [(p.kind, p.value, p.branches) for p in result.points] == [(kind, close(1, 1e-8), [0, 1])]


def test_mutualists_run_to_infinity():
    model = custom({"x": "x*(1 - x + a*y)", "y": "y*(1 - y + 0.2*x)"})
    result = scan(model, "a", 0, 8)
    assert values(result, "infinity") == close([5], 1e-8)
    assert behaviours(result) == ["steady", "unbounded"]


def test_two_stages_are_lost_together():
    model = custom({"J": "2*A - 1.5*J", "A": "J - 0.3*A - 0.01*A^2"}, {"E": {"A": "A"}})
    (point,) = scan(model, "E", 0, 2).points
    assert (point.value, point.stocks) == (close(4 / 3 - 0.3), ["J", "A"])


def test_branches_meet_at_an_origin_that_has_no_jacobian():
    result = scan({"name": "holling-tanner", "preset": "example"}, "E_H", 0, 1.5)
    assert [(point.value, point.branches) for point in points(result, "transcritical")] == [
        (close(1), [0, 1, 2])
    ]
    assert behaviours(result) == ["cycling", "steady", "extinct"]
    assert not scan({"name": "fox", "parameters": {"r": 0.5, "K": 100}}, "E", 0, 100).points


def test_an_undefined_end_of_the_range_is_given_up():
    result = scan({"name": "gordon-schaefer", "parameters": {"r": 1}}, "K", 0, 100)
    assert [warning.code for warning in result.warnings] == ["range-narrowed"]
    assert result.branches[1].states["x"] == close(result.branches[1].values)


def test_a_shape_parameter_is_followed_from_nearly_zero():
    model = {"name": "pella-tomlinson", "parameters": {"r": 0.8, "K": 80}}
    (_, branch) = scan(model, "p", 0, 6, effort={"E": 0.2}).branches
    p = np.array(branch.values)
    assert branch.ends == ("range", "stock-lost")
    assert (np.array(branch.states["x"]) / 80) ** p == pytest.approx(1 - p / 4, abs=1e-9)


def test_the_stable_community_of_a_large_model_is_followed():
    names = [f"x{k}" for k in range(1, 15)]
    model = custom({x: f"{x}*({x[1:]} - {x})" for x in names}, {"E": {x: x for x in names}})
    result = scan(model, "E", 0, 3.5)
    assert [interval.end for interval in result.intervals] == close([1, 2, 3, 3.5])
    assert result.intervals[-1].lost == names[:3]
    assert [warning.code for warning in result.warnings] == ["branches-skipped"]


def test_a_subcritical_point_and_its_fold_of_cycles():
    result = scan(polar("a + R - R^2"), "a", -1, 1, cycles=True)
    fold, hopf = result.points
    assert (fold.kind, fold.value, hopf.criticality) == ("fold-of-cycles", close(-0.25, 1e-8), "subcritical")
    assert hopf.first_lyapunov_coefficient == close(1)  # 2 * (coefficient of r^3) / frequency
    assert behaviours(result) == ["steady", "bistable", "cycling"]
    (branch,) = result.cycles
    squared = (np.array(branch.maximum["x"]) - 3) ** 2
    assert branch.values == pytest.approx(squared**2 - squared, abs=1e-5)
    assert branch.period == close([math.pi] * len(squared), 1e-8)
    multipliers = [found[0].re for found in branch.floquet_multipliers[1:]]
    assert np.log(multipliers) == pytest.approx((2 * math.pi * squared * (1 - 2 * squared))[1:], abs=1e-4)


def test_intervals_are_exact_even_when_cycles_are_not_asked_for():
    result = scan(polar("a + R - R^2"), "a", -1, 1)
    assert (result.cycles, len(result.points)) == (None, 1)
    assert (result.intervals[0].end, result.intervals[0].until) == (close(-0.25, 1e-8), "fold-of-cycles")


def test_an_isola_of_cycles_is_found_without_any_hopf_point():
    result = scan(polar("0.04 - a^2 - (R - 1)^2"), "a", -0.5, 0.6, cycles=True)
    assert values(result, "fold-of-cycles") == close([-0.2, 0.2], 1e-8)
    assert [branch.ends for branch in result.cycles] == [("closed", "closed")]


def test_a_cycle_ends_where_a_fold_appears_on_it():
    result = scan(polar("1 - R", "a - (y-3)"), "a", 0.5, 2, cycles=True)
    assert values(result, "homoclinic") == close([1], 1e-5)
    assert result.cycles[0].period == close(
        2 * np.pi / np.sqrt(np.array(result.cycles[0].values) ** 2 - 1), 1e-4
    )


def test_two_prey_against_auto():
    result = scan(TWO_PREY, "c1", 20, 40, cycles=True)
    assert [(p.kind, p.value) for p in result.points] == [
        ("hopf", close(32.8320, 2e-6)),
        ("fold-of-cycles", close(34.2123, 2e-6)),
    ]
    assert result.points[1].period == close(7.47364, 2e-6)
    assert result.cycles[0].period[-1] == close(8.65659, 2e-6)


def test_period_doubling_in_a_food_chain_against_auto():
    growth = {  # Hastings and Powell (1991)
        "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
        "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    }
    result = scan(custom(growth), "b", 2, 2.3, cycles=True)
    assert [(p.kind, p.value) for p in result.points] == [
        ("hopf", close(2.11379, 3e-6)),
        ("period-doubling", close(2.29088, 3e-6)),
    ]
    simple, doubled = result.cycles
    assert (simple.period[-1], simple.stability[-1]) == (close(61.0867, 2e-6), "unstable")
    assert (doubled.period[0], doubled.stability[-1]) == (close(2 * 60.7672, 2e-6), "stable")


def test_a_stock_invades_a_cycle():
    model = polar("1 - R")
    model["growth"]["z"] = "z*(a - (x-3)^2 - z)"  # the mean of cos^2 is 1/2
    result = scan(model, "a", 0.2, 1, cycles=True)
    (invasion,) = points(result, "transcritical-of-cycles")
    assert (invasion.value, invasion.stocks) == (close(0.5, 1e-7), ["z"])
    assert [(i.behaviour, i.lost) for i in result.intervals] == [("cycling", ["z"]), ("cycling", [])]


def test_a_torus_point():
    model = polar("1 - R")
    model["growth"] |= {"u": "a*(u-3) - 0.7*(v-3) - (u-3)^3", "v": "a*(v-3) + 0.7*(u-3) - (v-3)^3"}
    model["signed"] = list(model["growth"])
    assert values(scan(model, "a", -0.3, 0.01, cycles=True), "torus") == close([0], 1e-8)


def test_hopf_and_transcritical_curves_in_the_plane():
    result = scan(ONE_PREY, "a1", 0.5, 6, second_parameter={"parameter": "d1", "range": [20, 200]})
    slopes = {"transcritical": 0.01, "hopf": 0.03}
    assert sorted(curve.kind for curve in result.curves) == sorted(slopes)
    for curve in result.curves:
        assert curve.values["a1"] == close(slopes[curve.kind] * np.array(curve.values["d1"]))
        assert max(curve.values["d1"]) == close(200)


def test_a_fold_curve_away_from_the_given_values_has_its_cusp():
    model = custom({"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"}, K=3)
    result = scan(model, "r", 0.1, 1, second_parameter={"parameter": "K", "range": [2, 30]})
    (curve,) = result.curves
    x = np.array(curve.states["x"])
    assert not result.points
    assert curve.values["r"] == close(2 * x**3 / (1 + x**2) ** 2)
    assert [(p.kind, p.values) for p in curve.points] == [("cusp", close({"r": 27**0.5 / 8, "K": 27**0.5}))]


def test_a_hopf_curve_ends_at_a_bogdanov_takens_point():
    growth = {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"}  # Bazykin's model
    result = scan(
        custom(growth, d=0.1), "a", 0.05, 1, second_parameter={"parameter": "d", "range": [0.01, 0.5]}
    )
    (hopf,) = [curve for curve in result.curves if curve.kind == "hopf"]
    a, d, x, y = map(np.array, (*hopf.values.values(), *hopf.states.values()))
    prey, predator = a * x * y / (1 + a * x) ** 2 - 0.01 * x, -d * y
    assert prey + predator == pytest.approx(0, abs=1e-9)
    assert prey * predator + x * y / (1 + a * x) ** 3 == pytest.approx(np.square(hopf.frequency), abs=1e-9)
    assert hopf.frequency[-1] == 0
    assert [(p.kind, p.values["a"]) for p in hopf.points] == [("bogdanov-takens", a[-1])]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"parameter": "N1"}, "no parameter or fleet 'N1'"),
        ({"range": [2, 1]}, "high above low"),
        ({"parameter": "E1", "range": [-1, 1]}, "E1 cannot be below 0"),
        ({"second_parameter": {"parameter": "d", "range": [0, 1]}}, "already varies"),
    ],
)
def test_bad_requests_are_refused(fields, words):
    with pytest.raises(ValidationError, match=words):
        BifurcationsRequest(**{"model": MAIN, "parameter": "d", "range": [0.1, 1], **fields})


def test_simulations_that_stiffen_without_end_are_cut_short_and_say_so():
    result = scan(zoo.stiffening(0), "a", -0.15, -0.123)
    assert "search-cut-short" in zoo.codes(result)
    assert {attractor.kind for attractor in result.intervals[0].attractors} >= {"unbounded"}


def test_a_bounded_model_with_very_deep_cycles_is_never_unbounded():
    result = scan(ONE_PREY, "a3", 0, 0.01)
    assert {attractor.kind for interval in result.intervals for attractor in interval.attractors} == {"cycle"}


def test_swings_that_grow_without_crowding_make_one_unbounded_interval():
    model = {"name": "switching-predator", "preset": "set-2"}
    result = scan(model, "c2", 0.01, 0.5, effort={"delta1": 0.0001, "delta2": 0.0005})
    assert [interval.behaviour for interval in result.intervals] == [
        "steady",
        "bistable",
        "cycling",
        "unbounded",
    ]
    assert zoo.codes(result) == {"approximate-intervals"}


def test_a_predator_that_is_rare_between_outbreaks_leaves_no_cycle_without_it():
    """Alone, these prey grow or shrink in proportion to their numbers, so they have no cycle."""
    model = {
        "name": "switching-predator",
        "preset": "set-1",
        "parameters": {"beta1": 0.01, "beta2": 0.02, "n": 2},
    }
    result = scan(model, "c1", 0.01, 0.5, effort={"delta1": 0.0001, "delta2": 0.0005})
    assert [attractor.kind for attractor in result.intervals[-1].attractors] == ["unbounded"]
