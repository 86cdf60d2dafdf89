"""One branch of cycles in one direction: its steps, its bifurcations and its end.

Each step predicts cycle + step * tangent, and solves the equations of `collocation` in the plane at right
angles to the tangent: pseudo-arclength continuation (Keller 1977).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from solvers.dynamics.bifurcations.cycles.collocation import Collocation, Cycle, Solution
from solvers.dynamics.bifurcations.cycles.endings import (
    FLAT,
    SMALLEST_SWING,
    CycleEnd,
    asymmetry,
    collapse,
    ending,
)
from solvers.dynamics.bifurcations.cycles.samples import Event, Sample, events_in_step, sample_of
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import RANK, TINY
from solvers.schema import Progress

MAX_STEPS = 300
FIRST_STEP, SHORTEST_STEP = 0.05, 1e-6
"""A branch that needs a shorter step than the second has stalled."""
AXIS_STEP, PERIOD_STEP = 0.15, 0.25
"""The longest steps along the axis and in the log period."""
TURN, SHARPEST_TURN = 0.17, 0.5
"""The angle between successive tangents that is aimed at, and the most that is accepted."""
ON_EDGE = 1e-9
"""A position this far outside the range is on its edge."""
CLEAR_ASYMMETRY = 100 * SMALLEST_SWING
"""Halves of a cycle that differ by less may do so through the mesh alone."""
LEAST_ASYMMETRY = 0.05
"""The share of the difference between a cycle's halves that one step must leave."""


@dataclass
class Budget:
    """What may still be spent on cycles, of which a chaotic model has infinitely many."""

    work: float
    """In unknowns at the mesh points, summed over the steps. Past four stocks each one costs more."""
    depth: float
    """The lowest trough to follow, as a log stock."""
    progress: Progress
    spent: float = 0.0

    def spend(self, cycle: Cycle) -> bool:
        intervals, _, size = cycle.logs.shape
        self.spent += intervals * size * max(1, size / 4)
        self.progress(min(self.spent / self.work, 1), "following the cycles")
        return self.spent < self.work


@dataclass
class HalfBranch:
    samples: list[Sample] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    end: CycleEnd = "stalled"
    last: Solution | None = None


def follow(
    problem: Collocation, cycle: Cycle, tangent: Cycle, budget: Budget, start: Sample | None = None
) -> HalfBranch:
    """`start` describes `cycle`, unless that is a point from which the branch springs."""
    path, step, (length,) = HalfBranch(samples=[start] if start else []), FIRST_STEP, problem.family.lengths
    for _ in range(MAX_STEPS):
        drift = tangent.position
        edge = length if drift > 0 else 0.0
        room = (edge - cycle.position) / drift if abs(drift) > RANK else math.inf
        if room <= 0 or (step < SHORTEST_STEP and min(cycle.position, length - cycle.position) < FLAT):
            path.end = "range"
        if path.end == "range" or step < SHORTEST_STEP or not budget.spend(cycle):
            break
        step = min(step, _longest_step(problem, cycle, tangent))
        step, edge_reached = (room, edge) if room <= 1.2 * step else (step, None)
        there, turn = _step(problem, cycle, tangent, step, edge_reached)
        if there is None or (turn > SHARPEST_TURN and step > 100 * SHORTEST_STEP):
            step /= 2.5
            continue
        sample = sample_of(problem, there)
        if path.samples:
            events = sorted(
                events_in_step(problem, cycle, tangent, there, path.samples[-1], sample), key=lambda e: e[0]
            )
            path.events += [event for _, event in events]
            path.samples += [event.sample for _, event in events]
        path.samples.append(sample)
        path.last = there
        if end := ending(problem, there, path.samples, budget.depth):
            path.end = end
            break
        mesh = problem.adapted(there.cycle, _rates(there))
        cycle, tangent = there.cycle.on(mesh), there.tangent.on(mesh).unit()
        step *= min(TURN / (turn + TINY), 2)
    return path


def _step(
    problem: Collocation, cycle: Cycle, tangent: Cycle, step: float, edge: float | None
) -> tuple[Solution | None, float]:
    """The next cycle, and the angle through which the branch turned."""
    guess, normal = cycle.plus(step, tangent), tangent
    if edge is not None:
        guess.vector[-1] = edge
        normal = Cycle.of(cycle.mesh, 0 * cycle.logs, 0, math.copysign(1, tangent.position))
    there = problem.correct(guess, normal)
    if there is None:
        return None, math.pi
    if edge is not None:
        there.cycle.vector[-1] = edge
    if not -ON_EDGE <= there.cycle.position <= problem.family.lengths[0] + ON_EDGE:
        return None, math.pi
    # Past a doubling lies the cycle of half the period, gone round twice, on which Newton's method can land.
    before, after = asymmetry(problem, cycle), asymmetry(problem, there.cycle)
    if before @ before > CLEAR_ASYMMETRY**2 and after @ before < LEAST_ASYMMETRY * before @ before:
        return None, math.pi
    miss = there.cycle.plus(-1, guess)
    turn = math.acos(np.clip(tangent.dual @ there.tangent.vector, -1, 1))
    return there, max(turn, math.sqrt(miss.dual @ miss.vector) / step)


def _longest_step(problem: Collocation, cycle: Cycle, tangent: Cycle) -> float:
    logs = np.abs(tangent.logs) / (0.5 + 0.25 * np.abs(cycle.logs))
    speed = max(logs.max(), abs(tangent.vector[-2]) / PERIOD_STEP, abs(tangent.position) / AXIS_STEP)
    return min(1 / speed, 0.75 * collapse(problem, cycle, tangent))


def _rates(solution: Solution) -> Array:
    """A measure of each interval's largest eigenvalue that scaling the stocks does not change."""
    pairs = np.abs(np.einsum("ijab,ijba->ijab", solution.slopes, solution.slopes))
    return solution.cycle.period * np.sqrt(pairs.sum(axis=(2, 3)).max(axis=1))
