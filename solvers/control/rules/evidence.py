"""Whether a rule earns the value that it claims."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.rules.paths import Paths, futures, periods_until, run
from solvers.control.rules.refinement import Level
from solvers.dynamics.integration.batches.noise import Stream
from solvers.numerics.arrays import Array

REPLICATES = {1: 200, 2: 1_000}
"""By the number of stocks: the last serves for more too."""
MOST_STEPS = 250_000
"""Replicates times periods, which bounds the memory where decisions are many."""
CHECK_WEIGHT = 5e-3
"""Of the time past the last period of the futures."""
STANDARD_ERRORS = 3.5
"""A true claim is this far from its simulation once in 2,000 times."""
LEAST_SCALE = 1e-3
"""A value may be zero, so an error counts against at least this share of what the fishery could earn."""
NEAR_TOP, AT_TOP = 1.1, 0.1
"""A grid is too small if, within this factor of its top, more than this share of the money changes hands."""


def mean_and_error(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std() / np.sqrt(max(len(values) - 1, 1)))


@dataclass(frozen=True)
class Trial:
    """A level's table in the futures of the check, from the first state."""

    level: Level
    other: Level
    """The level that its values are compared with: the one before it or after it."""
    paths: Paths

    @classmethod
    def of(cls, level: Level, other: Level, start: Array, seed: int) -> "Trial":
        process = level.solution.process
        periods = periods_until(process, CHECK_WEIGHT)
        replicates = min(REPLICATES[min(len(start), max(REPLICATES))], MOST_STEPS // periods)
        normals = futures(seed, Stream.PROCESS, periods, replicates if process.sigma.any() else 1, len(start))
        return cls(level, other, run(process, level.table, start, normals))

    @cached_property
    def values(self) -> Array:
        return self.paths.values - self.paths.luck(self.level.solution)

    @cached_property
    def earned(self) -> tuple[float, float]:
        """The mean over the futures that could be followed, and its standard error."""
        return mean_and_error(self.values[np.isfinite(self.values)])

    @cached_property
    def value_scales(self) -> Array:
        """What each state's error is measured against: its value or, if more, the money changing hands."""
        paths, flow = self.paths, self.paths.process.space.flow
        value_scales = np.maximum(
            np.abs(self.level.values), LEAST_SCALE * flow.sizes.money / flow.discount_rate
        )
        value_scales[0] = np.fmax(value_scales[0], np.nanmean(paths.weights @ np.abs(paths.rents)))
        return value_scales

    @property
    def grid_errors(self) -> Array:
        return np.abs(self.level.values - self.other.values)

    @property
    def leans_on_edge(self) -> bool:
        """Whether the grid's top shapes the rule, as where a stock outgrows the discount rate for ever."""
        paths, grid = self.paths, self.level.grid
        tops = [axis.high / NEAR_TOP if axis.low >= 0 else np.inf for axis in grid.axes]
        money = np.nan_to_num(paths.weights[:, None] * np.abs(paths.rents))
        return bool(money[(paths.states[..., grid.present] > tops).any(axis=2)].sum() > AT_TOP * money.sum())

    def passes(self, tolerance: float) -> bool:
        return self.grid_agrees(tolerance) and self.earns_its_value(tolerance) and not self.leans_on_edge

    def grid_agrees(self, tolerance: float) -> bool:
        return bool((self.grid_errors <= tolerance * self.value_scales).all())

    def earns_its_value(self, tolerance: float) -> bool:
        mean, error = self.earned
        near = abs(mean - self.level.values[0]) <= STANDARD_ERRORS * error + tolerance * self.value_scales[0]
        return bool(near and np.isfinite(self.values).all())
