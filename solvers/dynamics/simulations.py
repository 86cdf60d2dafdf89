"""Stocks, catch and present value under constant or scheduled effort."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from solvers.dynamics.trajectories import Trajectory, trajectory
from solvers.limits import MAX_SAMPLES
from solvers.models.economics import Economics
from solvers.models.model import Model, named_series
from solvers.models.request import ModelRequest
from solvers.models.schedule import Schedule
from solvers.schema import NonNegative, Notice, Positive, Progress, Result, Schema, no_progress


def _kind_of(effort: Any) -> str:
    return "schedule" if isinstance(effort, dict | Schedule) else "constant"


# Discriminated, so that a faulty schedule gets its own error and not "should be a number" as well.
Effort = Annotated[
    Annotated[NonNegative, Tag("constant")] | Annotated[Schedule, Tag("schedule")], Discriminator(_kind_of)
]


class SimulationRequest(ModelRequest):
    """Follow the stocks from a start under constant or scheduled effort, and add up catch and rent."""

    effort: dict[str, Effort] = {}
    """A constant or a schedule for each fleet. A fleet left out does not fish."""
    initial_state: dict[str, NonNegative]
    horizon: Positive
    samples: Annotated[int, Field(strict=True, ge=2, le=MAX_SAMPLES)] = 201
    """How many evenly spaced times are returned, both ends included. Accuracy does not depend on it."""
    economics: Economics | None = None
    """Needed for a present value."""

    def check(self, model: Model) -> None:
        model.check_fleets(self.effort, "/effort")
        model.state_vector(self.initial_state)
        if self.economics is not None:
            self.economics.check(model)


class Extinction(Schema):
    stock: str
    time: float


class SimulationResult(Result):
    outcome: Literal["completed", "unbounded"]
    """If a stock grows without bound, the series end at the last moment that could be computed."""
    times: list[float]
    states: dict[str, list[float]]
    effort: dict[str, list[float]]
    catch: dict[str, list[float]]
    """Per unit time, by stock."""
    cumulative_catch: dict[str, list[float]]
    final_state: dict[str, float]
    total_catch: dict[str, float]
    present_value: float | None
    """The discounted rent over the horizon. Null without economics, or after a blow-up."""
    extinctions: list[Extinction]
    """Each time that a stock reached exactly zero. A stock that only dwindles is not listed."""


def simulate(request: SimulationRequest, progress: Progress = no_progress) -> SimulationResult:
    model = request.resolved
    start = model.state_vector(request.initial_state)
    times = np.linspace(0.0, request.horizon, request.samples)
    path = trajectory(model, start, request.effort, times, request.economics, tuned=True)
    return SimulationResult(
        warnings=_warnings(model, path, valued=request.economics is not None),
        parameters=dict(model.parameters),
        outcome="unbounded" if path.unbounded else "completed",
        times=path.times.tolist(),
        states=named_series(model.stocks, path.states.T),
        effort=named_series(model.fleets, path.effort.T),
        catch=named_series(model.stocks, path.catch.T),
        cumulative_catch=named_series(model.stocks, path.cumulative_catch.T),
        final_state=model.by_stock(path.states[-1]),
        total_catch=model.by_stock(path.cumulative_catch[-1]),
        present_value=path.present_value,
        extinctions=[Extinction(stock=model.stocks[i], time=time) for i, time in path.extinctions],
    )


def _warnings(model: Model, path: Trajectory, valued: bool) -> list[Notice]:
    warnings = []
    for stock, time in dict(reversed(path.extinctions)).items():
        warnings.append(
            Notice(code="extinction", message=f"{model.stocks[stock]} runs out at time {time:.6g}.")
        )
    for stock, time in dict(reversed(path.underflows)).items():
        message = (
            f"{model.stocks[stock]} becomes too small to compute with at time {time:.6g}, and is set to 0."
        )
        warnings.append(Notice(code="underflow", message=message))
    if path.unbounded:
        names = ", ".join(model.stocks[stock] for stock in path.unbounded)
        message = f"Growth of {names} is without bound. The simulation ends at time {path.times[-1]:.9g}."
        warnings.append(Notice(code="unbounded", message=message))
    elif valued and path.present_value is None:
        message = "The rent is infinite or undefined on part of the path, so there is no present value."
        warnings.append(Notice(code="undefined-value", message=message))
    return warnings
