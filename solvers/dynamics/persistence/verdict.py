"""From the boundary to a verdict, by a list of tests of which the first to apply decides.

Freedman's test: the stocks persist if they stay bounded, max_i r_i(S) > 0 at every boundary state S, where
r_i is the invasion rate of absent stock i, and no chain of invasions is circular.
"""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from solvers.dynamics.attractors.limit_sets import Cycle, LimitSet, SteadyState, Unbounded
from solvers.dynamics.attractors.search import limit_set_of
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


@np.errstate(all="ignore")
def judge(boundary: Boundary) -> Verdict:
    tests = (
        _fixed_loss,
        _uninvadable,
        _incomplete,
        _singular_loss,
        _zero_rate,
        _heteroclinic,
        _irregular,
        _unbounded,
        _cross_check,
    )
    for test in tests:
        if (verdict := test(boundary)) is not None:
            return verdict
    reason = (
        "Some absent stock can invade every equilibrium and cycle on the boundary, and no chain of "
        "invasions leads back to where it began."
        if boundary.states
        else "No stock can stay absent: each one is replenished when it is."
    )
    return Verdict("persistent", "all-invaded", reason)


def _names(boundary: Boundary, stocks: Mask) -> str:
    return ", ".join(compress(boundary.field.model.stocks, stocks))


def _describe(boundary: Boundary, state: State) -> str:
    if not state.present.any():
        return "the state with no stocks"
    return f"the {'equilibrium' if state.orbit is None else 'cycle'} of {_names(boundary, state.present)}"


def _fixed_loss(boundary: Boundary) -> Verdict | None:
    field = boundary.field
    probes = field.scales * np.exp(2 * scattered(PROBES, field.size))
    for stock, name in enumerate(field.model.stocks):
        values = field.linearise(probes * (np.arange(field.size) != stock))
        if (values.rate[:, stock] < -ROUNDING * values.turnover[:, stock]).any():
            reason = f"{name} keeps losing near zero, as under a fixed catch, so it can run out."
            return Verdict("not-persistent", "fixed-loss", reason)
    return None


def _uninvadable(boundary: Boundary) -> Verdict | None:
    closed = [state for state in boundary.states if state.best_rate < 0]
    if not closed:
        return None
    state = min(closed, key=lambda state: state.instability)
    reason = (
        f"No absent stock can invade {_describe(boundary, state)}, so some starts with every stock present "
        f"lose {_names(boundary, ~state.present)}."
    )
    if state.instability:
        reason += " That state is itself unstable, so such starts are exceptional."
    return Verdict("not-persistent", "uninvadable", reason)


def _incomplete(boundary: Boundary) -> Verdict | None:
    if boundary.equilibria.all_faces and boundary.complete and not boundary.equilibria.crowded:
        return None
    reason = "Each boundary state found can be invaded, but there are too many to examine."
    return Verdict("inconclusive", "incomplete-search", reason)


def _singular_loss(boundary: Boundary) -> Verdict | None:
    """Where growth depends on absent stocks' ratios, they may decline together though none does alone."""
    field = boundary.field
    bases = [s.mean for s in boundary.states if s.point and s.point.type == "singular"]
    if any(
        empty.cause == "undefined" and not empty.present.any() for empty in boundary.equilibria.empty_faces
    ):
        bases.append(np.zeros(field.size))
    for base in bases:
        absent = np.flatnonzero(base == 0)
        for favoured in [None, *absent] if len(absent) > 1 else []:
            start = base + NEARNESS * field.scales * (base == 0) * np.where(
                np.arange(field.size) == favoured, 1e4, 1
            )
            if (verdict := _loss(boundary, start, limit_set_of(field, start))) is not None:
                return verdict
    return None


def _zero_rate(boundary: Boundary) -> Verdict | None:
    for state in boundary.states:
        if not state.best_rate > 0:
            undecided = ~state.present & ~(state.invasion_rates < 0)
            reason = (
                f"At {_describe(boundary, state)} no absent stock grows, and the invasion rate of "
                f"{_names(boundary, undecided)} is {'zero' if state.best_rate == 0 else 'undefined'}. "
                "The linear test does not decide."
            )
            return Verdict("inconclusive", "zero-rate", reason)
    for state in boundary.states:
        if state.point is not None and state.point.directions is not None:
            return _continuum(boundary, state)
    return None


def _continuum(boundary: Boundary, state: State) -> Verdict:
    reason = (
        f"The equilibria of {_names(boundary, state.present)} form a continuum, along which the invasion "
        "rates can change sign. The test needs isolated boundary states."
    )
    return Verdict("inconclusive", "zero-rate", reason)


def _heteroclinic(boundary: Boundary) -> Verdict | None:
    for loop in loops(boundary.states):
        faces = " / ".join(dict.fromkeys(_names(boundary, state.present) or "none" for state in loop[:8]))
        balance = "repels" if repels_on_average(loop) else "need not repel"
        reason = (
            "Every boundary state can be invaded, but invasions can lead round a heteroclinic cycle "
            f"({faces}), where Freedman's test does not apply. Weighing its rates of invasion and "
            f"decline, it {balance}."
        )
        return Verdict("inconclusive", "heteroclinic-cycle", reason)
    return None


def _irregular(boundary: Boundary) -> Verdict | None:
    for face in boundary.irregular:
        reason = (
            f"Without the other stocks, {_names(boundary, face)} move irregularly. That motion holds "
            "countless cycles, which cannot all be tested."
        )
        return Verdict("inconclusive", "irregular-boundary", reason)
    return None


def _unbounded(boundary: Boundary) -> Verdict | None:
    """A face on which the stocks stay bounded holds an equilibrium that none of its stocks can invade."""
    field, points = boundary.field, [state for state in boundary.states if state.point]
    faces = list(boundary.unbounded)
    if field.size > 1:
        present = np.array([state.present for state in points]).reshape(-1, field.size)
        invading = np.array([state.invasion_rates > 0 for state in points]).reshape(-1, field.size)
        for empty in boundary.equilibria.empty_faces:
            face = empty.present
            if empty.cause in ("undefined", "not-invariant") or not len(points):
                continue
            within = (present <= face).all(axis=1)
            if within.any() and invading[within][:, face].any(axis=1).all() and field.face(face).invariant:
                faces.append(face)
    return _unbounded_face(boundary, faces[0]) if faces else None


def _unbounded_face(boundary: Boundary, face: Mask) -> Verdict:
    company = "" if face.all() else " when the other stocks are absent"
    reason = (
        f"Every boundary state can be invaded, but {_names(boundary, face)} can grow without bound{company}. "
        "The test holds only for stocks that stay bounded."
    )
    return Verdict("inconclusive", "unbounded", reason)


def _cross_check(boundary: Boundary) -> Verdict | None:
    """Simulate from far outside, where the boundary's states say nothing."""
    field = boundary.field
    for tilt in (1.0, -1.0):
        start = field.scales * np.exp(2 + tilt * np.cos(1 + 2.4 * np.arange(field.size)))
        end = limit_set_of(field, start)
        if end is None and not any(point.present.all() for point in boundary.equilibria.points):
            reason = "No equilibrium holds every stock, and the equations broke down in a simulation."
            return Verdict("inconclusive", "incomplete-search", reason)
        if isinstance(end, Unbounded) and field.size > 1:
            return _unbounded_face(boundary, np.ones(field.size, dtype=bool))
        if (verdict := _loss(boundary, start, end)) is not None:
            return verdict
    return None


def _loss(boundary: Boundary, start: Array, end: LimitSet | None) -> Verdict | None:
    if end is None or isinstance(end, Unbounded):
        return None
    if isinstance(end, SteadyState | Cycle):
        lost = end.state == 0 if isinstance(end, SteadyState) else ~end.orbit.present
    else:
        lost = end.lost
    if not lost.any():
        return None
    given = ", ".join(f"{stock} = {size:.6g}" for stock, size in boundary.field.model.by_stock(start).items())
    return Verdict(
        "not-persistent", "simulated-loss", f"A simulation from {given} loses {_names(boundary, lost)}."
    )
