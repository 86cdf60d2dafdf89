"""The request of the `simulations` analysis."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from solvers.limits import MAX_SAMPLES
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.models.schedule import Schedule
from solvers.schema import Number, Positive


def _kind_of(effort: Any) -> str:
    return "schedule" if isinstance(effort, dict | Schedule) else "constant"


# Discriminated, so that a faulty schedule gets its own error and not "should be a number" as well.
Effort = Annotated[
    Annotated[Number, Tag("constant")] | Annotated[Schedule, Tag("schedule")], Discriminator(_kind_of)
]


class SimulationRequest(ModelRequest):
    """Follow the stocks from a start under constant or scheduled effort, and add up catch and rent."""

    effort: dict[str, Effort] = {}
    """A constant or a schedule for each fleet or control, in its unit. One that is left out is 0."""
    initial_state: dict[str, Number]
    """Every stock at time 0, in its unit; 0 if it is absent. Only a signed one may be negative."""
    horizon: Positive
    """The last time, in the model's unit of time."""
    samples: Annotated[int, Field(strict=True, ge=2, le=MAX_SAMPLES)] = 201
    """How many evenly spaced times are returned, both ends included. Accuracy does not depend on it."""
    economics: Economics | None = None
    """Needed for a present value."""

    def check(self, model: Model) -> None:
        model.check_effort(self.effort, "/effort")
        model.state_vector(self.initial_state)
        if self.economics is not None:
            self.economics.check(model)
