"""Which stocks are safe, which can be lost, and which the evidence leaves open.

Stock i is at risk if an attractor S that lacks it draws in starts with every stock: S is stable within its
face, and r_j(S) < 0 for each absent stock j, where r_j is the invasion rate. It is safe only if there is no
such S, and none of the doubts that this test leaves is left standing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.dynamics.attractors.limit_sets import (
    Irregular,
    Outcome,
    Unbounded,
    is_settled,
    lost_on,
    outcome_of,
)
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import IRREGULAR_COST, limit_set_of
from solvers.dynamics.equilibria import Equilibria
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence import starts
from solvers.dynamics.persistence.boundary import Boundary, survey
from solvers.dynamics.persistence.invasions import repels_on_average
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Progress, no_progress

MOST_SEARCHES = 64


@dataclass(frozen=True)
class Survival:
    """Each stock is in one of the three masks."""

    safe: Mask
    at_risk: Mask
    undecided: Mask
    attractors: dict[Outcome, Array]
    """Those on which stocks are lost, each with a start that has every stock and ends there."""
    orbits: list[Orbit]
    """The cycles among them."""
    has_loops: bool
    """Whether the verdict could change with a parameter though no invasion rate changed its sign, as at a
    circular chain of invasions or a singular state."""
    deep_decline: bool
    """Whether stocks that are all safe can first fall together to almost nothing."""


class Doubt(NamedTuple):
    """Stocks that might be lost, and the starts from which that would show."""

    stocks: Mask
    starts: list[Array]
    refutable: bool
    """Whether the doubt is gone if those starts lose nothing."""


@np.errstate(all="ignore")
def survival_of(source: Equilibria | VectorField, progress: Progress = no_progress) -> Survival:
    boundary = survey(source, lambda fraction, stage: progress(0.7 * fraction, stage), interior=False)
    field, attractors, orbits, work = boundary.field, {}, [], 0
    at_risk, undecided, outgrown = np.zeros((3, field.size), dtype=bool)
    for state in (*boundary.states, *boundary.irregular):
        if not state.instability and state.best_rate < 0:
            attractors[Outcome.of(state.kind, state.present)] = starts.with_all_stocks(
                field, state.samples[0]
            )
            orbits += [state.orbit] if state.orbit else []
            at_risk |= ~state.present

    def report(*_: object) -> None:
        progress(0.7 + 0.3 * work / MOST_SEARCHES, "simulating from beside the boundary")

    for doubt in _doubts(boundary):
        undecided |= doubt.stocks & (not doubt.refutable)
        for start in doubt.starts:
            if (at_risk | outgrown)[doubt.stocks if doubt.refutable else ~field.signed].all():
                break
            end = limit_set_of(field, start, report) if work < MOST_SEARCHES else None
            work += IRREGULAR_COST if isinstance(end, Irregular) else 1
            if end is None or not is_settled(end):
                undecided |= doubt.stocks
            elif isinstance(end, Unbounded):
                outgrown |= end.depleted
            elif (lost_on(end) & ~at_risk).any():
                attractors[outcome_of(end)], at_risk = start, at_risk | lost_on(end)
                orbits += [end] if isinstance(end, Orbit) else []
    undecided = (undecided | outgrown) & ~at_risk & ~field.signed
    undecided[undecided] = [not starts.is_replenished(field, k) for k in np.flatnonzero(undecided).tolist()]
    singular = boundary.singular or any(s.point and s.point.type == "singular" for s in boundary.states)
    has_loops = bool(singular or boundary.loops)
    safe = ~at_risk & ~undecided
    deep = bool(safe.all()) and boundary.has_deep_decline
    return Survival(safe, at_risk, undecided, attractors, orbits, has_loops, deep)


def _doubts(boundary: Boundary) -> Iterator[Doubt]:
    field, alone = boundary.field, np.eye(boundary.field.size, dtype=bool)

    def beside(states: list[Array], share: float = starts.RARE) -> list[Array]:
        return [starts.with_all_stocks(field, state, share) for state in states]

    if not boundary.linear:
        for stock, chosen in starts.running_out(field).items():
            yield Doubt(alone[stock], chosen, refutable=False)
        for state in (*boundary.states, *boundary.singular):
            yield Doubt(~state.present, starts.approaches(field, state), refutable=True)
    for state in (*boundary.states, *boundary.irregular):
        start, neutral = state.samples[0], state.point is not None and state.point.type == "centre"
        if state.is_continuum or not (state.instability or state.best_rate < 0 or state.best_rate > 0):
            yield Doubt(~state.present, beside([start], starts.NEWCOMER), refutable=False)
        elif neutral and not boundary.linear:  # each of the cycles round it has rates of its own
            yield Doubt(~state.present, beside(starts.around(field, start, starts.FAR)), refutable=True)
        elif boundary.linear and state.best_rate <= 0 and state.instability and state.instability % 2 == 0:
            # Cycles or chaos round it would have the same rates.
            yield Doubt(~state.present, beside(starts.around(field, start, starts.NEAR)), refutable=True)
    for loop in boundary.loops:
        if not repels_on_average(loop):
            absent = ~np.all([state.present for state in loop], axis=0)
            yield Doubt(absent, beside([state.samples[0] for state in loop[-2:]]), refutable=False)
    for face in boundary.unsettled:
        yield Doubt(~face, [], refutable=False)
    for face in boundary.unbounded:
        yield Doubt(~face | face.all(), beside(starts.outside(field, face), starts.NEWCOMER), refutable=True)
    if not boundary.exhaustive:
        for stock in np.flatnonzero(~field.signed).tolist():
            yield Doubt(alone[stock], starts.knocked_out(field, stock), refutable=True)
