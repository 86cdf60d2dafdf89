"""Whole catches, controls, signed states, kinks, conserved sums and many stable states."""

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.dynamics.equilibria.analysis import equilibria
from solvers.dynamics.equilibria.request import EquilibriaRequest
from tests.dynamics.zoo import codes, custom


def solve(model, **fields):
    return equilibria(EquilibriaRequest(model=model, **fields))


def listed(result):
    return [(pytest.approx(list(p.state.values()), abs=1e-9), p.stability) for p in result.equilibria]


def rates(point):
    return [complex(z.re, z.im) for z in point.eigenvalues]


def test_a_michaelis_menten_catch_makes_a_threshold():
    model = custom({"x": "x*(1 - x/100)"}) | {"catches": {"E": {"x": "2.4*E*x/(E + x)"}}}
    result = solve(model, effort={"E": 10})
    assert listed(result) == [([0], "stable"), ([20], "unstable"), ([70], "stable")]
    assert [point.catch["x"] for point in result.equilibria] == pytest.approx([0, 16, 21])
    assert listed(solve(model)) == [([0], "unstable"), ([100], "stable")]


def test_a_subsidy_is_a_negative_tax():
    model = custom({"x": "x*(1 - x) - F*x", "F": "F*((2 - tax)*x - 1)"}) | {"controls": ["tax"]}
    assert listed(solve(model, effort={"tax": -2}))[-1] == ([0.25, 0.75], "stable")
    with pytest.raises(ValidationError, match="at least 0"):
        solve(custom({"x": "x*(1 - x)"}, {"E": {"x": "x"}}), effort={"E": -1})


@pytest.mark.parametrize("unit", [1, 1e-7, 1e8])
def test_a_signed_state_rests_below_at_and_above_zero(unit):
    result = solve(custom({"z": "z - z^3/u^2", "x": "x*(0.5 + z/u - x)"}, u=unit) | {"signed": ["z"]})
    found = [(round(p.state["z"] / unit, 9), round(p.state["x"], 9), p.stability) for p in result.equilibria]
    assert sorted(found) == [
        (-1, 0, "stable"),
        (0, 0, "unstable"),
        (0, 0.5, "unstable"),
        (1, 0, "unstable"),
        (1, 1.5, "stable"),
    ]
    assert all("z" in point.present for point in result.equilibria)


def test_the_scarcer_nutrient_sets_the_crop():
    uptake = "min(N/(1 + N), P/(0.05 + P))*B"
    growth = {"N": f"(10 - N)/4 - {uptake}", "P": f"(1 - P)/4 - {uptake}/8", "B": f"{uptake} - 0.4*B"}
    assert listed(solve(custom(growth))) == [([10, 1, 0], "unstable"), ([34 / 15, 1 / 30, 29 / 6], "stable")]


@pytest.mark.parametrize(("slope", "verdict"), [(0.5, "stable"), (1.5, "non-hyperbolic")])
def test_an_equilibrium_on_a_kink_is_judged_from_both_sides(slope, verdict):
    result = solve(custom({"x": "1 - x + s*abs(x - 1)"}, s=slope))
    assert [(p.state["x"], p.type, p.stability) for p in result.equilibria] == [
        (pytest.approx(1), "singular", verdict)
    ]


def test_a_kink_at_zero_is_taken_from_the_positive_side():
    origin = solve(custom({"x": "x*(1 - x) - max(0, 1.5*x)"})).equilibria[0]
    assert (origin.stability, rates(origin)) == ("stable", pytest.approx([-0.5]))


@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
def test_a_closed_system_is_judged_among_states_with_its_total(unit):
    model = custom({"S": "-2*S*I/u + I/u", "I": "2*S*I - I"}, u=unit)
    result = solve(model, initial_state={"S": 2, "I": unit})
    (conserved,) = result.conserved
    assert conserved.weights == pytest.approx({"S": min(1, unit), "I": min(1, 1 / unit)}, rel=1e-12)
    assert conserved.total == pytest.approx(3 * min(1, unit))
    free, endemic = result.equilibria
    assert (free.state, rates(free)) == (pytest.approx({"S": 3, "I": 0}), pytest.approx([5]))
    assert (endemic.state["I"], rates(endemic)) == (pytest.approx(2.5 * unit), pytest.approx([-5]))
    assert (endemic.stability, endemic.jacobian["I"]["S"]) == ("stable", pytest.approx(5 * unit))
    assert "totals-not-fixed" in codes(solve(model))


def test_two_sums_are_given_with_positive_weights():
    flux = "(A*B - 2*C)"
    result = solve(
        custom({"A": f"-{flux}", "B": f"-{flux}", "C": flux}), initial_state={"A": 3, "B": 2, "C": 0}
    )
    assert [c.weights for c in result.conserved] == [{"A": 1, "C": 1}, {"B": 1, "C": 1}]
    assert listed(result) == [([2, 1, 1], "stable")]
    assert rates(result.equilibria[0]) == pytest.approx([-5])


@pytest.mark.parametrize("leak", ["1e-9*y", "max(0, y - 3)", "E*y"])
def test_a_leak_breaks_conservation(leak):
    model = custom({"x": "y - x", "y": f"x - y - {leak}"}, E=0.1)
    result = solve(model, initial_state={"x": 1, "y": 1})
    assert not result.conserved


@pytest.mark.parametrize(("pairs", "rival"), [(4, "3*{0}/(1 + {0})"), (7, "1.5*{0}")])
def test_every_stable_state_of_many_pairs_of_rivals_is_found(pairs, rival):
    couples = [(f"{a}{k}", f"{b}{k}") for k in range(pairs) for a, b in ("xy", "yx")]
    result = solve(custom({x: f"{x}*(1 - {x} - {rival.format(y)})" for x, y in couples}))
    assert sum(point.stability == "stable" for point in result.equilibria) == 2**pairs


def test_invasions_find_the_stable_states_that_listing_every_face_does():
    """In terms of u = x^1.5 the two models are the same. One of the three states has a small basin."""
    matrix = np.random.default_rng(1).uniform(0, 2, (9, 9)).round(3)
    np.fill_diagonal(matrix, 1)

    def stable(term):
        losses = (" - ".join(f"{a}*{term.format(j)}" for j, a in enumerate(row)) for row in matrix)
        result = solve(custom({f"x{i}": f"x{i}*(1 - {loss})" for i, loss in enumerate(losses)}))
        return sorted(point.label for point in result.equilibria if point.stability == "stable")

    assert stable("x{}^1.5") == stable("x{}") != []
