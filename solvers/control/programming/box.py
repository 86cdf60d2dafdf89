"""The range of stock levels that a fishery can reach, in whichever basin."""

from itertools import product

import numpy as np

from solvers.control.programming.choices import EffortSpace
from solvers.control.programming.grid import Axis, Grid
from solvers.numerics.arrays import Array, Indices, Mask, finite

RARE = 1e-2
"""The share of its highest level at which a stock is set, to see what the others do without it."""
HEADROOM = 1.2
SIGNED_REACH = 30.0
"""A signed state that runs away is covered only to this many times its usual size."""
DEPTH = 1e-5
"""The lowest node, as a share of the typical level. One at zero would let interpolation kill a stock."""
SHALLOW_DEPTH = 0.05
"""A stock that can reach or leave zero has a node there, and even ones up to this share."""
DENSE_WIDTH = 0.8
"""In logarithms: the nodes are about even from half of the typical level to twice it."""
_MOMENTS = np.array([0, 0.02, 0.06, 0.15, 0.4, 1])
MOST_EFFORTS = 27


def reached_states(space: EffortSpace, known: Array, present: Indices, span: float) -> Array:
    """By path and moment: the states under constant efforts, from the start and from corners at which each
    stock is abundant or rare. Zero where a path could not be followed."""
    top = np.where(known.max(axis=0) > 0, known.max(axis=0), space.flow.sizes.stocks)
    shares = np.zeros((2 ** len(present), len(top)))
    shares[:, present] = list(product((1.0, RARE), repeat=len(present)))
    lattice = space.lattice
    efforts = lattice[
        ((lattice == space.lower) | (lattice == space.upper) | (lattice == space.idle)).all(axis=1)
    ]
    starts, efforts = np.vstack([known[0], shares * top]), efforts[:MOST_EFFORTS]
    held = np.tile(efforts[:, None], (len(starts), len(_MOMENTS) - 1, 1))
    states = space.flow.follow(np.repeat(starts, len(efforts), axis=0), span * _MOMENTS, held).states
    return finite(states)


def covering_grid(space: EffortSpace, visited: Array, present: Indices, signed: Mask, span: float) -> Grid:
    """From near zero, or the lowest signed level, to above all in reach. `visited` opens with the start."""
    flow, axes = space.flow, []
    paths = reached_states(space, visited, present, span)
    reached = np.vstack([visited, *paths])
    for stock in present:
        seen, low, high = visited[:, stock], reached[:, stock].min(), reached[:, stock].max()
        if signed[stock]:
            unit = max(np.abs(seen).max(), np.ptp(seen)) / 2 or flow.sizes.stocks[stock]
            low, high = max(low, -SIGNED_REACH * unit) - unit, min(high, SIGNED_REACH * unit) + unit
            axes.append(Axis(low, high, unit, float(np.arcsinh(np.median(seen) / unit)), DENSE_WIDTH))
            continue
        # A stock that is rare on the known paths may be common in another basin.
        typical = max(np.median(seen), paths[:, -1, stock].max() / 2) or flow.sizes.stocks[stock]
        low, unit = 0.0, SHALLOW_DEPTH * typical
        if flow.logarithmic[stock]:
            low = unit = min(DEPTH * typical, RARE * seen[0] or np.inf)
        axes.append(
            Axis(low, HEADROOM * max(high, typical), unit, float(np.arcsinh(typical / unit)), DENSE_WIDTH)
        )
    return Grid(tuple(axes), present, visited.shape[1])
