"""Linear stability from det(s I - J) = s^n + a1 s^(n-1) + ... + an = 0, for the Jacobian J.

A real part counts as zero if the uncertainty dJ of J's terms could make it so: an eigenvalue with left and
right eigenvectors u and v moves by at most |u| |dJ| |v| / |u v| (Wilkinson 1965).
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig

from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import TINY

Spectrum = NDArray[np.complex128]
Stability = Literal["stable", "unstable", "non-hyperbolic"]
Type = Literal["node", "focus", "saddle", "saddle-focus", "centre", "degenerate", "continuum", "singular"]

_DEFECTIVE_SPLIT = 1e-7
"""How far rounding splits a repeated eigenvalue, relative to its size."""


def spectra(jacobians: Array, gross: Array, precisions: Array) -> Spectrum:
    """The eigenvalues of each Jacobian by falling real part, with parts that are only noise set to zero.

    `gross` holds the sizes of the terms that make up each entry. The test is made for each eigenvalue by
    itself, so it depends neither on units nor on how much faster the other modes are.
    """
    count = len(jacobians)
    both = np.linalg.eigvals(np.concatenate([jacobians, gross])).astype(complex)
    values = both[:count]
    ceilings = np.sqrt(precisions) * np.abs(both[count:]).max(axis=1)
    for k in np.flatnonzero((np.abs(values.real) <= ceilings[:, None]).any(axis=1)):
        values[k] = _without_noise(jacobians[k], precisions[k] * gross[k], ceilings[k])
    values.imag[np.abs(values.imag) <= _DEFECTIVE_SPLIT * np.abs(values.real)] = 0
    return np.sort(values, axis=1)[:, ::-1]


def _without_noise(jacobian: Array, uncertainty: Array, ceiling: float) -> Spectrum:
    values, left, right = eig(jacobian, left=True)
    overlap = np.abs((left.conj() * right).sum(axis=0))
    shift = (np.abs(left) * (uncertainty @ np.abs(right))).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # First-order theory fails for a defective eigenvalue, which moves like a square root.
        noise = np.fmin(shift / overlap, ceiling)
    values.real[np.abs(values.real) <= noise] = 0
    values[np.abs(values) <= noise] = 0
    return values


def log_eigenvalues(factors: Array) -> Spectrum:
    """Of the product of the factors, the last on the left, which may overflow or underflow."""
    scale = 0.0
    while len(factors) > 1:
        sizes = np.abs(factors).max(axis=(1, 2)) + TINY
        factors, scale = factors / sizes[:, None, None], scale + np.log(sizes).sum()
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
    values = np.linalg.eigvals(np.nan_to_num(factors[0])).astype(complex)
    return np.sort(np.log(values + TINY) + scale)[::-1]


def stability_of(growth: float, zero: float = 0.0) -> Stability:
    return "unstable" if growth > zero else "stable" if growth < -zero else "non-hyperbolic"


def reachable(links: Mask) -> Mask:
    """Whether a chain of links, or none at all, leads from the row to the column."""
    reach = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return reach


def feedback_groups(links: Mask) -> list[Indices]:
    """The strongly connected components of a pattern, which make a Jacobian block triangular."""
    reach = reachable(links)
    leaders = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in np.unique(leaders)]


def classify(eigenvalues: Spectrum) -> tuple[Stability, Type]:
    """Any zero real part makes an equilibrium non-hyperbolic, even beside a positive one."""
    values = eigenvalues.tolist()
    spirals = any(value.imag for value in values)
    if any(value.real == 0 for value in values):
        return "non-hyperbolic", "degenerate" if 0 in values else "centre"
    growing = sum(value.real > 0 for value in values)
    if 0 < growing < len(values):
        return "unstable", "saddle-focus" if spirals else "saddle"
    return "unstable" if growing else "stable", "focus" if spirals else "node"


def characteristic_polynomials(eigenvalues: Spectrum) -> Array:
    """One row of coefficients, highest power first, for each row of eigenvalues."""
    count, size = eigenvalues.shape
    coefficients = np.zeros((count, size + 1), dtype=complex)
    coefficients[:, 0] = 1
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(size):
            coefficients[:, 1:] -= eigenvalues[:, k, None] * coefficients[:, :-1]
    return coefficients.real + 0.0


def hurwitz_names(size: int) -> list[str]:
    """The quantities that must be positive, for the polynomial s^n + a1*s^(n-1) + ... + an."""
    written = {1: "a1", 2: "a1*a2 - a3", 3: "a1*a2*a3 - a3^2 - a1^2*a4"} if size <= 4 else {1: "a1"}
    return [written.get(k, f"H{k}") for k in range(1, size)] + [f"a{size}"]


def hurwitz_values(eigenvalues: Spectrum) -> tuple[Array, Array]:
    """The signs and values of the Hurwitz determinants H1 to H(n-1) and of the last coefficient.

    They are worked out in a unit of time that keeps them in range; converted back, a value can overflow.
    """
    count, size = eigenvalues.shape
    moduli = np.abs(eigenvalues)
    log_unit = np.log(np.where(moduli > 0, moduli, 1)).sum(axis=1) / np.maximum((moduli > 0).sum(axis=1), 1)
    coefficients = characteristic_polynomials(eigenvalues / np.exp(log_unit)[:, None])
    index = 2 * np.arange(size) - np.arange(size)[:, None] + 1
    matrices = np.where((index >= 0) & (index <= size), coefficients[:, index % (size + 1)], 0)
    signs, logs = np.empty((count, size)), np.empty((count, size))
    with np.errstate(all="ignore"):
        for k in range(1, size):
            signs[:, k - 1], logs[:, k - 1] = np.linalg.slogdet(matrices[:, :k, :k])
            logs[:, k - 1] += k * (k + 1) / 2 * log_unit
        signs[:, -1], logs[:, -1] = np.sign(coefficients[:, -1]), np.log(moduli).sum(axis=1)
        if size > 1:  # by Orlando's formula H(n-1) is zero when two eigenvalues sum to zero
            signs[(eigenvalues.real == 0).sum(axis=1) > 1, -2] = 0
        return signs, signs * np.exp(logs) + 0.0
