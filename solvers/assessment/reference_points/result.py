"""The result of the `reference-points` analysis."""

from solvers.dynamics.stability import Stability
from solvers.schema import Result, Schema


class ReferencePoint(Schema):
    state: dict[str, float]
    effort: dict[str, float]
    catch: dict[str, float]
    """Per unit time, by stock."""
    total_catch: float
    total_effort: float
    """The point's place on its curve."""
    rent: float | None
    """Per unit time. Null without economics."""
    stability: Stability
    """With the efforts held constant."""
    lost_stocks: list[str]
    """The stocks that are absent."""


class OptimalPoint(ReferencePoint):
    shadow_prices: dict[str, float]
    invadable: bool
    """If true, an absent stock would return, so the point applies only where that stock is already gone."""


class Curve(Schema):
    """Equilibria as all efforts are scaled together. An entry is null where no equilibrium was found."""

    through: list[str]
    """The points that have this mix of fleets: msy, mey, open_access, or optimal for the first of those."""
    effort_shares: dict[str, float]
    total_effort: list[float]
    total_catch: list[float | None]
    rent: list[float | None]
    states: dict[str, list[float | None]]
    stable: list[bool | None]


class ReferenceResult(Result):
    msy: ReferencePoint | None
    """The largest catch, summed over stocks, among equilibria that no absent stock can invade."""
    mey: ReferencePoint | None
    """The largest rent among the same."""
    open_access: ReferencePoint | None
    """Where no fleet gains by entering or leaving."""
    optimal: list[OptimalPoint]
    """Steady states of the maximum principle at the discount rate: by rent, the invadable ones last."""
    curves: list[Curve]
