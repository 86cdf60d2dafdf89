"""From the boundary to a verdict, by a list of tests of which the first to apply decides."""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from solvers.dynamics.attractors.limit_sets import Cycle, LimitSet, SteadyState, Unbounded
from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.equilibria import Equilibria
from solvers.dynamics.persistence.boundary import Boundary, State
from solvers.dynamics.persistence.invasions import loops, repels_on_average
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.multistart import scattered
from solvers.numerics.tolerances import ROUNDING

Outcome = Literal["persistent", "not-persistent", "inconclusive"]
Cause = Literal[
    "all-invaded",
    "uninvadable",
    "fixed-loss",
    "simulated-loss",
    "zero-rate",
    "heteroclinic-cycle",
    "irregular-boundary",
    "unbounded",
    "incomplete-search",
]

PROBES = 16
NEARNESS = 1e-8
"""The size, relative to its scale, at which a stock is introduced beside a state that has no Jacobian."""


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    cause: Cause
    reason: str


class Judge:
    def __init__(self, found: Equilibria, boundary: Boundary) -> None:
        self._found, self._field, self._boundary = found, found.field, boundary
        self._states = boundary.states

    @np.errstate(all="ignore")
    def verdict(self) -> Verdict:
        tests = (
            self._fixed_loss,
            self._uninvadable,
            self._incomplete,
            self._singular_loss,
            self._zero_rate,
            self._heteroclinic,
            self._irregular,
            self._unbounded,
            self._cross_check,
        )
        for test in tests:
            if (verdict := test()) is not None:
                return verdict
        reason = (
            "Some absent stock can invade every equilibrium and cycle on the boundary, and no chain of "
            "invasions leads back to where it began."
            if self._states
            else "No stock can stay absent: each one is replenished when it is."
        )
        return Verdict("persistent", "all-invaded", reason)

    def _names(self, stocks: Mask) -> str:
        return ", ".join(compress(self._field.model.stocks, stocks))

    def _describe(self, state: State) -> str:
        if not state.present.any():
            return "the state with no stocks"
        return f"the {'equilibrium' if state.orbit is None else 'cycle'} of {self._names(state.present)}"

    def _fixed_loss(self) -> Verdict | None:
        field = self._field
        probes = field.scales * np.exp(2 * scattered(PROBES, field.size))
        for stock, name in enumerate(field.model.stocks):
            values = field.linearise(probes * (np.arange(field.size) != stock))
            if (values.rate[:, stock] < -ROUNDING * values.turnover[:, stock]).any():
                reason = f"{name} keeps losing near zero, as under a fixed catch, so it can run out."
                return Verdict("not-persistent", "fixed-loss", reason)
        return None

    def _uninvadable(self) -> Verdict | None:
        closed = [state for state in self._states if state.best_rate < 0]
        if not closed:
            return None
        state = min(closed, key=lambda state: state.instability)
        reason = (
            f"No absent stock can invade {self._describe(state)}, so some starts with every stock present "
            f"lose {self._names(~state.present)}."
        )
        if state.instability:
            reason += " That state is itself unstable, so such starts are exceptional."
        return Verdict("not-persistent", "uninvadable", reason)

    def _incomplete(self) -> Verdict | None:
        if self._found.all_faces and self._boundary.complete and not self._found.crowded:
            return None
        reason = "Each boundary state found can be invaded, but there are too many to examine."
        return Verdict("inconclusive", "incomplete-search", reason)

    def _singular_loss(self) -> Verdict | None:
        """Where growth depends on absent stocks' ratios, they may decline together though none does alone."""
        field = self._field
        bases = [s.mean for s in self._states if s.point and s.point.type == "singular"]
        if any(
            vacancy.cause == "undefined" and not vacancy.present.any() for vacancy in self._found.vacancies
        ):
            bases.append(np.zeros(field.size))
        for base in bases:
            absent = np.flatnonzero(base == 0)
            for favoured in [None, *absent] if len(absent) > 1 else []:
                start = base + NEARNESS * field.scales * (base == 0) * np.where(
                    np.arange(field.size) == favoured, 1e4, 1
                )
                if (verdict := self._loss(start, limit_set_of(field, start))) is not None:
                    return verdict
        return None

    def _zero_rate(self) -> Verdict | None:
        for state in self._states:
            if not state.best_rate > 0:
                undecided = ~state.present & ~(state.invasion_rates < 0)
                reason = (
                    f"At {self._describe(state)} no absent stock grows, and the invasion rate of "
                    f"{self._names(undecided)} is {'zero' if state.best_rate == 0 else 'undefined'}. "
                    "The linear test does not decide."
                )
                return Verdict("inconclusive", "zero-rate", reason)
        for state in self._states:
            if state.point is not None and state.point.directions is not None:
                return self._continuum(state)
        return None

    def _continuum(self, state: State) -> Verdict:
        reason = (
            f"The equilibria of {self._names(state.present)} form a continuum, along which the invasion "
            "rates can change sign. The test needs isolated boundary states."
        )
        return Verdict("inconclusive", "zero-rate", reason)

    def _heteroclinic(self) -> Verdict | None:
        for loop in loops(self._states):
            faces = " / ".join(dict.fromkeys(self._names(state.present) or "none" for state in loop[:8]))
            balance = "repels" if repels_on_average(loop) else "need not repel"
            reason = (
                "Every boundary state can be invaded, but invasions can lead round a heteroclinic cycle "
                f"({faces}), where Freedman's test does not apply. Weighing its rates of invasion and "
                f"decline, it {balance}."
            )
            return Verdict("inconclusive", "heteroclinic-cycle", reason)
        return None

    def _irregular(self) -> Verdict | None:
        for face in self._boundary.irregular:
            reason = (
                f"Without the other stocks, {self._names(face)} move irregularly. That motion holds "
                "countless cycles, which cannot all be tested."
            )
            return Verdict("inconclusive", "irregular-boundary", reason)
        return None

    def _unbounded(self) -> Verdict | None:
        """A face on which the stocks stay bounded holds an equilibrium that none of its stocks can invade."""
        field, points = self._field, [state for state in self._states if state.point]
        faces = list(self._boundary.unbounded)
        if field.size > 1:
            present = np.array([state.present for state in points]).reshape(-1, field.size)
            invading = np.array([state.invasion_rates > 0 for state in points]).reshape(-1, field.size)
            for vacancy in self._found.vacancies:
                face = vacancy.present
                if vacancy.cause in ("undefined", "not-invariant") or not len(points):
                    continue
                within = (present <= face).all(axis=1)
                if (
                    within.any()
                    and invading[within][:, face].any(axis=1).all()
                    and field.face(face).invariant
                ):
                    faces.append(face)
        return self._unbounded_face(faces[0]) if faces else None

    def _unbounded_face(self, face: Mask) -> Verdict:
        company = "" if face.all() else " when the other stocks are absent"
        reason = (
            f"Every boundary state can be invaded, but {self._names(face)} can grow without bound{company}. "
            "The test holds only for stocks that stay bounded."
        )
        return Verdict("inconclusive", "unbounded", reason)

    def _cross_check(self) -> Verdict | None:
        """Simulate from far outside, where the boundary's states say nothing."""
        field = self._field
        for tilt in (1.0, -1.0):
            start = field.scales * np.exp(2 + tilt * np.cos(1 + 2.4 * np.arange(field.size)))
            end = limit_set_of(field, start)
            if end is None and not any(point.present.all() for point in self._found.points):
                reason = "No equilibrium holds every stock, and the equations broke down in a simulation."
                return Verdict("inconclusive", "incomplete-search", reason)
            if isinstance(end, Unbounded) and field.size > 1:
                return self._unbounded_face(np.ones(field.size, dtype=bool))
            if (verdict := self._loss(start, end)) is not None:
                return verdict
        return None

    def _loss(self, start: Array, end: LimitSet | None) -> Verdict | None:
        if end is None or isinstance(end, Unbounded):
            return None
        if isinstance(end, SteadyState | Cycle):
            lost = end.state == 0 if isinstance(end, SteadyState) else ~end.orbit.present
        else:
            lost = end.lost
        if not lost.any():
            return None
        given = ", ".join(
            f"{stock} = {size:.6g}" for stock, size in self._field.model.by_stock(start).items()
        )
        return Verdict(
            "not-persistent", "simulated-loss", f"A simulation from {given} loses {self._names(lost)}."
        )
