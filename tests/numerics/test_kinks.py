import casadi as ca
import numpy as np
import pytest

from solvers.numerics.kinks import sided, smoothed

X = ca.SX.sym("x", 3)
x, y, p = X.elements()
EXPRESSIONS = [
    ca.vertcat(ca.fmin(2 * x, y) + ca.fmax(y, 2 * x) ** 2, ca.fabs(ca.fmax(0, x - 1) - y) * ca.fabs(p)),
    ca.horzcat(ca.fmin(2 * x, y), ca.exp(x)),
]
POINTS = np.random.default_rng(0).normal(0, 2, (30, 3))


def values(expressions, point, symbols=None, numbers=()):
    symbols = ca.SX(0, 1) if symbols is None else symbols
    results = ca.Function("f", [X, symbols], expressions).call([point, numbers])
    return np.concatenate([result.full().ravel() for result in results])


def test_on_its_own_side_each_kink_is_exact():
    held = sided(EXPRESSIONS, X[:2])
    assert held.sides.numel() == 3  # min and max of the same pair share a side, and |p| does not move
    for point in POINTS:
        switching = values([held.true_switching], point)
        sides = np.sign(switching)
        assert values(held.expressions, point, held.sides, sides) == pytest.approx(values(EXPRESSIONS, point))
        assert values([held.switching], point, held.sides, sides) == pytest.approx(switching)


def test_the_smaller_of_two_is_not_lost_in_rounding():
    held = sided([ca.fmin(x, y)])
    assert values(held.expressions, [1e-30, 1e9, 0], held.sides, [-1]) == 1e-30


def test_rounded_kinks_tend_to_the_true_ones():
    rounded = smoothed(EXPRESSIONS)
    for point in POINTS:
        near = values(rounded.expressions, point, rounded.widths, [1e-7] * 4)
        assert near == pytest.approx(values(EXPRESSIONS, point), abs=1e-5)
