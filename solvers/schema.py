"""What every request and result has in common."""

from collections.abc import Callable
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from solvers.limits import MAX_MAGNITUDE

# Strict, so that `true` and "3" are refused rather than read as numbers.
Number = Annotated[float, Field(strict=True, ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Field(strict=True, gt=0, le=MAX_MAGNITUDE)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**64)]

Progress = Callable[[float, str], None]
"""Told the fraction done (0 to 1) and the name of the current stage."""


def no_progress(fraction: float, stage: str) -> None:
    """For callers that do not show progress."""


class Schema(BaseModel):
    """Frozen, closed to unknown fields, and free of NaN and Infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Notice(Schema):
    """Something to know before relying on a result."""

    code: str
    """Stable, in kebab-case, for programs."""
    message: str
    """The same in words, with the remedy if there is one."""


class Result(Schema):
    warnings: list[Notice]
    """What to know before relying on this result. Empty if there is nothing."""
    parameters: dict[str, float]
    """Every parameter value that was used, in the units of the model's equations."""
