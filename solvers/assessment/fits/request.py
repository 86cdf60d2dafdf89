"""The request of the `fits` analysis."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from solvers.assessment.fits.prior import MedianPrior, Prior, RangePrior
from solvers.assessment.fits.result import Method
from solvers.assessment.fits.series import Columns
from solvers.assessment.fits.sources import CatchSeries, IndexSeries, form_of
from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_DRAWS, MAX_ESTIMATED, MAX_FIT_TABLES, MAX_INDICES
from solvers.models.draws import LogSigma
from solvers.models.model import Model, check_names
from solvers.models.request import ModelRequest
from solvers.models.tokens import TIME
from solvers.schema import Number, Pair, Positive, Seed

Year = Annotated[int, Field(strict=True)]
MOST_PEELS = 20
MAX_PRIORS = 1_000
DEPLETIONS = ("initial_depletion", "final_depletion")
NOISES = ("process_sigma", "catch_sigma", "fishing_sigma")
BY_STOCK = (*DEPLETIONS, *NOISES)


def _held_or_prior(value: Any) -> str:
    return "as-prior" if isinstance(value, dict | MedianPrior | RangePrior) else "as-number"


Catch = Annotated[
    Annotated[str, Tag("name")] | Annotated[CatchSeries, Tag("details")], Discriminator(form_of)
]
InitialState = Annotated[
    Annotated[Literal["unfished", "estimate"], Tag("name")] | Annotated[dict[str, Number], Tag("details")],
    Discriminator(form_of),
]
Share = Annotated[
    Annotated[Positive, Tag("as-number")] | Annotated[Prior, Tag("as-prior")], Discriminator(_held_or_prior)
]
Sigma = Annotated[
    Annotated[LogSigma, Tag("as-number")] | Annotated[Prior, Tag("as-prior")], Discriminator(_held_or_prior)
]


class FitRequest(ModelRequest):
    """The model's unit of time is the year, and its values for estimated parameters are optional guesses."""

    estimate: list[str] = Field(max_length=MAX_ESTIMATED)
    """The parameters to estimate. The others keep the model's values."""
    tables: list[Columns] = Field(min_length=1, max_length=MAX_FIT_TABLES)
    """Each as the `columns` that /v1/tables returns. They are joined by year."""
    catches: dict[str, Catch] = {}
    """By stock: the column of its yearly catch. A stock left out is not fished."""
    indices: dict[str, IndexSeries] = Field(min_length=1, max_length=MAX_INDICES)
    """By column, or by a name of your choice if `column` is given."""
    initial_state: InitialState = "unfished"
    """The stocks at the start of the first year, in their units. In state space the default is `estimate`."""
    bounds: dict[str, Pair] = {}
    """[low, high] for estimated parameters, in their units."""
    years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    """[first, last]: use only these calendar years."""
    year_column: str | None = None
    """Needed only if the column of years has an unusual header."""
    draws: Annotated[int, Field(strict=True, ge=0, le=MAX_DRAWS)] = 200
    """How many draws of the parameters and the last stock to return."""
    seed: Seed = 0
    """For the draws. The estimates do not depend on it."""
    method: Method = "observation-error"
    """`observation-error` puts all the error in the indices. `state-space` also allows for noise in growth
    and error in the catches, and is the better choice for real stocks."""
    priors: dict[str, Prior] = Field(default={}, max_length=MAX_PRIORS)
    """By parameter, or by an expression in parameters such as "p + 1". An index's catchability is
    "scale[NAME]", and any key of a result's `priors` is taken too."""
    initial_depletion: dict[str, Share] = {}
    """By stock: its share of the unfished level at the start of the first year, as a number or a prior.
    For that stock it takes the place of `initial_state`."""
    final_depletion: dict[str, Prior] = {}
    """By stock: a prior on its share of the unfished level in the last year, at the end."""
    process_sigma: dict[str, Sigma] = {}
    """State space, by stock: the standard deviation of the noise in its logarithm over a year. A number holds
    it, a prior informs it, and if it is left out it is estimated."""
    catch_sigma: dict[str, Sigma] = {}
    """Likewise, the standard deviation of the log error in a year's catch. 0 takes the catches as exact."""
    fishing_sigma: dict[str, Sigma] = {}
    """Likewise, the standard deviation of the change in log F over a year."""
    retrospective: Annotated[int, Field(strict=True, ge=0, le=MOST_PEELS)] = 0
    """How many last years to peel off, one at a time, for Mohn's rho and the indices' hindcast skill."""
    constant_effort: dict[str, Number] = {}
    """Constant controls or efforts that growth depends on, in their units. A control left out is 0."""

    @model_validator(mode="before")
    @classmethod
    def _estimate_the_start_in_state_space(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("method") == "state-space":
            return {"initial_state": "estimate"} | given
        return given

    @cached_property
    def resolved(self) -> Model:
        return self.model.resolve(free=self.estimate)

    @cached_property
    def in_growth(self) -> frozenset[str]:
        """The names on which growth depends. The fleets' other parameters play no part in a fit."""
        return self._names_in(self.resolved.equations.growth)

    @cached_property
    def in_priors(self) -> frozenset[str]:
        """The parameters that some stated prior involves."""
        return self._names_in(key for key in self.priors if key not in self.named_quantities)

    def _names_in(self, texts: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*(self.resolved.equations.parse(text).names for text in texts))

    @cached_property
    def named_quantities(self) -> dict[str, dict[str, int]]:
        """What a prior can be on besides parameters, each as the powers of the factors that make it."""
        stocks, starts_given = self.resolved.stocks, isinstance(self.initial_state, dict)
        plain = [key_of(field, stock) for field in DEPLETIONS[starts_given:] for stock in stocks]
        plain += [key_of("scale", name) for name in self.indices]
        ratios = []
        if self.method == "state-space":
            plain += [key_of("process_sigma", stock) for stock in stocks]
            ratios += [
                (key_of("sigma", n), key_of("process_sigma", i.stock)) for n, i in self.indices.items()
            ]
            ratios += [(key_of("catch_sigma", s), key_of("fishing_sigma", s)) for s in self.catches]
        factors = [*plain, *(key for ratio in ratios for key in ratio)]
        return {key: {key: 1} for key in factors} | {f"{a} / {b}": {a: 1, b: -1} for a, b in ratios}

    @cached_property
    def held(self) -> dict[str, float]:
        """Those of `named_quantities` that the request gives a value."""
        given = self._by_stock() | {
            key_of(field, name): getattr(index, field)
            for name, index in self.indices.items()
            for field in ("scale", "sigma")
        }
        return {key: value for key, value in given.items() if isinstance(value, float)}

    @cached_property
    def stated_priors(self) -> dict[str, Prior]:
        """Those in `priors`, and those in the fields that are by stock."""
        return self.priors | {key: value for key, value in self._by_stock().items() if key not in self.held}

    def _by_stock(self) -> dict[str, Any]:
        return {key_of(field, s): value for field in BY_STOCK for s, value in getattr(self, field).items()}

    def range_of(self, name: str) -> tuple[float, float]:
        low, high = self.resolved.ranges.get(name, (-math.inf, math.inf))
        lower, upper = self.bounds.get(name, (low, high))
        return max(low, lower), min(high, upper)

    def check(self, model: Model) -> None:
        self._check_estimate(model)
        model.check_stocks(self.catches, "/catches")
        for name, index in self.indices.items():
            if index.stock not in model.stocks:
                raise InputError(
                    pointer_to("/indices", name, "stock"),
                    f"The model has no stock '{index.stock}'. {suggestion(index.stock, model.stocks)}",
                )
        self._check_effort(model)
        self._check_start(model)
        self._check_noise(model)
        self._check_priors(model)
        if self.years is not None and self.years[0] > self.years[1]:
            raise InputError("/years", "The first year is after the last. Write [first, last].")

    def _check_effort(self, model: Model) -> None:
        model.check_effort(self.constant_effort, "/constant_effort")
        for fleet in model.fleets:
            if fleet in self.in_growth and fleet not in (*self.constant_effort, *model.controls):
                raise InputError(
                    pointer_to("/constant_effort", fleet),
                    f"Growth depends on the effort {fleet}, but a fit is driven by the catches and knows no "
                    f"effort. Give {fleet} a value in `constant_effort`, or take it out of growth.",
                )
            if fleet in self.constant_effort and fleet not in self.in_growth:
                raise InputError(
                    pointer_to("/constant_effort", fleet),
                    f"Growth does not depend on {fleet}, and a fit is driven by the catches. Remove it.",
                )

    def _check_start(self, model: Model) -> None:
        for field in DEPLETIONS:
            model.check_stocks(getattr(self, field), f"/{field}")
        if isinstance(self.initial_state, dict):
            model.state_vector(self.initial_state)
            if self.initial_depletion:
                raise InputError(
                    "/initial_depletion", "`initial_state` gives the stocks already. Remove one."
                )
        elif self.initial_state == "unfished" and model.equations.seasonal:
            raise InputError(
                "/initial_state",
                "Time (t) appears in the equations, so there is no unfished equilibrium. Use 'estimate'.",
            )

    def _check_noise(self, model: Model) -> None:
        for field in NOISES:
            if getattr(self, field) and self.method != "state-space":
                raise InputError(
                    f"/{field}",
                    'Only a state-space fit has this. Add "method": "state-space", or remove it.',
                )
            stocks, kind = (model.stocks, "stock") if field == NOISES[0] else (self.catches, "fished stock")
            check_names(getattr(self, field), stocks, kind, f"/{field}")

    def _check_priors(self, model: Model) -> None:
        for key in self.priors:
            pointer = pointer_to("/priors", key)
            if key in self.named_quantities:
                if key in self.held or self.stated_priors[key] != self.priors[key]:
                    raise InputError(pointer, f"{key} is also set by its own field. Remove one.")
            elif key.startswith(tuple(f"{field}[" for field in (*BY_STOCK, "sigma", "scale"))):
                raise InputError(pointer, f"This fit has no {key}. {suggestion(key, self.named_quantities)}")
            else:
                model.check_expression(key, pointer, model.equations.parameters)
                if TIME in (names := self._names_in([key])) or not names & self.in_growth & set(
                    self.estimate
                ):
                    raise InputError(
                        pointer,
                        "A prior must involve an estimated parameter of growth, and not time. Add the "
                        "parameter to `estimate`, or remove the prior.",
                    )
        for stock in model.stocks:
            for field in DEPLETIONS:
                key = key_of(field, stock)
                pointer = pointer_to("/priors", key) if key in self.priors else pointer_to(f"/{field}", stock)
                if key in self.stated_priors or key in self.held:
                    _check_unfished_level(model, stock, self.initial_state, pointer)

    def _check_estimate(self, model: Model) -> None:
        equations = model.equations
        known = [name for name in equations.parameters if name in equations.names]
        for place, name in enumerate(self.estimate):
            if name not in known:
                hint = "Use `initial_state` for a stock." if name in model.stocks else suggestion(name, known)
                raise InputError(f"/estimate/{place}", f"The equations have no parameter '{name}'. {hint}")
            if name in self.estimate[:place]:
                raise InputError(f"/estimate/{place}", f"'{name}' is listed twice. Remove one.")
        check_names(self.bounds, self.estimate, "estimated parameter", "/bounds")
        for name in self.bounds:
            low, high = self.range_of(name)
            if low >= high:
                raise InputError(
                    pointer_to("/bounds", name), f"This leaves no room for {name}. Write a wider [low, high]."
                )


def key_of(field: str, name: str) -> str:
    """The name of a stock's or an index's quantity in `priors`."""
    return f"{field}[{name}]"


def _check_unfished_level(model: Model, stock: str, start: InitialState, pointer: str) -> None:
    if model.equations.seasonal:
        raise InputError(
            pointer,
            "Time (t) appears in the equations, so there is no unfished equilibrium to take a share of. "
            "Remove this, or replace the seasonal terms by their means.",
        )
    if stock in model.equations.signed or (isinstance(start, dict) and not start[stock]):
        raise InputError(
            pointer, f"{stock} is signed or starts at zero, so it has no depletion. Remove this."
        )
