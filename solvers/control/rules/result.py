"""The result of the `harvest-rules` analysis."""

from typing import Literal

from solvers.control.strategies import ConstantEffort, HockeyStick, LookUpTable, Scheduled
from solvers.schema import Result, Schema


class RulePoint(Schema):
    """The rule at one state, at time 0."""

    state: dict[str, float]
    """Stock levels as given, in their own units."""
    value: float
    """The expected present value from here, in money, less any penalties."""
    effort: dict[str, float]
    """The best effort, by fleet or control, in its own unit."""


class RuleCheck(Schema):
    agrees: bool
    """Whether the rule earns its value, a finer grid agrees, and no simple strategy does better."""
    simulated_value: float
    """The mean present value that `strategy` earns from `state`, in money, less any penalties."""
    standard_error: float
    """Of `simulated_value`, in money."""
    grid_error: float
    """The largest change in the value at any of `states` when the grid was last made finer, in money."""
    state: dict[str, float]
    """Where the futures start, in the stocks' units: the first of `states` that has all their stocks."""
    claimed_value: float
    """The rule's value there, in money."""
    replicates: int
    """The number of futures."""
    periods: int
    """The number of decisions in each."""


class Performance(Schema):
    """A strategy in the futures of the check."""

    value: float
    """The mean present value, in money, less any penalties."""
    standard_error: float
    """Of `value`, in money."""
    shortfall: float
    """How much less it earns than the rule, in money."""
    shortfall_error: float
    """The standard error of `shortfall`, in money."""
    penalty: float
    """The present value of the penalties that `value` allows for, in money."""
    max_risk: dict[str, float]
    """For each of `limits`, the highest chance of being under it at the end of any period."""
    keeps_constraints: bool
    """Whether it keeps the bounds, and breaks the constraints no more than the rule does."""
    strategy: ConstantEffort | HockeyStick | Scheduled | None
    """As `projections` takes it. Null for the rule itself, which is the result's own `strategy`."""


class Comparison(Schema):
    """A strategy is null if the rent is undefined on some of its paths, or if it does not apply."""

    rule: Performance
    """The optimal rule."""
    constant_effort: Performance | None
    """The best constant effort that was found."""
    hockey_stick: Performance | None
    """The best hockey-stick that was found."""
    timetable: Performance | None
    """The efforts that are best without noise, followed whatever the stocks do."""


class Escapement(Schema):
    """What a rule for one stock aims at (Reed 1979)."""

    target: float
    """In the stock's unit: the level that the rule leaves at the end of a period that starts there."""
    threshold: float | None
    """In the stock's unit: the level under the target at which fishing falls to its lower bounds, if any."""


class Jump(Schema):
    """A stock level at which a rule for one stock changes abruptly."""

    level: float
    """In the stock's unit."""
    season: int
    """The decision within the model's period, counted from 0."""
    below: dict[str, float]
    """The efforts just under that level, in their own units."""
    above: dict[str, float]
    """The efforts just over it, in their own units."""


class Outcomes(Schema):
    """For each entry of the strategy's table, in the same order."""

    value: list[float]
    """The expected present value, in money, less any penalties."""
    catch: dict[str, list[float]]
    """By fished stock: the mean catch per unit time over the period."""


class UsualLevels(Schema):
    """Of a stock in the futures of the check, in its own unit, with later periods discounted."""

    p05: float
    """The 5th percentile."""
    p50: float
    """The 50th percentile, or median."""
    p95: float
    """The 95th percentile."""


class RuleResult(Result):
    at: list[RulePoint]
    """For each of the request's `states`."""
    strategy: LookUpTable
    """The rule, which `projections` takes as it is."""
    check: RuleCheck
    """The evidence for the rule's value."""
    comparison: Comparison
    """The rule beside simpler strategies, in the same futures."""
    under_draws: Comparison | None
    """The same strategies when each future has its own draw from a fit. Null without `draws`."""
    process_noise: dict[str, float]
    """By stock: the sigma for one period that the rule was made for."""
    escapement: Escapement | None
    """For one stock, at time 0. Null for more, or if the rule keeps the stock at no level."""
    jumps: list[Jump]
    """For one stock. With more, the jumps are in the table but are not listed."""
    outcomes: Outcomes
    """The value and the catch throughout the table."""
    usual_levels: dict[str, UsualLevels]
    """Where each stock spends its time under the rule."""
    method: Literal["grid", "fitted"]
    """A grid over all stock levels, or, past three stocks, a polynomial fitted near the rule's own paths."""
