"""From the boundary to a verdict, by a list of tests of which the first to apply decides.

Freedman's test: the stocks persist if they stay bounded, max_i r_i(S) > 0 at every boundary state S, where
r_i is the invasion rate of absent stock i, and no chain of invasions is circular (Freedman and
Waltman 1984).
"""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from solvers.dynamics.attractors.limit_sets import LimitSet, Unbounded, is_settled, lost_on
from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.persistence import starts
from solvers.dynamics.persistence.boundary import Boundary
from solvers.dynamics.persistence.invasions import repels_on_average
from solvers.dynamics.persistence.states import State
from solvers.numerics.arrays import Array, Mask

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
        _singular_loss,
        _incomplete,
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
    return f"the {state.kind.replace('irregular', 'irregular motion')} of {_names(boundary, state.present)}"


def _fixed_loss(boundary: Boundary) -> Verdict | None:
    for stock in starts.running_out(boundary.field):
        name = boundary.field.model.stocks[stock]
        reason = f"{name} keeps losing near zero, as under a fixed catch or a square root, so it can run out."
        return Verdict("not-persistent", "fixed-loss", reason)
    return None


def _uninvadable(boundary: Boundary) -> Verdict | None:
    closed = [state for state in (*boundary.states, *boundary.irregular) if state.best_rate < 0]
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
    if boundary.exhaustive:
        return None
    reason = "Each boundary state found can be invaded, but there are too many to examine."
    return Verdict("inconclusive", "incomplete-search", reason)


def _singular_loss(boundary: Boundary) -> Verdict | None:
    """Where growth depends on absent stocks' ratios, they may decline together though none does alone."""
    field, doubt = boundary.field, None
    for state in () if boundary.linear else (*boundary.states, *boundary.singular):
        for start in starts.approaches(field, state):
            verdict = _simulated(boundary, start, limit_set_of(field, start))
            if verdict and verdict.outcome == "not-persistent":
                return verdict
            doubt = doubt or verdict
    return doubt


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
        if state.is_continuum:
            return _continuum(boundary, state)
    return None


def _continuum(boundary: Boundary, state: State) -> Verdict:
    reason = (
        f"The equilibria of {_names(boundary, state.present)} form a continuum, along which the invasion "
        "rates can change sign. The test needs isolated boundary states."
    )
    return Verdict("inconclusive", "zero-rate", reason)


def _heteroclinic(boundary: Boundary) -> Verdict | None:
    for loop in boundary.loops:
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
    for face in (*(state.present for state in boundary.irregular), *boundary.unsettled):
        reason = (
            f"Without the other stocks, {_names(boundary, face)} move irregularly. That motion holds "
            "countless cycles, which cannot all be tested."
        )
        return Verdict("inconclusive", "irregular-boundary", reason)
    return None


def _unbounded(boundary: Boundary) -> Verdict | None:
    return _unbounded_face(boundary, boundary.unbounded[0]) if boundary.unbounded else None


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
    everyone = np.ones(field.size, dtype=bool)
    for start in starts.outside(field, everyone):
        end = limit_set_of(field, start)
        if isinstance(end, Unbounded) and field.size > 1:
            return _unbounded_face(boundary, everyone)
        # A start so far out may lie where the equations are undefined.
        if (end or not boundary.interior) and (verdict := _simulated(boundary, start, end)):
            return verdict
    return None


def _simulated(boundary: Boundary, start: Array, end: LimitSet | None) -> Verdict | None:
    """None if the simulation is known to keep every stock."""
    given = ", ".join(f"{stock} = {size:.6g}" for stock, size in boundary.field.model.by_stock(start).items())
    if end is None or not is_settled(end):
        reason = f"A simulation from {given} could not be followed to its end, and may lose a stock."
        return Verdict("inconclusive", "incomplete-search", reason)
    if isinstance(end, Unbounded) or not (lost := lost_on(end)).any():
        return None
    reason = f"A simulation from {given} loses {_names(boundary, lost)}."
    return Verdict("not-persistent", "simulated-loss", reason)
