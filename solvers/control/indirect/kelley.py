"""Singular arcs of higher order, where a control acts through another state, as a tax does through effort.

On an arc of order q the control first shows in the 2q-th derivative of its switching function s, and

    (-1)^q d/du (d^2q s / dt^2q) <= 0

is necessary for a maximum (Kelley, Kopp and Moyer 1967). The order is that on the arc itself: a coefficient
may vanish only where s and its lower derivatives do (Lewis 1980). If q is even, the arc can be joined to one
at a bound only by infinitely many switches (McDanell and Powers 1971).
"""

from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import NEAR_CONSTRAINT
from solvers.numerics.arrays import Array
from solvers.numerics.batched import Batched
from solvers.numerics.meshes import runs

_HIGHEST_ORDER = 3
_VANISHES = 1e-8
"""A coefficient below this share of its size off the arc is zero on it."""
_LEAST_INTERVALS = 4


class HigherOrderArc(NamedTuple):
    fleet: int
    order: int
    maximises: bool
    """Whether Kelley's condition holds along most of it."""
    joined: bool
    """Whether the policy is at a bound before or after it."""


def higher_order_arc(optimum: Optimum) -> HigherOrderArc | None:
    """The first that the optimum follows, or switches rapidly about."""
    problem, samples = optimum.problem, optimum.problem.influence
    kinds = labels(optimum)[: optimum.shown]
    unconstrained = (optimum.margins[0][: optimum.shown] > NEAR_CONSTRAINT).all(axis=(1, 2))
    for fleet in np.flatnonzero(problem.linear & problem.movable).tolist():
        own = kinds[:, fleet]
        between = ((own == "free") | (own != np.roll(own, 1)) & (own != np.roll(own, -1))) & unconstrained
        rows = np.array([k for a, b in runs(between) if b - a >= _LEAST_INTERVALS for k in range(a, b)])
        for order in range(1, _HIGHEST_ORDER + 1) if rows.size else ():
            if _coefficients(problem, fleet, order, samples.x, samples.m, samples.u, samples.t).any():
                if order == 1:
                    break
                path = (
                    optimum.x[rows, 1],
                    optimum.shadow_prices[rows, 1],
                    optimum.u[rows],
                    optimum.times[rows, 1:2],
                )
                signs = np.sign((-1) ** order * _coefficients(problem, fleet, order, *path))
                return HigherOrderArc(fleet, order, bool(signs.mean() <= 0), bool((own != "free").any()))
    return None


def _coefficients(problem: Problem, fleet: int, order: int, x: Array, m: Array, u: Array, t: Array) -> Array:
    """d/du of s^(2q) at each point, with m moved to where the lower derivatives come nearest to zero."""
    function, eta = _derivatives(problem.hamiltonian, fleet, order), np.zeros(problem.k)
    lower, by_price, before = (np.nan_to_num(a) for a in function(x, m, u, eta, t, problem.theta))
    # They are linear in m. Only as many as there are stocks can be made to vanish by it.
    lower, by_price = (
        lower[:, : problem.n],
        by_price.reshape(len(x), problem.n, -1).swapaxes(1, 2)[:, : problem.n],
    )
    m = m - (np.linalg.pinv(by_price) @ lower[..., None])[..., 0]
    after = np.nan_to_num(function(x, m, u, eta, t, problem.theta)[2][:, 0])
    size = np.abs(before[:, 0]) + np.abs(lower).sum(axis=1)
    return np.where(np.abs(after) > _VANISHES * size, after, 0.0)


@lru_cache(maxsize=8)
def _derivatives(system: Hamiltonian, fleet: int, order: int) -> Batched:
    """(x, m, u, eta, t, theta) -> the lower derivatives of s, their Jacobian in m, the coefficient."""
    levels = [system.switching[fleet]]
    for _ in range(2 * order):
        levels.append(ca.cse(system.along_path(levels[-1])))
    lower = ca.vertcat(*levels[:-1])
    outputs = [lower, ca.vec(ca.jacobian(lower, system.m)), ca.jacobian(levels[-1], system.u[fleet])]
    return Batched("kelley", [system.x, system.m, system.u, system.eta, system.t, system.theta], outputs)
