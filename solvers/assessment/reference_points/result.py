"""The result of the `reference-points` analysis."""

from solvers.dynamics.stability import Stability
from solvers.schema import Result, Schema


class ReferencePoint(Schema):
    state: dict[str, float]
    """The level of each stock, in its unit."""
    effort: dict[str, float]
    """The effort of each fleet and the level of each control, in their units."""
    catch: dict[str, float]
    """Per unit time, by stock."""
    total_catch: float
    """Per unit time, summed over the stocks in their own units."""
    total_effort: float
    """The fleets' efforts summed in their own units, without the controls: the point's place on its curve."""
    rent: float | None
    """Per unit time. Null without economics."""
    stability: Stability
    """With the efforts held constant."""
    lost_stocks: list[str]
    """The stocks that are absent."""


class OptimalPoint(ReferencePoint):
    shadow_prices: dict[str, float]
    """What one more unit of each stock is worth, in money per unit of stock."""
    invadable: bool
    """If true, an absent stock would return, so the point applies only where that stock is already gone."""


class Curve(Schema):
    """Equilibria as all efforts are scaled together. An entry is null where no equilibrium was found."""

    through: list[str]
    """The points that have this mix of fleets: msy, mey, open_access, or optimal for the first of those."""
    effort_shares: dict[str, float]
    """Each fleet's share of the total effort, from 0 to 1."""
    controls: dict[str, float] = {}
    """The level at which each control is held along the curve, in its unit."""
    total_effort: list[float]
    """The fleets' efforts summed in their own units, rising from 0."""
    total_catch: list[float | None]
    """The sustainable catch per unit time at each effort, summed over the stocks."""
    rent: list[float | None]
    """In money per unit time at each effort. Null without economics."""
    states: dict[str, list[float | None]]
    """The level of each stock at each effort, in its unit."""
    stable: list[bool | None]
    """Whether constant effort holds the equilibrium at each effort."""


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
    """Sustainable catch and rent against effort, one curve for each mix of fleets among the points."""
