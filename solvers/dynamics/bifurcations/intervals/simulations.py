"""Simulations and persistence tests at single values of the parameter, within one budget."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import thread_time
from typing import NamedTuple

from solvers.dynamics.attractors.limit_sets import (
    Irregular,
    LimitSet,
    Outcome,
    SteadyState,
    Unbounded,
    is_settled,
    outcome_of,
)
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import Search
from solvers.dynamics.bifurcations.diagram import Diagram
from solvers.dynamics.equilibria.conserved import conserved_sums
from solvers.dynamics.persistence.survival import Survival, survival_of
from solvers.errors import InputError, SolverFailure
from solvers.numerics.arrays import Array
from solvers.schema import Progress

SWINGS = 900
QUIET_WINDOWS = 7
BUDGET = 400.0
"""In simulations that settle, of up to four stocks."""
MOST_SECONDS = 20.0
"""Of processor time: a bound for the few models whose every simulation is slow."""
IRREGULAR_COST, CUT_SHORT_COST = 5, 30


class Arrival(NamedTuple):
    outcome: Outcome | None
    """None if the path's end is no attractor, or is unknown."""
    state: Array
    """A start with every stock that leads there."""
    settled: bool = True


class Simulator:
    def __init__(self, diagram: Diagram, progress: Progress) -> None:
        self._diagram, self._family, self._progress = diagram, diagram.family, progress
        self._is_open = not len(conserved_sums(self._family.generic))
        self._work, self._seconds = 0.0, 0.0
        self.orbits: list[tuple[float, Orbit]] = []
        """The limit cycles that were met, with their positions."""
        self.cut_short = False
        """Whether some work was left out, or ended without a sure verdict."""

    @property
    def spent(self) -> float:
        """The share of the budget that is gone."""
        return min(max(self._work / BUDGET, self._seconds / MOST_SECONDS), 1.0)

    def survival(self, position: float) -> Survival | None:
        """None if the test could not be made."""
        try:
            with self._spending(max(1, self._family.size / 2)) as watch:
                source = self._diagram.equilibria_at(position) or self._family.field_at(position)
                found = survival_of(source, watch)
        except (InputError, SolverFailure):
            return None
        self.orbits += [(position, orbit) for orbit in found.orbits]
        return found

    def arrival(self, start: Array, position: float) -> Arrival:
        try:
            with self._spending(1) as watch:
                search = Search(self._family.field_at(position), start, SWINGS, self._is_open)
                end = search.run(_unless_too_slow(watch))
        except InputError:  # this start left the equations' domain
            return Arrival(None, start)
        except SolverFailure:
            return Arrival(None, start, settled=False)
        return self._read(end, start, position)

    @contextmanager
    def _spending(self, cost: float) -> Iterator[Progress]:
        """Gives the work a function to call as it goes, which stops it if it takes too much of the time."""
        began = thread_time()

        def watch(*_: object) -> None:
            self._report()
            if thread_time() - began > MOST_SECONDS / 3:
                raise SolverFailure("This takes too long.")

        try:
            if self.spent == 1:
                raise SolverFailure("The budget is spent.")
            self._charge(cost)
            yield watch
        except SolverFailure:
            self.cut_short = True
            raise
        finally:
            self._seconds += thread_time() - began

    def _charge(self, cost: float) -> None:
        self._work += cost * max(1, self._family.size / 4) ** 1.5
        self._report()

    def _report(self) -> None:
        self._progress(self.spent, "finding what happens between the points")

    def _read(self, end: LimitSet, start: Array, position: float) -> Arrival:
        if isinstance(end, Unbounded):
            self._charge(0 if end.sure else IRREGULAR_COST)
            self.cut_short |= not end.sure
            return Arrival(outcome_of(end), start)
        if isinstance(end, SteadyState) and end.unstable:
            return Arrival(None, start)
        if isinstance(end, Orbit) and not end.neutral:
            self.orbits.append((position, end))
        if isinstance(end, Irregular):
            self._charge(CUT_SHORT_COST if end.cause == "cut-short" else IRREGULAR_COST)
            if not is_settled(end):
                self.cut_short = True
                return Arrival(None, start, settled=False)
            if end.cause != "recurrent":
                return Arrival(outcome_of(end), start)
        # A state that lacks a stock, even by underflow, is no start.
        whole = ((end.state > 0) | self._family.model.signed).all()
        return Arrival(outcome_of(end), end.state if whole else start)


def _unless_too_slow(progress: Progress) -> Progress:
    """Gives up on a path that neither swings nor settles, since each window is longer than the last."""
    swings: list[float] = []

    def watch(fraction: float, stage: str) -> None:
        progress(fraction, stage)
        swings.append(fraction * SWINGS)
        if len(swings) > QUIET_WINDOWS and swings[-1] - swings[-1 - QUIET_WINDOWS] < 2 * QUIET_WINDOWS:
            raise SolverFailure("The path is too slow to follow.")

    return watch
