"""The Legendre-Clebsch and Goh conditions, which tell a maximum from a minimum or a saddle.

interior efforts:   d2H/du2 <= 0        singular ones:   ds'/du = 0 (Goh 1966)   and   ds''/du >= 0
"""

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.extremal import Extremal, Samples
from solvers.control.problem.influence import NEVER
from solvers.control.tolerances import RESIDUAL
from solvers.numerics.arrays import Array

_CLEARLY = 100 * RESIDUAL
"""A guess is rough, so only a residual this large counts against it."""
_MOSTLY = 0.7
"""And only if it does so at this share of a phase's points."""
_BRIEF, _BRIEF_SHARE = 0.5, 0.01
"""A phase shorter than this scaled time, and than this share of the path, may only have been misread."""
_TRIED = np.array([0.1, 0.5, 0.9])
"""Shares of each segment."""


def hopeless(guess: Extremal) -> list[str]:
    """The tests that most of some lasting phase fails. This can be told from a guess."""
    samples, lengths = guess.sample_all(_TRIED), guess.lengths
    lasting = lengths > min(_BRIEF, _BRIEF_SHARE * lengths.sum())
    most = _MOSTLY * len(_TRIED) * guess.segments.counts
    tests = zip(("legendre-clebsch", "goh"), second_order_along(guess, samples) > _CLEARLY, strict=True)
    return [name for name, fails in tests if (np.bincount(samples.phase, fails) > most)[lasting].any()]


def second_order_along(path: Extremal, samples: Samples) -> Array:
    """Two rows of residuals, Legendre-Clebsch and Goh, with a column for each sample."""
    residuals = np.zeros((2, len(samples.t)))
    for system, rows in path.segments.groups(samples.phase):
        if system.free:
            residuals[:, rows] = _residuals(system, samples.y[rows], samples.controls[rows], samples.t[rows])
    return residuals


def _residuals(system: Canonical, y: Array, controls: Array, t: Array) -> Array:
    """Only those changes in effort count that keep the path on its constraints."""
    problem, n, m = system.problem, system.problem.n, system.problem.m
    point = problem.to_stocks(y[:, :n]), y[:, n:], controls[:, :m], controls[:, m:], t[:, None]
    jacobians = problem.influence.derivatives(*point, system.theta)[1::2]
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
