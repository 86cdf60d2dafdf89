"""The Legendre-Clebsch and Goh conditions, which tell a maximum from a minimum or a saddle.

interior efforts:   d2H/du2 <= 0        singular ones:   ds'/du = 0 (Goh 1966)   and   ds''/du >= 0
"""

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.control.problem.influence import NEVER
from solvers.numerics.arrays import Array


def second_order(system: Canonical, x: Array, m: Array, u: Array, eta: Array, t: Array) -> Array:
    """Two rows of residuals, Legendre-Clebsch and Goh, with a column for each point.

    Only those changes in effort count that keep the path on its constraints.
    """
    problem = system.problem
    if not system.free or not len(x):
        return np.zeros((2, len(x)))
    jacobians = problem.influence.derivatives(x, m, u, eta, t, system.theta)[1::2]
    smooth = [j for j in system.free if system.orders[j, j] == 0]
    singular = [j for j in system.free if j not in smooth]
    binding = {c: system.orders[c, singular].min(initial=NEVER) for c in system.active if c >= problem.m}
    normals = [jacobians[order][:, c, singular] for c, order in binding.items() if order < NEVER]
    brackets, curvatures = (_along(jacobians[k][:, singular][:, :, singular], normals) for k in (1, 2))
    normals = [
        jacobians[0][:, c, smooth] for c, order in binding.items() if order and problem.mixed[c - problem.m]
    ]
    hessians = _along(jacobians[0][:, smooth][:, :, smooth], normals)
    clebsch = np.maximum(_indefiniteness(-hessians), _indefiniteness(curvatures))
    return np.array([clebsch, np.abs(brackets).max(axis=(1, 2), initial=0.0)])


def _indefiniteness(forms: Array) -> Array:
    """Each form's most negative eigenvalue, relative to its largest."""
    if not forms.size:
        return np.zeros(len(forms))
    eigenvalues = np.linalg.eigvalsh(forms + forms.transpose(0, 2, 1))
    return (-eigenvalues[:, 0] / np.maximum(np.abs(eigenvalues).max(axis=1), 1e-300)).clip(min=0)


def _along(forms: Array, normals: list[Array]) -> Array:
    """Each point's quadratic form, on the directions at right angles to its normals."""
    if not normals or not forms.size:
        return forms
    directions = np.linalg.svd(np.stack(normals, axis=1))[2][:, len(normals) :]
    return np.asarray(directions @ forms @ directions.transpose(0, 2, 1))
