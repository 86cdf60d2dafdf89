"""What an integrator is given, and what it promises."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Ode:
    """d states / d time = rate(states, inputs, time). The inputs are given at run time.

    Errors are measured against the largest state, or 1 if that is larger: scale the states to suit.
    """

    states: ca.SX
    inputs: ca.SX
    time: ca.SX
    rate: ca.SX
    pacing: ca.SX = field(default_factory=lambda: ca.SX(0, 1))
    """Functions of the states, none of which may change by more than about 1 in a Taylor step."""

    @cached_property
    def size(self) -> int:
        return int(self.states.numel())

    @cached_property
    def function(self) -> ca.Function:
        """(states, inputs, time) -> rate, pacing."""
        outputs = [ca.densify(self.rate), ca.densify(self.pacing)]
        return ca.Function("ode", [self.states, self.inputs, self.time], outputs)

    @cached_property
    def structure(self) -> str:
        return str(self.function.serialize())

    def __hash__(self) -> int:
        return hash(self.structure)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ode) and self.structure == other.structure


@dataclass
class Budget:
    """The steps that several runs may still take. The run that uses them up ends early, a little over."""

    steps: float

    @property
    def spent(self) -> bool:
        return self.steps <= 0


@dataclass(frozen=True)
class Course:
    """The times at which states are wanted, cut into pieces over which the inputs are constant."""

    times: Array
    """Strictly increasing. The first is the start."""
    inputs: Array
    """One row a piece."""
    starts: Indices
    """Where in `times` each piece starts. No step crosses from one piece into the next."""
    budget: Budget | None = None

    @classmethod
    def steady(cls, times: ArrayLike, inputs: ArrayLike) -> Self:
        """A course of one piece."""
        return cls(np.asarray(times, float), np.asarray(inputs, float).reshape(1, -1), np.zeros(1, np.intp))

    def pieces(self) -> list[tuple[int, int]]:
        """Each piece's first and last place in `times`."""
        starts = self.starts.tolist()
        return list(zip(starts, [*starts[1:], len(self.times) - 1], strict=True))

    def piece_at(self, time: float) -> int:
        return int(np.searchsorted(self.times[self.starts], time, side="right")) - 1

    def after(self, time: float) -> "Course":
        """What is left from `time` on."""
        passed = int(np.searchsorted(self.times, time, side="right")) - 1
        piece = self.piece_at(time)
        times = np.concatenate([[time], self.times[passed + 1 :]])
        return replace(
            self, times=times, inputs=self.inputs[piece:], starts=np.maximum(self.starts[piece:] - passed, 0)
        )

    def charge(self, steps: int) -> bool:
        """Take steps from the budget, and say whether any are left."""
        if self.budget is not None:
            self.budget.steps -= steps
        return self.budget is None or not self.budget.spent


Bounds = tuple[Array, Array]


class Integrator(Protocol):
    precision: float
    """The relative error to expect after one oscillation."""

    def run(self, state: Array, course: Course, bounds: Bounds | None = None) -> Array:
        """The states at the course's times, one row a time, starting with `state`.

        The rows end early where the solution cannot be followed, and may end once it has left `bounds`.
        """


def outside(states: Array, bounds: Bounds | None) -> bool:
    return bounds is not None and bool(((states < bounds[0]) | (states > bounds[1])).any())


def finite_rows(rows: Array) -> Array:
    """The rows before the first that holds a NaN or an infinity. The starting row always stays."""
    if np.isfinite(rows).all():
        return rows
    return rows[: max(1, int(np.isfinite(rows).all(axis=1).argmin()))]
