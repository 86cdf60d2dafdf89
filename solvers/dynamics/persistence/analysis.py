"""The `persistence` analysis."""

import math

import numpy as np

from solvers.dynamics.attractors.limit_sets import Cycle, Irregular, SteadyState
from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.equilibria import Equilibria, find_equilibria
from solvers.dynamics.equilibria.reports import label_of, names_of
from solvers.dynamics.persistence.boundary import State, invasions_of, starts_around, survey
from solvers.dynamics.persistence.interactions import mutualists
from solvers.dynamics.persistence.kolmogorov import kolmogorov
from solvers.dynamics.persistence.request import PersistenceRequest
from solvers.dynamics.persistence.result import BoundaryState, Coexistence, PersistenceResult
from solvers.dynamics.persistence.verdict import judge
from solvers.limits import MAX_EQUILIBRIA
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import SAME_POINT
from solvers.schema import Notice, Progress, no_progress

MAX_INTERIOR_SEARCHES = 8

_WARNINGS = {
    "search-not-exhaustive": "Growth per head is not linear, so the boundary's equilibria and cycles were "
    "searched for. No proof rules out others.",
    "boundary-truncated": f"Only the {MAX_EQUILIBRIA} boundary states that are hardest to invade are listed.",
    "singular-boundary": "The equations have no Jacobian at some boundary state, because of a ratio, root or "
    "logarithm of an absent stock. Its rates are limits, taken with one stock introduced at a time.",
    "reversal-of-outcome": "The stocks can coexist, but some boundary state has no invader. The coexistence "
    "may be stable only locally, and a large disturbance could then lose a stock for good.",
}


def persistence(request: PersistenceRequest, progress: Progress = no_progress) -> PersistenceResult:
    model = request.resolved
    effort = model.effort_vector(request.effort)
    found = find_equilibria(model, effort, progress=lambda fraction, stage: progress(0.2 * fraction, stage))
    with np.errstate(all="ignore"):
        boundary = survey(found, lambda fraction, stage: progress(0.2 + 0.6 * fraction, stage))
    progress(0.8, "judging the boundary")
    verdict, states = judge(boundary), boundary.states
    coexistence = _coexistence(found, states)
    trapped = verdict.outcome == "not-persistent" or any(state.best_rate <= 0 for state in states)
    flags = {
        "search-not-exhaustive": not found.exact and verdict.outcome == "persistent",
        "boundary-truncated": len(states) > MAX_EQUILIBRIA,
        "singular-boundary": any(state.point and state.point.type == "singular" for state in states),
        "reversal-of-outcome": trapped and bool(coexistence),
    }
    listed = (
        sorted(states, key=lambda s: s.best_rate)[:MAX_EQUILIBRIA] if flags["boundary-truncated"] else states
    )
    return PersistenceResult(
        warnings=[Notice(code=code, message=_WARNINGS[code]) for code in flags if flags[code]],
        parameters=dict(model.parameters),
        verdict=verdict.outcome,
        cause=verdict.cause,
        reason=verdict.reason,
        effort=model.by_fleet(effort),
        boundary=[_report(model, state) for state in listed],
        coexistence=coexistence,
        reversal_of_outcome=flags["reversal-of-outcome"],
        mutualism=mutualists(found, states),
        kolmogorov=kolmogorov(found.field),
    )


def _report(model: Model, state: State) -> BoundaryState:
    present, rates = names_of(model, state.present), model.by_stock(state.invasion_rates + 0.0)
    return BoundaryState(
        kind="equilibrium" if state.orbit is None else "cycle",
        label=label_of(model, present) if state.orbit is None else "+".join(present) + " cycle",
        present=present,
        state=model.by_stock(state.mean),
        period=None if state.orbit is None else state.orbit.period,
        stable_in_face=not state.instability,
        invasion_rates={
            s: rate if math.isfinite(rate) else None for s, rate in rates.items() if s not in present
        },
        invaders=[stock for stock, rate in rates.items() if rate > 0],
    )


def _coexistence(found: Equilibria, states: list[State]) -> list[Coexistence]:
    """The stable interior equilibria, and the ends of paths from unstable ones and from invaded cycles."""
    model, interior = found.field.model, [point for point in found.points if point.present.all()]
    means: list[tuple[str, Array, float | None]] = [
        ("equilibrium", point.state, None) for point in interior if point.stability == "stable"
    ]
    unstable = [point for point in interior if point.stability != "stable" and point.directions is None]
    starts = [start for point in unstable for start in starts_around(point, near=True, far=False)]
    starts += [start for state in states for start in invasions_of(found.field, state) if start.all()]
    for start in starts[:MAX_INTERIOR_SEARCHES]:
        match limit_set_of(found.field, start):
            case SteadyState(state=state, unstable=False) if state.all():
                means.append(("equilibrium", state, None))
            case Cycle(orbit=orbit, neutral=False) if orbit.present.all():
                means.append(("cycle", orbit.mean, orbit.period))
            case Irregular(cause="recurrent", logs=logs, lost=lost) if not lost.any():
                means.append(("irregular", np.exp(logs).mean(axis=0), None))
                break
    return [
        Coexistence.model_validate({"kind": kind, "state": model.by_stock(mean), "period": period})
        for k, (kind, mean, period) in enumerate(means)
        if not any(
            kind == other[0] and np.allclose(mean, other[1], rtol=SAME_POINT, atol=0) for other in means[:k]
        )
    ]
