"""What figures and reports say about a fishery beyond its equations. No number of a result depends on it."""

from typing import Annotated

from pydantic import Field

from solvers.errors import InputError
from solvers.models.model import Model, check_names
from solvers.schema import NonNegative, Schema

MAX_SOURCES = 1_000
MAX_CAVEATS = 10

Unit = Annotated[str, Field(min_length=1, max_length=20)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Sentence = Annotated[str, Field(min_length=1, max_length=500)]


class Display(Schema):
    """Names, units and years for figures and reports. Nothing is converted, and no result changes."""

    names: dict[str, Name] = {}
    """What to call each stock, fleet or control, by its name in the equations: {"x": "Swordfish"}."""
    stock_unit: Unit | None = None
    """The unit of stocks and catches, such as "t"."""
    effort_unit: Unit | None = None
    """The unit of effort, such as "boats"."""
    money_unit: Unit | None = None
    """The unit of rents and present values, such as "EUR"."""
    time_unit: Unit | None = None
    """The model's unit of time, in the singular, such as "month". It is "year" if `start_year` is given."""
    start_year: Annotated[int, Field(strict=True, ge=0, le=9999)] | None = None
    """The calendar year that begins at time 0, for a model whose unit of time is the year."""
    largest_past_catch: dict[str, NonNegative] = {}
    """By stock, in its unit per unit time. A policy's report warns if it asks for far more."""
    sources: dict[Sentence, Sentence] = Field(default={}, max_length=MAX_SOURCES)
    """Where the request's numbers came from, by JSON pointer: {"/economics/prices": "Auctions, 2024"}."""
    fit_job: Name | None = None
    """The id of the fit that the request's numbers came from. The workbench opens it with this job."""
    caveats: list[Sentence] = Field(default=[], max_length=MAX_CAVEATS)
    """Sentences that the figure and the report add to the result's warnings."""

    def check(self, model: Model) -> None:
        check_names(self.names, (*model.stocks, *model.fleets), "stock or fleet", "/display/names")
        model.check_stocks(self.largest_past_catch, "/display/largest_past_catch")
        if self.start_year is not None and self.time_unit not in (None, "year"):
            raise InputError(
                "/display/start_year",
                f"Calendar years need time in years, but `time_unit` is '{self.time_unit}'. Remove one.",
            )
