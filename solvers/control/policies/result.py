"""The result of `/v1/policies`."""

from typing import Literal

from solvers.models.schedule import Schedule
from solvers.schema import Result, Schema

ArcKind = Literal["min", "max", "singular", "interior", "floor"]
Series = dict[str, list[float]]


class Arc(Schema):
    kind: ArcKind
    """`min`, `max`: at a bound. `singular`: the switching function stays at zero. `interior`: a smooth
    maximum of the Hamiltonian. `floor`: the effort that holds a stock on its floor."""
    start: float
    end: float | None
    """Null for the last arc of an infinite horizon."""


class SteadyState(Schema):
    state: dict[str, float]
    effort: dict[str, float]
    shadow_prices: dict[str, float]
    rent: float
    """Per unit time."""


class Check(Schema):
    """One condition of the maximum principle. Residuals are free of units."""

    name: str
    condition: str
    residual: float
    tolerance: float
    passed: bool


class FloorContact(Schema):
    """A stretch of time on a floor; a touch if `start` equals `end`."""

    stock: str
    start: float
    end: float | None
    entry_jump: float
    """The fall in the stock's shadow price at `start`."""
    exit_jump: float


class Pontryagin(Schema):
    """An extremal that passed every check."""

    value: float
    arcs: dict[str, list[Arc]]
    initial_shadow_prices: dict[str, float]
    """d value / d initial stock. A stock that is absent throughout has none."""
    steady_state: SteadyState | None
    """What an infinite-horizon path tends to."""
    floor_contacts: list[FloorContact]
    checks: list[Check]


class Trajectory(Schema):
    """A repeated time is a jump in effort."""

    times: list[float]
    states: Series
    effort: Series
    catch: Series
    """Per unit time."""
    shadow_prices: Series
    """Current value."""
    switching_functions: Series
    """dH/d effort: positive where more effort pays."""
    floor_multipliers: Series = {}
    """The current cost per unit time of each unit of a floor. Given with an extremal."""


class Collocation(Schema):
    """The optimum of the direct transcription, whose effort is constant on each interval."""

    value: float
    converged: bool
    intervals: int
    iterations: int
    times: list[float]
    states: Series
    effort: Series
    """From each time to the next."""


class CrossCheck(Schema):
    agrees: bool
    """Whether there is an extremal and both gaps are within the tolerance."""
    relative_gap: float | None
    """Between the values of the extremal and of the collocation optimum; null without an extremal."""
    resimulated_value: float
    """What the ODE integrator makes of the schedule."""
    resimulation_gap: float
    """Between `resimulated_value` and `value`, relative."""
    restarts: int
    """How often the re-simulation was put back on an unstable path. Usually 0."""
    open_loop_value: float | None
    """What the schedule earns with no restart; null if the stocks then grow without bound."""
    tolerance: float


class Alternative(Schema):
    """Another local optimum, which is worth less."""

    value: float
    long_run_state: dict[str, float]
    """At the horizon, or late on an infinite one."""
    lost_stocks: list[str]


class FloorCost(Schema):
    stock: str
    kind: Literal["stock_floors", "terminal_floors"]
    level: float
    marginal_cost: float
    """The present value lost per unit rise in the floor; 0 where it does not bind."""


class Decisions(Schema):
    """The best schedule whose effort is fixed within each period."""

    interval: float
    value: float
    value_lost: float
    """Against the continuous optimum."""
    resimulated_value: float | None
    times: list[float]
    """The start of each period, then the end of the last."""
    effort: Series
    catch: Series
    """The total of each period."""
    states: Series
    """At each of `times`."""
    schedule: dict[str, Schedule]


class PolicyResult(Result):
    value: float
    """The present value of the policy that is returned."""
    optimality: Literal["local"]
    """No sufficient condition is checked, so a better policy elsewhere is not ruled out."""
    pontryagin: Pontryagin | None
    """Null if no extremal was found; a warning says why, and the policy is the collocation optimum."""
    collocation: Collocation
    cross_check: CrossCheck
    trajectory: Trajectory
    schedule: dict[str, Schedule]
    """An `effort` that simulations accept as it is."""
    steady_states: list[SteadyState]
    """On an infinite horizon, every optimal steady state that the search found, highest rent first."""
    alternatives: list[Alternative]
    floor_costs: list[FloorCost]
    decisions: Decisions | None
    """Given with `decision_interval`."""
