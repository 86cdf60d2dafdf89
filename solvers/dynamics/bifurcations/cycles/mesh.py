"""Piecewise polynomials over one period, scaled to [0, 1].

Values have the shape (interval, node, stock). Each interval's nodes are its left end and its Gauss points.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.polynomials import Scheme
from solvers.numerics.tolerances import TINY

DEGREE = 4
_GAUSS = Scheme((np.polynomial.legendre.leggauss(DEGREE)[0] + 1) / 2)
NODES, WEIGHTS = np.append(0, _GAUSS.stages), _GAUSS.weights
SLOPES = _GAUSS.slopes(_GAUSS.stages)
"""From the values at the nodes to the derivatives at the Gauss points, on an interval of length 1."""
RIGHT_END = _GAUSS.values([1.0])[0]
_HIGHEST_DERIVATIVE = np.diff(_GAUSS.values(np.arange(DEGREE + 1)), DEGREE, axis=0)[0]

FEWEST_INTERVALS, MOST_INTERVALS = 20, 320
RESOLUTION = 0.4
"""Width times the fifth root of the fifth derivative. It leaves an error of about 2e-7."""
RATE_STEP = 1.5
"""Width times the fastest rate. Beyond it the multipliers lose their accuracy."""
MOST_FOR_RATES = 60
"""The most intervals to spend on following the linearised flow where the orbit itself hardly moves."""


@dataclass(frozen=True)
class Mesh:
    edges: Array

    @classmethod
    def uniform(cls, intervals: int = FEWEST_INTERVALS) -> Self:
        return cls(np.linspace(0, 1, intervals + 1))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def times(self) -> Array:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    @cached_property
    def weights(self) -> Array:
        """Of Gauss quadrature, by interval and node."""
        return self.widths[:, None] * np.append(0, WEIGHTS)

    def sample(self, values: Array, times: Array) -> Array:
        times = times % 1
        k = np.minimum(np.searchsorted(self.edges, times, side="right"), len(self.widths)) - 1
        basis = _GAUSS.values((times - self.edges[k]) / self.widths[k])
        return np.einsum("...j,...js->...s", basis, values[k])

    def mean(self, values: Array) -> Array:
        return np.einsum("ij,ijs->s", self.weights, values)

    def extremes(self, values: Array) -> tuple[Array, Array]:
        """Each stock's least and greatest value, from a fine grid about its extreme nodes."""
        times, flat = self.times.ravel(), values.reshape(-1, values.shape[-1])
        nodes = np.append(flat.argmin(axis=0), flat.argmax(axis=0))
        around = np.concatenate([[times[-1] - 1], times, [1]])
        grid = np.linspace(around[nodes], around[nodes + 2], 41)
        stocks = np.arange(flat.shape[1])
        fine = self.sample(values, grid)[:, np.arange(len(nodes)), np.tile(stocks, 2)]
        fine[:, : len(stocks)] *= -1
        top = np.clip(fine.argmax(axis=0), 1, len(fine) - 2)
        left, middle, right = (fine[top + shift, np.arange(len(nodes))] for shift in (-1, 0, 1))
        bend = np.maximum(2 * middle - left - right, np.abs(right - left) / 2) + TINY
        peaks = middle + (right - left) ** 2 / (8 * bend)
        return -peaks[: len(stocks)], peaks[len(stocks) :]

    def adapted(self, values: Array, rates: Array, fewest: int = FEWEST_INTERVALS) -> "Mesh":
        """A mesh that spreads the error evenly (de Boor). `rates`: each interval's fastest, per period."""
        highest = _HIGHEST_DERIVATIVE @ values / self.widths[:, None] ** DEGREE
        spans = (self.widths + np.roll(self.widths, 1)) / 2
        jumps = np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1) / spans
        density = ((jumps + np.roll(jumps, -1)) / 2) ** (1 / (DEGREE + 1)) / RESOLUTION
        for_rates = (
            rates / RATE_STEP * min(1, RATE_STEP * MOST_FOR_RATES / (float(rates @ self.widths) + TINY))
        )
        density = np.maximum(density, for_rates) + 0.05 * (density @ self.widths) + 1
        total = np.append(0, np.cumsum(density * self.widths))
        count = int(min(max(math.ceil(total[-1]), fewest), MOST_INTERVALS))
        return Mesh(np.interp(np.linspace(0, total[-1], count + 1), total, self.edges))
