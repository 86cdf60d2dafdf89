"""An interval of like behaviour, in plain words."""

import numpy as np

from solvers.dynamics.attractors.limit_sets import OutcomeKind
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.intervals.verdicts import Interval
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


def interval_report(family: Family, interval: Interval) -> BehaviourInterval:
    model, verdict = family.model, interval.verdict
    attractors = []
    for outcome in sorted(verdict.attractors, key=lambda outcome: -sum(outcome.present)):
        present = names_of(model, np.array(outcome.present))
        label = "unbounded" if outcome.kind == "unbounded" else label_of(model, present)
        attractors.append(IntervalAttractor(kind=outcome.kind, label=label, present=present))
    survivors, at_risk, lost, undecided = (
        names_of(model, np.array(verdict.stocks) == status)
        for status in ("survivor", "at-risk", "lost", "undecided")
    )
    lasting = {stock for attractor in attractors for stock in attractor.present}
    empty = [
        a.kind != "unbounded" and set(a.present) <= set(model.equations.signed) and not model.signed.all()
        for a in attractors
    ]
    doubtful = [stock for stock in undecided if stock in lasting]
    summary = _outcomes(attractors, empty)
    summary += _sentence([] if all(empty) else lost, "is lost", "are lost")
    summary += _sentence(
        [s for s in at_risk if all(s in a.present for a in attractors)], "can be lost", "can be lost"
    )
    summary += _sentence(doubtful, "is not shown to be safe", "are not shown to be safe")
    start, end = family.axes[0].value([interval.start, interval.end]).tolist()
    return BehaviourInterval(
        start=start,
        end=end,
        behaviour=_behaviour(attractors, empty),
        attractors=attractors,
        survivors=survivors,
        at_risk=[stock for stock in model.stocks if stock in at_risk or stock in doubtful],
        lost=lost,
        undecided=undecided,
        until=interval.until,
        summary=summary,
    )


def _behaviour(attractors: list[IntervalAttractor], empty: list[bool]) -> Behaviour:
    if len(attractors) != 1:
        return "bistable" if attractors else "unknown"
    return "extinct" if empty[0] else _MEANINGS[attractors[0].kind][0]


def _sentence(stocks: list[str], of_one: str, of_several: str) -> str:
    return f" {_listed(stocks)} {of_one if len(stocks) == 1 else of_several}." if stocks else ""


def _outcomes(attractors: list[IntervalAttractor], empty: list[bool]) -> str:
    phrases = [
        _MEANINGS[attractor.kind][1].format(_listed(attractor.present))
        if not extinct
        else "the loss of every stock"
        for attractor, extinct in zip(attractors, empty, strict=True)
    ]
    if not phrases:
        return "No attractor was found."
    phrases = [
        phrase.replace("a ", "another ", 1) if phrase in phrases[:k] else phrase
        for k, phrase in enumerate(phrases)
    ]
    opening = "Depending on the start, the" if len(phrases) > 1 else "The"
    return f"{opening} outcome is {', or '.join(phrases)}."


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
