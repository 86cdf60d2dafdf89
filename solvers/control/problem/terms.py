"""What the manager asks for, in the manager's units and in the general forms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from solvers.control.problem.constraints import Constraint
from solvers.models.economics import Economics
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.models.tokens import TIME
from solvers.numerics.arrays import Array, Mask


@dataclass(frozen=True)
class TerminalValue:
    """expression + prices . stocks, earned at the horizon and still to be discounted."""

    expression: str | None = None
    prices: Mapping[str, float] = field(default_factory=dict)

    def symbolic(self, fishery: Fishery) -> ca.SX:
        value = fishery.expression(self.expression) if self.expression else ca.SX(0)
        return value + sum(price * fishery.symbols[stock] for stock, price in self.prices.items())


@dataclass(frozen=True)
class Closures:
    """Stretches of each period in which a fleet's effort is zero, whatever its bounds."""

    spans: tuple[tuple[int, float, float], ...] = ()
    """(fleet, from, to), with 0 <= from < to <= period."""
    period: float = 1.0

    def closed(self, times: Array, fleets: int) -> Mask:
        """By time and fleet. Ask at the middle of an interval, where rounding cannot matter."""
        within, closed = times % self.period, np.zeros((len(times), fleets), dtype=bool)
        for fleet, start, end in self.spans:
            closed[:, fleet] |= (within >= start) & (within < end)
        return closed

    @property
    def edges(self) -> Array:
        """The times within a period at which some fleet's season opens or closes."""
        return np.unique([time % self.period for _, *span in self.spans for time in span])

    def changes(self, end: float) -> Array:
        """The same times in every period, after 0 and before `end`."""
        if not self.spans:
            return np.empty(0)
        times = (self.period * np.arange(np.ceil(end / self.period))[:, None] + self.edges).ravel()
        return times[(times > 0) & (times < end * (1 - 1e-12))]

    def scaled(self, rate: float) -> "Closures":
        spans = tuple((fleet, start * rate, end * rate) for fleet, start, end in self.spans)
        return Closures(spans, self.period * rate)


@dataclass(frozen=True)
class Terms:
    initial_state: Array
    lower: Array
    upper: Array
    horizon: float | None = None
    """None if it is infinite; the longest allowed if it is chosen."""
    shortest_horizon: float | None = None
    """Given if the horizon is chosen too."""
    constraints: tuple[Constraint, ...] = ()
    terminal_constraints: tuple[Constraint, ...] = ()
    terminal_value: TerminalValue = field(default_factory=TerminalValue)
    closures: Closures = field(default_factory=Closures)

    def seasonal(self, model: Model, economics: Economics) -> bool:
        """Whether anything changes with time."""
        timed = any(TIME in constraint.names for constraint in self.constraints)
        return model.equations.seasonal or economics.seasonal or timed or bool(self.closures.spans)
