"""Draws from a fit's uncertainty: what it hands on to projections and harvest rules."""

from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_DRAWS
from solvers.models.model import Model, check_names
from solvers.numerics.arrays import Array
from solvers.schema import Notice, Number, Positive, Schema

LARGEST_SIGMA = 10.0
LogSigma = Annotated[float, Field(strict=True, ge=0, le=LARGEST_SIGMA)]
_LENGTH = Field(min_length=1, max_length=MAX_DRAWS)


class Draws(Schema):
    """Equally likely sets of values. The i-th entries of all the lists belong together."""

    parameters: dict[str, Annotated[list[Number], _LENGTH]] = {}
    """By estimated parameter, in its own unit."""
    relative_state: dict[str, Annotated[list[Positive], _LENGTH]] = {}
    """Each draw's stock as a multiple of a fit's `final_state`, and so of a projection's `initial_state`."""
    process_sigma: dict[str, Annotated[list[LogSigma], _LENGTH]] = {}
    """By stock, from a state-space fit: the standard deviation of the noise in its logarithm over a year."""
    usable: bool = True
    """False if the fit that made these draws is not usable. Whatever takes them then warns of it."""

    @property
    def warnings(self) -> list[Notice]:
        """For the result of any analysis that takes these draws."""
        message = (
            "The draws come from a fit that is not usable, so these numbers are no basis for a decision. "
            "That fit's warnings give the cause and the remedy."
        )
        return [] if self.usable else [Notice(code="unusable-fit", message=message)]

    def parameter_rows(self, model: Model, count: int) -> Array:
        """For futures that take the draws in turn. A parameter with none keeps the model's value."""
        columns = [np.resize(self.parameters.get(name, own), count) for name, own in model.parameters.items()]
        return np.reshape(columns, (len(columns), count)).T

    def relative_states(self, model: Model, count: int) -> Array:
        return np.column_stack([np.resize(self.relative_state.get(s, 1.0), count) for s in model.stocks])

    def check(self, model: Model, pointer: str) -> None:
        check_names(self.parameters, model.parameters, "parameter", f"{pointer}/parameters")
        model.check_stocks(self.relative_state, f"{pointer}/relative_state")
        model.check_stocks(self.process_sigma, f"{pointer}/process_sigma")
        fields = (self.parameters, self.relative_state, self.process_sigma)
        lengths = {len(values) for field in fields for values in field.values()}
        if len(lengths) > 1:
            raise InputError(
                pointer, f"The lists hold from {min(lengths)} to {max(lengths)} draws. Give each as many."
            )
        for name, values in self.parameters.items():
            low, high = model.ranges.get(name, (min(values), max(values)))
            if min(values) < low or max(values) > high:
                raise InputError(
                    pointer_to(pointer, "parameters", name),
                    f"{name} must lie between {low:g} and {high:g}. Remove the draws that do not.",
                )
