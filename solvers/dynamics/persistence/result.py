"""The result of the `persistence` analysis."""

from typing import Literal

from solvers.dynamics.persistence.interactions import Dependence
from solvers.dynamics.persistence.verdict import Cause, Outcome
from solvers.schema import Result, Schema


class BoundaryState(Schema):
    kind: Literal["equilibrium", "cycle"]
    label: str
    present: list[str]
    state: dict[str, float]
    """Of a cycle, the means."""
    period: float | None
    stable_in_face: bool
    """Whether it has no unstable direction while the absent stocks stay away."""
    invasion_rates: dict[str, float | None]
    """Each absent stock's growth per head while rare. Null if infinite or undefined: see `invaders`."""
    invaders: list[str]
    """The absent stocks whose rate is positive."""


class Coexistence(Schema):
    """An attractor with every stock present."""

    kind: Literal["equilibrium", "cycle", "irregular"]
    state: dict[str, float]
    """The means, unless it is an equilibrium."""
    period: float | None = None


class KolmogorovCondition(Schema):
    number: int
    statement: str
    """F and G are the growth per head of the prey H and of the predator P, net of fishing."""
    holds: bool
    strict: bool
    """False if it fails, or holds only as an equality, which the theorem usually tolerates."""
    value: float | None = None
    """F(0, 0), A, B or C."""
    counterexample: dict[str, float] | None = None


class Kolmogorov(Schema):
    prey: str
    predator: str
    satisfied: bool
    """If so, the model has a stable equilibrium or a stable limit cycle."""
    conditions: list[KolmogorovCondition]


class PersistenceResult(Result):
    verdict: Outcome
    """`persistent`: from every start with all stocks present, none comes near zero in the long run."""
    cause: Cause
    """The reason, for programs."""
    reason: str
    effort: dict[str, float]
    boundary: list[BoundaryState]
    coexistence: list[Coexistence]
    """The attractors with every stock present that were found."""
    reversal_of_outcome: bool
    """Whether the stocks can coexist although some boundary state has no invader: only locally, that is."""
    mutualism: dict[str, Dependence]
    """For each stock that has a partner: a stock that it helps and is helped by."""
    kolmogorov: Kolmogorov | None
    """Null unless the model is one prey and one predator."""
