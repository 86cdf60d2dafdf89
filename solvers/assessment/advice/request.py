"""The request of the `advice` analysis."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_NAME_LENGTH, MAX_STRATEGIES
from solvers.models.display import Display
from solvers.models.model import check_names
from solvers.models.tokens import TIME
from solvers.schema import NonNegative, Schema

STANDARD_OPTIONS = ("no-catch", "current-f", "fmsy", "ices")
FEWEST_DRAWS = 100
"""Fewer cannot tell a risk of 5% from none."""


class AdviceRequest(Schema):
    """Give one of `fit`, `fit_job` and `fit_result`."""

    fit: FitRequest | None = None
    """A fit's request, which is run first."""
    fit_job: Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)] | None = None
    """The id of a finished fit on this server."""
    fit_result: FitResult | None = None
    """A fit's result, as it was returned."""
    catches: dict[Annotated[str, Field(min_length=1, max_length=100)], dict[str, NonNegative]] = Field(
        default={}, max_length=MAX_STRATEGIES
    )
    """Further options, by a name of your choice and then by stock: the year's catch, in the stock's unit. A
    fished stock that an option leaves out is fished at its current F."""
    display: Display = Display()
    """Names and units for the advice sheet. Without it, those of the fit are used."""

    def with_fit(self, request: dict[str, Any], result: dict[str, Any]) -> "AdviceRequest":
        """With a finished job in the place of `fit_job`. It is run again only if it has too few draws."""
        fitted = FitResult.model_validate(result)
        display = request.get("display", {}) if self.display == Display() else self.display
        source = {"fit_result": fitted} if has_enough_draws(fitted) else {"fit": request}
        return AdviceRequest.model_validate({**source, "catches": self.catches, "display": display})

    @field_validator("fit", mode="wrap")
    @classmethod
    def _point_into_the_fit(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        """So that a fault that the fit finds in itself is named by its whole path."""
        try:
            return validate(given)
        except ValidationError as error:
            for item in error.errors():
                if isinstance(cause := item.get("ctx", {}).get("error"), InputError):
                    raise InputError(f"/fit{cause.pointer}", cause.detail) from None
            raise

    @model_validator(mode="before")
    @classmethod
    def _check_source(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        sources = [name for name in ("fit", "fit_job", "fit_result") if given.get(name) is not None]
        if len(sources) != 1:
            raise InputError(
                f"/{sources[-1] if sources else 'fit'}",
                "Give exactly one of `fit` (a fit's request), `fit_job` (the id of a finished one) and "
                "`fit_result`.",
            )
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fit_result is not None and not has_enough_draws(self.fit_result):
            raise InputError(
                "/fit_result/draws",
                f"Advice needs a fit with at least {FEWEST_DRAWS} draws of the status. Run the fit again "
                "with the default `draws`, or give its request as `fit`.",
            )
        if (fit := self.fit or self.fit_result) is not None:
            _check_fished(fit, "/fit" if self.fit else "/fit_result")
        for name, catches in self.catches.items():
            if name in STANDARD_OPTIONS:
                raise InputError(pointer_to("/catches", name), f"'{name}' is always given. Rename yours.")
            if fit is not None:
                check_names(catches, fit.catches, "fished stock", pointer_to("/catches", name))
        return self


def _check_fished(fit: FitRequest | FitResult, pointer: str) -> None:
    if not fit.catches:
        raise InputError(
            f"{pointer}/catches", "The fit has no catches, so there is no fished stock to advise on."
        )
    if isinstance(fit, FitRequest) and TIME in fit.in_growth:
        raise InputError(
            f"{pointer}/model",
            "Time (t) appears in growth, so there is no steady MSY for the options to refer to. Replace the "
            "seasonal terms by their means, or compare catches in a projection.",
        )


def has_enough_draws(fitted: FitResult) -> bool:
    return all(s.draws is not None and len(s.draws.bmsy) >= FEWEST_DRAWS for s in fitted.status.values())
