"""Bhandari's (1994) two-prey model, set 1, with SciPy."""

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import brentq

STOCKS, START = ("V1", "V2", "P"), (105, 90, 15)
A1, A3 = 3.3, 1.0
A1_SIGMA = 0.05
A3_RANGE = (0.8, 1.6)
HORIZON = 200
TIMES = np.linspace(0, HORIZON, HORIZON + 1)
_EXACT = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-14}


def rates(_, state, a1=A1, a3=A3):
    v1, v2, p = state
    attack = 20 * p / (100 + v1 + v2)
    return [
        v1 * (a1 - 0.01 * v1 - attack),
        v2 * (3.5 - 0.02 * v2 - attack),
        0.1 * attack * (v1 + v2) - a3 * p,
    ]


def odeint_path(a1: float = A1) -> np.ndarray:
    """(time, stock)."""
    return odeint(rates, START, TIMES, args=(a1,), rtol=1e-9, atol=1e-9, tfirst=True)


def reference_path(a1: float = A1) -> np.ndarray:
    return solve_ivp(rates, (0, HORIZON), START, t_eval=TIMES, args=(a1,), **_EXACT).y.T


def coexistence(a3: float) -> np.ndarray:
    """The interior equilibrium, in closed form."""
    prey = 100 * a3 / (2 - a3)
    v1 = (0.02 * prey + A1 - 3.5) / 0.03
    return np.array([v1, prey - v1, (A1 - 0.01 * v1) * (100 + prey) / 20])


def reference_hopf() -> float:
    """Where the Routh-Hurwitz determinant vanishes, with the Jacobian by complex steps."""

    def determinant(a3: float) -> float:
        jacobian = np.imag(rates(0, coexistence(a3)[:, None] + 1e-30j * np.eye(3), A1, a3)) * 1e30
        _, first, second, third = np.poly(jacobian)
        return first * second - third

    return brentq(determinant, *A3_RANGE, xtol=1e-15)


def reference_period() -> float:
    """The time between the predator's last two peaks, long after the path has settled on the cycle."""

    def peak(time: float, state: np.ndarray) -> float:
        return rates(time, state)[2]

    peak.direction = -1
    peaks = solve_ivp(rates, (0, 3 * HORIZON), START, events=peak, **_EXACT).t_events[0]
    return float(peaks[-1] - peaks[-2])
