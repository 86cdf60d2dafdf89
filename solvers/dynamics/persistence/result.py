"""The result of the `persistence` analysis."""

from typing import Literal

from solvers.dynamics.equilibria.result import ConservedSum
from solvers.dynamics.persistence.interactions import Dependence
from solvers.dynamics.persistence.verdict import Cause, Outcome
from solvers.schema import Result, Schema


class BoundaryState(Schema):
    """An equilibrium or a cycle that lacks some stock."""

    kind: Literal["equilibrium", "cycle"]
    """In a seasonal model, a solution that repeats with the seasons is a `cycle`."""
    label: str
    """The source's name for it, or else the stocks present joined by +."""
    present: list[str]
    """The stocks that it holds."""
    state: dict[str, float]
    """Each stock in its own unit. Of a cycle, the means."""
    period: float | None
    """Of a cycle, in the model's unit of time."""
    stable_in_face: bool
    """Whether it has no unstable direction while the absent stocks stay away."""
    invasion_rates: dict[str, float | None]
    """Each absent stock's growth per head while rare, per unit time. Null if infinite or undefined: see
    `invaders`."""
    invaders: list[str]
    """The absent stocks whose rate is positive."""


class Coexistence(Schema):
    """An attractor with every stock present."""

    kind: Literal["equilibrium", "cycle", "irregular"]
    """`irregular` is chaos or a torus."""
    state: dict[str, float]
    """Each stock in its own unit: the means, unless it is an equilibrium."""
    period: float | None = None
    """Of a cycle, in the model's unit of time."""


class KolmogorovCondition(Schema):
    number: int
    """From 1 to 9, as in the manual."""
    statement: str
    """F and G are the growth per head of the prey H and of the predator P, net of fishing."""
    holds: bool
    """Whether the model meets it at this effort."""
    strict: bool
    """False if it fails, or holds only as an equality, which the theorem usually tolerates."""
    value: float | None = None
    """F(0, 0), per unit time; or A, B or C, in the unit of its stock."""
    counterexample: dict[str, float] | None = None
    """Stock levels at which it fails, in their units."""


class Kolmogorov(Schema):
    prey: str
    """The stock taken as H."""
    predator: str
    """The stock taken as P."""
    satisfied: bool
    """If so, the model has a stable equilibrium or a stable limit cycle."""
    conditions: list[KolmogorovCondition]
    """All nine, in order."""


class PersistenceResult(Result):
    verdict: Outcome
    """`persistent`: from every start with all stocks present, none comes near zero in the long run."""
    cause: Cause
    """The reason, for programs."""
    reason: str
    """The reason, in words."""
    effort: dict[str, float]
    """The effort of every fleet and the level of every control, as used, in their units."""
    boundary: list[BoundaryState]
    """The equilibria and cycles that lack some stock."""
    coexistence: list[Coexistence]
    """The attractors with every stock present that were found."""
    reversal_of_outcome: bool
    """Whether the stocks can coexist although some boundary state has no invader: only locally, that is."""
    mutualism: dict[str, Dependence]
    """For each stock that has a partner: a stock that it helps and is helped by."""
    kolmogorov: Kolmogorov | None
    """Null unless the model is one prey and one predator, without seasons."""
    conserved: list[ConservedSum] = []
    """The sums of stocks that the equations keep constant. `initial_state` fixes their totals."""
