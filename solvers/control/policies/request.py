"""The request of `/v1/policies`."""

from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.control.problem.scaled import Terms
from solvers.errors import InputError, NoSolution, pointer_to
from solvers.limits import MAX_DECISION_PERIODS
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative, Number, Positive

Bounds = Annotated[list[NonNegative], Field(min_length=2, max_length=2)]


class PolicyRequest(ModelRequest):
    economics: Economics
    initial_state: dict[str, NonNegative]
    effort_bounds: dict[str, Bounds]
    """[low, high] by fleet. A fleet left out does not fish."""
    horizon: Positive | None = None
    """Absent for an infinite horizon."""
    stock_floors: dict[str, NonNegative] = {}
    """Levels that stocks must keep at all times."""
    terminal_floors: dict[str, NonNegative] = {}
    """Levels that stocks must have at the horizon."""
    salvage_values: dict[str, Number] = {}
    """The worth, at the horizon, of each unit left in the water."""
    decision_interval: Positive | None = None
    """Also find the best schedule whose effort changes only this often."""

    @property
    def terms(self) -> Terms:
        model = self.resolved
        bounds = np.array([self.effort_bounds.get(fleet, (0, 0)) for fleet in model.fleets], dtype=float)
        return Terms(
            model.state_vector(self.initial_state),
            bounds[:, 0],
            bounds[:, 1],
            self.horizon,
            self.stock_floors,
            self.terminal_floors,
            self.salvage_values,
        )

    def check(self, model: Model) -> None:
        self.economics.check(model)
        if not model.state_vector(self.initial_state).any():
            raise InputError("/initial_state", "Every stock is zero. Give at least one a positive size.")
        for field in ("stock_floors", "terminal_floors", "salvage_values"):
            model.check_stocks(getattr(self, field), f"/{field}")
        self._check_bounds(model)
        economics = self.economics
        if not (economics.prices or economics.stock_values or economics.objective or self.salvage_values):
            raise InputError("/economics/prices", "Nothing has a value. Give prices, or an objective.")
        if self.horizon is None:
            self._check_infinite(model)
        elif self.decision_interval and self.horizon > MAX_DECISION_PERIODS * self.decision_interval:
            raise InputError(
                "/decision_interval",
                f"The horizon holds more than the limit of {MAX_DECISION_PERIODS} periods. "
                "Lengthen the interval or shorten the horizon.",
            )
        for stock, floor in self.stock_floors.items():
            if self.initial_state[stock] < floor:
                raise NoSolution(
                    pointer_to("/stock_floors", stock),
                    f"{stock} starts at {self.initial_state[stock]:g}, below its floor of {floor:g}. "
                    "Lower the floor, or make it a rebuilding target in terminal_floors.",
                )

    def _check_bounds(self, model: Model) -> None:
        if not model.fleets:
            raise InputError("/model/fleets", "The model has no fleet, so nothing can be chosen. Add one.")
        model.check_fleets(self.effort_bounds, "/effort_bounds")
        if not self.effort_bounds:
            raise InputError(
                "/effort_bounds", f"Give [low, high] for at least one of {', '.join(model.fleets)}."
            )
        for fleet, (low, high) in self.effort_bounds.items():
            if low > high:
                raise InputError(
                    pointer_to("/effort_bounds", fleet), f"{low:g} is above {high:g}. Write [low, high]."
                )

    def _check_infinite(self, model: Model) -> None:
        if self.economics.discount_rate == 0:
            raise InputError(
                "/economics/discount_rate",
                "An infinite horizon needs a positive discount rate. Give one, or give a horizon.",
            )
        if model.equations.seasonal or self.economics.seasonal:
            raise InputError("/horizon", "Time (t) appears in the model or the prices. Give a horizon.")
        for field in ("terminal_floors", "salvage_values"):
            if getattr(self, field):
                raise InputError(f"/{field}", f"{field} apply at the horizon. Give one, or remove them.")
