"""The result of the `bifurcations` analysis. The lists of a branch run along it, one entry a sample."""

from typing import Literal

from solvers.dynamics.bifurcations.cycles.endings import CycleEnd
from solvers.dynamics.bifurcations.cycles.samples import CycleKind
from solvers.dynamics.bifurcations.intervals.simulations import OutcomeKind
from solvers.dynamics.bifurcations.normal_forms import Criticality
from solvers.dynamics.bifurcations.plane import PlaneKind
from solvers.dynamics.bifurcations.request import SecondParameter
from solvers.dynamics.bifurcations.special import Kind
from solvers.dynamics.equilibria.result import ComplexNumber
from solvers.dynamics.stability import Stability
from solvers.schema import Result, Schema

BranchEnd = Literal["range", "closed", "stock-lost", "infinity", "out-of-reach", "stalled"]
Behaviour = Literal[
    "steady", "cycling", "bistable", "extinct", "neutral", "irregular", "unbounded", "unknown"
]


class EquilibriumBranch(Schema):
    label: str
    present: list[str]
    values: list[float]
    """Of the parameter. They turn back at a fold."""
    states: dict[str, list[float]]
    catch: dict[str, list[float]]
    stability: list[Stability]
    """It changes at special points, which are among the samples and are `non-hyperbolic`."""
    unstable_dimension: list[int]
    ends: tuple[BranchEnd, BranchEnd]
    continuum: bool
    """Whether all of it lies at one value of the parameter."""


class BifurcationPoint(Schema):
    kind: Literal[Kind, CycleKind]
    value: float
    state: dict[str, float]
    """For a cycle, its mean. For `infinity`, the last state that was computed."""
    label: str
    """Of the equilibrium or cycle on which it lies."""
    stocks: list[str]
    """Those that enter, leave or grow without bound here; otherwise those that take part."""
    changes_stability: bool
    """Whether an attractor is gained or lost here. If not, only unstable solutions are involved."""
    residual: float
    """Of the equations and the test function, without units."""
    converged: bool
    branches: list[int] = []
    """Indices into `branches`."""
    cycles: list[int] = []
    """Indices into `cycles`."""
    frequency: float | None = None
    """At a Hopf point, in radians per unit time."""
    period: float | None = None
    crossing_speed: float | None = None
    """At a Hopf point, the derivative of the real part by the parameter."""
    first_lyapunov_coefficient: float | None = None
    """Kuznetsov's l1, for an eigenvector of length 1 in the model's units. Only its sign is free of them."""
    criticality: Criticality | None = None


class CycleBranchReport(Schema):
    label: str
    present: list[str]
    values: list[float]
    period: list[float]
    minimum: dict[str, list[float]]
    maximum: dict[str, list[float]]
    mean: dict[str, list[float]]
    stability: list[Stability]
    floquet_multipliers: list[list[ComplexNumber] | None]
    """Without the trivial one, largest first. Null where unreliable, and where a branch is born."""
    ends: tuple[CycleEnd, CycleEnd]


class IntervalAttractor(Schema):
    kind: OutcomeKind
    label: str
    present: list[str]
    """Empty for `unbounded`."""


class BehaviourInterval(Schema):
    start: float
    end: float
    behaviour: Behaviour
    """`bistable` stands for two or more attractors, between which the start decides."""
    attractors: list[IntervalAttractor]
    survivors: list[str]
    """Present in every attractor."""
    at_risk: list[str]
    """Present in some attractors and not in others."""
    lost: list[str]
    """Present in none."""
    until: str
    """What ends it: the kind of a point, `range`, or `simulation` for an end that is only approximate."""
    summary: str


class PlanePoint(Schema):
    kind: PlaneKind
    values: dict[str, float]
    state: dict[str, float]


class BifurcationCurve(Schema):
    kind: Kind
    label: str
    present: list[str]
    stocks: list[str]
    values: dict[str, list[float]]
    """Of both parameters, by name."""
    states: dict[str, list[float]]
    changes_stability: list[bool]
    frequency: list[float] | None = None
    criticality: list[Criticality] | None = None
    points: list[PlanePoint]


class BifurcationsResult(Result):
    effort: dict[str, float]
    parameter: str
    range: tuple[float, float]
    logarithmic: bool
    """Whether the range spans decades, and is best drawn on a logarithmic axis."""
    branches: list[EquilibriumBranch]
    points: list[BifurcationPoint]
    """By rising value."""
    intervals: list[BehaviourInterval]
    """They cover the range, by rising value."""
    cycles: list[CycleBranchReport] | None
    """Null unless asked for."""
    second_parameter: SecondParameter | None
    curves: list[BifurcationCurve] | None
    """Null without a second parameter."""
