"""The request of the `projections` analysis."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.assessment.projections.uncertainty import Uncertainty
from solvers.control.strategies import Strategy, effort_range
from solvers.dynamics.integration.absence import absent_stocks
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_ENSEMBLE_NUMBERS, MAX_PROJECTION_PERIODS, MAX_REPLICATES, MAX_STRATEGIES
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.numerics.arrays import Array
from solvers.schema import Number, Positive, Seed

_SLIVER = 1e-9
"""A last period shorter than this share of a whole one comes from rounding."""


class ProjectionRequest(ModelRequest):
    initial_state: dict[str, Number]
    """The level of every stock at time 0, in its own unit."""
    horizon: Positive
    """How far to project, in the model's unit of time."""
    strategies: dict[str, Strategy] = Field(min_length=1, max_length=MAX_STRATEGIES)
    """By a name of your choice."""
    uncertainty: Uncertainty = Uncertainty()
    """What differs between the replicates."""
    limits: dict[str, Number] = {}
    """Levels that stocks should not fall under, in their own units."""
    relative_limits: dict[str, Positive] = {}
    """The same as shares of each replicate's own Bmsy, such as 0.3. They suit uncertain parameters."""
    acceptable_risk: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.05
    """The highest chance of being under a limit, at any one time, that counts as safe."""
    replicates: Annotated[int, Field(strict=True, ge=1, le=MAX_REPLICATES)] = 1000
    """The number of random futures."""
    seed: Seed = 0
    """Chooses the futures. The same seed gives the same result."""
    economics: Economics | None = None
    """Needed for a present value."""
    decision_interval: Positive = 1.0
    """The period of noise, control rules and results: a year, in the model's unit of time."""

    @property
    def times(self) -> Array:
        """The ends of the periods, from 0. The last period may be short."""
        periods = max(math.ceil(self.horizon / self.decision_interval - _SLIVER), 1)
        return np.append(np.arange(periods) * self.decision_interval, self.horizon)

    def check(self, model: Model) -> None:
        state = model.state_vector(self.initial_state)
        model.state_vector(dict.fromkeys(model.stocks, 0.0) | self.limits, "/limits")
        model.check_stocks(self.relative_limits, "/relative_limits")
        if self.relative_limits and model.equations.seasonal:
            raise InputError(
                "/relative_limits",
                "Time (t) appears in the equations, so there is no steady Bmsy. Give levels in limits.",
            )
        self.uncertainty.check(model)
        for name, strategy in self.strategies.items():
            strategy.check(model, pointer_to("/strategies", name))
        ranges = (effort_range(strategy, model) for strategy in self.strategies.values())
        if not state.any() and all(absent_stocks(model, state, *ends, self.horizon).all() for ends in ranges):
            raise InputError("/initial_state", "Every stock is zero. Give at least one a positive size.")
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
