"""Floquet multipliers: the eigenvalues of M(period), where M' = J(t) M along a cycle and M(0) = I.

M is the product of the collocation's own matrices. The trivial multiplier, along the cycle, is left out.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.linalg import expm

from solvers.dynamics.bifurcations.cycles.collocation import Collocation, Solution
from solvers.dynamics.bifurcations.modes import feedback_groups
from solvers.dynamics.stability import Spectrum, Stability
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.tolerances import NEUTRAL_MULTIPLIER

LARGEST_EXPONENT = 200.0
TRUSTED_DEFECT = 1e-3
"""The most by which a step of M may turn the direction of motion aside."""


@dataclass(frozen=True)
class Floquet:
    internal: Spectrum
    """Logarithms of the multipliers within the cycle's own face, by falling real part."""
    invasion: Array
    """The log multiplier of each group of absent stocks."""
    invaders: list[Indices]
    trusted: bool
    """Whether the linearised flow carries the direction of motion along, as it must."""

    @property
    def exponents(self) -> Array:
        return np.append(self.internal.real, self.invasion)

    @property
    def multipliers(self) -> Spectrum:
        values = np.exp(np.append(self.internal, self.invasion))
        values.imag[np.abs(values.imag) < 1e-12 * np.abs(values.real)] = 0
        return values[np.argsort(-np.abs(values), kind="stable")]

    @property
    def stability(self) -> Stability:
        leading = self.exponents.max()
        return (
            "unstable"
            if leading > NEUTRAL_MULTIPLIER
            else "stable"
            if leading < -NEUTRAL_MULTIPLIER
            else "non-hyperbolic"
        )


def floquet(problem: Collocation, solution: Solution) -> Floquet:
    internal, trusted = _internal(problem, solution)
    internal.real = np.clip(np.nan_to_num(internal.real), -LARGEST_EXPONENT, LARGEST_EXPONENT)
    invasion, invaders = _invasion(problem, solution)
    return Floquet(internal, np.clip(invasion, -LARGEST_EXPONENT, LARGEST_EXPONENT), invaders, trusted)


def _internal(problem: Collocation, solution: Solution) -> tuple[Spectrum, bool]:
    cycle, size = solution.cycle, solution.transfers.shape[-1]
    if size == 2:  # Liouville's formula
        divergence = np.einsum("ij,ijaa->", cycle.mesh.weights[:, 1:], solution.slopes)
        return np.array([cycle.period * divergence], dtype=complex), True
    # Reflections turn the direction of motion into the first axis, which is then left out.
    motion = problem.growth(cycle.logs[:, 0], cycle.position)[0]
    mirrors = motion / np.linalg.norm(motion, axis=1, keepdims=True)
    mirrors[:, 0] += np.copysign(1, mirrors[:, 0])
    frames = np.eye(size) - mirrors[:, :, None] * mirrors[:, None, :] / np.abs(mirrors[:, :1, None])
    steps = np.roll(frames, -1, axis=0) @ solution.transfers @ frames
    defect = (np.abs(steps[:, 1:, 0]).max(axis=1) / np.abs(steps[:, 0, 0])).max()
    return _log_eigenvalues(steps[:, 1:, 1:]), bool(defect < TRUSTED_DEFECT)


def _invasion(problem: Collocation, solution: Solution) -> tuple[Array, list[Indices]]:
    cycle, family, absent = solution.cycle, problem.family, np.flatnonzero(~problem.present)
    if not absent.size:
        return np.empty(0), []
    points = problem.points(cycle.logs[:, 1:], cycle.position)
    jacobians = family.field(points[0]).at(family.states(points, problem.present)).jacobian
    jacobians = np.nan_to_num(jacobians[:, absent[:, None], absent], posinf=1e100, neginf=-1e100)
    weights = cycle.period * cycle.mesh.weights[:, 1:]
    gains = np.einsum("ij,ijab->iab", weights, jacobians.reshape(*weights.shape, len(absent), -1))
    groups = feedback_groups((gains != 0).any(axis=0))
    exponents = [
        gains[:, group[0], group[0]].sum()
        if len(group) == 1
        else _log_eigenvalues(expm(gains[:, group[:, None], group]))[0].real
        for group in groups
    ]
    return np.array(exponents), [absent[group] for group in groups]


def _log_eigenvalues(factors: Array) -> Spectrum:
    """Of the product of the factors, the last on the left, which may overflow or underflow."""
    scale = 0.0
    while len(factors) > 1:
        sizes = np.abs(factors).max(axis=(1, 2)) + 1e-300
        factors, scale = factors / sizes[:, None, None], scale + np.log(sizes).sum()
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
    values = np.linalg.eigvals(np.nan_to_num(factors[0])).astype(complex)
    return np.sort(np.log(values + 1e-300) + scale)[::-1]


def flip_mode(solution: Solution) -> Array:
    """The deviation, by interval and node, that one period turns into its opposite."""
    values, vectors = np.linalg.eig(reduce(lambda total, step: step @ total, solution.transfers))
    starts = [vectors[:, np.argmin(np.abs(values + 1))].real]
    for transfer in solution.transfers[:-1]:
        starts.append(transfer @ starts[-1])
    left = np.array(starts)
    return np.concatenate([left[:, None], np.einsum("ijab,ib->ija", solution.stages, left)], axis=1)
