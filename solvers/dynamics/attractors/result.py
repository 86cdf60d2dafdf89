"""The result of the `attractors` analysis."""

from solvers.dynamics.attractors.limit_sets import Kind
from solvers.dynamics.equilibria.result import ComplexNumber, ConservedSum
from solvers.schema import Result, Schema


class StockPath(Schema):
    times: list[float]
    """In the model's unit of time. Not evenly spaced: they are closer where the stocks change quickly."""
    states: dict[str, list[float]]
    """Each stock at those times, in its own unit."""


class AttractorResult(Result):
    kind: Kind
    """A `cycle` attracts its neighbours. A `neutral-cycle` is one of a family, and depends on the start."""
    effort: dict[str, float]
    """The effort of every fleet and the level of every control, as used, in their units."""
    period: float | None = None
    """Of a cycle, in the model's unit of time. In a seasonal model it is a multiple of the model's period."""
    minimum: dict[str, float] | None = None
    """The lowest level of each stock on the attractor, in its own unit. Null if unbounded."""
    maximum: dict[str, float] | None = None
    """The highest level of each stock on the attractor, in its own unit. Null if unbounded."""
    mean: dict[str, float] | None = None
    """The average of each stock over time, in its own unit. Null if unbounded."""
    mean_catch: dict[str, float] | None = None
    """Per unit time, by stock."""
    lost_stocks: list[str] = []
    """Those that were present, at the start or later, and are zero on the attractor."""
    floquet_multipliers: list[ComplexNumber] | None = None
    """Of a cycle: the factors by which small disturbances change in a period, by falling size. There is one
    for each stock that has not reached zero, less one for each conserved sum. Without seasons the first
    is the trivial 1."""
    residual: float | None = None
    """Of a cycle: the largest relative gap between a stock's values one period apart."""
    eigenvalues: list[ComplexNumber] | None = None
    """Of an equilibrium, per unit time, among the states that share its conserved sums. Null where the model
    is seasonal or has no Jacobian."""
    lyapunov_exponent: float | None = None
    """Of irregular motion: the largest, per unit time. It is positive for chaos, and zero on a torus."""
    lyapunov_standard_error: float | None = None
    """The standard error of that exponent, per unit time."""
    orbit: StockPath | None = None
    """One period of a cycle, a stretch of irregular motion, or the one point of an equilibrium."""
    approach: StockPath
    """The first part of the path from the start, for figures."""
    conserved: list[ConservedSum] = []
    """The sums of stocks that the equations keep constant. The attractor has the start's totals."""
