"""The result of the `fits` analysis."""

from typing import Literal

from solvers.models.draws import Draws
from solvers.models.request import ModelSpec
from solvers.schema import Result, Schema

Interval = list[float | None]
"""[low, high]. An end is null where the data and the bounds set none."""


class FittedIndex(Schema):
    stock: str
    timing: float
    scale: float
    sigma: float
    """The maximum-likelihood value, unless it was given."""
    years: list[int]
    observed: list[float]
    fitted: list[float]
    residuals: list[float]
    """log(observed / fitted)."""


class Band(Schema):
    """The central 95% of the draws."""

    low: list[float]
    high: list[float]


class StockStatus(Schema):
    basis: Literal["joint", "conditional"]
    """`joint`: the largest total catch of the fished stocks. Where that would lose a stock, `conditional`:
    this stock's own largest catch, with the others fished as in the last five years."""
    msy: float
    bmsy: float
    fmsy: float
    b_over_bmsy: list[float]
    """At the start of each of `years`."""
    f_over_fmsy: list[float]
    """F is the year's catch over its mean stock."""
    final_b_over_bmsy: float


class FitResult(Result):
    intervals: dict[str, Interval]
    """95% profile-likelihood intervals of the estimated parameters."""
    indices: dict[str, FittedIndex]
    initial_state: dict[str, float]
    initial_state_intervals: dict[str, Interval]
    """Empty unless the initial state was estimated."""
    final_state: dict[str, float]
    """At the end of the last year, where a policy or a projection starts."""
    years: list[int]
    states: dict[str, list[float]]
    """At the start of each of `years`."""
    state_intervals: dict[str, Band]
    catches: dict[str, list[float]]
    status: dict[str, StockStatus]
    """For each fished stock that has an MSY."""
    log_likelihood: float
    """Of the logarithms of the indices."""
    aic: float
    converged: bool
    draws: Draws | None
    """Ready to post as a projection's `uncertainty.draws`."""
    model: ModelSpec
    """With the estimates, ready to post."""
