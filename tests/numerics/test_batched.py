import casadi as ca
import numpy as np

from solvers.numerics.batched import Batched


def test_a_much_used_function_keeps_its_results_to_the_last_bit():
    x, p = ca.SX.sym("x", 3), ca.SX.sym("p", 2)
    a, b, c = x.elements()
    rates = ca.vertcat(
        p[0] * a**2.5 / (b + c) - ca.exp(-a * p[1]) + a**3 - 2 * b + 1 / c,
        ca.fmax(a, b) * ca.tanh(c) + ca.fabs(b - c) ** p[1] + 3 ** ca.sin(a),
        ca.if_else(a > 0, ca.log(a), ca.sqrt(b)) + ca.fmin(c, 0.2) - (1 - (2 - c)),
    )
    outputs = [rates, ca.jacobian(rates, x)[:2, :], ca.SX(7), p[0], ca.SX(0, 1), x.T]
    rows, shared = np.random.default_rng(0).normal(0.5, 1, (25_000, 3)), [1.5, 0.7]
    function = Batched("f", [x, p], outputs)

    one_by_one = [function(row[None], shared) for row in rows[:300]]
    function(rows, shared)

    for count in (0, 1, 7, 17, 64, 67, 150, 300):
        for k, found in enumerate(function(rows[:count], shared)):
            np.testing.assert_array_equal(found, np.concatenate([each[k] for each in one_by_one])[:count])
