"""The result of the `bifurcations` analysis. The lists of a branch run along it, one entry a sample."""

from typing import Literal

from solvers.dynamics.attractors.limit_sets import OutcomeKind
from solvers.dynamics.bifurcations.cycles.endings import CycleEnd
from solvers.dynamics.bifurcations.cycles.samples import CycleKind
from solvers.dynamics.bifurcations.normal_forms import Criticality
from solvers.dynamics.bifurcations.plane import PlaneKind
from solvers.dynamics.bifurcations.request import SecondParameter
from solvers.dynamics.bifurcations.special import Kind
from solvers.dynamics.equilibria.result import ComplexNumber, ConservedSum
from solvers.dynamics.stability import Stability
from solvers.schema import Result, Schema

BranchEnd = Literal["range", "closed", "stock-lost", "infinity", "out-of-reach", "stalled"]
Behaviour = Literal[
    "steady", "cycling", "bistable", "extinct", "neutral", "irregular", "unbounded", "unknown"
]


class EquilibriumBranch(Schema):
    label: str
    """The source's name for it, or else the stocks present joined by +, or `extinction`."""
    present: list[str]
    """The stocks above zero, and every signed state."""
    values: list[float]
    """Of the parameter, in its unit. They turn back at a fold."""
    states: dict[str, list[float]]
    """The size of each stock, in the model's units."""
    catch: dict[str, list[float]]
    """Per unit time, by stock."""
    stability: list[Stability]
    """It changes at special points, which are among the samples and are `non-hyperbolic`."""
    unstable_dimension: list[int]
    """The number of eigenvalues with a positive real part."""
    ends: tuple[BranchEnd, BranchEnd]
    """How it ends, at its first sample and at its last."""
    continuum: bool
    """Whether all of it lies at one value of the parameter."""


class BifurcationPoint(Schema):
    kind: Literal[Kind, CycleKind]
    """What happens here. At a `kink`, stability jumps as min, max or abs changes sides."""
    value: float
    """Of the parameter, in its unit."""
    state: dict[str, float]
    """In the stocks' units. For a cycle, its mean. For `infinity`, the last state that was computed."""
    label: str
    """Of the equilibrium or cycle on which it lies."""
    stocks: list[str]
    """Those that enter, leave or grow without bound here; otherwise those that take part."""
    changes_stability: bool
    """Whether an attractor is gained or lost here. If not, only unstable solutions are involved."""
    residual: float
    """Of the equations and the test function, without units."""
    converged: bool
    """Whether the point was located to full accuracy."""
    branches: list[int] = []
    """Indices into `branches`."""
    cycles: list[int] = []
    """Indices into `cycles`."""
    frequency: float | None = None
    """At a Hopf point, in radians per unit time."""
    period: float | None = None
    """Of the cycle, or of those born at a Hopf point, in the model's unit of time."""
    crossing_speed: float | None = None
    """At a Hopf point, the derivative of the real part: per unit time and per unit of the parameter."""
    first_lyapunov_coefficient: float | None = None
    """Kuznetsov's l1, for an eigenvector of length 1 in the model's units. Only its sign is free of them."""
    criticality: Criticality | None = None
    """At a Hopf point: `supercritical` if cycles grow gently, `subcritical` if the stocks jump away."""


class CycleBranchReport(Schema):
    label: str
    """The source's name for these stocks, or else their names joined by +."""
    present: list[str]
    """The stocks above zero, and every signed state."""
    values: list[float]
    """Of the parameter, in its unit."""
    period: list[float]
    """In the model's unit of time. Under seasons it is a multiple of the model's period."""
    minimum: dict[str, list[float]]
    """The lowest size of each stock, in the model's units."""
    maximum: dict[str, list[float]]
    """The highest size of each stock, in the model's units."""
    mean: dict[str, list[float]]
    """The size of each stock averaged over the period, in the model's units."""
    stability: list[Stability]
    """It changes at special points, which are among the samples and are `non-hyperbolic`."""
    floquet_multipliers: list[list[ComplexNumber] | None]
    """Without the trivial one, largest first. Null where unreliable, and where a branch is born."""
    ends: tuple[CycleEnd, CycleEnd]
    """How it ends, at its first sample and at its last."""


class IntervalAttractor(Schema):
    kind: OutcomeKind
    """`irregular` is chaos or a torus. On a `heteroclinic` one, stocks collapse in turn ever more deeply."""
    label: str
    """The source's name for these stocks, or else their names joined by +, or `extinction`."""
    present: list[str]
    """Empty for `unbounded`."""


class BehaviourInterval(Schema):
    start: float
    """The lowest value of the parameter, in its unit."""
    end: float
    """The highest value of the parameter, in its unit."""
    behaviour: Behaviour
    """`bistable` stands for two or more attractors, between which the start decides."""
    attractors: list[IntervalAttractor]
    """Where starts with every stock present can end up. Those with the most stocks come first."""
    survivors: list[str]
    """Shown to be safe: present in every attractor, and able to invade every state that lacks it."""
    at_risk: list[str]
    """Present in some attractor, but lost from some starts or not shown to be safe."""
    lost: list[str]
    """Present in no attractor."""
    undecided: list[str] = []
    """Those that the evidence leaves open. Any that are in an attractor are in `at_risk` too."""
    until: str
    """What ends it: the kind of a point, `range`, or `simulation` for an end that is only approximate."""
    summary: str
    """The same in words."""


class PlanePoint(Schema):
    kind: PlaneKind
    """What happens here."""
    values: dict[str, float]
    """Of both parameters, by name, in their units."""
    state: dict[str, float]
    """The equilibrium, in the stocks' units."""


class BifurcationCurve(Schema):
    kind: Kind
    """Of the points that make up the curve."""
    label: str
    """Of the equilibrium on which they lie."""
    present: list[str]
    """The stocks above zero, and every signed state."""
    stocks: list[str]
    """Those that invade on a transcritical curve; otherwise those that take part."""
    values: dict[str, list[float]]
    """Of both parameters, by name, in their units."""
    states: dict[str, list[float]]
    """The equilibrium, in the stocks' units."""
    changes_stability: list[bool]
    """Whether an attractor is gained or lost there."""
    frequency: list[float] | None = None
    """On a Hopf curve, in radians per unit time."""
    criticality: list[Criticality] | None = None
    """On a Hopf curve, the kind of each point."""
    points: list[PlanePoint]
    """Where the kind of bifurcation itself changes."""


class BifurcationsResult(Result):
    effort: dict[str, float]
    """The effort of every fleet and the value of every control, in the model's units."""
    parameter: str
    """The parameter, fleet or control that varies."""
    range: tuple[float, float]
    """The range that was covered, in its unit."""
    logarithmic: bool
    """Whether the range spans decades, and is best drawn on a logarithmic axis."""
    branches: list[EquilibriumBranch]
    """The equilibria, those with the fewest stocks first."""
    points: list[BifurcationPoint]
    """By rising value."""
    intervals: list[BehaviourInterval]
    """They cover the range, by rising value. There are none if the request left them out."""
    cycles: list[CycleBranchReport] | None
    """Null unless asked for, or the model is seasonal."""
    second_parameter: SecondParameter | None
    """As in the request."""
    curves: list[BifurcationCurve] | None
    """Null without a second parameter."""
    conserved: list[ConservedSum] = []
    """The sums of stocks that the equations keep constant all along the range."""
