"""The result of the `projections` analysis."""

from solvers.schema import Result, Schema


class Spread(Schema):
    """The mean and percentiles over the replicates."""

    mean: float
    p05: float
    p25: float
    p50: float
    p75: float
    p95: float


class Fan(Schema):
    """The mean and percentiles over the replicates, through time."""

    mean: list[float]
    p05: list[float]
    p25: list[float]
    p50: list[float]
    p75: list[float]
    p95: list[float]


class Quantiles(Schema):
    states: dict[str, Fan]
    """At each of `times`."""
    catch: dict[str, Fan]
    """Per unit time, in the period that starts at each of `times` but the last."""


class StrategyResult(Schema):
    kind: str
    times: list[float]
    quantiles: Quantiles
    risk: dict[str, list[float]]
    """The share of replicates under each limit, at each of `times`."""
    final_risk: dict[str, float]
    max_risk: dict[str, float]
    """The highest risk at any time after the start."""
    ever_risk: dict[str, float]
    """The share of replicates that are under the limit at least once after the start."""
    exceeds_risk: bool
    """Whether any `max_risk`, plus the share of failed replicates, passes `acceptable_risk`."""
    exhausted: dict[str, float]
    """The share of replicates in which each stock was fished to zero."""
    mean_catch: dict[str, Spread]
    """Per unit time, over the whole horizon."""
    catch_variation: dict[str, Spread]
    """Average annual variation: the mean change in catch from one period to the next, over the mean catch."""
    present_value: Spread | None
    failed_replicates: int
    """Those that blew up or left the domain of the equations. Each counts only until then."""


class ProjectionResult(Result):
    strategies: dict[str, StrategyResult]
    limits: dict[str, float]
    acceptable_risk: float
    replicates: int
    seed: int
