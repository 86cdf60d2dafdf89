"""What is kept of each cycle on a branch, and of the bifurcations among them.

These are the zeros of log |m| for a Floquet multiplier m: a fold or branch point at m = 1, a doubling at
m = -1, and a torus at a complex pair (Kuznetsov, Elements of Applied Bifurcation Theory).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from solvers.dynamics.bifurcations.crossings import Bracket, zero_in
from solvers.dynamics.bifurcations.cycles.collocation import Collocation, Cycle, Solution
from solvers.dynamics.bifurcations.cycles.floquet import Floquet, floquet
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import NEUTRAL_MULTIPLIER

CycleKind = Literal[
    "fold-of-cycles",
    "period-doubling",
    "torus",
    "branch-point-of-cycles",
    "transcritical-of-cycles",
    "homoclinic",
]

EVENT_PLACE = 1e-9
"""The share of a step to which a bifurcation is located."""
REAL_CROSSING = 10 * NEUTRAL_MULTIPLIER
"""A log multiplier that changes sign by less than this is the noise of a neutral family."""
SWAMPED = 25.0
"""Beside a log multiplier this large, the others are lost in rounding."""


@dataclass(frozen=True)
class Sample:
    """Stocks are in the coordinates of continuation, and of those present only."""

    position: float
    period: float
    lowest: Array
    highest: Array
    mean: Array
    """The logarithm of the mean."""
    start: Array
    """Where the period begins."""
    floquet: Floquet
    special: bool = False

    @property
    def signature(self) -> Array:
        """Tells cycles apart whatever their phase."""
        return np.concatenate([[self.position, np.log(self.period)], self.highest, np.arcsinh(self.lowest)])


@dataclass(frozen=True)
class Event:
    kind: CycleKind
    present: Mask
    sample: Sample
    solution: Solution
    residual: float
    """The critical multiplier's log modulus; for a homoclinic end, the distance left along the axis."""
    stocks: Indices
    """The invaders at a transcritical point, else those present."""


def sample_of(problem: Collocation, solution: Solution) -> Sample:
    cycle = solution.cycle
    lowest, highest = cycle.mesh.extremes(cycle.logs)
    mean = highest + np.log(cycle.mesh.mean(np.exp(cycle.logs - highest)))
    if (signed := problem.family.model.signed[problem.present]).any():
        mean = np.where(signed, np.arcsinh(cycle.mesh.mean(np.sinh(cycle.logs))), mean)
    modes = floquet(problem, solution)
    return Sample(cycle.position, cycle.period, lowest, highest, mean, cycle.logs[0, 0], modes)


def _event_at(problem: Collocation, solution: Solution, rank: int, turns: bool) -> Event | None:
    """Name the crossing of one multiplier. None for the second of a complex pair."""
    sample = replace(sample_of(problem, solution), special=True)
    modes, stocks = sample.floquet, np.flatnonzero(problem.present)
    kind: CycleKind
    if rank >= len(modes.internal):
        kind, stocks = "transcritical-of-cycles", modes.invaders[rank - len(modes.internal)]
    elif abs(np.sin(angle := modes.internal[rank].imag)) > NEUTRAL_MULTIPLIER:
        if angle < 0:
            return None
        kind = "torus"
    elif np.cos(angle) < 0:
        kind = "period-doubling"
    else:
        kind = "fold-of-cycles" if turns else "branch-point-of-cycles"
    return Event(kind, problem.present, sample, solution, abs(float(modes.exponents[rank])), stocks)


def events_in_step(
    problem: Collocation, cycle: Cycle, tangent: Cycle, there: Solution, before: Sample, after: Sample
) -> Iterator[tuple[float, Event]]:
    """The crossings of the unit circle in this step, each with the share of the step before it."""
    old, new = before.floquet, after.floquet
    if len(old.exponents) != len(new.exponents):
        return
    crossed = (old.exponents * new.exponents < 0) & (np.abs(old.exponents - new.exponents) > REAL_CROSSING)
    readable = old.trusted and new.trusted and max(old.internal[0].real, new.internal[0].real) < SWAMPED
    crossed[: len(new.internal)] &= readable
    chord = there.cycle.plus(-1, cycle)
    step = float(tangent.dual @ chord.vector)
    solutions = {1.0: there}

    def solve(share: float) -> Solution:
        if share not in solutions:
            guess = cycle.plus(share * (1 - share) * step, tangent).plus(share**2, chord)
            solutions[share] = (
                problem.correct(guess, tangent) or solutions[min(solutions, key=lambda s: abs(s - share))]
            )
        return solutions[share]

    def exponent(rank: int, share: float) -> float:
        return floquet(problem, solve(share)).exponents[rank]

    for rank in np.flatnonzero(crossed).tolist():
        share = zero_in(Bracket(0.0, 1.0), partial(exponent, rank), EVENT_PLACE)
        if event := _event_at(
            problem, solve(share), int(rank), turns=tangent.position * there.tangent.position < 0
        ):
            yield share, event
