"""The request of the `basins` analysis."""

from typing import Annotated

from pydantic import Field

from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_ENSEMBLE_NUMBERS, MAX_REPLICATES
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import Number

MOST_NUMBERS = MAX_ENSEMBLE_NUMBERS // 10
"""Starts times stocks. Each start is held in several copies."""


class BasinsRequest(ModelRequest):
    """Follow many starts in a box under constant effort, and say where they end."""

    effort: dict[str, Number] = {}
    """Constant effort by fleet, and the level of each control, in the model's units. One left out is 0."""
    ranges: dict[str, tuple[Number, Number]]
    """The box: [low, high] for each stock, in its own unit. Equal ends hold a stock's start fixed. A stock
    that is left out starts at its level in `initial_state`."""
    initial_state: dict[str, Number] | None = None
    """Today's level of every stock, in its own unit. The result then has the smallest shock that changes
    where it ends, and the maps of three or more stocks pass through it."""
    starts: Annotated[int, Field(strict=True, ge=16, le=MAX_REPLICATES)] = 4096
    """How many starts are spread over the box. Four times as many halve the standard errors."""
    resolution: Annotated[int, Field(strict=True, ge=2, le=256)] | None = None
    """Cells along each side of a map. By default 256 for one stock, 64 for two and 32 for more."""

    def check(self, model: Model) -> None:
        model.check_periodic("basins")
        model.check_effort(self.effort)
        model.check_stocks(self.ranges, "/ranges")
        if self.initial_state is not None:
            model.state_vector(self.initial_state)
        for stock, signed in zip(model.stocks, model.signed, strict=True):
            self._check_range(stock, signed)
        if all(low == high for low, high in self.ranges.values()):
            raise InputError(
                "/ranges",
                "No stock has a range. Give at least one a low end below its high end, or ask `attractors` "
                "about a single start.",
            )
        if self.starts * len(model.stocks) > MOST_NUMBERS:
            most = MOST_NUMBERS // len(model.stocks)
            raise InputError("/starts", f"With {len(model.stocks)} stocks, ask for at most {most:,} starts.")

    def _check_range(self, stock: str, signed: bool) -> None:
        pointer = pointer_to("/ranges", stock)
        if stock not in self.ranges:
            if self.initial_state is None:
                raise InputError(
                    pointer,
                    f"No range for {stock}. Give [low, high], or an `initial_state` to start it from.",
                )
        elif (low := self.ranges[stock][0]) > self.ranges[stock][1]:
            raise InputError(pointer, f"The range of {stock} runs backwards. Give it as [low, high].")
        elif low < 0 and not signed:
            raise InputError(pointer_to(pointer, 0), f"{stock} cannot be negative. Start its range at 0.")
