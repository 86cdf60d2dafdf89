"""The result of the `simulations` analysis."""

from typing import Literal

from solvers.schema import Result, Schema


class Extinction(Schema):
    stock: str
    time: float


class SimulationResult(Result):
    outcome: Literal["completed", "unbounded"]
    """If a stock grows without bound, the series end at the last moment that could be computed."""
    times: list[float]
    states: dict[str, list[float]]
    effort: dict[str, list[float]]
    catch: dict[str, list[float]]
    """Per unit time, by stock."""
    cumulative_catch: dict[str, list[float]]
    final_state: dict[str, float]
    total_catch: dict[str, float]
    present_value: float | None
    """The discounted rent over the horizon. Null without economics, or after a blow-up."""
    extinctions: list[Extinction]
    """Each time that a stock reached exactly zero. A stock that only dwindles is not listed."""
