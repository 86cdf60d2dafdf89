"""The Legendre-Clebsch and Goh conditions, which tell a maximum from a minimum or a saddle."""

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.control.problem.scaled import NEVER
from solvers.numerics.arrays import Array


def second_order(system: Canonical, x: Array, m: Array, u: Array, eta: Array, t: Array) -> Array:
    """Two rows of residuals, Legendre-Clebsch and Goh, with a column for each point.

    Only those changes in effort count that keep stocks on their floors.
    """
    problem = system.problem
    if not system.free or not len(x):
        return np.zeros((2, len(x)))
    jacobians = [
        np.nan_to_num(j) for j in problem.hamiltonian.influence(x, m, u, eta, t, problem.theta)[1::2]
    ]
    smooth = [j for j in system.free if not problem.linear[j]]
    singular = [j for j in system.free if problem.linear[j]]
    brackets, curvatures = (jacobians[k][:, singular][:, :, singular] for k in (1, 2))
    orders = {
        c: problem.orders[c, singular].min(initial=NEVER) for c in system.phase.active if c >= problem.m
    }
    if normals := [jacobians[k][:, c, singular] for c, k in orders.items() if k < NEVER]:
        along = np.linalg.svd(np.stack(normals, axis=1))[2][:, len(normals) :]
        brackets, curvatures = (along @ form @ along.transpose(0, 2, 1) for form in (brackets, curvatures))
    clebsch = np.maximum(_indefiniteness(-jacobians[0][:, smooth][:, :, smooth]), _indefiniteness(curvatures))
    return np.array([clebsch, np.abs(brackets).max(axis=(1, 2), initial=0.0)])


def _indefiniteness(forms: Array) -> Array:
    """Each form's most negative eigenvalue, relative to its largest."""
    if not forms.size:
        return np.zeros(len(forms))
    eigenvalues = np.linalg.eigvalsh(forms + forms.transpose(0, 2, 1))
    return (-eigenvalues[:, 0] / np.maximum(np.abs(eigenvalues).max(axis=1), 1e-300)).clip(min=0)
