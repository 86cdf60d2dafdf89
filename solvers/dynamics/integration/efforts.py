"""Every fleet's constant or scheduled effort, on one set of straight pieces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.models.model import Model
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array


@dataclass(frozen=True)
class Efforts:
    """On piece k, effort = levels[k] + slopes[k] * (time - starts[k]), with a column for each fleet."""

    starts: Array
    levels: Array
    slopes: Array

    @classmethod
    def of(cls, model: Model, effort: Mapping[str, Schedule | float], horizon: float) -> Self:
        knots = [given.times for given in effort.values() if isinstance(given, Schedule)]
        if not knots:
            return cls.constant(np.array([effort.get(fleet, 0.0) for fleet in model.fleets], float))
        starts = np.unique(np.concatenate([[0.0], *knots]))
        starts = starts[starts < horizon]
        levels, slopes = np.zeros((2, len(starts), len(model.fleets)))
        for column, fleet in enumerate(model.fleets):
            given = effort.get(fleet, 0.0)
            if isinstance(given, Schedule):
                levels[:, column], slopes[:, column] = _pieces(given, starts)
            else:
                levels[:, column] = given
        return cls(starts, levels, slopes)

    @classmethod
    def constant(cls, effort: Array) -> Self:
        return cls(np.zeros(1), effort[None], np.zeros((1, len(effort))))

    def at(self, times: Array) -> Array:
        """One row a time. At a jump, the effort that follows it."""
        if len(self.starts) == 1 and not self.slopes.any():
            return self.levels.repeat(len(times), axis=0)
        piece = np.searchsorted(self.starts, times, side="right") - 1
        return np.maximum(
            self.levels[piece] + self.slopes[piece] * (times - self.starts[piece])[:, None], 0.0
        )


def _pieces(schedule: Schedule, starts: Array) -> tuple[Array, Array]:
    times, values = np.array(schedule.times), np.array(schedule.values)
    point = np.searchsorted(times, starts, side="right") - 1
    slopes = np.zeros(len(times))
    if schedule.interpolation == "linear":
        gaps = np.diff(times)
        # A gap at the level of rounding is a jump, and its slope could overflow.
        np.divide(np.diff(values), gaps, out=slopes[:-1], where=gaps > 1e-200)
    begun = point >= 0
    return begun * (values[point] + slopes[point] * (starts - times[point])), begun * slopes[point]
