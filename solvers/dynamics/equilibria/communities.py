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
from solvers.numerics.tolerances import FLAT_DIRECTION, TINY

FOUNDERS = 64
MOST_STARTS, MOST_ENTRIES = 6000, 2_000_000
"""The budget: in starts, and in entries of their Jacobians."""
MOST_STEPS = 250
RARE = -18.0
"""The log size, relative to its scale, at which a declining stock is held, so that it can invade again."""
AT_REST = 1e-6
"""Growth below this share of the fastest rate has stopped. The search on the face does the rest."""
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

    Random sets of founders settle and are then invaded. A model that has several outcomes gets more founders
    for as long as they bring new ones.
    """
    signed, random = field.model.signed, np.random.default_rng(0)
    budget = min(MOST_STARTS, MOST_ENTRIES // field.size**2)
    found: dict[bytes, Array] = {}
    founders = min(FOUNDERS, budget)
    while founders:
        known = len(found)
        starts = scattered(founders, field.size, known) / 4
        barred = (random.random(starts.shape) < np.linspace(0, 1, founders)[:, None]) & ~signed
        while 0 < len(starts) <= budget:
            budget, disturbed = budget - len(starts), len(found)
            founded = _settle(field, np.where(barred, RARE, starts), barred)[0]
            ends, slopes = _settle(field, founded, barred & False)
            rates = np.linalg.eigvals(slopes)  # long implicit steps can also end on a saddle
            saddles = ((rates.real > 0) & (rates.imag == 0)).any(axis=1)
            for logs in ends[~saddles] if found or not saddles.all() else ends[:1]:
                found.setdefault(((logs > RARE + 1) | signed).tobytes(), logs)
            starts, barred = _disturbed(list(found.values())[disturbed:], signed)
        founders = min(6 * FOUNDERS, budget) if len(found) > max(known, 1) and not len(starts) else 0
    present = np.array([np.frombuffer(key, dtype=bool) for key in found])
    return Coordinates(field.scales, signed).states(np.array(list(found.values())), present), not len(starts)


def _disturbed(states: list[Array], signed: Mask) -> tuple[Array, Mask]:
    """For each state and stock: a start with that stock introduced in force, or barred if it was present."""
    changed = np.eye(len(signed), dtype=bool)[~signed]
    logs = np.repeat(np.reshape(states, (-1, len(signed))), len(changed), axis=0)
    chosen = np.tile(changed, (len(states), 1))
    return np.where(chosen, ABUNDANT, logs), chosen & (logs > RARE + 1)


def _settle(field: VectorField, starts: Array, barred: Mask) -> tuple[Array, Array]:
    """Where each row of log stocks rests, with the `barred` stocks held still, and the Jacobian there."""
    coordinates, signed = Coordinates(field.scales, field.model.signed), field.model.signed
    ends, rows, lengths = starts.copy(), np.arange(len(starts)), np.zeros(len(starts))
    last_slopes = np.empty((*starts.shape, field.size))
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
        last_slopes[rows], pace = slopes, np.abs(slopes).max(axis=(1, 2))
        speed = np.maximum(np.abs(growth).max(axis=1), FLAT_DIRECTION * pace) + TINY
        lengths = np.minimum(np.where(lengths > 0, 1.6 * lengths, 0.1 / speed), 1 / speed)
        steps = newton_steps(-lengths[:, None] * growth, np.eye(field.size) - lengths[:, None, None] * slopes)
        ends[rows] = np.clip(logs + np.clip(np.nan_to_num(steps), -1, 1), RARE, -3 * RARE)
        moving = speed > AT_REST * pace + TINY
        rows, lengths = rows[moving], lengths[moving]
        if not rows.size:
            break
    return ends, last_slopes
