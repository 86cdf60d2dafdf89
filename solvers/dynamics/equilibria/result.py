"""The result of the `equilibria` analysis. Stocks and time are in the model's own units."""

from solvers.dynamics.equilibria.point import Cause
from solvers.dynamics.stability import Stability, Type
from solvers.schema import Result, Schema


class ComplexNumber(Schema):
    re: float
    """The real part: per unit time for an eigenvalue, and with no unit for a multiplier."""
    im: float
    """The imaginary part, in the same unit."""


class HurwitzCondition(Schema):
    condition: str
    """For the polynomial s^n + a1*s^(n-1) + ... + an. Hk is the k-th Hurwitz determinant."""
    value: float | None
    """The left side, in a power of 1/time; null if it is too large for a number."""
    holds: bool
    """Whether the left side is positive."""


class RouthHurwitz(Schema):
    satisfied: bool
    """Whether every condition holds, so that the equilibrium is stable."""
    conditions: list[HurwitzCondition]
    """One for each eigenvalue."""


class Continuum(Schema):
    dimension: int
    """1 for a curve of equilibria, 2 for a surface, and so on."""
    directions: list[dict[str, float]]
    """The changes, in the stocks' units, along which equilibria extend from `state`. The largest is 1."""


class ConservedSum(Schema):
    """A weighted sum of stocks that the equations keep constant."""

    weights: dict[str, float]
    """The factor for each stock in the sum. The largest is 1."""
    total: float | None = None
    """Its value at the initial state, in the unit of a stock of weight 1. Null without an initial state."""


class EquilibriumReport(Schema):
    state: dict[str, float]
    """The size of each stock, in the model's units."""
    label: str
    """The source's name for it, or else the stocks present joined by +, or `extinction`."""
    present: list[str]
    """The stocks above zero, and every signed state."""
    stability: Stability
    """`non-hyperbolic` whenever an eigenvalue has a zero real part; see `unstable_dimension` too."""
    type: Type
    """`singular` where the model has no Jacobian; `degenerate` where an eigenvalue is zero."""
    unstable_dimension: int | None
    """The number of eigenvalues with a positive real part."""
    eigenvalues: list[ComplexNumber]
    """Per unit time, by falling real part. There is one fewer for each total that `initial_state` fixes."""
    jacobian: dict[str, dict[str, float]] | None
    """jacobian[a][b] is the derivative of the rate of stock a, per unit of stock b."""
    characteristic_polynomial: list[float] | None
    """Of the polynomial whose roots are the eigenvalues, per unit time. The highest power comes first."""
    routh_hurwitz: RouthHurwitz | None
    """The conditions for stability, in terms of those coefficients."""
    catch: dict[str, float]
    """Per unit time, by stock."""
    continuum: Continuum | None = None
    """Set if `state` is one point of a curve or surface of equilibria."""


class MissingEquilibrium(Schema):
    """A set of stocks that has no equilibrium of its own."""

    label: str
    """The name that the equilibrium would have."""
    present: list[str]
    """The set of stocks."""
    cause: Cause
    """Why there is none, for programs."""
    reason: str
    """Why there is none, in words."""
    solution: dict[str, float] | None = None
    """The solution of the equations that had to be rejected, in the stocks' units."""


class EquilibriaResult(Result):
    complete: bool
    """True only where the method guarantees that no equilibrium is missed."""
    equilibria: list[EquilibriumReport]
    """Those with the fewest stocks first."""
    missing: list[MissingEquilibrium]
    """For a model of up to six stocks, each set of stocks that has no equilibrium, and why."""
    effort: dict[str, float]
    """The effort of every fleet and the value of every control, in the model's units."""
    conserved: list[ConservedSum] = []
    """The sums of stocks that the equations keep constant."""
