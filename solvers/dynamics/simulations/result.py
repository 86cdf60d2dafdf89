"""The result of the `simulations` analysis."""

from typing import Literal

from solvers.schema import Result, Schema


class Extinction(Schema):
    stock: str
    """The stock that ran out."""
    time: float
    """When, in the model's unit of time."""


class SimulationResult(Result):
    outcome: Literal["completed", "unbounded"]
    """If a stock grows without bound, the series end at the last moment that could be computed."""
    times: list[float]
    """Evenly spaced from 0, in the model's unit of time."""
    states: dict[str, list[float]]
    """The level of each stock at each time, in its unit."""
    effort: dict[str, list[float]]
    """Each effort and control at each time, in its unit. At a jump, the value that follows it."""
    catch: dict[str, list[float]]
    """At each time, in the stock's unit per unit time."""
    cumulative_catch: dict[str, list[float]]
    """The catch so far at each time, in the stock's unit. Restocking counts as a negative catch."""
    final_state: dict[str, float]
    """The level of each stock at the last time, in its unit."""
    total_catch: dict[str, float]
    """The catch over the whole time, in the stock's unit."""
    present_value: float | None
    """The discounted rent over the horizon, in money. Null without economics, or after a blow-up."""
    extinctions: list[Extinction]
    """Each time that a stock reached exactly zero. A stock that only dwindles is not listed."""
