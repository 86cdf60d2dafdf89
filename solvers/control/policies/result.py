"""The result of the `policies` analysis. Times, stocks, efforts and money are in the request's units."""

from typing import Literal

from solvers.models.schedule import Schedule
from solvers.schema import Result, Schema

ArcKind = Literal["min", "max", "singular", "interior", "floor", "constraint", "closed"]
Series = dict[str, list[float]]


class Arc(Schema):
    """A stretch of time in which one rule sets a fleet's effort."""

    kind: ArcKind
    """`min`, `max`: at a bound. `singular`: the switching function stays at zero. `interior`: a smooth
    maximum of the Hamiltonian. `floor`: the effort that holds a stock on its floor. `constraint`: the effort
    that keeps one of `constraints`. `closed`: a closed season."""
    start: float
    """In the model's unit of time."""
    end: float | None
    """In the same unit. Null for the last arc of an infinite horizon without seasons."""


class Span(Schema):
    """A stretch of time; a moment if `start` equals `end`."""

    start: float
    """In the model's unit of time."""
    end: float | None
    """In the same unit. Null if it goes on for ever."""


class SteadyState(Schema):
    """Stocks and efforts that stay as they are, and meet the maximum principle."""

    state: dict[str, float]
    """By stock, in the model's units."""
    effort: dict[str, float]
    """By fleet, in units of effort."""
    shadow_prices: dict[str, float]
    """Money per unit of each stock."""
    rent: float
    """Money per unit time."""


class PeriodicState(Schema):
    """The cycle that a seasonal or pulse policy tends to. A repeated time is a jump in effort."""

    period: float
    """In the model's unit of time. With seasons it is the model's period, or a multiple of it."""
    times: list[float]
    """From 0 to the period, in the model's unit of time."""
    states: Series
    """By stock, in the model's units."""
    effort: Series
    """By fleet, in units of effort."""
    catch: Series
    """By stock, per unit time."""
    shadow_prices: Series
    """Money per unit of each stock, in current value."""


class Check(Schema):
    """One condition of the maximum principle."""

    name: str
    """Stable, for programs."""
    condition: str
    """In words."""
    residual: float
    """The worst violation along the path, free of units."""
    tolerance: float
    """The largest residual that passes, free of units."""
    passed: bool
    """Whether the residual is within the tolerance."""


class FloorContact(Schema):
    """A stretch of time on a floor; a touch if `start` equals `end`."""

    stock: str
    """The stock that lies on its floor."""
    start: float
    """In the model's unit of time."""
    end: float | None
    """In the same unit. Null if it stays there for ever."""
    entry_jump: float
    """The fall in the stock's shadow price at `start`, in money per unit."""
    exit_jump: float
    """The same at `end`, in money per unit."""


class Pontryagin(Schema):
    """An extremal that passed every check."""

    value: float
    """Its present value, in money."""
    arcs: dict[str, list[Arc]]
    """By fleet, in order."""
    initial_shadow_prices: dict[str, float]
    """d value / d initial stock, in money per unit. A stock that is absent throughout has none."""
    steady_state: SteadyState | None
    """What an infinite-horizon path tends to."""
    periodic_state: PeriodicState | None = None
    """What an infinite-horizon path with seasons or pulses tends to."""
    floor_contacts: list[FloorContact]
    """When stocks lie on their floors."""
    checks: list[Check]
    """The conditions that were measured."""


class Trajectory(Schema):
    """The policy and its path. A repeated time is a jump in effort."""

    times: list[float]
    """In the model's unit of time."""
    states: Series
    """By stock, in the model's units."""
    effort: Series
    """By fleet, in units of effort."""
    catch: Series
    """By stock, per unit time."""
    shadow_prices: Series
    """Money per unit of each stock, in current value."""
    switching_functions: Series
    """dH/d effort, in money per unit of effort and time: positive where more effort pays."""
    floor_multipliers: Series = {}
    """The current cost per unit time of each unit of a floor. Given with an extremal."""


class Collocation(Schema):
    """The optimum of the direct transcription, whose effort is constant on each interval."""

    value: float
    """Its present value, in money."""
    converged: bool
    """Whether the optimiser met its tolerance."""
    intervals: int
    """How many the mesh has."""
    iterations: int
    """The optimiser's, on the last mesh."""
    times: list[float]
    """The ends of the intervals, in the model's unit of time."""
    states: Series
    """By stock, at those times, in its unit."""
    effort: Series
    """By fleet, from each time to the next, in units of effort."""


class CrossCheck(Schema):
    """The extremal against collocation, and against a simulation of the schedule."""

    agrees: bool
    """Whether there is an extremal, both gaps are within the tolerance, and the constraints are kept."""
    relative_gap: float | None
    """The relative gap between the values of the extremal and of collocation; null without an extremal."""
    resimulated_value: float
    """What the ODE integrator makes of the schedule, in money."""
    resimulation_gap: float
    """Between `resimulated_value` and `value`, relative."""
    restarts: int
    """How often the re-simulation was put back on an unstable path. Usually 0."""
    open_loop_value: float | None
    """The money that the schedule earns with no restart; null if the stocks then grow without bound."""
    tolerance: float
    """The largest relative gap that passes."""
    constraint_violation: float | None = None
    """The most by which the re-simulation breaks a floor or a constraint, as a share of its level."""
    constraint_tolerance: float | None = None
    """The largest violation that passes, as a share of the level."""


class GlobalCheck(Schema):
    """Whether a quite different policy could earn more."""

    verdict: Literal["confirmed", "searched"]
    """`confirmed`: a method that looks at all stock levels found nothing better. `searched`: many schedules
    were tried, but a better policy is not ruled out."""
    method: str
    """`dynamic-programming` or `sampled-schedules`."""
    rival_value: float | None
    """The money that this method's own best schedule earns; null if none kept the constraints."""


class Alternative(Schema):
    """Another local optimum, which is worth less."""

    value: float
    """Its present value, in money."""
    long_run_state: dict[str, float]
    """The stocks at the horizon, or late on an infinite one, in their units."""
    lost_stocks: list[str]
    """Those that end below a hundredth of where they began."""


class FloorCost(Schema):
    """What a floor costs."""

    stock: str
    """The stock that it protects."""
    kind: Literal["stock_floors", "terminal_floors"]
    """The field of the request that set it."""
    level: float
    """In the stock's unit."""
    marginal_cost: float
    """The present value lost per unit rise in the floor; 0 where it does not bind."""


class Decisions(Schema):
    """The best schedule whose effort is fixed within each period."""

    interval: float
    """The length of a period, in the model's unit of time."""
    value: float
    """Its present value, in money."""
    value_lost: float
    """The money that is lost against effort that may change at any time."""
    resimulated_value: float | None
    """Its value in a simulation, in money; null if the stocks then grow without bound."""
    times: list[float]
    """The start of each period, then the end of the last, in the model's unit of time."""
    effort: Series
    """By fleet, for each period's open seasons, in units of effort."""
    catch: Series
    """By stock, the total of each period, in the stock's unit."""
    states: Series
    """By stock, at each of `times`, in its unit."""
    schedule: dict[str, Schedule]
    """An `effort` that simulations accept as it is."""


class PolicyResult(Result):
    """The best policy that was found, with its evidence."""

    value: float
    """The present value of the policy that is returned, in money."""
    optimality: Literal["local"]
    """No sufficient condition is checked. `global_check` says how widely a better policy was sought."""
    pontryagin: Pontryagin | None
    """Null if no extremal was found; a warning says why, and the policy is the collocation optimum."""
    collocation: Collocation
    """The second method's answer."""
    cross_check: CrossCheck
    """Whether the methods agree."""
    global_check: GlobalCheck | None = None
    """Null only in a result that an earlier release stored."""
    final_time: float | None = None
    """The horizon, as given or chosen, in the model's unit of time; null if it is infinite."""
    trajectory: Trajectory
    """The policy, and the stocks under it."""
    schedule: dict[str, Schedule]
    """An `effort` that simulations accept as it is."""
    steady_states: list[SteadyState]
    """On an infinite horizon, every optimal steady state that the search found, highest rent first."""
    alternatives: list[Alternative]
    """Up to two clearly different policies, best first."""
    floor_costs: list[FloorCost]
    """One for each floor."""
    constraint_costs: list[float] = []
    """For each of `constraints`, the present value gained per unit that it is loosened; never negative."""
    binding: list[list[Span]] = []
    """For each of `constraints`, when it binds."""
    decisions: Decisions | None
    """Given with `decision_interval`."""
