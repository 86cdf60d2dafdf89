"""The request of the `harvest-rules` analysis."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.control.problem.constraints import Constraint, left_side, read_constraint
from solvers.control.strategies import MAX_RULE_STOCKS
from solvers.dynamics.integration.absence import absent_stocks
from solvers.dynamics.integration.batches.noise import Noise, sigma_rows
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_DRAWS
from solvers.models.draws import Draws
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.models.tokens import TIME
from solvers.numerics.arrays import Array, Mask
from solvers.schema import NonNegative, Number, Positive, Seed

MAX_STATES = 1_000
MAX_FLEETS = 8
MAX_SEASONS = 52
MAX_CONSTRAINTS = 50
MAX_SIGMA = 2.0
LEAST_DISCOUNT = 1e-5
"""Over one decision interval. With less, rounding decides between the rules."""
_WHOLE = 1e-5
"""How near to a whole number the decisions in a period must be, so that a month can be typed as 0.083333."""
_INSTEAD = (
    "Solve a policy again after each survey, or compare hockey-stick strategies with 'tune' in a projection."
)


class RuleRequest(ModelRequest):
    economics: Economics
    """What is earned, with a positive discount rate. The horizon is infinite."""
    effort_bounds: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]]
    """[low, high] by fleet or control, in its own unit. A fleet left out does not fish."""
    states: list[dict[str, Number]] = Field(min_length=1, max_length=MAX_STATES)
    """Levels of all the stocks, in their own units, at which to report. The check starts from the first."""
    process_noise: Noise = 0.0
    """Sigma of a lognormal factor, with mean 1, on each stock at the end of each period: one, or by stock."""
    draws: Draws | None = None
    """A fit's `draws`, as they are. They give any noise that `process_noise` does not, and the rule is
    also tried on them, from the first of `states`."""
    decision_interval: Positive = 1.0
    """The period for which an effort is held, in the model's unit of time."""
    constraints: list[str] = Field([], max_length=MAX_CONSTRAINTS)
    """Texts such as "q*E*x <= 3", kept throughout each period wherever some effort can keep them."""
    limits: dict[str, Positive] = {}
    """Levels not to fall under, in the stocks' units. The result has the risk; `limit_penalty` prices it."""
    limit_penalty: dict[str, NonNegative] = {}
    """By stock: the money lost each time that a period ends with it under its limit."""
    seed: Seed = 0
    """Chooses the random futures of the check. A projection with this seed meets the same ones."""

    @property
    def bounds(self) -> Array:
        """The rows of the lowest and of the highest efforts."""
        return np.array([self.effort_bounds.get(fleet, (0, 0)) for fleet in self.resolved.fleets], float).T

    @property
    def sigma(self) -> Array:
        """The process noise that the rule is made for, by stock. That of draws has their mean variance."""
        rows = sigma_rows(self.resolved, self.process_noise, self.draws, self.decision_interval, MAX_DRAWS)
        return rows if rows.ndim == 1 else np.sqrt((rows**2).mean(axis=0))

    @property
    def state_rows(self) -> Array:
        model = self.resolved
        return np.array([model.state_vector(state, f"/states/{k}") for k, state in enumerate(self.states)])

    @cached_property
    def absent(self) -> Mask:
        """By state and stock: whether it is zero there for good."""
        return np.array([absent_stocks(self.resolved, state, *self.bounds) for state in self.state_rows])

    @property
    def whole_states(self) -> list[int]:
        """The places of the states that have every stock that any has."""
        return np.flatnonzero((self.absent == self.absent.all(axis=0)).all(axis=1)).tolist()

    @property
    def parsed_constraints(self) -> tuple[Constraint, ...]:
        return tuple(
            read_constraint(text, self.resolved, f"/constraints/{k}")
            for k, text in enumerate(self.constraints)
        )

    @property
    def timed(self) -> bool:
        """Whether time appears anywhere."""
        constrained = any(TIME in constraint.names for constraint in self.parsed_constraints)
        return constrained or self.resolved.equations.seasonal or self.economics.seasonal

    @property
    def seasons(self) -> int:
        """The number of decisions after which the equations repeat."""
        period = self.resolved.period
        return max(round(period / self.decision_interval), 1) if period and self.timed else 1

    def check(self, model: Model) -> None:
        if len(model.stocks) > MAX_RULE_STOCKS:
            raise InputError(
                "/model",
                f"A rule can be found for up to {MAX_RULE_STOCKS} stocks, and this model has "
                f"{len(model.stocks)}. {_INSTEAD}",
            )
        self._check_economics(model)
        self._check_bounds(model)
        self._check_risk(model)
        self._check_seasons(model)
        if self.absent.all() or not self.whole_states:
            raise InputError(
                "/states", "Every state lacks a stock that cannot return. Add one that has them all."
            )
        self._check_rent(model)

    def _check_economics(self, model: Model) -> None:
        economics = self.economics
        economics.check(model)
        if economics.discount_rate * self.decision_interval < LEAST_DISCOUNT:
            raise InputError(
                "/economics/discount_rate",
                "A rule holds for ever, so it needs a positive discount_rate. Give one of at least "
                f"{LEAST_DISCOUNT / self.decision_interval:g}, or lengthen decision_interval.",
            )
        if not (
            economics.prices
            or economics.stock_values
            or economics.objective
            or self.constraints
            or self.limit_penalty
        ):
            raise InputError("/economics/prices", "Nothing has a value. Give prices, or an objective.")

    def _check_bounds(self, model: Model) -> None:
        model.check_effort({name: min(ends) for name, ends in self.effort_bounds.items()}, "/effort_bounds")
        for fleet, (low, high) in self.effort_bounds.items():
            if low > high:
                raise InputError(
                    pointer_to("/effort_bounds", fleet), f"{low:g} is above {high:g}. Write [low, high]."
                )
        free = sum(low < high for low, high in self.effort_bounds.values())
        if not free:
            raise InputError(
                "/effort_bounds",
                "No effort can be chosen. Give [low, high] with room for at least one fleet.",
            )
        if free > MAX_FLEETS:
            raise InputError(
                "/effort_bounds",
                f"A rule can choose up to {MAX_FLEETS} efforts, and here are {free}. Hold some at one value. "
                f"Or: {_INSTEAD}",
            )

    def _check_risk(self, model: Model) -> None:
        for field in ("process_noise", "limits", "limit_penalty"):
            if isinstance(by_stock := getattr(self, field), dict):
                model.check_stocks(by_stock, f"/{field}")
        if self.draws is not None:
            self.draws.check(model, "/draws")
        if self.sigma.max() > MAX_SIGMA:
            raise InputError(
                "/process_noise",
                f"The noise is {self.sigma.max():g} and the limit is {MAX_SIGMA:g}. Give process_noise as "
                "the standard deviation of a logarithm: write 20% as 0.2.",
            )
        for stock in self.limit_penalty:
            if stock not in self.limits:
                raise InputError(pointer_to("/limits", stock), f"{stock} has a penalty, so give it a limit.")

    def _check_seasons(self, model: Model) -> None:
        if not self.timed:
            return
        if model.period is None:
            raise InputError(
                "/model/period",
                "Time (t) appears in the model, the prices or a constraint, and a rule holds for ever. Give "
                "the period after which they repeat or, for a trend, solve a policy with a horizon.",
            )
        model.check_periodic("harvest rules")
        self.economics.check_periodic(model)
        for constraint in self.parsed_constraints:
            model.check_repeats(left_side(constraint.form, model.fishery), "This does", constraint.pointer)
        ratio = max(model.period / self.decision_interval, self.decision_interval / model.period)
        if not math.isclose(ratio, round(ratio), rel_tol=_WHOLE) or self.seasons > MAX_SEASONS:
            raise InputError(
                "/decision_interval",
                f"The period of {model.period:g} must hold a whole number of decisions, up to {MAX_SEASONS}. "
                f"Use {model.period:g} or {model.period / 4:g}, for example.",
            )

    def _check_rent(self, model: Model) -> None:
        rent, (lower, upper), states = self.economics.rent(model), self.bounds, self.state_rows

        def defined(state: Array, efforts: Array) -> bool:
            return math.isfinite(float(rent.at(state, efforts, model.p, 0.0, self.economics.coefficients)))

        middle, field = (lower + upper) / 2, "objective" if self.economics.objective else "rent"
        if not any(defined(state, middle) for state in states) and states.all():
            raise InputError(
                "/economics/objective" if self.economics.objective else "/economics",
                f"The {field} is undefined at these states. Look for a division by zero, or a root or "
                "logarithm of something that is not positive.",
            )
        for k, state in enumerate(states):
            if not defined(state, middle):
                raise InputError(
                    f"/states/{k}", f"The {field} is undefined here. Give positive stock levels."
                )
        for k, fleet in enumerate(model.fleets):
            for bound in (lower[k], upper[k]):
                if not defined(states.max(axis=0), np.where(np.arange(len(middle)) == k, bound, middle)):
                    raise InputError(
                        pointer_to("/effort_bounds", fleet),
                        f"The {field} is undefined where {fleet} is {bound:g}. Move that bound inwards: for "
                        "a logarithm, to a small positive effort.",
                    )
