"""Take a collocation optimum to a verified extremal. Where shooting fails, try each remedy in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.direct.pulses import evenly_fine, keeps_switching
from solvers.control.direct.refinement import path_errors, refined, sharpened
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.solve import Budget, find_extremal
from solvers.control.indirect.transversality import NOT_A_SADDLE
from solvers.control.policies.confirmation import confirmation
from solvers.control.policies.long_run import followed_to_rest
from solvers.control.problem.steady_states import Stationary
from solvers.control.tolerances import AGREEMENT
from solvers.schema import Progress

PULSES = "pulses"
_UNSTEADY = ("legendre-clebsch", "goh", NOT_A_SADDLE, PULSES)
"""Obstacles that show that the optimum is not a steady state."""


@dataclass(frozen=True)
class Solution:
    collocation: Optimum
    audit: Audit | None = None
    """Holds the extremal, if one passed every check."""
    steady_state: Stationary | None = None
    obstacles: tuple[str, ...] = ()
    """Why there is no extremal."""
    lead_lost: bool = False
    """Whether IPOPT once ran off towards more value on a finer mesh, and found no optimum there."""

    @property
    def value(self) -> float:
        return self.audit.extremal.value if self.audit else self.collocation.value

    @property
    def unsteady(self) -> bool:
        return self.collocation.problem.infinite and any(name in _UNSTEADY for name in self.obstacles[:1])


@dataclass(frozen=True)
class Remedy:
    name: str
    remesh: Callable[[Optimum], Optimum | None]
    helps_unsteady: bool = True


REMEDIES = (
    Remedy("sharpen the mesh, so that shorter arcs show", partial(sharpened, tolerance=1e-3)),
    Remedy("sharpen it again", partial(sharpened, tolerance=1e-3 / 4)),
    Remedy("sharpen it a third time", partial(sharpened, tolerance=1e-3 / 16), helps_unsteady=False),
    Remedy("make it evenly fine, since long intervals hide pulses", evenly_fine),
    Remedy("sharpen the even mesh", partial(sharpened, tolerance=1e-3 / 256), helps_unsteady=False),
)


def verify(optimum: Optimum, progress: Progress) -> Solution:
    """The first extremal that passes every check or, failing that, the best collocation optimum."""
    budget, lead_lost = Budget(), False
    progress(0.35, "shooting")
    tried = [_shot(optimum, budget)]
    for step, remedy in enumerate(REMEDIES):
        if tried[-1].audit or budget.spent:
            break
        if remedy.helps_unsteady or not tried[-1].unsteady:
            progress(0.43 + 0.08 * step, "shooting")
            if remeshed := remedy.remesh(tried[-1].collocation):
                tried.append(_shot(remeshed, budget))
            else:
                lead_lost = True
    if tried[-1].audit:
        return replace(tried[-1], lead_lost=lead_lost)
    progress(0.85, "refining the collocation")
    best = max((solution.collocation for solution in tried), key=_assured_value)
    return Solution(refined(best, path=AGREEMENT, rounds=4), None, None, tried[-1].obstacles, lead_lost)


def _assured_value(optimum: Optimum) -> float:
    return optimum.value - 3 * float(np.sum(path_errors(optimum))) * optimum.value_scale


def _shot(optimum: Optimum, budget: Budget) -> Solution:
    if keeps_switching(optimum):
        return Solution(optimum, obstacles=(PULSES,))
    attempt = find_extremal(optimum, budget)
    if not attempt.verified:
        return Solution(optimum, obstacles=tuple(attempt.obstacles))
    audit, steady = followed_to_rest(attempt, attempt.verified)
    check = confirmation(audit.extremal, optimum)
    if check.value > audit.extremal.value + AGREEMENT * check.value_scale:
        return Solution(check, obstacles=("collocation found a better policy",))
    return Solution(check, audit, steady)
