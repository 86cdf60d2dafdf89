"""Time meshes: increasing arrays of interval ends."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array, Indices


def graded(start: float, end: float, first: float, growth: float, longest: float = np.inf) -> Array:
    """Intervals that begin at about `first` and grow by `growth` up to `longest`."""
    steps, total = [min(first, longest)], min(first, longest)
    while total < end - start:
        steps.append(min(steps[-1] * growth, longest))
        total += steps[-1]
    mesh = start + (end - start) * np.append(0.0, np.cumsum(steps)) / total
    mesh[-1] = end
    return mesh


def graded_from_both_ends(
    start: float, end: float, first: float, growth: float, longest: float = np.inf
) -> Array:
    half = graded(0.0, (end - start) / 2, first, growth, longest)
    return np.concatenate([start + half, end - half[-2::-1]])


def subdivided(mesh: Array, pieces: ArrayLike) -> Array:
    """Each interval cut into its number of equal pieces."""
    counts = np.broadcast_to(np.asarray(pieces, dtype=int), len(mesh) - 1)
    interval = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[interval]
    return np.append(mesh[interval] + share * np.diff(mesh)[interval], mesh[-1])


def with_nodes(mesh: Array, nodes: ArrayLike, gap: float = 0.3) -> Array:
    """Add nodes, and drop old ones that would lie within `gap` of an interval's length from them."""
    added = np.asarray(nodes, dtype=float)
    added = added[(added > mesh[0]) & (added < mesh[-1])]
    if not added.size:
        return mesh
    steps = np.diff(mesh)
    crowded = np.abs(mesh[1:-1, None] - added).min(axis=1) < gap * np.minimum(steps[:-1], steps[1:])
    return np.unique(np.concatenate([mesh[[0, -1]], mesh[1:-1][~crowded], added]))


def as_fine_as(mesh: Array, other: Array) -> Array:
    """The mesh, cut wherever it is clearly coarser than another with the same ends."""
    counts = np.arange(len(other))
    places = np.interp(np.unique(mesh), other, counts)
    return np.interp(subdivided(places, np.maximum(np.ceil(np.diff(places) - 0.25), 1)), counts, other)


def thinned(mesh: Array, shortest: float) -> Array:
    """The nodes that remain if none may follow another within `shortest`."""
    kept = [mesh[0]]
    for node in mesh[1:]:
        if node - kept[-1] >= shortest:
            kept.append(node)
    return np.array(kept)


def locate(mesh: Array, times: Array) -> tuple[Indices, Array]:
    """The interval that holds each time, and the share of it that has passed."""
    interval = mesh[1:-1].searchsorted(times, side="right")
    start = mesh[interval]
    return interval, np.minimum(np.maximum((times - start) / (mesh[interval + 1] - start), 0.0), 1.0)


def runs(flags: ArrayLike) -> list[tuple[int, int]]:
    """(first, one past the last) of each stretch of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(flags, dtype=int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def wrapped(times: Array, end: float, cycle: float) -> Array:
    """Times after `end`, taken back by whole cycles into the last one before it."""
    return np.where(times > end, end - (end - times) % cycle, times)
