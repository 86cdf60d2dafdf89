"""Which faces to examine. There are 2^n, so a large model gets those that hold its stable states.

They are found by following invasions, as in community assembly (Law and Morton 1996). Each state is reached
by pseudo-transient continuation (Kelley and Keyes 1998): implicit Euler steps (I - h J) step = h dy/dt in log
stocks, where h grows as the motion dies down.
"""

from functools import lru_cache

import numpy as np

from solvers.dynamics.equilibria.equations import Coordinates
from solvers.dynamics.faces import VectorField
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.multistart import scattered
from solvers.numerics.newton import newton_steps
from solvers.numerics.tolerances import FLAT_DIRECTION, SAME_POINT

FOUNDERS = 64
MOST_STARTS, MOST_ENTRIES = 6000, 1_200_000
"""The budget: in starts, and in entries of their Jacobians."""
MOST_STEPS = 250
RARE = -25.0
"""The log size, relative to its scale, at which a declining stock is held, so that it can invade again."""
ABUNDANT = 1.5
"""The log size at which a stock is introduced in force."""


@lru_cache(maxsize=16)
def _subsets(size: int) -> Mask:
    faces = (np.arange(2**size)[:, None] >> np.arange(size)) & 1 == 1
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


def all_faces(signed: Mask) -> Mask:
    """One row a face, smallest first. A signed state is on every one."""
    subsets = _subsets(int((~signed).sum()))
    faces = np.tile(signed, (len(subsets), 1))
    faces[:, ~signed] = subsets
    return faces


def chosen_faces(communities: Mask, signed: Mask) -> Mask:
    """No stock, each alone, all, the given communities, and the first of them with one stock more or less."""
    alone = np.eye(communities.shape[1], dtype=bool)
    everyone = alone.any(axis=0)
    faces = np.vstack([~everyone, alone, everyone, communities, communities[0] ^ alone])
    faces = np.unique(faces | signed, axis=0)
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


@np.errstate(all="ignore")
def assemble(field: VectorField) -> tuple[Array, bool]:
    """States that nothing invades, with the losers at zero, and whether the budget sufficed to disturb each.

    The first come from random sets of founders. Each is then disturbed in one stock at a time: an absent
    stock is introduced in force, and one that is present is removed. What was left out may invade later.
    """
    signed = field.model.signed
    changed = np.eye(field.size, dtype=bool)[~signed]
    budget = min(MOST_STARTS, MOST_ENTRIES // field.size**2) // len(changed)
    found: dict[bytes, Array] = {}
    starts, disturbed = scattered(min(FOUNDERS, budget * field.size), field.size) / 4, 0
    chances = np.linspace(0, 1, len(starts))[:, None]
    barred = (np.random.default_rng(0).random(starts.shape) < chances) & ~signed
    while True:
        for logs in _settle(field, _settle(field, np.where(barred, RARE, starts), barred), barred & False):
            found.setdefault(((logs > RARE + 5) | signed).tobytes(), logs)
        waiting = list(found.values())[disturbed:budget]
        if not waiting:
            break
        disturbed += len(waiting)
        logs, chosen = np.repeat(waiting, len(changed), axis=0), np.tile(changed, (len(waiting), 1))
        starts, barred = np.where(chosen, ABUNDANT, logs), chosen & (logs > RARE + 5)
    present = np.array([np.frombuffer(key, dtype=bool) for key in found])
    states = Coordinates(field.scales, signed).states(np.array(list(found.values())), present)
    return states, disturbed == len(found)


def _settle(field: VectorField, starts: Array, barred: Mask) -> Array:
    """Where each row of log stocks comes to rest, with the `barred` stocks held still."""
    coordinates, signed = Coordinates(field.scales, field.model.signed), field.model.signed
    ends, rows, lengths = starts.copy(), np.arange(len(starts)), np.zeros(len(starts))
    for _ in range(MOST_STEPS):
        logs = ends[rows]
        states = coordinates.states(logs, signed | True)
        sizes = coordinates.slopes(states)
        rate, jacobian, _, _ = field.linearise(states)
        growth = np.nan_to_num(rate / sizes, posinf=0, neginf=0)
        slopes = np.nan_to_num(jacobian * sizes[:, None, :] / sizes[:, :, None], posinf=0, neginf=0)
        np.einsum("kii->ki", slopes)[...] -= growth * states / sizes
        held = barred[rows] | ((logs <= RARE) & (growth < 0))
        growth[held], slopes[held] = 0, 0
        pace = np.abs(slopes).max(axis=(1, 2))
        speed = np.maximum(np.abs(growth).max(axis=1), FLAT_DIRECTION * pace) + 1e-300
        lengths = np.minimum(np.where(lengths > 0, 1.3 * lengths, 0.1 / speed), 1 / speed)
        steps = newton_steps(-lengths[:, None] * growth, np.eye(field.size) - lengths[:, None, None] * slopes)
        ends[rows] = np.clip(logs + np.clip(np.nan_to_num(steps), -1, 1), RARE, -2 * RARE)
        moving = speed > SAME_POINT**1.5 * pace + 1e-300
        rows, lengths = rows[moving], lengths[moving]
        if not rows.size:
            break
    return ends
