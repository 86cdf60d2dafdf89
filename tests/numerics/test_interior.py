import casadi as ca
import numpy as np
import pytest
from pytest import approx

from solvers.numerics.banded import Band
from solvers.numerics.interior import Setting, minimise
from solvers.numerics.staged import Block, Parameters, Programme

SETTING = Setting(barrier=0.1, tolerance=1e-9, iterations=200)
STAGES, INF = 12, np.inf


def solved(cost, rows, start, low, high):
    """A programme of one stage."""
    v = ca.SX.sym("v", len(start))
    inputs = [ca.SX.sym("previous"), v, ca.SX(0, 1), ca.SX(0, 1)]
    block = Block(inputs, cost(*v.elements()), ca.vertcat(*rows(*v.elements())))
    programme = Programme(block, None, [], Parameters(np.zeros(1), np.zeros((1, 0)), np.zeros(0)))
    return minimise(programme, *(np.array(a, dtype=float) for a in (start, low, high)), SETTING)


def test_problem_71_of_hock_and_schittkowski():
    found = solved(
        lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [a * b * c * d, a**2 + b**2 + c**2 + d**2],
        [1, 5, 5, 1],
        [1, 1, 1, 1, 25, 40],
        [5, 5, 5, 5, INF, 40],
    )
    assert found.converged
    assert found.cost == approx(17.0140173, abs=1e-7)
    assert found.x == approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-6)


def test_a_start_beside_the_maximum_leads_to_the_minimum():
    found = solved(lambda a, b: a, lambda a, b: [a**2 + b**2], [1, 1e-3], [-INF, -INF, 1], [INF, INF, 1])
    assert found.converged
    assert found.x == approx([-1, 0], abs=1e-8)
    assert found.row_multipliers == approx([0.5])


@pytest.mark.parametrize("room", [0, 1])
def test_a_row_that_no_variable_moves_is_no_obstacle(room):
    found = solved(
        lambda a, b: (a - 2) ** 2 + b, lambda a, b: [a * b, a - b], [0.5, 0], [0, 0, 0, 0], [3, 0, room, 1]
    )
    constant = solved(lambda a: (a - 2) ** 2, lambda a: [ca.SX(0)], [0.5], [0, -room], [1, room])
    assert found.converged and constant.converged
    assert (found.x[0], constant.x[0]) == approx((1, 1))


def test_rows_that_cannot_be_met_do_not_converge():
    assert not solved(lambda a, b: a, lambda a, b: [a**2 + b**2], [0.5, 0.5], [0, 0, 3], [1, 1, 3]).converged


def test_a_start_at_which_the_cost_is_undefined_does_not_converge():
    assert not solved(
        lambda a, b: ca.sqrt(a), lambda a, b: [a + b], [-1, 1], [-INF, 0, 0], [INF, 2, 0]
    ).converged


@pytest.mark.parametrize("seed", range(6))
def test_stages_with_every_kind_of_row_and_bound_agree_with_ipopt(seed):
    random = np.random.default_rng(seed)
    before, u, x, price, rate = map(ca.SX.sym, ("before", "u", "x", "price", "rate"))
    inputs = [before, ca.vertcat(u, x), price, rate]
    stage = Block(
        inputs,
        u**2 - price * u * x + (x - before) ** 2,
        ca.vertcat(x - before - rate * x * (1 - x) + u * x, u * x),
    )
    last = Block(inputs, -ca.log(x), x**2)
    parameters = Parameters(
        np.array([0.8]), random.uniform(0.2, 1.5, (STAGES, 1)), random.uniform(0.3, 0.6, 1)
    )
    ties = random.choice([0, INF], STAGES - 1)
    low = np.concatenate([[0, 0.45] * STAGES, [0, -INF] * STAGES, [0.4], -ties])
    high = np.concatenate([[0.4, INF] * STAGES, [0, 0.16] * STAGES, [INF], ties])
    low[4] = high[4] = 0.1
    start, n = np.tile([0.2, 0.8], STAGES), 2 * STAGES

    found = minimise(Programme(stage, last, [0], parameters), start, low, high, SETTING)

    v = ca.SX.sym("v", 2, STAGES)
    columns = [ca.horzcat(0.8, v[1, :-1]), v, ca.DM(parameters.own.T)]
    costs, rows = stage.values.function(*columns, parameters.shared)
    g = ca.vertcat(ca.vec(rows), v[1, -1] ** 2, ca.diff(v[0, :]).T)
    options = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0},
    }
    ipopt = ca.nlpsol(
        "truth", "ipopt", {"x": ca.vec(v), "f": ca.sum2(costs) - ca.log(v[1, -1]), "g": g}, options
    )
    truth = ipopt(x0=start, lbx=low[:n], ubx=high[:n], lbg=low[n:], ubg=high[n:])
    assert found.converged and ipopt.stats()["success"]
    assert found.cost == approx(float(truth["f"]), abs=1e-8)
    for ours, name in ((found.x, "x"), (found.row_multipliers, "lam_g"), (found.bound_multipliers, "lam_x")):
        assert ours == approx(truth[name].full().ravel(), abs=1e-5)


@pytest.mark.parametrize("stage", [5, 45])
@pytest.mark.parametrize("tied", [False, True])
def test_the_banded_step_and_inertia_are_those_of_the_dense_equations(stage, tied):
    random, size = np.random.default_rng(stage), 4 * stage
    rows, columns = np.indices((size - 4, size))
    offsets = columns - rows // (stage - 1) * stage
    dense = random.normal(size=rows.shape) * (offsets >= (-stage if tied else -3)) * (offsets < stage)
    entries, diagonal = np.array(dense.nonzero()), np.tile(np.arange(size), (2, 1))
    band, weights = Band(len(dense), size, stage, entries, diagonal), random.uniform(1, 9, len(dense))
    (hessian, a), b = random.uniform(0.5, 1, (2, size)), random.normal(size=len(dense))
    matrix = np.diag(hessian) + dense.T @ (weights[:, None] * dense)
    least, jacobian = np.linalg.eigvalsh(matrix)[0], dense[dense != 0]

    def factor(shift):
        return band.factor(jacobian, hessian, np.full(size, shift), weights)

    step = band.solve(factor(0.0), jacobian, weights, a, b)
    assert step == approx(np.linalg.solve(matrix, a + dense.T @ (weights * b)), abs=1e-9)
    assert factor(-0.99 * least) is not None
    assert factor(-1.01 * least) is None
