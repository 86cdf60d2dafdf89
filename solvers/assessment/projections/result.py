"""The result of the `projections` analysis."""

from solvers.control.strategies import ConstantCatch, ConstantEffort, HockeyStick
from solvers.schema import Result, Schema


class Spread(Schema):
    """The mean and percentiles over the replicates, in the quantity's own unit."""

    mean: float
    """The mean, in the quantity's unit."""
    p05: float
    """The 5th percentile."""
    p25: float
    """The 25th percentile."""
    p50: float
    """The 50th percentile, or median."""
    p75: float
    """The 75th percentile."""
    p95: float
    """The 95th percentile."""


class Fan(Schema):
    """The mean and percentiles over the replicates, through time, in the quantity's own unit."""

    mean: list[float]
    """The mean, in the quantity's unit."""
    p05: list[float]
    """The 5th percentile."""
    p25: list[float]
    """The 25th percentile."""
    p50: list[float]
    """The 50th percentile, or median."""
    p75: list[float]
    """The 75th percentile."""
    p95: list[float]
    """The 95th percentile."""


class Quantiles(Schema):
    states: dict[str, Fan]
    """By stock, at each of `times`."""
    catch: dict[str, Fan]
    """By stock and per unit time, in the period that starts at each of `times` but the last."""


class StrategyResult(Schema):
    kind: str
    """As in the request."""
    times: list[float]
    """The start, and the end of each period, in the model's unit of time."""
    quantiles: Quantiles
    """Stocks and catches through time."""
    risk: dict[str, list[float]]
    """The share of replicates under each limit, at each of `times`."""
    final_risk: dict[str, float]
    """That share at the horizon."""
    max_risk: dict[str, float]
    """The highest such share at any time after the start."""
    ever_risk: dict[str, float]
    """The share of replicates that are under the limit at least once after the start."""
    exceeds_risk: bool
    """Whether any `max_risk`, plus the share of failed replicates, passes `acceptable_risk`."""
    exhausted: dict[str, float]
    """The share of replicates in which each stock was fished to zero."""
    mean_catch: dict[str, Spread]
    """By stock and per unit time, over the whole horizon."""
    catch_variation: dict[str, Spread]
    """Average annual variation: the mean change in catch from one period to the next, over the mean catch."""
    present_value: Spread | None
    """In money. Null without `economics`, or where the rent is undefined."""
    failed_replicates: int
    """Those that blew up or left the domain of the equations. Each counts only until then."""
    tuned: ConstantEffort | ConstantCatch | HockeyStick | None = None
    """The strategy as it was run, if it asked to be tuned."""


class ProjectionResult(Result):
    strategies: dict[str, StrategyResult]
    """By the names in the request."""
    limits: dict[str, float]
    """The level that each risk refers to, in the stock's unit. Of a relative limit, this is the median."""
    relative_limits: dict[str, float] = {}
    """As in the request: shares of each replicate's own Bmsy."""
    acceptable_risk: float
    """A chance, as in the request."""
    replicates: int
    """The number of random futures."""
    seed: int
    """As in the request."""
