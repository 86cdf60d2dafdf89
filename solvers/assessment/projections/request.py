"""The request of the `projections` analysis."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.assessment.projections.strategies import Strategy
from solvers.assessment.projections.uncertainty import Uncertainty
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_ENSEMBLE_NUMBERS, MAX_PROJECTION_PERIODS, MAX_REPLICATES, MAX_STRATEGIES
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.numerics.arrays import Array
from solvers.schema import NonNegative, Positive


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
