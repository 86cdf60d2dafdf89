"""Simulations that look for the attractors which continuation has not shown."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solvers.dynamics.attractors.limit_sets import Cycle, LimitSet, SteadyState, Unbounded
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import Search
from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.normal_forms import Expansion
from solvers.dynamics.faces import VectorField
from solvers.errors import InputError, SolverFailure
from solvers.numerics.arrays import Array
from solvers.numerics.curves import correct
from solvers.schema import Progress

OutcomeKind = Literal["equilibrium", "cycle", "neutral-cycle", "irregular", "heteroclinic", "unbounded"]

SWINGS = 900
QUIET_WINDOWS = 7
BUDGET = 240
IRREGULAR_COST = 5
"""A path that never settles costs as much as this many that do."""
CUT_SHORT_COST = 20
NUDGE, NEWCOMER, FAR = 0.05, 1e-3, 1.2


class Outcome(NamedTuple):
    kind: OutcomeKind
    present: tuple[bool, ...]
    """Empty for `unbounded`."""


@dataclass(frozen=True, eq=False)
class Start:
    """A start beside an equilibrium that does not attract, or with no branch one far from any."""

    branch: Branch | None = None
    rows: tuple[int, int] = (0, 0)
    """The segment of the branch, over which the parameter moves one way."""
    side: int = 1
    spirals: bool = False
    """Whether the equilibrium would attract, but for an oscillation."""
    outside: Array | None = None
    """In place of a branch, log stocks beyond an unstable cycle."""

    def state(self, family: Family, position: float) -> Array:
        if self.outside is not None:
            return family.scales * np.exp(self.outside)
        if self.branch is None:
            return family.scales * np.exp(FAR * np.cos(2.4 * np.arange(family.size)))
        present, points = self.branch.present, self.branch.points[self.rows[0] : self.rows[1] + 1]
        points = points[np.argsort(points[:, -1])]
        point = np.array([np.interp(position, points[:, -1], column) for column in points.T])
        if present.any():
            found = correct(self.branch.curve.system, point, np.eye(len(point))[-1])
            point = found.point if found else point
            values, vectors = np.linalg.eig(Expansion(family, present, point).jacobian)
            away = vectors[:, np.argmax(values.real)]
            point[:-1][present] += self.side * NUDGE * (away / away[np.argmax(np.abs(away))]).real
        return np.where(present, family.states(point, present), NEWCOMER * family.scales)


class Simulator:
    def __init__(self, family: Family, progress: Progress) -> None:
        self._family, self._progress = family, progress
        self._spent = 0
        self.orbits: list[tuple[float, Orbit]] = []
        """The limit cycles that were met, with their positions."""
        self.undecided = False
        """Whether some simulation was left out, or ended without a sure verdict."""

    @property
    def exhausted(self) -> bool:
        return self._spent >= BUDGET

    def outcome(self, launch: Start, position: float) -> Outcome | None:
        """None if the simulation shows nothing."""
        if self.exhausted:
            self.undecided = True
            return None
        self._spent += 1
        self._progress(self._spent / BUDGET, "finding what happens between the points")
        field = VectorField(*self._family.member(np.array([position])), scales=self._family.scales)
        try:
            search = Search(field, launch.state(self._family, position), SWINGS)
            end = search.run(self._watch())
        except InputError:  # this start left the equations' domain
            return None
        except SolverFailure:
            self.undecided = True
            return None
        return self._read(end, position)

    def _watch(self) -> Progress:
        """Gives up on a path that neither swings nor settles, since each window is longer than the last."""
        swings: list[float] = []

        def watch(fraction: float, stage: str) -> None:
            self._progress(self._spent / BUDGET, stage)
            swings.append(fraction * SWINGS)
            if len(swings) > QUIET_WINDOWS and swings[-1] - swings[-1 - QUIET_WINDOWS] < 2 * QUIET_WINDOWS:
                raise SolverFailure("The path is too slow to follow.")

        return watch

    def _read(self, end: LimitSet, position: float) -> Outcome | None:
        if isinstance(end, SteadyState):
            return None if end.unstable else Outcome("equilibrium", tuple((end.state > 0).tolist()))
        if isinstance(end, Unbounded):
            self._spent += 0 if end.sure else IRREGULAR_COST
            self.undecided |= not end.sure
            return Outcome("unbounded", ())
        if isinstance(end, Cycle):
            self.orbits += [] if end.neutral else [(position, end.orbit)]
            return Outcome("neutral-cycle" if end.neutral else "cycle", tuple(end.orbit.present.tolist()))
        self._spent += CUT_SHORT_COST if end.cause == "cut-short" else IRREGULAR_COST
        if end.cause in ("unsettled", "cut-short", "too-deep"):
            self.undecided = True
            return None
        return Outcome(
            "irregular" if end.cause == "recurrent" else "heteroclinic", tuple((~end.lost).tolist())
        )
