"""The `advice` analysis: next year's catch options, as SPiCT's management scenarios give them.

An option's catch is what its F takes from the estimated stock. Its risk is that of taking this same catch
whichever of the fit's draws is true, with a year of that draw's process noise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from solvers.assessment.advice.options import HIGHEST_MORTALITY, Year
from solvers.assessment.advice.request import FEWEST_DRAWS, STANDARD_OPTIONS, AdviceRequest
from solvers.assessment.advice.result import AdviceResult, CatchOption, StatusProbabilities
from solvers.assessment.fits.analysis import fit
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult
from solvers.assessment.msy import growth_alone
from solvers.errors import InputError
from solvers.models.draws import Draws
from solvers.numerics.arrays import Array
from solvers.schema import Notice, Progress, no_progress

LIMIT, TRIGGER = 0.3, 0.5
"""Shares of Bmsy: the level that `risk` is about, and the one under which the ICES rule reduces F."""
ICES_PERCENTILE = 0.35
_MEAN_TO_MEAN = math.sqrt(2 / 3)
"""The sigma of the change in a random walk's yearly mean, over that of its change in a year."""
_SHORTFALL = 1e-3
"""A share of a catch."""


@dataclass(frozen=True)
class Stocks:
    """At the start of the year advised on. Arrays have a row for the estimate, and then one for each draw."""

    names: list[str]
    """The fished ones, for each of which the arrays have a column."""
    year: Year
    current: Array
    """The last year's F."""
    bmsy: Array
    fmsy: Array
    """NaN for a stock that has no status."""
    process_sigma: Array

    @property
    def levels(self) -> Array:
        return self.year.states[:, self.year.fished]


@np.errstate(all="ignore")
def advise(request: AdviceRequest, progress: Progress = no_progress) -> AdviceResult:
    fitted = _fitted(request, progress)
    progress(0.9, "working out the catch options")
    options: dict[str, dict[str, CatchOption]] = {name: {} for name in (*STANDARD_OPTIONS, *request.catches)}
    if fitted.status:
        stocks = _stocks(fitted)
        mortalities = _standard_mortalities(stocks, fitted) | _mortalities_for(stocks, request.catches)
        options = {name: _option(stocks, mortality) for name, mortality in mortalities.items()}
    return AdviceResult(
        year=fitted.years[-1] + 1,
        usable=bool(fitted.usable and fitted.status),
        status={
            stock: StatusProbabilities(
                overfished=float(np.less(draws.b_over_bmsy, 1).mean()),
                overfishing=float(np.greater(draws.f_over_fmsy, 1).mean()),
            )
            for stock, status in fitted.status.items()
            if (draws := status.draws)
        },
        options=options,
        years=fitted.years,
        last_catch={stock: fitted.catches[stock][-1] for stock in fitted.status},
        assessment=fitted.status,
        parameters=fitted.parameters,
        warnings=[*_verdict(fitted), *fitted.warnings, *_unreachable(request, options)],
    )


def _fitted(request: AdviceRequest, progress: Progress) -> FitResult:
    if request.fit_result is not None:
        return request.fit_result
    if request.fit is None:
        raise InputError(
            "/fit_job", "Only the server that ran that job knows it. Give `fit` or `fit_result`."
        )
    asked = request.fit
    if asked.draws < FEWEST_DRAWS:
        asked = asked.model_copy(update={"draws": FitRequest.model_fields["draws"].default})
    try:
        return fit(asked, lambda fraction, stage: progress(0.9 * fraction, stage))
    except InputError as error:
        raise type(error)(f"/fit{error.pointer}", error.detail) from None


def _stocks(fitted: FitResult) -> Stocks:
    model, draws = growth_alone(fitted.model.resolve(), fitted.constant_effort), fitted.draws or Draws()
    count = max(map(len, draws.relative_state.values()), default=0)

    def column(estimate: float, drawn: Sequence[float] | None) -> Array:
        return np.append(estimate, np.full(count, estimate) if drawn is None else drawn)

    parameters = np.vstack([model.p, draws.parameter_rows(model, count)])
    multiples = np.vstack([np.ones(len(model.stocks)), draws.relative_states(model, count)])
    states = multiples * [fitted.final_state[stock] for stock in model.stocks]
    rows = []
    for stock, catches in fitted.catches.items():
        noise = column(fitted.process_sigma.get(stock, 0), draws.process_sigma.get(stock))
        if (status := fitted.status.get(stock)) and (drawn := status.draws):
            fmsy = column(status.fmsy, drawn.fmsy)
            current = column(status.f_over_fmsy[-1], drawn.f_over_fmsy) * fmsy
            rows.append([current, column(status.bmsy, drawn.bmsy), fmsy, noise])
        else:
            mean, unknown = (fitted.states[stock][-1] + fitted.final_state[stock]) / 2, column(math.nan, None)
            rows.append([column(catches[-1] and catches[-1] / mean, None), unknown, unknown, noise])
    fished = [model.stocks.index(stock) for stock in fitted.catches]
    year = Year(model, fished, parameters, states)
    return Stocks(list(fitted.catches), year, *np.moveaxis(np.array(rows), 0, -1))


def _standard_mortalities(stocks: Stocks, fitted: FitResult) -> dict[str, Array]:
    """By option: the F of each fished stock. One without a status keeps its current F."""
    current, rated = stocks.current[0], np.isfinite(stocks.fmsy[0])
    fmsy = np.where(rated, stocks.fmsy[0], current)
    target = fmsy * np.fmin(stocks.levels[0] / (TRIGGER * stocks.bmsy[0]), 1)

    # As in SPiCT, a target scales the current F, which is uncertain and goes on wandering as it has.
    scaled = (target * np.where(current > 0, stocks.current / current, 1)).clip(max=HIGHEST_MORTALITY)
    _, catches, slopes = stocks.year.fish(scaled)
    low, high = np.quantile(
        np.log(np.nan_to_num(catches[1:]).clip(catches[0] * _SHORTFALL)), ndtr([-1, 1]), axis=0
    )
    wandering = (
        np.diag(slopes[0]) * target / catches[0] * [_yearly_change(fitted, stock) for stock in stocks.names]
    )
    cautious = catches[0] * np.exp(
        ndtri(ICES_PERCENTILE) * np.nan_to_num(np.hypot((high - low) / 2, wandering))
    )
    ices = stocks.year.estimate.mortality_for(cautious, rated, current)[0]
    return dict(zip(STANDARD_OPTIONS, (0 * current, current, fmsy, ices), strict=True))


def _yearly_change(fitted: FitResult, stock: str) -> float:
    """The standard deviation of the change in log F from one year's mean to the next."""
    if stock in fitted.fishing_sigma:
        return _MEAN_TO_MEAN * fitted.fishing_sigma[stock]
    changes = np.diff(np.log(fitted.status[stock].f_over_fmsy if stock in fitted.status else [1]))
    return float(np.sqrt(np.mean(changes[np.isfinite(changes)] ** 2))) if np.isfinite(changes).any() else 0.0


def _mortalities_for(stocks: Stocks, options: dict[str, dict[str, float]]) -> dict[str, Array]:
    return {
        name: stocks.year.estimate.mortality_for(
            np.array([catches.get(stock, 0.0) for stock in stocks.names]),
            np.isin(stocks.names, list(catches)),
            stocks.current[0],
        )[0]
        for name, catches in options.items()
    }


def _option(stocks: Stocks, mortality: Array) -> dict[str, CatchOption]:
    year = stocks.year
    (end,), (catches,), _ = (part.clip(0) for part in year.estimate.fish(mortality[None]))
    drawn = year.mortality_for(catches, np.ones(len(catches), dtype=bool), mortality)
    ends = year.fish(drawn)[0][:, year.fished]
    shortfalls = np.log(LIMIT * stocks.bmsy / ends) + stocks.process_sigma**2 / 2
    risks = np.nan_to_num(ndtr(shortfalls / stocks.process_sigma), nan=1)[1:]  # NaN where a stock is emptied
    return {
        stock: CatchOption(
            catch=catches[i],
            f_over_fmsy=mortality[i] / stocks.fmsy[0, i],
            b_over_bmsy=end[year.fished[i]] / stocks.bmsy[0, i],
            risk=risks[:, i].mean().round(4),
        )
        for i, stock in enumerate(stocks.names)
        if np.isfinite(stocks.bmsy[0, i])
    }


def _verdict(fitted: FitResult) -> Iterator[Notice]:
    if not (fitted.usable and fitted.status):
        message = (
            "The fit is not usable, so these options are no basis for a decision. The other warnings say why."
        )
        yield Notice(code="unusable-fit", message=message)


def _unreachable(request: AdviceRequest, options: dict[str, dict[str, CatchOption]]) -> Iterator[Notice]:
    for name, catches in request.catches.items():
        for stock, option in options[name].items():
            if option.catch < (1 - _SHORTFALL) * catches.get(stock, 0):
                yield Notice(
                    code="catch-unreachable",
                    message=f"Option '{name}' asks for {catches[stock]:g} of {stock}, but the estimated "
                    f"stock is all but emptied by {option.catch:.4g}. That is the catch shown.",
                )
