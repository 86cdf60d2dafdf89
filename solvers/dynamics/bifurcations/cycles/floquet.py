"""Floquet multipliers: the eigenvalues of M(period), where M' = J(t) M along a cycle and M(0) = I.

M is the product of the collocation's own matrices. The trivial multiplier, along the cycle, is left out;
under seasons there is none. The cycle is stable if every other has |m| < 1 (Floquet 1883).
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.linalg import expm

from solvers.dynamics.bifurcations.cycles.collocation import Collocation, Solution
from solvers.dynamics.bifurcations.cycles.mesh import DEGREE, NODES, WEIGHTS, Mesh
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.stability import Spectrum, Stability, feedback_groups, log_eigenvalues, stability_of
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import NEUTRAL_MULTIPLIER, RANK

LARGEST_EXPONENT = 200.0
"""Log multipliers are cut off here, so that the multipliers stay finite."""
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

    @cached_property
    def exponents(self) -> Array:
        return np.append(self.internal.real, self.invasion)

    @property
    def multipliers(self) -> Spectrum:
        values = np.exp(np.append(self.internal, self.invasion))
        values.imag[np.abs(values.imag) < RANK * np.abs(values.real)] = 0
        return values[np.argsort(-np.abs(values), kind="stable")]

    @property
    def stability(self) -> Stability:
        return stability_of(self.exponents.max(), NEUTRAL_MULTIPLIER)


def floquet(problem: Collocation, solution: Solution) -> Floquet:
    internal, trusted = _internal(problem, solution)
    internal.real = np.clip(np.nan_to_num(internal.real), -LARGEST_EXPONENT, LARGEST_EXPONENT)
    cycle = solution.cycle
    points = problem.points(cycle.logs[:, 1:], cycle.position)
    invasion, invaders = invasions(problem.family, problem.present, points, cycle.mesh, cycle.period)
    return Floquet(internal, np.clip(invasion, -LARGEST_EXPONENT, LARGEST_EXPONENT), invaders, trusted)


def _internal(problem: Collocation, solution: Solution) -> tuple[Spectrum, bool]:
    cycle, size = solution.cycle, solution.transfers.shape[-1]
    if problem.seasons(cycle):
        return log_eigenvalues(solution.transfers), True
    if size == 2:  # Liouville's formula
        divergence = np.einsum("ij,ijaa->", cycle.mesh.weights[:, 1:], solution.slopes)
        return np.array([cycle.period * divergence], dtype=complex), True
    # Reflections turn the direction of motion into the first axis, which is then left out.
    motion = problem.growth(cycle, 0)[0]
    mirrors = motion / np.linalg.norm(motion, axis=1, keepdims=True)
    mirrors[:, 0] += np.copysign(1, mirrors[:, 0])
    frames = np.eye(size) - mirrors[:, :, None] * mirrors[:, None, :] / np.abs(mirrors[:, :1, None])
    steps = frames[np.arange(1 - len(frames), 1)] @ solution.transfers @ frames
    defect = (np.abs(steps[:, 1:, 0]).max(axis=1) / np.abs(steps[:, 0, 0])).max()
    return log_eigenvalues(steps[:, 1:, 1:]), bool(defect < TRUSTED_DEFECT)


def invasions(
    family: Family, present: Mask, points: Array, mesh: Mesh, period: float
) -> tuple[Array, list[Indices]]:
    """The log multipliers of the groups of absent stocks, and the groups, along the Gauss `points`."""
    absent = np.flatnonzero(~present)
    if not absent.size:
        return np.empty(0), []
    field = family.field(points[0], period * mesh.times[:, 1:].ravel())
    jacobians = field.at(family.states(points, present)).jacobian[:, absent[:, None], absent]
    jacobians = np.nan_to_num(jacobians, posinf=1e100, neginf=-1e100)
    jacobians = (
        jacobians.reshape(-1, DEGREE, *jacobians.shape[1:]) * (period * mesh.widths)[:, None, None, None]
    )
    gains = np.einsum("j,ijab->iab", WEIGHTS, jacobians)
    groups = feedback_groups((gains != 0).any(axis=0))

    def jointly(group: Indices) -> float:
        """Magnus's series to fourth order, from each interval's mean and first moment."""
        mean = gains[:, group[:, None], group]
        moment = np.einsum("j,ijab->iab", WEIGHTS * (NODES[1:] - 0.5), jacobians[:, :, group[:, None], group])
        return log_eigenvalues(expm(mean + moment @ mean - mean @ moment))[0].real

    exponents = [
        gains[:, group[0], group[0]].sum() if len(group) == 1 else jointly(group) for group in groups
    ]
    return np.array(exponents), [absent[group] for group in groups]


def flip_mode(solution: Solution) -> Array:
    """The deviation, by interval and node, that one period turns into its opposite."""
    values, vectors = np.linalg.eig(reduce(lambda total, step: step @ total, solution.transfers))
    starts = [vectors[:, np.argmin(np.abs(values + 1))].real]
    for transfer in solution.transfers[:-1]:
        starts.append(transfer @ starts[-1])
    left = np.array(starts)
    return np.concatenate([left[:, None], np.einsum("ijab,ib->ija", solution.stages, left)], axis=1)
