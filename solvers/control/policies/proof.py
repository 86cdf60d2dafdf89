"""Take a collocation optimum to a verified extremal, and check each method against the other."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvers.control.direct.collocation import Optimum, collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.pulses import evenly_fine, keeps_switching
from solvers.control.direct.refinement import (
    cut,
    effort_errors,
    path_errors,
    pieces_for,
    refined,
    resolved,
    stakes,
)
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.shooting import INSTANT
from solvers.control.indirect.solve import Attempt, Budget, find_extremal
from solvers.control.indirect.transversality import NOT_A_SADDLE
from solvers.control.policies.long_run import followed_to_rest
from solvers.control.problem.steady_states import Stationary
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import subdivided, with_nodes
from solvers.schema import Progress

AGREEMENT = 1e-4
"""The relative gap within which two values agree."""
_AIM = AGREEMENT / 3
_CLEAR_LEAD = 0.05
_ROUNDS = 6
PULSES = "pulses"
RESTLESS = ("legendre-clebsch", "goh", NOT_A_SADDLE, PULSES)
"""Obstacles that show that the optimum is not a steady state."""


@dataclass(frozen=True)
class Solution:
    collocation: Optimum
    audit: Audit | None = None
    """Holds the extremal, if one passed every check."""
    steady_state: Stationary | None = None
    obstacles: list[str] = field(default_factory=list)
    """Why there is no extremal."""
    lead_lost: bool = False
    """Whether IPOPT once ran off towards more value on a finer mesh, and found no optimum there."""

    @property
    def value(self) -> float:
        return self.audit.extremal.value if self.audit else self.collocation.value


def gap(extremal: Extremal, optimum: Optimum) -> float:
    """Positive if collocation has the higher value."""
    return (optimum.value - extremal.value) / stakes(optimum)


def prove(optimum: Optimum, progress: Progress) -> Solution:
    """Each round that finds no extremal sharpens the mesh, so that shorter arcs show."""
    obstacles: list[str] = []
    tried: list[Optimum] = []
    budget, round_, evened, lead_lost = Budget(), 0, False, False
    while True:
        progress(0.35 + 0.08 * round_, "shooting")
        attempt = Attempt(optimum, budget, obstacles=[PULSES])
        if not keeps_switching(optimum):
            attempt = find_extremal(optimum, budget)
        if attempt.verified:
            solution = _cross_checked(attempt, attempt.verified)
            if solution.value >= solution.collocation.value - AGREEMENT * stakes(solution.collocation):
                return replace(solution, lead_lost=lead_lost)
            optimum, attempt.obstacles = solution.collocation, ["collocation found a better policy"]
        tried.append(optimum)
        restless = optimum.problem.infinite and any(o in RESTLESS for o in attempt.obstacles[:1])
        obstacles, round_ = attempt.obstacles, round_ + 1
        if round_ == _ROUNDS or budget.spent or (restless and evened):
            break
        evens = not evened and (round_ == _ROUNDS - 2 or (restless and round_ > 2))
        if not evens and (sharper := _sharpened(optimum, round_ - 1)):
            optimum = sharper
        elif not evened:
            optimum, evened, lead_lost = evenly_fine(optimum), True, not evens
        else:
            break
    progress(0.85, "refining the collocation")
    best = max(tried, key=lambda found: found.value - 3 * path_errors(found).sum() * stakes(found))
    return Solution(refined(best, path=AGREEMENT, rounds=4), obstacles=obstacles, lead_lost=lead_lost)


def _cross_checked(attempt: Attempt, audit: Audit) -> Solution:
    steady = None
    if attempt.optimum.problem.infinite:
        audit, steady = followed_to_rest(attempt, audit)
    return Solution(_confirmation(audit.extremal, attempt.optimum), audit, steady)


def _sharpened(optimum: Optimum, round_: int) -> Optimum | None:
    problem, kinds = optimum.problem, labels(optimum)
    on_floor = problem.floored & (optimum.w - problem.to_coordinates(problem.floors) < 1e-4).any(axis=1)
    junctions = (kinds[1:] != kinds[:-1]).any(axis=1) | (on_floor[1:] != on_floor[:-1]).any(axis=1)
    beside = np.append(junctions, not problem.infinite) | np.append(True, junctions)
    beside &= problem.fading * optimum.mesh[:-1] < 10
    pieces = [
        np.where(beside, 3, 1),
        pieces_for(path_errors(optimum), 1e-3 / 4**round_, 4),
        pieces_for(effort_errors(optimum), 1e-3 / 4**round_, 2),
    ]
    return cut(optimum, np.max(pieces, axis=0))


def _confirmation(extremal: Extremal, optimum: Optimum) -> Optimum:
    """Collocation as an optimisation of its own. It gets mesh nodes at the switch times, and nothing else."""
    switches = extremal.bounds[1:-1][np.diff(extremal.bounds)[:-1] > INSTANT]
    pieces = pieces_for(path_errors(optimum), 10 * _AIM, 4)
    mesh = with_nodes(subdivided(optimum.mesh, np.maximum(pieces, _pieces_to_follow(optimum))), switches)
    check = _closing_in(extremal, resolved(optimum, mesh))
    if _sound(check) and gap(extremal, check) >= -AGREEMENT:
        return check
    # It has strayed, or settled in a worse local optimum, so it may start again from the extremal.
    again = collocate(
        optimum.problem, with_nodes(mesh, extremal.starts), lambda times: _as_guess(extremal, times)
    )
    return _closing_in(extremal, again) if _sound(again) else check


def _sound(optimum: Optimum) -> bool:
    return optimum.converged and path_errors(optimum).sum() < _CLEAR_LEAD


def _closing_in(extremal: Extremal, check: Optimum) -> Optimum:
    """Refine until the two agree, or until collocation is clearly ahead or clearly lost."""
    for tolerance in _AIM * np.array([3.0, 1.0, 0.3, 0.1]):
        if not _sound(check) or abs(gap(extremal, check)) <= _AIM or gap(extremal, check) > _CLEAR_LEAD:
            break
        check = refined(check, tolerance, tolerance, rounds=1)
    return check


def _pieces_to_follow(optimum: Optimum) -> Indices:
    """Cuts that let constant efforts follow the free arcs; a switch needs none, as it gets a node."""
    kinds = labels(optimum)
    steady = (kinds[1:] == kinds[:-1]).all(axis=1)
    errors = effort_errors(optimum)
    inside = np.append(steady, True) & np.append(True, steady)
    pieces = pieces_for(errors * inside, 2 * _AIM, 2)
    return np.maximum(pieces, np.where(~inside & (errors > _AIM), 2, 1))


def _as_guess(extremal: Extremal, times: Array) -> tuple[Array, Array]:
    survey, problem = extremal.survey, extremal.problem
    order = np.maximum.accumulate(survey.t)
    u = np.column_stack([np.interp(times, order, effort) for effort in survey.controls.T[: problem.m]])
    return extremal.at(times)[0][:, : problem.n], u
