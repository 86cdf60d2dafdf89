"""The request of the `fits` analysis."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from solvers.assessment.fits.series import Columns, Selection
from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_DRAWS, MAX_ESTIMATED, MAX_FIT_TABLES, MAX_INDICES
from solvers.models.expressions import parse
from solvers.models.model import Model, check_names
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative, Number, Positive

Year = Annotated[int, Field(strict=True)]


class CatchSeries(Selection):
    column: str
    sum_rows: bool = False
    """Add up the rows of a year, such as one for each area."""


class IndexSeries(Selection):
    """index = scale * stock(year + timing) * exp(normal error)"""

    stock: str
    timing: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.5
    """When in its year the index is measured: 0 is the start and 1 the end."""
    scale: Positive | None = None
    """Estimated unless given. Give 1 for an absolute estimate of the stock."""
    sigma: Annotated[float, Field(strict=True, ge=1e-6, le=100)] | None = None
    """The standard deviation of the log error. Estimated unless given."""
    column: str | None = None
    """Needed only if it is not the index's name, as when several indices share a column."""


def _form_of(value: Any) -> str:
    return "name" if isinstance(value, str) else "details"


Catch = Annotated[
    Annotated[str, Tag("name")] | Annotated[CatchSeries, Tag("details")], Discriminator(_form_of)
]
InitialState = Annotated[
    Annotated[Literal["unfished", "estimate"], Tag("name")]
    | Annotated[dict[str, NonNegative], Tag("details")],
    Discriminator(_form_of),
]


class FitRequest(ModelRequest):
    """The model's unit of time is the year, and its values for estimated parameters are optional guesses."""

    estimate: list[str] = Field(max_length=MAX_ESTIMATED)
    tables: list[Columns] = Field(min_length=1, max_length=MAX_FIT_TABLES)
    """Each as the `columns` that /v1/tables returns. They are joined by year."""
    catches: dict[str, Catch] = {}
    """By stock: the column of its yearly catch. A stock left out is not fished."""
    indices: dict[str, IndexSeries] = Field(min_length=1, max_length=MAX_INDICES)
    """By column, or by a name of your choice if `column` is given."""
    initial_state: InitialState = "unfished"
    """The stocks at the start of the first year."""
    bounds: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] = {}
    """[low, high] for estimated parameters."""
    years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    """[first, last]: use only these years."""
    year_column: str | None = None
    """Needed only if the column of years has an unusual header."""
    draws: Annotated[int, Field(strict=True, ge=0, le=MAX_DRAWS)] = 200
    """How many parameter draws to return."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**64)] = 0
    """For the draws. The estimates do not depend on it."""

    @cached_property
    def resolved(self) -> Model:
        return self.model.resolve(free=self.estimate)

    def range_of(self, name: str) -> tuple[float, float]:
        low, high = self.resolved.ranges.get(name, (-math.inf, math.inf))
        lower, upper = self.bounds.get(name, (low, high))
        return max(low, lower), min(high, upper)

    def check(self, model: Model) -> None:
        self._check_estimate(model)
        model.check_stocks(self.catches, "/catches")
        for name, index in self.indices.items():
            if index.stock not in model.stocks:
                raise InputError(
                    pointer_to("/indices", name, "stock"),
                    f"The model has no stock '{index.stock}'. {suggestion(index.stock, model.stocks)}",
                )
        if isinstance(self.initial_state, dict):
            if not model.state_vector(self.initial_state).any():
                raise InputError("/initial_state", "Every stock is zero. Give at least one a positive size.")
        elif self.initial_state == "unfished" and model.equations.seasonal:
            raise InputError(
                "/initial_state",
                "Time (t) appears in the equations, so there is no unfished equilibrium. Use 'estimate'.",
            )
        if self.years is not None and self.years[0] > self.years[1]:
            raise InputError("/years", "The first year is after the last. Write [first, last].")

    def _check_estimate(self, model: Model) -> None:
        equations = model.equations
        texts = (*equations.growth, *(text for _, _, text in equations.catches))
        used = set().union(*(parse(text).names for text in texts))
        known = [name for name in equations.parameters if name in used]
        for place, name in enumerate(self.estimate):
            if name not in known:
                hint = "Use `initial_state` for a stock." if name in model.stocks else suggestion(name, known)
                raise InputError(f"/estimate/{place}", f"The equations have no parameter '{name}'. {hint}")
            if name in self.estimate[:place]:
                raise InputError(f"/estimate/{place}", f"'{name}' is listed twice. Remove one.")
        check_names(self.bounds, self.estimate, "estimated parameter", "/bounds")
        for name in self.bounds:
            low, high = self.range_of(name)
            if low >= high:
                raise InputError(
                    pointer_to("/bounds", name), f"This leaves no room for {name}. Write a wider [low, high]."
                )
