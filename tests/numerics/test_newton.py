import numpy as np
import pytest
from scipy.sparse import diags_array

from solvers.numerics.continuation import trace
from solvers.numerics.newton import StoppingRule, newton, newton_from_many, newton_steps, solve


def arctangent(x):
    return np.arctan(x), np.diag(1 / (1 + x**2))


def test_damping_converges_where_whole_steps_run_away():
    start = np.array([10.0])
    assert not newton(lambda x: -np.arctan(x) * (1 + x**2), start, StoppingRule(growth=2)).converged
    point, converged = solve(arctangent, start)
    assert converged and point == pytest.approx(0, abs=1e-14)


def test_a_sparse_system_is_solved():
    targets = np.linspace(1, 50, 400)
    point, converged = solve(lambda x: (np.exp(x) - targets, diags_array(np.exp(x))), np.zeros(400))
    assert converged and point == pytest.approx(np.log(targets), abs=1e-12)


def test_too_few_equations_lead_to_the_nearest_solution():
    point, _ = solve(lambda x: (np.array([x @ x - 1]), 2 * x[None]), np.array([3.0, 4.0]))
    assert point == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize("start", [0.0, 0.7, np.nan])
def test_no_root_is_no_convergence(start):
    assert not solve(lambda x: (x**2 + 1, np.diag(2 * x)), np.array([start])).converged


def test_each_of_many_starts_has_its_own_end():
    def steps_at(x, _):
        return newton_steps(x**2 - 2, 2 * x[:, :, None])

    points, converged = newton_from_many(steps_at, np.array([[-5.0], [0.0], [1.0]]))
    assert converged.tolist() == [True, False, True]
    assert points[converged, 0] == pytest.approx([-(2**0.5), 2**0.5], rel=1e-14)


def test_a_circle_is_followed_round_both_folds():
    def circle(y):
        return np.array([(y - [0, 2]) @ (y - [0, 2]) - 1]), 2 * (y - [0, 2])[None]

    curve = trace(circle, np.array([1.0, 2.0]), np.array([4.0]))
    assert curve.ends == ("closed", "closed")
    assert np.hypot(*(curve.points - [0, 2]).T) == pytest.approx(1, abs=1e-12)
