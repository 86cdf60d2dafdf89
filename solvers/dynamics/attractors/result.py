"""The result of the `attractors` analysis."""

from typing import Literal

from solvers.dynamics.equilibria.result import ComplexNumber
from solvers.schema import Result, Schema


class StockPath(Schema):
    times: list[float]
    """Not evenly spaced: they are closer where the stocks change quickly."""
    states: dict[str, list[float]]


class AttractorResult(Result):
    kind: Literal["equilibrium", "cycle", "neutral-cycle", "irregular", "unbounded"]
    """A `cycle` attracts its neighbours. A `neutral-cycle` is one of a family, and depends on the start."""
    effort: dict[str, float]
    period: float | None = None
    minimum: dict[str, float] | None = None
    """Null if unbounded. At an equilibrium the minimum, maximum and mean are all its state."""
    maximum: dict[str, float] | None = None
    mean: dict[str, float] | None = None
    mean_catch: dict[str, float] | None = None
    """Per unit time, by stock."""
    lost_stocks: list[str] = []
    """Those that were present at the start and are zero on the attractor."""
    floquet_multipliers: list[ComplexNumber] | None = None
    """Of a cycle: the trivial 1 and then by falling size, one for each stock that has not reached zero."""
    residual: float | None = None
    """Of a cycle: the largest relative gap between a stock's values one period apart."""
    eigenvalues: list[ComplexNumber] | None = None
    """Of an equilibrium. Null where the model has no Jacobian."""
    lyapunov_exponent: float | None = None
    """Of irregular motion: the largest, per unit time. It is positive for chaos."""
    lyapunov_standard_error: float | None = None
    orbit: StockPath | None = None
    """One period of a cycle, a stretch of irregular motion, or the one point of an equilibrium."""
    approach: StockPath
    """The first part of the path from the start, for figures."""
