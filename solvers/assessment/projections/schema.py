"""The request and result of the `projections` analysis."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.assessment.projections.strategies import Strategy
from solvers.assessment.projections.uncertainty import Uncertainty
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_ENSEMBLE_NUMBERS, MAX_PROJECTION_PERIODS, MAX_REPLICATES, MAX_STRATEGIES
from solvers.models.economics import Economics
from solvers.models.model import Array, Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative, Positive, Result, Schema


class ProjectionRequest(ModelRequest):
    initial_state: dict[str, NonNegative]
    horizon: Positive
    strategies: dict[str, Strategy] = Field(min_length=1, max_length=MAX_STRATEGIES)
    """By a name of your choice."""
    uncertainty: Uncertainty = Uncertainty()
    limits: dict[str, NonNegative] = {}
    """Levels that stocks should not fall under."""
    acceptable_risk: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.05
    replicates: Annotated[int, Field(strict=True, ge=1, le=MAX_REPLICATES)] = 1000
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**64)] = 0
    economics: Economics | None = None
    """Needed for a present value."""
    decision_interval: Positive = 1.0
    """The period of noise, control rules and results: a year, in the model's unit of time."""

    @property
    def times(self) -> Array:
        """The ends of the periods, from 0. The last period may be short."""
        periods = max(math.ceil(self.horizon / self.decision_interval - 1e-9), 1)
        return np.append(np.arange(periods) * self.decision_interval, self.horizon)

    def check(self, model: Model) -> None:
        if not model.state_vector(self.initial_state).any():
            raise InputError("/initial_state", "Every stock is zero. Give at least one a positive size.")
        model.check_stocks(self.limits, "/limits")
        self.uncertainty.check(model)
        for name, strategy in self.strategies.items():
            strategy.check(model, pointer_to("/strategies", name))
        if self.economics is not None:
            self.economics.check(model)
        if self.horizon > MAX_PROJECTION_PERIODS * self.decision_interval:
            raise InputError(
                "/horizon",
                f"The horizon holds more than the limit of {MAX_PROJECTION_PERIODS} periods. "
                "Shorten it, or lengthen decision_interval.",
            )
        most = MAX_ENSEMBLE_NUMBERS // (len(model.stocks) + len(model.fleets) + len(model.parameters))
        if self.replicates > most:
            raise InputError("/replicates", f"The limit for a model of this size is {most} replicates.")


class Spread(Schema):
    """The mean and percentiles over the replicates."""

    mean: float
    p05: float
    p25: float
    p50: float
    p75: float
    p95: float


class Fan(Schema):
    """The mean and percentiles over the replicates, through time."""

    mean: list[float]
    p05: list[float]
    p25: list[float]
    p50: list[float]
    p75: list[float]
    p95: list[float]


class Quantiles(Schema):
    states: dict[str, Fan]
    """At each of `times`."""
    catch: dict[str, Fan]
    """Per unit time, in the period that starts at each of `times` but the last."""


class StrategyResult(Schema):
    kind: str
    times: list[float]
    quantiles: Quantiles
    risk: dict[str, list[float]]
    """The share of replicates under each limit, at each of `times`."""
    final_risk: dict[str, float]
    max_risk: dict[str, float]
    """The highest risk at any time after the start."""
    ever_risk: dict[str, float]
    """The share of replicates that are under the limit at least once after the start."""
    exceeds_risk: bool
    """Whether any `max_risk`, plus the share of failed replicates, passes `acceptable_risk`."""
    exhausted: dict[str, float]
    """The share of replicates in which each stock was fished to zero."""
    mean_catch: dict[str, Spread]
    """Per unit time, over the whole horizon."""
    catch_variation: dict[str, Spread]
    """Average annual variation: the mean change in catch from one period to the next, over the mean catch."""
    present_value: Spread | None
    failed_replicates: int
    """Those that blew up or left the domain of the equations. Each counts only until then."""


class ProjectionResult(Result):
    strategies: dict[str, StrategyResult]
    limits: dict[str, float]
    acceptable_risk: float
    replicates: int
    seed: int
