"""The conditions at the end of the path.

At a horizon T:     m = phi_x + nu . psi_x, where psi are the constraints that bind there, and psi = 0
If T is free too:   H + phi_t - delta*phi + nu . psi_t = 0
For ever:           no motion along the growing directions, or none from one cycle to the next
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import null_space, schur

from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.structure import Unsolvable
from solvers.control.problem.influence import CANCELLED
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array, finite

NOT_A_SADDLE = "the steady state is not a saddle point"
_OFF_CENTRE = 1e-3
"""An eigenvalue within this share of delta/2 is on that line, and belongs to neither manifold."""


class Ending(Protocol):
    def linearised(self, extremal: Extremal) -> tuple[Array, Array]:
        """The residuals, and their Jacobian in y at the end, the end itself, and y one cycle before it."""


def ending_of(extremal: Extremal) -> Ending:
    if extremal.structure.cycle:
        return _OnCycle.of(extremal)
    return (_OnStableManifold if extremal.problem.infinite else _AtHorizon).of(extremal)


def _conditions_at_end(extremal: Extremal) -> tuple[Array, Array]:
    y, t = extremal.final[None], extremal.bounds[-1:]
    values, jacobian = extremal.systems[-1].linear_conditions(y, t, extremal.guide)
    return values[0], jacobian[0]


def _flow(extremal: Extremal) -> tuple[Array, Array]:
    y, t = extremal.final[None], extremal.bounds[-1:]
    rates, jacobian = extremal.systems[-1].linear_rates(y, t, extremal.guide)
    return rates[0], jacobian[0, :, :-1]


@dataclass(frozen=True)
class _OnStableManifold:
    """rows @ y' = 0. The eigenvalues pair off about delta/2, and the rows span the growing ones."""

    rows: Array

    @classmethod
    def of(cls, extremal: Extremal) -> Ending:
        problem, last, n = extremal.problem, extremal.systems[-1], extremal.problem.n
        if not last.active:  # the stocks go their own way, and each shadow price settles
            return cls(np.eye(2 * n)[n:])
        jacobian = _flow(extremal)[1]
        if not np.isfinite(jacobian).all():
            raise Unsolvable("the last arc's efforts are not determined")
        _, vectors, growing = schur(
            jacobian.T, sort=lambda re, im: re > problem.delta / 2 * (1 + _OFF_CENTRE)
        )
        if 2 * growing != 2 * n - len(last.invariants):
            raise Unsolvable(NOT_A_SADDLE)
        return cls(vectors[:, :growing].T)

    def linearised(self, extremal: Extremal) -> tuple[Array, Array]:
        rates, jacobian = _flow(extremal)
        return self.rows @ rates, self.rows @ jacobian


@dataclass(frozen=True)
class _OnCycle:
    """The shadow prices that no invariant fixes are the same as one cycle before.

    That leaves no growing Floquet mode, up to the distance from the cycle, which `long_run` makes negligible.
    """

    rows: Array
    switches: list[int]
    """A cycle of pulses finds its own length: it ends where this fleet's s starts the next pulse."""

    @classmethod
    def of(cls, extremal: Extremal) -> Ending:
        last, n = extremal.systems[-1], extremal.problem.n
        gradients = _conditions_at_end(extremal)[1][sorted(last.invariants), n : 2 * n]
        gradients = gradients[np.abs(gradients).max(axis=1) > CANCELLED][: len(last.invariants) // 2]
        rows = null_space(gradients).T @ np.eye(2 * n)[n:] if gradients.size else np.eye(2 * n)[n:]
        first = extremal.systems[extremal.structure.cycle_phase]
        starting = [j for j in range(extremal.problem.m) if last.kinds[j] != first.kinds[j]]
        return cls(rows, starting[:1] if extremal.structure.pulsing else [])

    def linearised(self, extremal: Extremal) -> tuple[Array, Array]:
        change = extremal.final - extremal.nodes[extremal.cycle_start, 0]
        repeating = np.hstack([self.rows, np.zeros((len(self.rows), 1)), -self.rows])
        values, slopes = (a[self.switches] for a in _conditions_at_end(extremal))
        switching = np.pad(slopes, ((0, 0), (0, len(change))))
        return np.append(self.rows @ change, values), np.vstack([repeating, switching])


@dataclass(frozen=True)
class _AtHorizon:
    directions: Array
    """Rows along which no binding constraint can take up a difference between m and phi_x."""

    @classmethod
    def of(cls, extremal: Extremal) -> Ending:
        problem, last, n = extremal.problem, extremal.systems[-1], extremal.problem.n
        normals = extremal.end.gradients[1:][extremal.end.binding, :n]
        if not np.isfinite(extremal.end.gradients).all():
            raise Unsolvable("the terminal value or a constraint is undefined at the end")
        directions = null_space(normals).T if normals.size else np.eye(n)
        # If s = 0 follows from the end condition alone, a fleet that stays singular meets a part of it
        # already.
        end = extremal.bounds[-1]
        idle = [
            j for j in last.free if last.depth[j] and ends_indifferent(problem, j, extremal.end.binding, end)
        ]
        if idle and directions.size:
            directions = (
                null_space(_conditions_at_end(extremal)[1][idle, n : 2 * n] @ directions.T).T @ directions
            )
        return cls(directions)

    def linearised(self, extremal: Extremal) -> tuple[Array, Array]:
        problem, end, n = extremal.problem, extremal.end, extremal.problem.n
        by_w = np.append(np.where(problem.logarithmic, problem.to_stocks(extremal.final[:n]), 1.0), 1.0)

        def in_y(by_w_and_t: Array) -> Array:
            return np.concatenate(
                [by_w_and_t[..., :n], np.zeros_like(by_w_and_t[..., :n]), by_w_and_t[..., n:]], axis=-1
            )

        pinned = [
            1 + j
            for j in end.binding
            if extremal.systems[-1].depth.get(problem.m + j, 0) == 0 or j >= problem.k
        ]
        directions, normals = self.directions, end.gradients[1:][end.binding, :n]
        if end.binding:
            directions = directions - directions @ np.linalg.pinv(finite(normals)) @ normals
        residuals = [end.values[pinned], directions @ (extremal.final[n:] - end.gradients[0, :n])]
        jacobians = [
            in_y(end.gradients[pinned] * by_w),
            directions @ (np.eye(2 * n + 1)[n:-1] - in_y(end.turning[:n])),
        ]
        if extremal.structure.free_end:
            rest = end.turning[n] - problem.delta * end.gradients[0] * by_w
            residuals.append(np.array([value_of_waiting(extremal)]))
            jacobians.append((_conditions_at_end(extremal)[1][-1] + in_y(rest))[None])
        return np.concatenate(residuals), np.vstack(jacobians)


def value_of_waiting(extremal: Extremal) -> float:
    """The current value of putting the horizon off, per unit time."""
    end = extremal.end
    passing = np.append(1.0, end.multipliers) @ end.gradients[:, -1] - extremal.problem.delta * end.values[0]
    return float(_conditions_at_end(extremal)[0][-1] + passing)


def ends_indifferent(problem: Problem, fleet: int, binding: Collection[int], end: float) -> bool:
    """Whether the fleet's switching function is zero at the horizon, wherever the stocks end."""
    x, system = problem.influence.x, problem.hamiltonian
    weights = np.isin(np.arange(-1, len(problem.all_constraints)), [-1, *binding]) * 1.0
    gradients = system.normals(problem.to_coordinates(x), problem.moderate, [end], weights, problem.theta)[1]
    prices = weights @ gradients[..., :-1]
    s = system.point(x, prices, problem.lower, np.zeros(problem.k), [end], problem.theta)[1]
    return bool(np.abs(s[:, fleet]).max() < CANCELLED)
