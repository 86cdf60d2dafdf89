"""The result of the `equilibria` analysis."""

from solvers.dynamics.equilibria.point import Cause
from solvers.dynamics.stability import Stability, Type
from solvers.schema import Result, Schema


class ComplexNumber(Schema):
    re: float
    im: float


class HurwitzCondition(Schema):
    condition: str
    """For the polynomial s^n + a1*s^(n-1) + ... + an. Hk is the k-th Hurwitz determinant."""
    value: float | None
    """The left side; null if it is too large for a number."""
    holds: bool


class RouthHurwitz(Schema):
    satisfied: bool
    conditions: list[HurwitzCondition]


class Continuum(Schema):
    dimension: int
    directions: list[dict[str, float]]
    """Changes of the stocks along which the equilibria extend from `state`."""


class EquilibriumReport(Schema):
    state: dict[str, float]
    label: str
    """The source's name for it, or else the stocks present joined by +, or `extinction`."""
    present: list[str]
    stability: Stability
    """`non-hyperbolic` whenever an eigenvalue has a zero real part; see `unstable_dimension` too."""
    type: Type
    """`singular` where the model has no Jacobian; `degenerate` where an eigenvalue is zero."""
    unstable_dimension: int | None
    """The number of eigenvalues with a positive real part."""
    eigenvalues: list[ComplexNumber]
    jacobian: dict[str, dict[str, float]] | None
    """jacobian[a][b] is the derivative of the rate of stock a by stock b."""
    characteristic_polynomial: list[float] | None
    """Highest power first."""
    routh_hurwitz: RouthHurwitz | None
    catch: dict[str, float]
    """Per unit time, by stock."""
    continuum: Continuum | None = None
    """Set if `state` is one point of a curve or surface of equilibria."""


class MissingEquilibrium(Schema):
    """A set of stocks that has no equilibrium of its own."""

    label: str
    present: list[str]
    cause: Cause
    reason: str
    solution: dict[str, float] | None = None
    """The solution of the equations that had to be rejected."""


class EquilibriaResult(Result):
    complete: bool
    """True only where the method guarantees that no equilibrium is missed."""
    equilibria: list[EquilibriumReport]
    missing: list[MissingEquilibrium]
    """For a model of up to six stocks, each set of stocks that has no equilibrium, and why."""
    effort: dict[str, float]
