"""The `persistence` analysis."""

import math
from dataclasses import replace

import numpy as np

from solvers.dynamics.attractors.limit_sets import (
    Bounded,
    Irregular,
    SteadyState,
    kind_of,
    limit_set_on,
    same_limit_set,
)
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.equilibria.conserved import HeldTotals, conserved_sums, held_at
from solvers.dynamics.equilibria.reports import conserved_reports, label_of, names_of, totals_warnings
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence import starts
from solvers.dynamics.persistence.boundary import Boundary, survey
from solvers.dynamics.persistence.interactions import mutualists
from solvers.dynamics.persistence.kolmogorov import kolmogorov
from solvers.dynamics.persistence.request import PersistenceRequest
from solvers.dynamics.persistence.result import BoundaryState, Coexistence, PersistenceResult
from solvers.dynamics.persistence.states import State
from solvers.dynamics.persistence.verdict import judge
from solvers.limits import MAX_EQUILIBRIA
from solvers.models.model import Model
from solvers.schema import Notice, Progress, no_progress

MAX_INTERIOR_SEARCHES = 8

_WARNINGS = {
    "search-not-exhaustive": "Growth per head is not linear, so the boundary's equilibria and cycles were "
    "searched for. No proof rules out others.",
    "boundary-truncated": f"Only the {MAX_EQUILIBRIA} boundary states that are hardest to invade are listed.",
    "singular-boundary": "The equations have no Jacobian at some boundary state, because of a ratio, root or "
    "logarithm of an absent stock. Its rates are limits, taken with one stock introduced at a time.",
    "deep-decline": "When some stocks are rare they fall together, by very many powers of ten, before they "
    "recover. They persist in the equations, but real stocks would be lost.",
    "reversal-of-outcome": "The stocks can coexist, but some boundary state has no invader. The coexistence "
    "may be stable only locally, and a large disturbance could then lose a stock for good.",
}


@np.errstate(all="ignore")
def persistence(request: PersistenceRequest, progress: Progress = no_progress) -> PersistenceResult:
    model = request.resolved
    field = VectorField(model, model.effort_vector(request.effort))
    weights = conserved_sums(field)
    boundary = _boundary(field, held_at(field, weights, request.initial_state), progress)
    progress(0.8, "judging the boundary")
    verdict, states = judge(boundary), boundary.states
    coexistence = _coexistence(boundary)
    trapped = verdict.outcome == "not-persistent" or any(state.best_rate <= 0 for state in states)
    flags = {
        "search-not-exhaustive": not boundary.exact and verdict.outcome == "persistent",
        "boundary-truncated": len(states) > MAX_EQUILIBRIA,
        "singular-boundary": any(state.point and state.point.type == "singular" for state in states),
        "deep-decline": verdict.outcome == "persistent" and boundary.has_deep_decline,
        "reversal-of-outcome": trapped and bool(coexistence),
    }
    listed = (
        sorted(states, key=lambda s: s.best_rate)[:MAX_EQUILIBRIA] if flags["boundary-truncated"] else states
    )
    return PersistenceResult(
        warnings=[Notice(code=code, message=_WARNINGS[code]) for code in flags if flags[code]]
        + totals_warnings(weights, request.initial_state),
        parameters=dict(model.parameters),
        verdict=verdict.outcome,
        cause=verdict.cause,
        reason=verdict.reason,
        effort=model.by_fleet(field.effort),
        boundary=[_report(model, state) for state in listed],
        coexistence=coexistence,
        reversal_of_outcome=flags["reversal-of-outcome"],
        mutualism=mutualists(boundary),
        kolmogorov=kolmogorov(field),
        conserved=conserved_reports(model, weights, request.initial_state),
    )


def _report(model: Model, state: State) -> BoundaryState:
    present, rates = names_of(model, state.present), model.by_stock(state.invasion_rates + 0.0)
    cycle = state.orbit if state.kind == "cycle" else None
    return BoundaryState(
        kind="cycle" if cycle else "equilibrium",
        label="+".join(present) + " cycle" if cycle else label_of(model, present),
        present=present,
        state=model.by_stock(state.mean),
        period=cycle.period if cycle else None,
        stable_in_face=not state.instability,
        invasion_rates={
            s: rate if math.isfinite(rate) else None for s, rate in rates.items() if s not in present
        },
        invaders=[stock for stock, rate in rates.items() if rate > 0],
    )


def _boundary(field: VectorField, held: HeldTotals | None, progress: Progress) -> Boundary:
    field = VectorField(held.model, field.effort, scales=field.scales) if held else field
    boundary = survey(field, lambda share, stage: progress(0.8 * share, stage))
    return replace(boundary, states=[s for s in boundary.states if not held or held.shared_by(s.mean)])


@np.errstate(all="ignore")
def _coexistence(boundary: Boundary) -> list[Coexistence]:
    """The stable interior states, and the ends of paths from unstable ones and from invaded cycles."""
    field, chosen = boundary.field, []
    ends: list[Bounded] = []
    for state in boundary.interior:
        if state.orbit and not state.instability:
            ends.append(limit_set_on(state.orbit))
        elif state.point and state.point.stability == "stable":
            ends.append(SteadyState(state.mean, state.present, 0 * state.mean, False, 0.0))
        elif not state.is_continuum:
            chosen += starts.around(field, state.samples[0], starts.NEAR)
    invaded = (start for state in boundary.states for start in starts.invasions(field, state))
    chosen += [start for start in invaded if not field.absent(start).any()]
    for start in chosen[:MAX_INTERIOR_SEARCHES]:
        match end := limit_set_of(field, start):
            case SteadyState(unstable=False) | Orbit(neutral=False) if end.present.all():
                ends.append(end)
            case Irregular(cause="recurrent") if end.present.all():
                ends.append(end)
                break
    return [
        Coexistence.model_validate(
            {
                "kind": kind_of(end),
                "state": field.model.by_stock(end.mean),
                "period": end.period if isinstance(end, Orbit) else None,
            }
        )
        for k, end in enumerate(ends)
        if not any(same_limit_set(end, other, field) for other in ends[:k])
    ]
