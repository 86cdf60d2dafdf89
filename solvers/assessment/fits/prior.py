"""A prior as a request states it: a lognormal distribution, in either of two forms."""

import math
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from solvers.schema import Positive, Schema

LEVEL = 0.95
"""Of every interval."""
NORMAL_QUANTILE = 1.959963984540054
"""The standard deviations on each side of an interval at that level."""
NARROWEST_PRIOR = 1e-4
"""In the logarithm. A value that is held enters the mathematics as a prior this narrow."""


class MedianPrior(Schema):
    """A lognormal prior, by its median and spread."""

    median: Positive
    """In the unit of the quantity."""
    sigma: Annotated[float, Field(strict=True, ge=NARROWEST_PRIOR, le=100)]
    """The standard deviation of the logarithm, which is about the CV when it is small."""


class RangePrior(Schema):
    """A lognormal prior, by its central 95%."""

    low: Positive
    """In the unit of the quantity."""
    high: Positive
    """In the unit of the quantity."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g}). Widen the range.")
        return self

    @property
    def median(self) -> float:
        return math.sqrt(self.low * self.high)

    @property
    def sigma(self) -> float:
        return max(math.log(self.high / self.low) / (2 * NORMAL_QUANTILE), NARROWEST_PRIOR)


def _form_of(value: Any) -> str:
    ranged = isinstance(value, RangePrior) or (isinstance(value, dict) and value.keys() & {"low", "high"})
    return "by-range" if ranged else "by-median"


Prior = Annotated[
    Annotated[MedianPrior, Tag("by-median")] | Annotated[RangePrior, Tag("by-range")], Discriminator(_form_of)
]
