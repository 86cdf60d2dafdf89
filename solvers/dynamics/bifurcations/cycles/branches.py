"""The branches of cycles y(s): from Hopf points, from one another, and through cycles met by simulation.

As in AUTO (Doedel, Keller and Kernevez 1991), a branch leaves a Hopf point along Re(q exp(2 pi i s)), where q
is the critical eigenvector, and a doubling along (v, -v), where v is the mode with the multiplier -1.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise, product
from typing import ParamSpec

import numpy as np
from scipy.interpolate import CubicSpline

from solvers.dynamics.bifurcations.cycles.collocation import INTERVALS_A_SEASON, Collocation, Cycle
from solvers.dynamics.bifurcations.cycles.continuation import Budget, HalfBranch, follow
from solvers.dynamics.bifurcations.cycles.endings import (
    ON_CHORD,
    SMALLEST_SWING,
    VANISHED,
    CycleEnd,
    collapse,
)
from solvers.dynamics.bifurcations.cycles.floquet import Floquet, flip_mode
from solvers.dynamics.bifurcations.cycles.mesh import Mesh
from solvers.dynamics.bifurcations.cycles.samples import Event, Sample, sample_of
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.normal_forms import Expansion
from solvers.dynamics.bifurcations.special import Special
from solvers.dynamics.stability import Stability
from solvers.limits import MAX_CYCLE_BRANCHES
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.continuation import DEEPEST
from solvers.numerics.tolerances import TINY

P = ParamSpec("P")

MAX_DOUBLINGS = 2
"""A cascade is followed to four times its first period."""
ARRIVAL = np.log(1e-3)
"""The log size at which the cycle with a new invader is first sought."""
ALIKE = 0.03
"""Cycles whose signatures differ by less than this are the same."""


@dataclass(eq=False)
class CycleBranch:
    present: Mask
    samples: list[Sample]
    events: list[Event]
    ends: tuple[CycleEnd, CycleEnd]

    @cached_property
    def stability(self) -> list[Stability]:
        """Close to a saddle the multipliers cannot be computed, and the last verdict stands."""
        verdicts: list[Stability] = []
        last = next((s for s in self.samples if s.floquet.trusted), self.samples[0]).floquet.stability
        for sample in self.samples:
            last = sample.floquet.stability if sample.floquet.trusted and not sample.special else last
            verdicts.append("non-hyperbolic" if sample.special else last)
        return verdicts

    def holds(self, present: Mask, sample: Sample) -> bool:
        if (present != self.present).any():
            return False
        for a, b in pairwise(s.signature for s in self.samples if np.isfinite(s.lowest).all()):
            chord, gap = b - a, sample.signature - a
            share = np.clip(gap @ chord / (chord @ chord + TINY), 0, 1)
            if np.abs(gap - share * chord).max() < ALIKE + ON_CHORD * np.abs(chord).max():
                return True
        return False


class CycleDiagram:
    def __init__(self, family: Family, specials: list[Special], budget: Budget) -> None:
        self.family = family
        self.branches: list[CycleBranch] = []
        self.partial = False
        """Whether the budget ran out, or a branch could not be started."""
        self._budget = budget
        self._hopfs = [special for special in specials if special.hopf]
        self._invasions = [special for special in specials if family.period and special.block]
        self._used: set[int] = set()
        self._waiting: deque[Callable[[], None]] = deque()

    def from_special_points(self, everywhere: bool) -> None:
        """Follow the cycles from every Hopf point, or only where they can bear on which stocks survive.

        Under seasons they are born where stocks invade the state without any.
        """
        for special in self._invasions:
            self._later(self._from_extinction, special)
        for special in sorted(self._hopfs, key=lambda hopf: not hopf.changes_stability):
            if everywhere or special.changes_stability or not special.present.all():
                self._later(self._from_hopf, special)
        self._work()

    def _later(self, start: Callable[P, None], *arguments: P.args, **named: P.kwargs) -> None:
        self._waiting.append(partial(start, *arguments, **named))

    def _work(self) -> None:
        """Breadth first, so that the budget goes to the simplest cycles."""
        while self._waiting:
            if len(self.branches) >= MAX_CYCLE_BRANCHES or self._budget.spent >= self._budget.work:
                self.partial = True
                self._waiting.clear()
            else:
                self._waiting.popleft()()
        for branch, end in product(self.branches, (0, -1)):
            last = branch.samples[end]
            if branch.ends[end] == "period-doubling" and (event := self._doubling_at(branch.present, last)):
                branch.samples[end] = replace(last, position=event.sample.position)

    def _from_hopf(self, special: Special) -> None:
        if id(special) in self._used or special.hopf is None:
            return
        self._used.add(id(special))
        present, frequency, mesh = special.present, special.hopf.frequency, Mesh.uniform()
        mode = Expansion(self.family, present, special.point).mode(1j * frequency)[0]
        wave = (np.exp(2j * np.pi * mesh.times)[:, :, None] * mode).real
        rest = Cycle.of(
            mesh, 0 * wave + special.point[:-1][present], np.log(2 * np.pi / frequency), special.position
        )
        problem = Collocation(self.family, present)
        path = follow(problem, rest, Cycle.of(mesh, wave, 0, 0).unit(), self._budget)
        self.partial |= not path.samples and 0 < special.position < self.family.lengths[0]
        if path.samples:
            self._add(problem, HalfBranch([_at_hopf(special, path.samples[0])], end="hopf"), path)

    def _from_extinction(self, special: Special) -> None:
        none, period, mesh = np.empty(0), self.family.period or 1.0, Mesh.uniform(INTERVALS_A_SEASON)
        modes = Floquet(none.astype(complex), none, [], True)
        sample = Sample(special.position, period, none, none, none, none, modes, True)
        nothing = Cycle.of(mesh, none, np.log(period), special.position)
        self._invaded(special.present, special.stocks, nothing, sample, 0)

    def through(self, position: float, times: Array, states: Array) -> None:
        """Follow both ways the cycle of which one period is given, with a row of `states` for each time."""
        present = (states.max(axis=0) > 0) | self.family.model.signed
        logs = self.family.coordinates.of(states, absent=-DEEPEST)[:, present]
        orbit, mesh = CubicSpline((times - times[0]) / np.ptp(times), logs), Mesh.uniform(60)
        for _ in range(3):
            mesh = mesh.adapted(orbit(mesh.times), 0 * mesh.widths, INTERVALS_A_SEASON)
        guess = Cycle.of(mesh, orbit(mesh.times), np.log(np.ptp(times)), position)
        self._later(self._both_ways, present, guess)
        self._work()

    def _both_ways(self, present: Mask, guess: Cycle) -> None:
        problem = Collocation(self.family, present)
        start = problem.correct(guess, Cycle.of(guess.mesh, 0 * guess.logs, 0, 1))
        if start is None:
            return
        sample = sample_of(problem, start)
        too_small = (sample.highest - sample.lowest).max() < SMALLEST_SWING and not self.family.period
        too_deep = sample.lowest.min() < self._budget.depth
        if too_small or too_deep or any(branch.holds(present, sample) for branch in self.branches):
            return
        ahead = follow(problem, start.cycle, start.tangent, self._budget, sample)
        behind = HalfBranch(end="closed")
        if ahead.end == "closed":
            ahead.samples[-1] = sample
        else:
            behind = follow(problem, start.cycle, start.tangent.plus(-2, start.tangent), self._budget, sample)
        behind.samples = behind.samples[1:]
        self._add(problem, behind, ahead)

    def _add(self, problem: Collocation, behind: HalfBranch, ahead: HalfBranch, doublings: int = 0) -> None:
        for path in (behind, ahead):
            self._finish(problem, path)
        samples, events = behind.samples[::-1] + ahead.samples, behind.events + ahead.events
        self.branches.append(CycleBranch(problem.present, samples, events, (behind.end, ahead.end)))
        for path in (behind, ahead):
            if path.end == "period-doubling" and path.last:
                self._later(self._halved, problem.present, path.last.cycle, path.samples[-1])
            if path.end == "stock-lost" and path.last:
                self._later(self._without_the_lost, problem.present, path.last.cycle, path.samples[-1])
        for event in events:
            if event.kind == "period-doubling" and doublings < MAX_DOUBLINGS:
                self._later(self._doubled, event, doublings + 1)
            elif event.kind == "transcritical-of-cycles":
                self._later(
                    self._invaded, event.present, event.stocks, event.solution.cycle, event.sample, doublings
                )

    def _finish(self, problem: Collocation, path: HalfBranch) -> None:
        """Carry a half branch on to the point that it was stopped short of."""
        if path.last is None:
            return
        last = path.samples[-1]
        if path.end == "hopf":
            centre = problem.points(last.mean, last.position)[0]
            near = [
                h
                for h in self._hopfs
                if (h.present == problem.present).all() and np.abs(h.point - centre).max() < ALIKE
            ]
            if near:
                special = min(near, key=lambda hopf: abs(hopf.position - last.position))
                self._used.add(id(special))
                path.samples.append(_at_hopf(special, last))
        elif path.end == "period-doubling":  # the branch is a parabola there
            left = collapse(problem, path.last.cycle, path.last.tangent) * path.last.tangent.position / 2
            path.samples.append(replace(last, position=last.position + left, special=True))
        elif path.end == "homoclinic":
            left = abs(path.last.tangent.position / path.last.tangent.vector[-2])
            stocks = np.flatnonzero(problem.present)
            path.events.append(Event("homoclinic", problem.present, last, path.last, left, stocks))

    def _doubled(self, event: Event, doublings: int) -> None:
        if self._arrives("period-doubling", event.present, event.sample.position, 2 * event.sample.period):
            return
        cycle, flip = event.solution.cycle, flip_mode(event.solution)
        mesh = Mesh(np.append(cycle.mesh.edges[:-1], 1 + cycle.mesh.edges) / 2)
        twice = Cycle.of(mesh, np.vstack([cycle.logs] * 2), np.log(2 * cycle.period), cycle.position)
        problem = Collocation(self.family, event.present)
        path = follow(problem, twice, Cycle.of(mesh, np.vstack([flip, -flip]), 0, 0).unit(), self._budget)
        if path.samples:
            start = replace(event.sample, period=twice.period, floquet=path.samples[0].floquet)
            self._add(problem, HalfBranch([start], end="period-doubling"), path, doublings)

    def _doubling_at(self, present: Mask, end: Sample) -> Event | None:
        """The point, located on the branch of half the period, at which a doubled branch ends."""
        events = [
            event
            for branch in self.branches
            for event in branch.events
            if event.kind == "period-doubling"
            and (event.present == present).all()
            and _meet(end, event.sample.position, 2 * event.sample.period)
        ]
        return min(events, key=lambda event: abs(event.sample.position - end.position), default=None)

    def _halved(self, present: Mask, doubled: Cycle, end: Sample) -> None:
        if self._doubling_at(present, end) is None:
            edges = doubled.mesh.edges
            mesh = Mesh(np.append(2 * edges[edges < 0.499], 1))
            logs = doubled.mesh.sample(doubled.logs, (mesh.times + np.arange(2)[:, None, None]) / 2).mean(
                axis=0
            )
            self._both_ways(present, Cycle.of(mesh, logs, np.log(doubled.period / 2), doubled.position))

    def _invaded(self, residents: Mask, invaders: Indices, cycle: Cycle, at: Sample, doublings: int) -> None:
        present = self.family.joined(residents, invaders)
        if self._arrives("stock-lost", present, at.position, at.period):
            return
        arriving, problem = ~residents[present], Collocation(self.family, present)
        logs = np.full((*cycle.mesh.times.shape, len(arriving)), ARRIVAL)
        logs[:, :, ~arriving] = cycle.vector[:-2].reshape(*cycle.mesh.times.shape, int(residents.sum()))
        growing = Cycle.of(cycle.mesh, 0 * logs + arriving, 0, 0).unit()
        start = problem.correct(Cycle.of(cycle.mesh, logs, *cycle.vector[-2:]), growing)
        if start and 0 <= start.cycle.position <= self.family.lengths[0]:
            sample = sample_of(problem, start)
            levels = np.full((3, len(arriving)), -np.inf)
            levels[:, ~arriving] = at.lowest, at.highest, at.mean
            lowest, highest, mean = levels
            origin = replace(
                at, lowest=lowest, highest=highest, mean=mean, start=sample.start, floquet=sample.floquet
            )
            path = follow(problem, start.cycle, start.tangent, self._budget, sample)
            self._add(problem, HalfBranch([origin], end="stock-lost"), path, doublings)

    def _without_the_lost(self, present: Mask, cycle: Cycle, sample: Sample) -> None:
        staying, left = (sample.highest > VANISHED) | self.family.model.signed[present], present.copy()
        left[present] = staying
        if left.sum() > (0 if self.family.period else 1) and self.family.face(left).invariant:
            self._both_ways(left, Cycle.of(cycle.mesh, cycle.logs[:, :, staying], *cycle.vector[-2:]))

    def _arrives(self, end: CycleEnd, present: Mask, position: float, period: float) -> bool:
        """Whether a branch that is already known ends in this way here."""
        return any(
            branch.ends[k] == end
            and (branch.present == present).all()
            and _meet(branch.samples[k], position, period)
            for branch in self.branches
            for k in (0, -1)
        )


def _meet(end: Sample, position: float, period: float) -> bool:
    return abs(end.position - position) < ALIKE / 3 and abs(end.period / period - 1) < ALIKE


def _at_hopf(special: Special, neighbour: Sample) -> Sample:
    assert special.hopf
    logs = special.point[:-1][special.present]
    return Sample(
        special.position, 2 * np.pi / special.hopf.frequency, logs, logs, logs, logs, neighbour.floquet, True
    )
