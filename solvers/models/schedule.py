"""Effort that changes with time."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from solvers.limits import MAX_SCHEDULE_POINTS
from solvers.schema import NonNegative, Number, Schema


class Schedule(Schema):
    """One fleet's effort. It is zero before the first time, and keeps its last value after the last."""

    times: list[NonNegative] = Field(min_length=1, max_length=MAX_SCHEDULE_POINTS)
    """In the model's unit of time, and never decreasing. A repeated time is a jump."""
    values: list[Number] = Field(min_length=1, max_length=MAX_SCHEDULE_POINTS)
    """The effort at each time, in its own unit. Only those of a control may be negative."""
    interpolation: Literal["hold", "linear"] = "hold"
    """`hold` keeps each value until the next time; `linear` joins the points."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.times) != len(self.values):
            raise ValueError(
                f"There are {len(self.times)} times and {len(self.values)} values. Give one value a time."
            )
        for earlier, later in pairwise(self.times):
            if later < earlier:
                raise ValueError(f"Time {later:g} comes after {earlier:g}. Put the times in order.")
        return self
