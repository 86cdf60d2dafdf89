"""The request of the `policies` analysis."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solvers.control.problem.constraints import Constraint, excess, floor, read_constraint
from solvers.control.problem.terms import Closures, TerminalValue, Terms
from solvers.dynamics.integration.absence import absent_stocks
from solvers.errors import InputError, NoSolution, pointer_to
from solvers.limits import MAX_DECISION_PERIODS
from solvers.models.economics import Economics
from solvers.models.faults import Faults
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.models.tokens import TIME
from solvers.numerics.tolerances import ROUNDING
from solvers.schema import NonNegative, Number, Positive

_PAIR = Field(min_length=2, max_length=2)
Bounds = Annotated[list[NonNegative], _PAIR]
SignedBounds = Annotated[list[Number], _PAIR]
MAX_CONSTRAINTS = 100


class PolicyRequest(ModelRequest):
    """Find the efforts that give the most present value."""

    economics: Economics
    """Prices, costs and the discount rate."""
    initial_state: dict[str, Number]
    """Every stock at time 0, in the model's units."""
    effort_bounds: dict[str, SignedBounds]
    """[low, high] by fleet or control, in units of effort. One that is left out stays at zero."""
    horizon: Positive | None = None
    """In the model's unit of time. Absent for an infinite horizon."""
    stock_floors: dict[str, NonNegative] = {}
    """Levels that stocks must keep at all times, in their units."""
    terminal_floors: dict[str, NonNegative] = {}
    """Levels that stocks must have at the horizon, in their units."""
    salvage_values: dict[str, Number] = {}
    """The worth, at the horizon, of each unit left in the water."""
    decision_interval: Positive | None = None
    """Also find the best schedule whose effort changes only this often, in the model's unit of time."""
    constraints: list[str] = Field(default=[], max_length=MAX_CONSTRAINTS)
    """Texts with <= or >= that hold at all times, in stocks, efforts, parameters and t: "E1 + E2 <= 1"."""
    terminal_constraints: list[str] = Field(default=[], max_length=MAX_CONSTRAINTS)
    """The same at the horizon, in stocks and parameters; == is allowed."""
    terminal_value: str | None = None
    """Money earned at the horizon, and discounted: an expression in stocks, parameters and t."""
    horizon_range: Annotated[list[Positive], _PAIR] | None = None
    """[shortest, longest] in the model's unit of time, in place of `horizon`: the end time is chosen too."""
    closed_seasons: dict[str, Annotated[list[Bounds], Field(max_length=MAX_CONSTRAINTS)]] = {}
    """By fleet, each [from, to] within the model's period (1 if it has none), in its unit of time. A season
    whose `to` is before its `from` runs over the end of the period."""
    search: Literal["normal", "thorough"] = "normal"
    """`thorough` tries far more schedules and confirms three stocks too, in up to 100 times as long."""

    @cached_property
    def terms(self) -> Terms:
        """Every spelling of a constraint, an end or a season, in its general form."""
        model = self.resolved
        bounds = np.array([self.effort_bounds.get(fleet, (0, 0)) for fleet in model.fleets], dtype=float)
        shortest, longest = self.horizon_range or (None, self.horizon)
        at_end = (*model.stocks, *model.equations.parameters)
        return Terms(
            model.state_vector(self.initial_state),
            bounds[:, 0],
            bounds[:, 1],
            longest,
            shortest,
            self._constraints("stock_floors", "constraints", model.names),
            self._constraints("terminal_floors", "terminal_constraints", at_end),
            TerminalValue(self.terminal_value, self.salvage_values),
            self._closures(model),
        )

    def _constraints(self, floors: str, texts: str, known: tuple[str, ...]) -> tuple[Constraint, ...]:
        levels, given = getattr(self, floors).items(), enumerate(getattr(self, texts))
        return (
            *(floor(stock, level, pointer_to(f"/{floors}", stock)) for stock, level in levels),
            *(read_constraint(text, self.resolved, f"/{texts}/{place}", known) for place, text in given),
        )

    def _closures(self, model: Model) -> Closures:
        model.check_fleets(self.closed_seasons, "/closed_seasons")
        period, spans = model.period or 1.0, []
        for fleet, seasons in self.closed_seasons.items():
            for place, (start, end) in enumerate(seasons):
                if max(start, end) > period or start == end:
                    raise InputError(
                        pointer_to("/closed_seasons", fleet, place),
                        f"A closed season is two different times from 0 to the period, {period:g}. Give "
                        "shares of a year, or set the model's period.",
                    )
                pieces = [(start, end)] if start < end else [(start, period), (0.0, end)]
                spans += [(model.fleets.index(fleet), a, b) for a, b in pieces if a < b]
        return Closures(tuple(spans), period)

    def check(self, model: Model) -> None:
        faults, at_end = Faults(), (*model.stocks, *model.equations.parameters)
        checks: list[Callable[[], object]] = [
            partial(self.economics.check, model),
            partial(self._check_bounds, model),
            partial(self._closures, model),
        ]
        for field in ("stock_floors", "terminal_floors", "salvage_values"):
            checks.append(partial(model.check_stocks, getattr(self, field), f"/{field}"))
        for field, known in (("constraints", model.names), ("terminal_constraints", at_end)):
            texts = enumerate(getattr(self, field))
            checks += [
                partial(read_constraint, text, model, f"/{field}/{place}", known) for place, text in texts
            ]
        if self.terminal_value is not None:
            checks.append(partial(model.check_expression, self.terminal_value, "/terminal_value", at_end))
        for check in checks:
            with faults.gathered():
                check()
        faults.raise_any()
        self._check_horizon(model)
        self._check_start(model)
        economics = self.economics
        valued = economics.prices or economics.stock_values or economics.objective
        ends = self.salvage_values or self.terminal_value or self.terminal_constraints
        if not (valued or ends or self.constraints):
            raise InputError("/economics/prices", "Nothing has a value. Give prices, or an objective.")
        for constraint in self.terms.constraints:
            if constraint.equality:
                raise InputError(
                    constraint.pointer,
                    "Only a terminal constraint may use ==. Write one with <= and one with >=.",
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
            if min(low, high) < 0 and fleet not in model.controls:
                raise InputError(
                    pointer_to("/effort_bounds", fleet, int(low >= 0)),
                    "This is past the limit: it must be at least 0. Only a control may be negative.",
                )
            if low > high:
                raise InputError(
                    pointer_to("/effort_bounds", fleet), f"{low:g} is above {high:g}. Write [low, high]."
                )

    def _check_horizon(self, model: Model) -> None:
        if self.horizon_range and self.horizon:
            raise InputError("/horizon_range", "It takes the place of horizon. Remove one of the two.")
        if self.horizon_range and self.horizon_range[0] > self.horizon_range[1]:
            raise InputError(
                "/horizon_range", "The first time is after the second. Write [shortest, longest]."
            )
        if (horizon := self.terms.horizon) is None:
            self._check_infinite(model)
        elif self.decision_interval and horizon > MAX_DECISION_PERIODS * self.decision_interval:
            raise InputError(
                "/decision_interval",
                f"The horizon holds more than the limit of {MAX_DECISION_PERIODS} periods. "
                "Lengthen the interval or shorten the horizon.",
            )

    def _check_infinite(self, model: Model) -> None:
        if self.economics.discount_rate == 0:
            raise InputError(
                "/economics/discount_rate",
                "An infinite horizon needs a positive discount rate. Give one, or give a horizon.",
            )
        if self.terms.seasonal(model, self.economics) and not (model.period or self.terms.closures.spans):
            raise InputError(
                "/horizon",
                "Time (t) appears in the model, the prices or a constraint. Give a horizon or, if all of it "
                "repeats, the model's period.",
            )
        seasonal = replace(model, period=self.terms.closures.period)
        if self.terms.seasonal(model, self.economics):
            seasonal.check_periodic("policies without a horizon")
            self.economics.check_periodic(seasonal)
        for constraint in (c for c in self.terms.constraints if TIME in c.names):
            seasonal.check_repeats(
                excess([constraint], model.fishery), "The constraint does", constraint.pointer
            )
        for field in ("terminal_floors", "salvage_values", "terminal_constraints", "terminal_value"):
            if getattr(self, field):
                raise InputError(f"/{field}", f"{field} counts only at the horizon. Give one, or remove it.")

    def _check_start(self, model: Model) -> None:
        terms = self.terms
        state = terms.initial_state
        if (
            not state.any()
            and absent_stocks(model, state, terms.lower, terms.upper, terms.horizon or np.inf).all()
        ):
            raise InputError(
                "/initial_state",
                "Every stock is zero, and nothing fills one. Give at least one a positive size.",
            )
        for constraint in (c for c in terms.constraints if c.names.isdisjoint(model.fleets)):
            at = model.fishery.function("start", excess([constraint], model.fishery)[0])
            if (breach := float(at(state, terms.lower, model.p, 0.0))) > ROUNDING * abs(constraint.level):
                field = "terminal_floors" if constraint.is_floor else "terminal_constraints"
                raise NoSolution(
                    constraint.pointer,
                    f"The start already breaks '{constraint.text}', by {breach:g}. Loosen this "
                    f"{'floor' if constraint.is_floor else 'constraint'}, or make it a target in {field}.",
                )
