"""An interval of like behaviour, in plain words."""

import numpy as np

from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.intervals.segments import Segment
from solvers.dynamics.bifurcations.intervals.simulations import OutcomeKind
from solvers.dynamics.bifurcations.result import Behaviour, BehaviourInterval, IntervalAttractor
from solvers.dynamics.equilibria.reports import label_of, names_of

_MEANINGS: dict[OutcomeKind, tuple[Behaviour, str]] = {
    "equilibrium": ("steady", "a steady state of {}"),
    "cycle": ("cycling", "a stable cycle of {}"),
    "neutral-cycle": ("neutral", "cycles of {} whose size depends on the start"),
    "irregular": ("irregular", "irregular swings of {}"),
    "heteroclinic": ("irregular", "ever deeper collapses of {} in turn"),
    "unbounded": ("unbounded", "growth without bound"),
}


def interval_report(family: Family, segment: Segment) -> BehaviourInterval:
    model = family.model
    attractors = []
    for outcome in sorted(segment.attractors, key=lambda outcome: -sum(outcome.present)):
        present = names_of(model, np.array(outcome.present))
        label = "unbounded" if outcome.kind == "unbounded" else label_of(model, present)
        attractors.append(IntervalAttractor(kind=outcome.kind, label=label, present=present))
    bounded = [attractor.present for attractor in attractors if attractor.kind != "unbounded"]
    anywhere = {stock for present in bounded for stock in present}
    survivors = [s for s in model.stocks if s in anywhere and all(s in present for present in bounded)]
    lost = [stock for stock in model.stocks if 0 < len(bounded) == len(attractors) and stock not in anywhere]
    start, end = family.axes[0].value([segment.start, segment.end]).tolist()
    return BehaviourInterval(
        start=start,
        end=end,
        behaviour=_behaviour(attractors),
        attractors=attractors,
        survivors=survivors,
        at_risk=[stock for stock in model.stocks if stock in anywhere and stock not in survivors],
        lost=lost,
        until=segment.until,
        summary=_summary(attractors, lost if anywhere else []),
    )


def _behaviour(attractors: list[IntervalAttractor]) -> Behaviour:
    if len(attractors) != 1:
        return "bistable" if attractors else "unknown"
    return "extinct" if _is_extinction(attractors[0]) else _MEANINGS[attractors[0].kind][0]


def _is_extinction(attractor: IntervalAttractor) -> bool:
    return not attractor.present and attractor.kind != "unbounded"


def _summary(attractors: list[IntervalAttractor], lost: list[str]) -> str:
    phrases = [
        _MEANINGS[attractor.kind][1].format(_listed(attractor.present))
        if not _is_extinction(attractor)
        else "the loss of every stock"
        for attractor in attractors
    ]
    if not phrases:
        return "No attractor was found."
    phrases = [
        phrase.replace("a ", "another ", 1) if phrase in phrases[:k] else phrase
        for k, phrase in enumerate(phrases)
    ]
    opening = "Depending on the start, the" if len(phrases) > 1 else "The"
    losses = f" {_listed(lost)} {'is' if len(lost) == 1 else 'are'} lost." if lost else ""
    return f"{opening} outcome is {', or '.join(phrases)}.{losses}"


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
