"""The compiled Taylor step, against closed forms and SciPy."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from solvers.dynamics.integration import Ode

pytest.importorskip("heyoka")

from solvers.dynamics.integration.batches.series import Expansion
from solvers.dynamics.integration.batches.taylor import TaylorBatch
from solvers.dynamics.integration.translation import OPERATIONS

X, Y, P, T = map(ca.SX.sym, "xypt")


def followed(rates, starts, inputs, times, steps=100_000):
    """(lane, later time, state), and the lanes that ran out of steps."""
    ode = Ode(ca.vertcat(X, Y)[: len(rates)], P, T, ca.vertcat(*rates))
    states, inputs = (np.array(a, float).reshape(len(starts), -1, 1) for a in (starts, inputs))
    rows, stiff = TaylorBatch(ode).run(states, inputs, np.array(times, float), steps)
    return rows[..., 0], stiff


def test_every_operation_that_can_be_translated_has_a_series():
    assert Expansion().operations.keys() == OPERATIONS.keys()


@pytest.mark.parametrize(
    "rates",
    [
        [ca.sin(X * Y) - ca.tanh(P * X) + ca.cos(T) ** 2, ca.sqrt(X + 3) / (1 + Y**2) - ca.expm1(Y / 3)],
        [ca.log(3 + Y) - X**P + 1 / X, ca.log1p(X) - Y ** (1 + X / 5) + ca.exp(-2 * X)],
        [ca.fmin(Y, P) - ca.fabs(X - 1), ca.fmax(ca.sin(3 * T), 0.2) - ca.if_else(X > 1.1, Y * (X - 1.1), 0)],
    ],
)
def test_each_operation_agrees_with_scipy_at_even_and_uneven_times(rates):
    starts, inputs, times = [[0.5, 1.5], [2.0, 0.3]], [1.3, 0.7], [0.5, 1, 1.5, 2.25, 3, 5]
    function = ca.Function("rates", [T, ca.vertcat(X, Y), P], [ca.vertcat(*rates)])
    for rows, start, p in zip(followed(rates, starts, inputs, times)[0], starts, inputs, strict=True):
        options = {"t_eval": times[1:], "args": (p,), "rtol": 1e-11, "atol": 1e-11}
        truth = solve_ivp(lambda *at: function(*at).full().ravel(), (0.5, 5), start, "DOP853", **options)
        assert rows == approx(truth.y.T, abs=1e-8)


def test_a_brief_pulse_between_two_kinks_is_not_stepped_over():
    width = np.array([0.5, 0.05, 0.02])
    rows, _ = followed([ca.fmax(P**2 - (T - 1) ** 2, 0)], [0] * 3, width, [0, 10])
    assert rows[:, 0, 0] == approx(4 / 3 * width**3, abs=1e-8)


@pytest.mark.parametrize(
    "rate", [ca.fmax(T, 0), ca.fmax(0, T), -ca.fmin(-T, 0), -ca.fmin(P, -T), ca.fabs(-T)]
)
def test_a_start_exactly_on_a_kink_takes_the_side_that_it_moves_to(rate):
    assert followed([rate], [0], [0], [0, 3])[0].item() == approx(4.5, abs=1e-8)


def test_lanes_that_blow_up_or_are_stiff_are_told_apart_and_leave_the_others_alone():
    rows, stiff = followed([P * X * (1 - X)], [0.5, 2, 0.5], [1, -1, 1e6], [0, 0.5, 1], steps=2000)
    assert rows[0, :, 0] == approx(1 / (1 + np.exp([-0.5, -1])), abs=1e-9)
    assert rows[1, 0, 0] == approx(1 / (1 - np.exp(0.5) / 2), rel=1e-8)
    assert np.isnan(rows[1:, -1]).all() and stiff.tolist() == [False, False, True]


def test_a_lane_is_the_same_to_the_last_bit_among_any_others():
    rates, inputs = [P - ca.exp(Y), ca.exp(X) - 1], np.linspace(0.5, 3, 37)
    together = followed(rates, [[0.3, 0.1]] * 37, inputs, range(9))[0]
    assert (followed(rates, [[0.3, 0.1]] * 3, inputs[-3:], range(9))[0] == together[-3:]).all()
