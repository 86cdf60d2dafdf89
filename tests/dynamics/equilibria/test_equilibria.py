import math

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.dynamics.equilibria.analysis import equilibria
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.faces import VectorField

MAIN = {"name": "mutualist-prey", "preset": "published"}


def custom(growth, fleets=None, **parameters):
    return {"name": "custom", "growth": growth, "fleets": fleets or {}, "parameters": parameters}


def solve(model, **effort):
    return equilibria(EquilibriaRequest(model=model, effort=effort))


def states(result):
    return np.array([list(point.state.values()) for point in result.equilibria])


def by_label(result):
    return {point.label: point for point in result.equilibria}


def codes(result):
    return {warning.code for warning in result.warnings}


def community(size, term):
    rng = np.random.default_rng(size)
    matrix = np.round(rng.uniform(0, 0.4, (size, size)) * (rng.random((size, size)) < 0.3), 3)
    np.fill_diagonal(matrix, 1)
    losses = (" - ".join(f"{a}*{term.format(f'x{j}')}" for j, a in enumerate(row) if a) for row in matrix)
    return custom({f"x{i}": f"x{i}*(1 - {loss})" for i, loss in enumerate(losses)}), matrix


def test_the_main_model_has_the_seven_published_equilibria():
    result = solve(MAIN, E1=10, E2=12)
    points = by_label(result)
    assert result.complete
    assert sorted(points) == [f"P{k}" for k in range(7)]
    assert list(points["P6"].state.values()) == pytest.approx([38.2647, 10.6507, 91.2527], abs=1e-4)
    assert points["P6"].catch["N1"] == pytest.approx(0.04 * 10 * 38.26471)
    assert (points["P6"].stability, points["P6"].type) == ("stable", "focus")
    assert [z.re for z in points["P0"].eigenvalues] == pytest.approx([1.9, 1.69, -0.2])
    assert points["P1"].jacobian["N3"]["N2"] == pytest.approx(0.4 * 0.02 * 63.75)


def test_missing_equilibria_come_with_their_reasons():
    result = solve(MAIN, E1=45, E2=12)
    missing = {entry.label: entry for entry in result.missing}
    assert by_label(result)["P1"].stability == "stable"
    assert {label: entry.cause for label, entry in missing.items()} == {
        "N3": "unbalanced",
        "P4": "negative",
        "P6": "negative",
    }
    assert missing["P4"].solution["N3"] == pytest.approx((0.29 - 0.0209 * 200 / 3) / 0.01)
    assert "N3 = -110.333" in missing["P4"].reason


def test_a_stock_fished_exactly_to_zero_is_not_listed_twice():
    result = solve({"name": "gordon-schaefer", "parameters": {"r": 0.7, "K": 80, "q": 0.01}}, E=70)
    assert [(point.label, point.stability) for point in result.equilibria] == [
        ("extinction", "non-hyperbolic")
    ]
    assert result.missing[0].cause == "merged"


@pytest.mark.parametrize("size", [2, 3, 4, 6])
def test_routh_hurwitz_agrees_with_the_eigenvalues(size):
    rng = np.random.default_rng(size)
    for _ in range(3):
        matrix = rng.normal(size=(size, size)) - 1.2 * np.eye(size)
        names = [f"a{i}_{j}" for i in range(size) for j in range(size)]
        growth = {
            f"x{i}": f"x{i}*(" + " + ".join(f"a{i}_{j}*(x{j} - 1)" for j in range(size)) + ")"
            for i in range(size)
        }
        result = solve(custom(growth, **dict(zip(names, matrix.ravel().tolist(), strict=True))))
        assert result.equilibria[-1].characteristic_polynomial == pytest.approx(np.poly(matrix))
        assert all(p.routh_hurwitz.satisfied == (p.stability == "stable") for p in result.equilibria)


def test_the_cubic_conditions_are_written_out():
    point = solve({"name": "mutualist-predators", "preset": "facultative"}).equilibria[-1]
    conditions = {entry.condition: entry.value for entry in point.routh_hurwitz.conditions}
    assert conditions == pytest.approx({"a1 > 0": 1, "a1*a2 - a3 > 0": 1, "a3 > 0": 0.75})


@pytest.mark.parametrize(("mass", "time"), [(1, 1), (1e12, 1e-9), (1e-9, 1e8)])
@pytest.mark.parametrize(
    ("a1", "verdict"), [(3, "non-hyperbolic"), (3 - 1e-7, "stable"), (3 + 1e-7, "unstable")]
)
def test_the_verdict_at_a_hopf_point_does_not_depend_on_units(mass, time, a1, verdict):
    growth = {"V": "T*V*(a - V/(100*M) - 20*M*P/(100*M + V))", "P": "T*P*(2*V/(100*M + V) - 1)"}
    point = solve(custom(growth, a=a1, M=mass, T=time)).equilibria[-1]
    assert list(point.state.values()) == pytest.approx([100 * mass, 10 * (a1 - 1)], rel=1e-10)
    assert point.stability == verdict
    assert point.routh_hurwitz.satisfied == (verdict == "stable")


def test_a_slow_mode_beside_a_fast_one_is_not_taken_for_zero():
    point = solve(custom({"x": "x*(1 - x)", "y": "1e-13*y*(x - y)"})).equilibria[-1]
    assert point.stability == "stable"
    assert point.eigenvalues[0].re == pytest.approx(-1e-13, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e14])
def test_a_fixed_catch_gives_two_close_roots_then_one_then_none(scale):
    model = custom({"x": "x*(1 - x/K)"}, {"quota": {"x": "K"}}, K=scale)
    close, double, none = (solve(model, quota=quota) for quota in (0.25 - 1e-10, 0.25, 0.26))
    assert states(close)[:, 0] / scale == pytest.approx([0.5 - 1e-5, 0.5 + 1e-5], rel=1e-9)
    assert [point.stability for point in close.equilibria] == ["unstable", "stable"]
    assert [point.stability for point in double.equilibria] == ["non-hyperbolic"]
    assert not none.equilibria
    assert none.missing[0].cause == "not-invariant"
    assert not close.complete


def test_three_close_roots_are_told_apart_in_the_interior():
    result = solve(custom({"x": "-x*(y - 1)*(x - 1.0001)*(x - 1.0002)", "y": "y*(x - y)"}))
    interior = states(result)[(states(result) > 0).all(axis=1)]
    assert interior[:, 0] == pytest.approx([1, 1.0001, 1.0002], rel=1e-9)


def test_every_combination_of_coupled_depensatory_stocks_is_found():
    growth = {x: f"{x}*(({x} - 1)*(4 - {x}) - 0.01*{y})" for x, y in zip("xyz", "yzx", strict=True)}
    result = solve(custom(growth))
    assert len(result.equilibria) == 3**3
    assert sum(point.stability == "stable" for point in result.equilibria) == 2**3


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_roots_of_the_budworm_cubic(seed):
    rng = np.random.default_rng(seed)
    r, capacity, unit = rng.uniform(0.3, 0.6), rng.uniform(8, 40), 10 ** rng.uniform(-9, 9)
    result = solve(custom({"x": "r*x*(1 - x/(K*u)) - u*x^2/(u^2 + x^2)"}, r=r, K=capacity, u=unit))
    roots = np.roots([-r / capacity, r, -r / capacity - 1, r])
    assert states(result)[1:, 0] / unit == pytest.approx(np.sort(roots[roots.imag == 0].real), rel=1e-9)


@pytest.mark.parametrize(("room", "complete"), [("1 - x - y", True), ("1 - x^2 - y^2", False)])
def test_a_continuum_is_listed_once(room, complete):
    result = solve(custom({"x": f"x*({room})", "y": f"2*y*({room})"}))
    (line,) = [point for point in result.equilibria if point.continuum]
    power = 1 if complete else 2
    x, y = line.state.values()
    dx, dy = line.continuum.directions[0].values()
    assert x**power + y**power == pytest.approx(1)
    assert x ** (power - 1) * dx + y ** (power - 1) * dy == pytest.approx(0, abs=1e-9)
    assert (len(result.equilibria), line.stability, result.complete) == (4, "non-hyperbolic", complete)
    assert "continuum" in codes(result)


def test_the_edges_of_a_continuum_are_part_of_it():
    result = solve(custom({x: f"{x}*(1 - x - y - z)" for x in "xyz"}))
    assert [point.continuum.dimension for point in result.equilibria if point.continuum] == [2]


def test_rounding_near_zero_makes_no_roots():
    result = solve(custom({"x": "3*x*(1 - x)"}, {"p": {"x": "1 - exp(-5*x)"}}), p=0.7)
    assert states(result)[:, 0] == pytest.approx([0, 0.11726646343472479, 0.6590965238725977])


def test_limits_are_taken_where_the_equations_are_undefined():
    fox = solve({"name": "fox", "parameters": {"r": 0.5, "K": 100}}, E=20)
    assert states(fox)[:, 0] == pytest.approx([0, 100 * math.exp(-40)], rel=1e-9, abs=0)
    assert (fox.equilibria[0].type, fox.equilibria[0].stability) == ("singular", "unstable")
    assert fox.equilibria[0].jacobian is None
    ratio = solve({"name": "holling-tanner", "preset": "example"})
    assert states(ratio) == pytest.approx(np.array([[0, 0], [7, 0], [1, 2]]))
    assert [(entry.label, entry.cause) for entry in ratio.missing] == [("P", "undefined")]


@pytest.mark.parametrize(("p21", "invariant"), [(0.2, False), (0, True)])
def test_migration_decides_whether_a_face_is_invariant(p21, invariant):
    spec = {"name": "switching-predator", "preset": "set-1", "parameters": {"p21": p21}}
    field = VectorField(EquilibriaRequest(model=spec).resolved, np.array([1e-4, 5e-4]))
    assert field.face(np.array([False, True, True])).invariant == invariant
    assert field.face(np.array([True, True, False])).invariant


def test_all_faces_of_a_linear_community_are_solved():
    model, matrix = community(7, "{}")
    faces = [np.flatnonzero([k >> i & 1 for i in range(7)]) for k in range(2**7)]
    feasible = sum((np.linalg.solve(matrix[np.ix_(f, f)], np.ones(len(f))) > 0).all() for f in faces)
    result = solve(model)
    assert (len(result.equilibria), result.complete) == (feasible, True)


@pytest.mark.parametrize(("size", "term", "power"), [(30, "{}", 1), (9, "{}^2", 2)])
def test_a_large_model_finds_its_stable_community_and_admits_gaps(size, term, power):
    model, matrix = community(size, term)
    result = solve(model)
    stable = next(np.array(list(p.state.values())) for p in result.equilibria if p.stability == "stable")
    growth = 1 - matrix @ stable**power
    assert growth[stable > 0] == pytest.approx(0, abs=1e-12)
    assert (growth[stable == 0] < 0).all()
    assert not result.complete
    assert "faces-skipped" in codes(result)


@pytest.mark.parametrize(
    ("model", "effort", "word"), [(MAIN, {"E3": 1}, "E3"), (custom({"x": "sin(t)*x"}), {}, "Time")]
)
def test_bad_requests_are_refused(model, effort, word):
    with pytest.raises(ValidationError, match=word):
        EquilibriaRequest(model=model, effort=effort)
