"""The result of the `fits` analysis."""

from typing import Literal

from solvers.assessment.fits.prior import Prior
from solvers.models.draws import Draws
from solvers.models.request import ModelSpec
from solvers.schema import Result, Schema

Interval = list[float | None]
"""[low, high]. An end is null where the data and the bounds set none."""
Method = Literal["observation-error", "state-space"]


class Forecasts(Schema):
    """One-step-ahead residuals. If the model is right they are independent and standard normal."""

    years: list[int]
    """Those with a residual. A first observation that nothing predicts has none."""
    residuals: list[float]
    """The logarithm of each observation less its forecast from earlier ones, in standard deviations."""
    p_bias: float | None
    """The p-value of a t-test that their mean is 0. Each p-value is null if there are too few residuals."""
    p_autocorrelation: float | None
    """The p-value of the Ljung-Box test, up to a lag of 4."""
    p_normality: float | None
    """The p-value of the Shapiro-Wilk test."""


class FittedIndex(Schema):
    """An abundance index, and how well the model follows it."""

    stock: str
    """The stock that it measures."""
    timing: float
    """When it is measured, as a share of the year."""
    scale: float
    """Units of the index for each unit of the stock: its catchability."""
    sigma: float
    """The standard deviation of its log error: estimated, unless it was given."""
    years: list[int]
    """The calendar years of the observations that were used."""
    observed: list[float]
    """In the index's unit, for each of `years`."""
    fitted: list[float]
    """Scale times the fitted stock, in the index's unit."""
    residuals: list[float]
    """log(observed / fitted)."""
    one_step_ahead: Forecasts | None = None
    """Its one-step-ahead residuals, and their tests."""
    mase: float | None = None
    """Hindcast skill over the peeled years: the mean error of forecasts a year ahead, over that of repeating
    the last observation. Under 1 the model does better. Null without `retrospective`."""


class Band(Schema):
    """The central 95% of the draws."""

    low: list[float]
    """In the stock's unit, at the start of each year."""
    high: list[float]
    """In the stock's unit, at the start of each year."""


class StatusIntervals(Schema):
    """95% intervals, each as [low, high]. An end is null where the data set none."""

    msy: Interval
    """In the stock's unit per year."""
    bmsy: Interval
    """In the stock's unit."""
    fmsy: Interval
    """Per year."""
    b_over_bmsy: Interval
    """Of `final_b_over_bmsy`, at the end of the last year."""
    f_over_fmsy: Interval
    """In the last year."""


class StochasticMsy(Schema):
    """The largest mean catch at a constant fishing mortality, allowing for process noise."""

    msy: float
    """In the stock's unit per year."""
    bmsy: float
    """The mean stock then, in its unit."""
    fmsy: float
    """Per year."""


class StatusDraws(Schema):
    """The status in each of the fit's `draws`, in the same order."""

    bmsy: list[float]
    """In the stock's unit."""
    fmsy: list[float]
    """Per year."""
    b_over_bmsy: list[float]
    """At the end of the last year."""
    f_over_fmsy: list[float]
    """In the last year."""


class StockStatus(Schema):
    """Where a fished stock stands against its maximum sustainable yield (MSY)."""

    basis: Literal["joint", "conditional"]
    """`joint`: the largest total catch of the fished stocks. Where that would lose a stock, `conditional`:
    this stock's own largest catch, with the others fished as in the last five years."""
    msy: float
    """In the stock's unit per year, without process noise."""
    bmsy: float
    """The stock that gives it, in its unit."""
    fmsy: float
    """The fishing mortality that gives it, per year."""
    b_over_bmsy: list[float]
    """At the start of each of `years`."""
    f_over_fmsy: list[float]
    """In each of `years`. F is the year's catch over its mean stock."""
    final_b_over_bmsy: float
    """At the end of the last year."""
    estimated: bool = True
    """False if no parameter was estimated: the status then follows from assumed values, not from the data."""
    intervals: StatusIntervals | None = None
    """Null if the status was not estimated."""
    stochastic: StochasticMsy | None = None
    """For a state-space fit. Null also if the noise leaves no sustainable catch."""
    draws: StatusDraws | None = None
    """Null if the fit has no draws."""


class PriorEffect(Schema):
    """How far the data moved a prior. Values are in the unit of its quantity."""

    prior_interval: list[float]
    """The prior's central 95%, as [low, high], in the unit of its quantity."""
    estimate: float
    """The fitted value, in that unit."""
    interval: Interval
    """Its 95% interval in that unit, from the curvature at the estimate."""
    shift: float
    """From the prior's median to the estimate, in the prior's sigmas."""
    variance_ratio: float
    """The variance of the logarithm over the prior's. Near 1, the data added nothing."""


class Peel(Schema):
    """The fit without its last years."""

    last_year: int
    """The last calendar year that was kept."""
    converged: bool
    """A peel that did not converge is left out of Mohn's rho."""
    b_over_bmsy: list[float]
    """Each year's mean stock over this peel's Bmsy, from the first of `years`. Empty if it has no MSY."""
    f_over_fmsy: list[float]
    """Each year's F over this peel's Fmsy."""


class Retrospective(Schema):
    """Mohn's rho is the mean relative error of each peel's last year, against the whole fit in that year."""

    rho_b: float | None
    """Of B/Bmsy. Above 0, the stock tends to be revised down. Null if no peel converged."""
    rho_f: float | None
    """Of F/Fmsy."""
    peels: list[Peel]
    """Without the last year, without the last two, and so on."""


class FitResult(Result):
    """Estimates, stock status and the checks on them."""

    method: Method = "observation-error"
    """As in the request."""
    usable: bool | None = None
    """False if the fit did not converge, an estimate is implausible, nothing was estimated, or the interval
    of MSY or of the last status is open or spans more than a factor of 10. The warnings say which. Null only
    in a result that an earlier release stored."""
    intervals: dict[str, Interval]
    """95% intervals of the estimated parameters, in their units: from the profile likelihood, or for a
    state-space fit from its curvature."""
    indices: dict[str, FittedIndex]
    """By the index's name."""
    initial_state: dict[str, float]
    """The stocks at the start of the first year, in their units."""
    initial_state_intervals: dict[str, Interval]
    """95% intervals, in the stocks' units. Empty unless the initial state was estimated."""
    final_state: dict[str, float]
    """At the end of the last year, where a policy or a projection starts."""
    years: list[int]
    """The calendar years of the fit."""
    states: dict[str, list[float]]
    """By stock, in its unit, at the start of each of `years`."""
    state_intervals: dict[str, Band]
    """By stock. Empty if the fit has no draws."""
    catches: dict[str, list[float]]
    """As reported: by stock, in its unit per year."""
    catch_forecasts: dict[str, Forecasts] = {}
    """One-step-ahead residuals of the catches that a state-space fit did not take as exact, by stock."""
    status: dict[str, StockStatus]
    """For each fished stock that has an MSY."""
    process_sigma: dict[str, float] = {}
    """State space, by stock: the standard deviation of the noise in its logarithm over a year."""
    catch_sigma: dict[str, float] = {}
    """State space, by fished stock: the standard deviation of the log error in a year's catch."""
    fishing_sigma: dict[str, float] = {}
    """State space, by stock whose catches are not exact: the standard deviation of log F's yearly change."""
    constant_effort: dict[str, float] = {}
    """As in the request: the constant controls or efforts on which growth depends, in their units."""
    priors: dict[str, Prior] = {}
    """Every prior that was used, the defaults too, in the form of a request's `priors`."""
    prior_effects: dict[str, PriorEffect] = {}
    """How far the data moved each of `priors`."""
    retrospective: dict[str, Retrospective] = {}
    """By stock that has a status, if the request asked for it."""
    log_likelihood: float
    """Of the logarithms of the indices, and in state space of the catches too. It leaves the priors out."""
    aic: float
    """Akaike's information criterion, which has no unit. It compares models by one method on the same data,
    and less is better."""
    converged: bool
    """Whether the search ended at an optimum."""
    draws: Draws | None
    """Ready to post as a projection's `uncertainty.draws`."""
    model: ModelSpec
    """With the estimates, ready to post."""
