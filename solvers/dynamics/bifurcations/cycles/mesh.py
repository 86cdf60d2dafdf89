"""Piecewise polynomials over one period, scaled to [0, 1].

Values have the shape (interval, node, stock). Each interval's nodes are its left end and its Gauss points.
An interval of width h has an error of about h^5 |d^5y/ds^5|, and a mesh is chosen to make that the same on
all (de Boor 1974).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solvers.numerics.arrays import Array, Indices
from solvers.numerics.polynomials import Scheme
from solvers.numerics.tolerances import TINY

DEGREE = 4
_GAUSS = Scheme((np.polynomial.legendre.leggauss(DEGREE)[0] + 1) / 2)
NODES, WEIGHTS = np.append(0, _GAUSS.stages), _GAUSS.weights
_NODE_WEIGHTS = np.append(0, WEIGHTS)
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
_HALF_PERIODS = np.arange(16) / 32 + np.array([[0], [0.5]])
_FINE = np.linspace(0.0, 1.0, 41)[:, None]


def _sampled(values: Array, intervals: Indices, basis: Array) -> Array:
    return (basis[..., None, :] @ values[intervals])[..., 0, :]


@dataclass(frozen=True)
class Mesh:
    edges: Array

    @classmethod
    def uniform(cls, intervals: int = FEWEST_INTERVALS) -> Self:
        return cls(np.linspace(0, 1, intervals + 1))

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def times(self) -> Array:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    @cached_property
    def weights(self) -> Array:
        """Of Gauss quadrature, by interval and node."""
        return self.widths[:, None] * _NODE_WEIGHTS

    def sample(self, values: Array, times: Array) -> Array:
        return _sampled(values, *self._basis(times))

    def asymmetry(self, values: Array) -> Array:
        """y(s) - y(s + 1/2) at a few times s."""
        return np.subtract(*_sampled(values, *self._halves)).ravel()

    @cached_property
    def _halves(self) -> tuple[Indices, Array]:
        return self._basis(_HALF_PERIODS)

    def _basis(self, times: Array) -> tuple[Indices, Array]:
        """The interval of each time, and the weights of its nodes."""
        times = times % 1
        k = self.edges[1:-1].searchsorted(times, side="right")
        return k, _GAUSS.values((times - self.edges[k]) / self.widths[k])

    def mean(self, values: Array) -> Array:
        return np.einsum("ij,ijs->s", self.weights, values)

    def extremes(self, values: Array) -> tuple[Array, Array]:
        """Each stock's least and greatest value, from a fine grid about its extreme nodes."""
        times, flat = self.times.ravel(), values.reshape(-1, values.shape[-1])
        nodes = np.concatenate([flat.argmin(axis=0), flat.argmax(axis=0)])
        around = np.concatenate([[times[-1] - 1], times, [1]])
        grid = around[nodes] + _FINE * (around[nodes + 2] - around[nodes])
        size, columns = flat.shape[1], np.arange(len(nodes))
        fine = self.sample(values, grid)[:, columns, columns % size]
        fine[:, :size] *= -1
        top = fine[1:-1].argmax(axis=0) + 1
        left, middle, right = fine[top + np.arange(-1, 2)[:, None], columns]
        bend = np.maximum(2 * middle - left - right, np.abs(right - left) / 2) + TINY
        peaks = middle + (right - left) ** 2 / (8 * bend)
        return -peaks[:size], peaks[size:]

    def adapted(self, values: Array, rates: Array, fewest: int = FEWEST_INTERVALS) -> "Mesh":
        """A mesh that spreads the error evenly (de Boor). `rates`: each interval's fastest, per period."""
        highest = _HIGHEST_DERIVATIVE @ values / self.widths[:, None] ** DEGREE
        before = np.arange(len(highest)) - 1
        jumps = 2 * np.abs(highest - highest[before]).max(axis=1) / (self.widths + self.widths[before])
        density = ((jumps + jumps[before + 2 - len(before)]) / 2) ** (1 / (DEGREE + 1)) / RESOLUTION
        for_rates = (
            rates / RATE_STEP * min(1, RATE_STEP * MOST_FOR_RATES / (float(rates @ self.widths) + TINY))
        )
        density = np.maximum(density, for_rates) + 0.05 * (density @ self.widths) + 1
        total = np.append(0, np.cumsum(density * self.widths))
        count = int(min(max(math.ceil(total[-1]), fewest), MOST_INTERVALS))
        return Mesh(np.interp(np.linspace(0, total[-1], count + 1), total, self.edges))
