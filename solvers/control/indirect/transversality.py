"""The conditions at the end of the path."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, schur

from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.structure import Unsolvable
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array, Mask

NOT_A_SADDLE = "the steady state is not a saddle point"


@dataclass(frozen=True)
class Ending:
    """rows @ (y - target) = 0 at a finite horizon; rows @ y' = 0 at the end of an infinite one."""

    rows: Array
    target: Array | None

    def linearised(self, extremal: Extremal, y: Array) -> tuple[Array, Array]:
        if self.target is not None:
            return self.rows @ (y - self.target), self.rows
        rates, jacobian = _flow(extremal, y)
        return self.rows @ rates, self.rows @ jacobian


def _flow(extremal: Extremal, y: Array) -> tuple[Array, Array]:
    end = extremal.bounds[-1:]
    rates, jacobian = extremal.systems[-1].linear_rates(y[None], end, extremal.efforts_near(end))
    return rates[0], jacobian[0, :, :-1]


def ending_of(extremal: Extremal) -> Ending:
    return _on_stable_manifold(extremal) if extremal.problem.infinite else _at_horizon(extremal)


def _on_stable_manifold(extremal: Extremal) -> Ending:
    """Leave no motion along the growing directions. Eigenvalues pair off about delta/2."""
    problem, last = extremal.problem, extremal.systems[-1]
    n = problem.n
    if not last.phase.active:  # the stocks go their own way, and each shadow price settles
        return Ending(np.eye(2 * n)[n:], None)
    jacobian = _flow(extremal, extremal.final)[1]
    if not np.isfinite(jacobian).all():
        raise Unsolvable("the last arc's efforts are not determined")
    _, vectors, growing = schur(jacobian.T, sort=lambda re, im: re > problem.delta / 2 * (1 + 1e-3))
    if 2 * growing != 2 * n - sum(last.depth.values()):
        raise Unsolvable(NOT_A_SADDLE)
    return Ending(vectors[:, :growing].T, None)


def _at_horizon(extremal: Extremal) -> Ending:
    problem, last = extremal.problem, extremal.systems[-1]
    n, identity = problem.n, np.eye(2 * problem.n)
    pinned = [i for i in sorted(extremal.structure.pinned) if problem.m + i not in last.depth]
    priced = identity[n:][~extremal.ends_on_floor]
    # If s = 0 follows from the end condition alone, a fleet that stays singular meets a part of it already.
    idle = [j for j in last.free if last.depth[j] and ends_indifferent(problem, j, extremal.ends_on_floor)]
    if idle:
        end = extremal.bounds[-1:]
        gradients = last.linear_conditions(extremal.final[None], end, extremal.efforts_near(end))[1][0]
        priced = null_space(gradients[idle, :-1] @ priced.T).T @ priced
    target = np.concatenate([problem.to_coordinates(problem.terminal_floors), problem.salvage])
    return Ending(np.vstack([identity[pinned], priced]), target)


def ends_indifferent(problem: Problem, fleet: int, pinned: Mask) -> bool:
    """Whether the fleet's switching function is zero at the horizon, wherever the stocks end."""
    x = np.random.default_rng(0).uniform(0.3, 1.0, (4, problem.n))
    prices = np.where(pinned, 1.0, problem.salvage)
    s = problem.hamiltonian.point(x, prices, problem.lower, [problem.horizon], problem.theta)[1]
    return bool(np.abs(s[:, fleet]).max() < 1e-12)
