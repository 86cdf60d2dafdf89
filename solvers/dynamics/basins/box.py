"""The box of starts: an even sample of it, and the grids of its maps."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
import scipy

from solvers.dynamics.basins.request import BasinsRequest
from solvers.numerics.arrays import Array, Indices

RESOLUTIONS = {1: 256, 2: 64}
SLICE_RESOLUTION = 32
SKEW = 1e-4
"""Shifts each stock a little differently, which keeps a map's starts off any line of symmetry."""


class Grid(NamedTuple):
    stocks: tuple[int, ...]
    levels: list[Array]
    starts: Array
    """The first stock varies fastest."""


@dataclass(frozen=True)
class Box:
    low: Array
    high: Array
    initial: Array | None

    @classmethod
    def of(cls, request: BasinsRequest) -> Self:
        model, given = request.resolved, request.initial_state
        held = {stock: (level, level) for stock, level in (given or {}).items()}
        low, high = np.array([(held | request.ranges)[stock] for stock in model.stocks], dtype=float).T
        return cls(low, high, None if given is None else model.state_vector(given))

    @property
    def varying(self) -> Indices:
        return np.flatnonzero(self.high > self.low)

    @property
    def reach(self) -> Array:
        """How far from zero each stock starts, at most."""
        corners = [self.low, self.high] + ([] if self.initial is None else [self.initial])
        return np.asarray(np.abs(corners).max(axis=0))

    def sample(self, count: int) -> Array:
        """A scrambled Halton sequence, which is more even than chance."""
        shares = np.zeros((count, len(self.low)))
        shares[:, self.varying] = scipy.stats.qmc.Halton(len(self.varying), seed=0).random(count)
        return self.low + shares * (self.high - self.low)

    def grids(self, resolution: int | None) -> list[Grid]:
        varying = self.varying.tolist()
        cells = resolution or RESOLUTIONS.get(len(varying), SLICE_RESOLUTION)
        centre = self.low + (0.5 - SKEW**2 * np.arange(len(self.low))) * (self.high - self.low)
        if self.initial is not None:
            centre[varying] = self.initial[varying]
        grids = []
        for stocks in combinations(varying[:3], min(len(varying), 2)):
            shares = [(np.arange(cells) + 0.5 + SKEW * axis) / cells for axis in range(len(stocks))]
            levels = [
                self.low[k] + s * (self.high - self.low)[k] for k, s in zip(stocks, shares, strict=True)
            ]
            starts = np.tile(centre, (cells ** len(stocks), 1))
            starts[:, stocks] = np.column_stack([mesh.ravel() for mesh in np.meshgrid(*levels)])
            grids.append(Grid(stocks, levels, starts))
        return grids
