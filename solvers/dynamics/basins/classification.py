"""Where each of many starts ends.

All are simulated together, in ever longer windows. After each window a few that are still on their way are
followed singly by the attractor search, which is how attractors become known, and those that have entered a
known attractor's neighbourhood are set aside. What is left when the work runs out takes the outcome of its
nearest neighbour among some that are followed singly.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.dynamics.attractors.limit_sets import (
    Irregular,
    LimitSet,
    SteadyState,
    Unbounded,
    is_settled,
    kind_of,
    lost_on,
    same_limit_set,
)
from solvers.dynamics.attractors.search import IRREGULAR_COST, limit_set_of
from solvers.dynamics.basins.neighbourhoods import Neighbourhood, neighbourhood_of
from solvers.dynamics.equilibria.conserved import conserved_sums
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.batches.held import SMALL_STOCK, TRACE, HeldFlow
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.schema import Progress, no_progress

UNDECIDED = -1
TOLERANCE = 1e-5
"""Of a step of the batches. The radii of neighbourhoods are mostly a thousand times as large."""
FIRST_WINDOW, LONGEST_WINDOW, WINDOW_GROWTH = 8.0, 1000.0, 1.25
MEAN_TIME, LONGEST_TIME = 4000.0, 30_000.0
"""For how long the starts are followed on average, and at most. Like windows, in the fastest time scale."""
SINGLE_SEARCHES = 96
"""For what the batches leave."""
UNANIMOUS = 24
"""After this many searches with one outcome, the rest of what is left is taken to share it."""
FRUITLESS_WINDOWS = 6
"""The batches stop after this many that set nothing aside, if the paths lead where no neighbourhood is."""
BORDER_WEIGHT = 10.0
"""How much a start between two outcomes is preferred for a search."""
FAINT = 1e-3
"""The share of its size below which a stock hardly counts in the distance between two states."""


@dataclass(frozen=True)
class Outcome:
    end: LimitSet
    start: Array
    lost: Mask
    neighbourhood: Neighbourhood | None
    basin: int
    """The number of the first outcome of its family, or its own."""


@dataclass(frozen=True)
class Classified:
    starts: Array
    outcomes: Indices
    """For each start, a place in the classifier's `outcomes`, or UNDECIDED."""
    inferred: Mask
    """The starts that took a neighbour's outcome."""
    searched: int
    """How many single searches those rest on."""
    windows: Indices
    """How many windows each start was followed for."""


class Classifier:
    """`sizes` are typical of the starts, and the `absent` stocks stay at zero. It keeps what it has found."""

    def __init__(self, field: VectorField, sizes: Array, absent: Mask) -> None:
        model, self.field, self._absent = field.model, field, absent
        self.conserved = conserved_sums(field)
        self.outcomes: list[Outcome] = []
        self._period = model.period if model.equations.seasonal else None
        effort, span = field.effort, self._period or 1e15
        self._flow = HeldFlow(model, None, sizes, effort, effort, span, absent=absent, tolerance=TOLERANCE)
        self._rate = max(self._flow.sizes.rate, 4 * math.pi / span)
        self._sizes = np.minimum(self._flow.sizes.stocks, field.scales)
        least = np.where(self._flow.logarithmic, TRACE, 10 * TOLERANCE * SMALL_STOCK)
        self._floors = least * self._flow.sizes.stocks

    def basins(self, outcomes: Indices) -> Indices:
        return np.array([outcome.basin for outcome in self.outcomes] + [UNDECIDED])[outcomes]

    def follow(self, start: Array) -> int:
        """The outcome of one start, by the attractor search."""
        end, field = limit_set_of(self.field, start), self.field
        if end is None or not is_settled(end):
            return UNDECIDED
        lost = (end.depleted if isinstance(end, Unbounded) else lost_on(end)) & ~self._absent
        alike = [
            (number, known)
            for number, known in enumerate(self.outcomes)
            if _likeness(known.end, known.lost) == _likeness(end, lost)
        ]
        for number, known in alike:
            if same_limit_set(end, known.end, field):
                return number
        near = None if len(self.conserved) else neighbourhood_of(field, end, self._sizes, self._floors)
        family = [known.basin for _, known in alike if near is None and known.neighbourhood is None]
        self.outcomes.append(Outcome(end, start, lost, near, family[0] if family else len(self.outcomes)))
        return len(self.outcomes) - 1

    @np.errstate(all="ignore")
    def classify(
        self, starts: Array, progress: Progress = no_progress, searches: int = SINGLE_SEARCHES
    ) -> Classified:
        outcomes, windows = np.full(len(starts), UNDECIDED), np.zeros(len(starts), np.intp)
        states, going = starts.copy(), np.arange(len(starts))
        length, time, work, fruitless, done = FIRST_WINDOW, 0.0, 0.0, 0, 0.0
        while going.size and time < LONGEST_TIME and work < MEAN_TIME and fruitless < FRUITLESS_WINDOWS:
            done = max(done, work / MEAN_TIME, time / LONGEST_TIME, (1 - going.size / len(starts)) ** 2)
            progress(0.8 * done, "following the starts")
            before, (after, elapsed) = states[going], self._advance(states[going], length)
            time, work = time + elapsed, work + elapsed * going.size / len(starts)
            reached = np.isfinite(after).all(axis=1)
            going, before, after = going[reached], before[reached], after[reached]
            states[going], windows[going] = after, windows[going] + 1
            open_ended = self._discover(after)
            for number, outcome in enumerate(self.outcomes):
                if outcome.neighbourhood:
                    outcomes[going[outcome.neighbourhood.holds(before, after)]] = number
            waiting = outcomes[going] == UNDECIDED
            fruitless = fruitless + 1 if open_ended and waiting.all() else 0
            going, length = going[waiting], min(length * WINDOW_GROWTH, LONGEST_WINDOW)
        left = outcomes == UNDECIDED
        outcomes[left], searched = self._infer(states[left], searches, progress)
        left[left] = ~searched
        return Classified(starts, outcomes, left, int(searched.sum()), windows)

    def _advance(self, states: Array, length: float) -> tuple[Array, float]:
        """The states after a window, which holds whole years if there are seasons, and its true length."""
        span, flow = length / self._rate, self._flow
        span = self._period * math.ceil(span / self._period) if self._period else span
        # A stock that has run out stays below zero unless it is refilled, and any other stays above it.
        empty = np.where(flow.logarithmic, np.finfo(float).tiny * ~self._absent, -self._floors * FAINT)
        states = np.where(self.field.absent(states), empty, states)
        after = flow.hold(states, self.field.effort, 0.0, span).states
        return np.where(self.field.absent(after), np.maximum(empty, 0), after), span * self._rate

    def _discover(self, states: Array) -> bool:
        """Follow paths that are near no known attractor, for as long as that finds new ones.

        True if the last one led where there is no neighbourhood to enter.
        """
        checked = 0
        while True:
            for outcome in self.outcomes[checked:]:
                states = states[~outcome.neighbourhood.is_near(states)] if outcome.neighbourhood else states
            checked = len(self.outcomes)
            if not len(states):
                return False
            number, states = (
                self.follow(states[len(states) // 2]),
                np.delete(states, len(states) // 2, axis=0),
            )
            if number == UNDECIDED or self.outcomes[number].neighbourhood is None:
                return True
            if number < checked:
                return False

    def _infer(self, states: Array, searches: int, progress: Progress) -> tuple[Indices, Mask]:
        """The outcomes, and which were searched: those furthest from any search, above all near a border."""
        places = np.arcsinh(states / (FAINT * self._sizes))
        distances, nearest = np.full((len(states), 2), np.inf), np.full((len(states), 2), UNDECIDED)
        searched, work = np.zeros(len(states), dtype=bool), 0
        while work < searches and not searched.all():
            progress(0.8 + 0.2 * work / searches, "following single starts")
            basins = self.basins(nearest)
            if work >= UNANIMOUS and (basins == basins[0, 0]).all():
                break
            need = distances[:, 0] * np.where(basins[:, 0] == basins[:, 1], 1.0, BORDER_WEIGHT)
            chosen = int(np.where(searched, -1.0, need).argmax())
            searched[chosen], number = True, self.follow(states[chosen])
            costly = number == UNDECIDED or isinstance(self.outcomes[number].end, Irregular)
            work += IRREGULAR_COST if costly else 1
            distances = np.column_stack([np.linalg.norm(places - places[chosen], axis=1), distances])
            nearest = np.column_stack([np.full(len(states), number), nearest])
            order = np.argsort(distances, axis=1, kind="stable")[:, :2]
            distances, nearest = (np.take_along_axis(rows, order, axis=1) for rows in (distances, nearest))
        return nearest[:, 0], searched


def _likeness(end: LimitSet, lost: Mask) -> tuple[str, bytes, bool]:
    return kind_of(end), lost.tobytes(), isinstance(end, SteadyState) and end.unstable
