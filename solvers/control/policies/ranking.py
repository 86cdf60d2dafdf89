"""Verify the candidates that might win, and put them in order."""

import operator
from dataclasses import replace

from solvers.control.direct.optimum import Optimum
from solvers.control.direct.pulses import with_pulses
from solvers.control.direct.refinement import assured_value, doubt, follows_model, refined
from solvers.control.direct.search import distinct
from solvers.control.policies.findings import lost_stocks
from solvers.control.policies.verification import Solution, finished, verify
from solvers.control.tolerances import AGREEMENT, RESIDUAL
from solvers.schema import Progress, no_progress

_MOST_PULSE_STEPS = 6
_COMPARABLE = 1e-3
"""The share of a rival's value that may be in doubt when it is compared."""


def ranked_solutions(optima: list[Optimum], progress: Progress) -> list[Solution]:
    """Best first."""
    solutions = [verify(optima[0], progress)]
    for rival in optima[1:]:
        if not _same_pulses(solutions[0], rival):
            solutions = _with_rival(solutions, rival)
    progress(0.85, "refining the collocation")
    solutions = _with_contenders_finished(_with_other_pulse_counts(solutions))
    genuine = [solution for solution in solutions if solution.audit or follows_model(solution.collocation)]
    best, *others = genuine or solutions[:1]
    # One that claims more than the best could not bear that out, and is no alternative.
    most = best.value + AGREEMENT * best.collocation.value_scale
    lead_lost = best.lead_lost or any(solution.value > most for solution in solutions)
    return [replace(best, lead_lost=lead_lost), *(other for other in others if other.value <= most)]


def _same_pulses(best: Solution, rival: Optimum) -> bool:
    """A coarse mesh makes several optima of one endless run of pulses, by locking them to its nodes."""
    losses = (lost_stocks(one.problem, one.x[one.shown - 1, -1]) for one in (best.collocation, rival))
    return best.pulsing and rival.value + doubt(rival) < best.value and operator.eq(*losses)


def _with_rival(solutions: list[Solution], rival: Optimum) -> list[Solution]:
    """It is taken to an extremal too if the error in its value leaves it a chance of winning."""
    rival = refined(rival, _COMPARABLE, _COMPARABLE, rounds=2)
    if _same_pulses(solutions[0], rival) or not all(distinct(one.collocation, rival) for one in solutions):
        return solutions
    contender = rival.value + doubt(rival) > solutions[0].value
    found = verify(rival, no_progress) if contender else Solution(rival)
    twin = next((other for other in solutions if not distinct(other.collocation, found.collocation)), None)
    if twin and _merit(twin) >= _merit(found) - RESIDUAL * rival.value_scale:
        return solutions
    return sorted([*(other for other in solutions if other is not twin), found], key=_merit, reverse=True)


def _with_contenders_finished(solutions: list[Solution]) -> list[Solution]:
    """That is slow, so it waits until the rivals are known."""
    for k, one in enumerate(solutions):
        if one.rough and (not k or one.value + doubt(one.collocation) > _merit(solutions[0])):
            done = [*solutions[:k], finished(one), *solutions[k + 1 :]]
            return _with_contenders_finished(sorted(done, key=_merit, reverse=True))
    return solutions


def _merit(solution: Solution) -> float:
    """Between values that agree, the one with a proof comes first. Without one, only what is sure counts."""
    optimum = solution.collocation
    return solution.value + AGREEMENT * optimum.value_scale if solution.audit else assured_value(optimum)


def _with_other_pulse_counts(solutions: list[Solution]) -> list[Solution]:
    """Each number of pulses is a local optimum. Add one at a time while that pays, then take away."""
    if solutions[0].pulsing:  # shooting has chosen their pace
        return solutions
    if solutions[0].unsteady:
        solutions = _with_contenders_finished(solutions)
    for change in (1, -1):
        for _ in range(_MOST_PULSE_STEPS):
            best = solutions[0]
            if (rival := with_pulses(best.collocation, change)) is None:
                break
            if best.unsteady:  # both are on the same fine mesh, and neither has an extremal
                found = finished(replace(best, collocation=rival))
                better = found.value > best.value + AGREEMENT * rival.value_scale
                solutions = [found, *solutions[1:]] if better else solutions
            else:
                solutions = _with_rival(solutions, rival)
            if solutions[0] is best:
                break
    return solutions
