"""Parameter draws: what a fit hands on to a projection."""

from typing import Annotated

from pydantic import Field

from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_DRAWS
from solvers.models.model import Model, check_names
from solvers.schema import Number, Positive, Schema


class Draws(Schema):
    """Equally likely sets of values. The i-th entries of all the lists belong together."""

    parameters: dict[str, Annotated[list[Number], Field(min_length=1, max_length=MAX_DRAWS)]] = {}
    relative_state: dict[str, Annotated[list[Positive], Field(min_length=1, max_length=MAX_DRAWS)]] = {}
    """Each draw's stock as a multiple of a fit's `final_state`, and so of a projection's `initial_state`."""

    def check(self, model: Model, pointer: str) -> None:
        check_names(self.parameters, model.parameters, "parameter", f"{pointer}/parameters")
        model.check_stocks(self.relative_state, f"{pointer}/relative_state")
        lengths = {len(values) for values in (*self.parameters.values(), *self.relative_state.values())}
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
