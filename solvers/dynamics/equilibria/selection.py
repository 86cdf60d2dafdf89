"""Which faces to examine. There are 2^n, so a large model gets those that matter most."""

from functools import lru_cache

import numpy as np

from solvers.dynamics.faces import VectorField
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.multistart import scattered

ASSEMBLY_STARTS = 8
ASSEMBLY_STEPS = 250
RARE = -25.0
"""The log size, relative to its scale, at which a declining stock is held, so that it can invade again."""


@lru_cache(maxsize=16)
def all_faces(size: int) -> Mask:
    """One row a face, smallest first."""
    faces = (np.arange(2**size)[:, None] >> np.arange(size)) & 1 == 1
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


def chosen_faces(communities: Mask) -> Mask:
    """No stock, each alone, all, the given communities, and the first of them with one stock more or less."""
    alone = np.eye(communities.shape[1], dtype=bool)
    everyone = alone.any(axis=0)
    faces = np.unique(np.vstack([~everyone, alone, everyone, communities, communities[0] ^ alone]), axis=0)
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


def assemble(field: VectorField) -> Array:
    """States near those that the stocks settle to, with the losers at zero.

    Pseudo-transient continuation: implicit Euler steps in log stocks, which lengthen as the motion dies down.
    """
    logs = scattered(ASSEMBLY_STARTS, field.size) / 4
    lengths = np.zeros(ASSEMBLY_STARTS)
    with np.errstate(all="ignore"):
        for _ in range(ASSEMBLY_STEPS):
            states = field.scales * np.exp(logs)
            rate, jacobian, _, _ = field.linearise(states)
            growth = np.nan_to_num(rate / states, posinf=0, neginf=0)
            slopes = np.nan_to_num(jacobian * states[:, None, :] / states[:, :, None], posinf=0, neginf=0)
            np.einsum("kii->ki", slopes)[...] -= growth
            held = (logs <= RARE) & (growth < 0)
            growth[held], slopes[held] = 0, 0
            speed = np.maximum(np.abs(growth).max(axis=1), 1e-9 * np.abs(slopes).max(axis=(1, 2))) + 1e-300
            lengths = np.minimum(np.where(lengths > 0, 1.3 * lengths, 0.1 / speed), 1 / speed)
            implicit = np.eye(field.size) * (1 + 1e-9 * np.pi) - lengths[:, None, None] * slopes
            steps = np.linalg.solve(implicit, (lengths[:, None] * growth)[:, :, None])[:, :, 0]
            logs = np.clip(logs + np.clip(np.nan_to_num(steps), -1, 1), RARE, -2 * RARE)
    return np.where(logs > RARE + 5, field.scales * np.exp(logs), 0.0)
