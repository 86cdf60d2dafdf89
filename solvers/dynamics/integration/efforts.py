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
    lowest: Array
    """By fleet, over all the pieces; and so is `highest`."""
    highest: Array

    @classmethod
    def of(cls, model: Model, effort: Mapping[str, Schedule | float], horizon: float) -> Self:
        knots = [given.times for given in effort.values() if isinstance(given, Schedule)]
        ordered = [effort.get(fleet, 0.0) for fleet in model.fleets]
        if not knots:
            return cls.constant(np.array(ordered, float))
        starts = np.unique(np.concatenate([[0.0], *knots]))
        starts = starts[starts < horizon]
        levels, slopes = np.zeros((2, len(starts), len(model.fleets)))
        for column, given in enumerate(ordered):
            if isinstance(given, Schedule):
                levels[:, column], slopes[:, column] = _pieces(given, starts)
            else:
                levels[:, column] = given
        ends = levels + slopes * np.diff(starts, append=horizon)[:, None]
        given_values = [given.values if isinstance(given, Schedule) else [given] for given in ordered]
        least = [min(0.0, *values) for values in given_values]  # an end can be below it only by rounding
        lowest = np.maximum(np.minimum(levels, ends).min(axis=0), least)
        return cls(starts, levels, slopes, lowest, np.maximum(levels, ends).max(axis=0))

    @classmethod
    def constant(cls, effort: Array) -> Self:
        return cls(np.zeros(1), effort[None], np.zeros((1, len(effort))), effort, effort)

    def at(self, times: Array) -> Array:
        """One row a time. At a jump, the effort that follows it."""
        if len(self.starts) == 1 and not self.slopes.any():
            return self.levels.repeat(len(times), axis=0)
        piece = np.searchsorted(self.starts, times, side="right") - 1
        return np.maximum(
            self.levels[piece] + self.slopes[piece] * (times - self.starts[piece])[:, None], self.lowest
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
