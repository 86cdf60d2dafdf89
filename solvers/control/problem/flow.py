"""The scaled state equations as an initial-value problem, under efforts that change at a constant rate.

w' = f(x, u, t), over x if w = log(x)     value' = exp(-delta t) rent     u = level + slope (t - since)
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.control.problem.hamiltonian import LOWEST_LOG, Hamiltonian
from solvers.control.problem.scaled import Problem
from solvers.dynamics.integration import Course, Ode, integrator_for
from solvers.dynamics.integration.pacing import log_pacing
from solvers.numerics.arrays import Array


@lru_cache(maxsize=8)
def _ode(system: Hamiltonian) -> Ode:
    level, slope = ca.SX.sym("level", system.fleets), ca.SX.sym("slope", system.fleets)
    since = ca.SX.sym("since")
    # As in `x_of_w`, no stock underflows; but a Taylor method needs this without a kink.
    stocks = [
        ca.exp(w) + np.exp(LOWEST_LOG) if log else w
        for w, log in zip(system.w.elements(), system.logarithmic, strict=True)
    ]
    rates = ca.substitute(
        ca.vertcat(system.w_rate, ca.exp(-system.delta * system.t) * system.rent),
        ca.vertcat(system.x, system.u),
        ca.vertcat(*stocks, level + slope * (system.t - since)),
    )
    inputs = ca.vertcat(level, slope, since, system.theta)
    pacing = log_pacing(system.w[np.flatnonzero(system.logarithmic).tolist(), 0], rates, system.t)
    return Ode(ca.vertcat(system.w, ca.SX.sym("value")), inputs, system.t, rates, pacing)


def follow(problem: Problem, w: Array, times: Array, levels: Array, slopes: Array) -> Array:
    """Rows of (w, present value earned since the first time). They end early if the solution does.

    `levels` and `slopes` give the efforts on each interval between `times`.
    """
    count = len(times) - 1
    inputs = np.hstack([levels, slopes, times[:-1, None], np.tile(problem.theta, (count, 1))])
    course = Course(times, inputs, np.arange(count))
    return integrator_for(_ode(problem.hamiltonian)).run(np.append(w, 0.0), course)
