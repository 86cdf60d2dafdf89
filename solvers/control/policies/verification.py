"""Take a collocation optimum to a verified extremal. Where shooting fails, try each remedy in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from solvers.control.direct.optimum import Optimum
from solvers.control.direct.pulses import evenly_fine, keeps_switching
from solvers.control.direct.refinement import assured_value, refined, resolved, sharpened
from solvers.control.direct.relaxation import needs_pulses, pulsed
from solvers.control.indirect.budget import Budget
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.contacts import rests_on_kink
from solvers.control.indirect.detection import pulse_readings, readings
from solvers.control.indirect.kelley import HigherOrderArc, higher_order_arc
from solvers.control.indirect.solve import find_extremal
from solvers.control.indirect.transversality import NOT_A_SADDLE
from solvers.control.policies.confirmation import confirmation, gap
from solvers.control.policies.long_run import followed_to_rest, on_cycle
from solvers.control.problem.steady_states import Stationary
from solvers.control.tolerances import AGREEMENT
from solvers.schema import Progress

PULSES, HIGHER_ORDER, KINK, CONVEX = "pulses", "higher order", "kink", "increasing returns"
_UNSTEADY = ("legendre-clebsch", "goh", NOT_A_SADDLE, PULSES, CONVEX)
"""Obstacles that show that the optimum is not a steady state."""
_BEYOND_SHOOTING = (HIGHER_ORDER, KINK, CONVEX)
"""Obstacles that show that no finite sequence of our arcs is the optimum."""
_FINISHING_ROUNDS = 3
_FINISHED = 3e-6
"""The share of the value left in doubt where collocation's answer is the one returned."""


@dataclass(frozen=True)
class Solution:
    collocation: Optimum
    audit: Audit | None = None
    """Holds the extremal, if one passed every check."""
    steady_state: Stationary | None = None
    obstacles: tuple[str, ...] = ()
    """Why there is no extremal."""
    lead_lost: bool = False
    """Whether collocation once ran off towards more value on a finer mesh, and found no optimum there."""
    higher_order: HigherOrderArc | None = None
    rough: bool = False
    """Whether it has no extremal, and must be `finished` before it is returned."""

    @property
    def value(self) -> float:
        return self.audit.extremal.value if self.audit else self.collocation.value

    @property
    def pulsing(self) -> bool:
        """Whether the extremal ends in a cycle of pulses."""
        return self.audit is not None and self.audit.extremal.structure.pulsing

    @property
    def unsteady(self) -> bool:
        return self.collocation.problem.stationary and any(name in _UNSTEADY for name in self.obstacles[:1])


@dataclass(frozen=True)
class Remedy:
    name: str
    remesh: Callable[[Optimum], Optimum | None]
    helps: Callable[[Solution], bool]
    """Whether it is worth trying after this failure."""


def _always(failure: Solution) -> bool:
    return True


def _may_have_arcs(failure: Solution) -> bool:
    return failure.obstacles[0] not in _BEYOND_SHOOTING


def _was_sharpened(failure: Solution) -> bool:
    return _may_have_arcs(failure) and not failure.lead_lost


def _may_settle(failure: Solution) -> bool:
    return _may_have_arcs(failure) and not failure.unsteady


REMEDIES = (
    Remedy("sharpen the mesh, so that shorter arcs show", partial(sharpened, tolerance=1e-3), _always),
    Remedy("sharpen it again", partial(sharpened, tolerance=1e-3 / 4), _was_sharpened),
    Remedy("make it evenly fine, since long intervals hide pulses", evenly_fine, _may_have_arcs),
    Remedy("sharpen the even mesh", partial(sharpened, tolerance=1e-3 / 256), _may_settle),
)


def verify(optimum: Optimum, progress: Progress) -> Solution:
    """The first extremal that passes every check or, failing that, the best collocation optimum."""
    budget, pulse_budget = Budget.of(optimum.problem), Budget.of(optimum.problem)

    def shot(optimum: Optimum) -> Solution:
        return _in_pulses(optimum, pulse_budget) or _shot(optimum, budget)

    progress(0.35, "shooting")
    tried = [shot(optimum)]
    for step, remedy in enumerate(REMEDIES):
        if tried[-1].audit or (budget.spent and not tried[-1].unsteady):
            break
        if remedy.helps(tried[-1]):
            progress(0.45 + 0.1 * step, "shooting")
            if remeshed := remedy.remesh(tried[-1].collocation):
                tried.append(shot(remeshed))
            else:
                tried[-1] = replace(tried[-1], lead_lost=True)
    lead_lost = any(solution.lead_lost for solution in tried)
    if tried[-1].audit:
        return replace(tried[-1], lead_lost=lead_lost)
    best = max((solution.collocation for solution in tried), key=assured_value)
    return replace(tried[-1], collocation=best, lead_lost=lead_lost, rough=True)


def finished(solution: Solution) -> Solution:
    """Refined until its schedule can be returned: it earns its value, and always keeps the constraints."""
    optimum = refined(solution.collocation, AGREEMENT, rounds=4)
    # Where ever quicker switching pays, a finer mesh would only bring more of it.
    for _ in range(0 if solution.obstacles[0] in _UNSTEADY else _FINISHING_ROUNDS):
        coarser, optimum = optimum, sharpened(optimum, _FINISHED) or optimum
        if abs(optimum.value - coarser.value) < _FINISHED * optimum.value_scale:
            break
    if optimum.problem.convex.any():
        optimum = refined(
            pulsed(refined(optimum, AGREEMENT / 3, AGREEMENT / 3, rounds=3)), AGREEMENT / 3, rounds=2
        )
    if optimum.problem.mixed.any():
        strict = resolved(
            replace(optimum, restrictions=replace(optimum.restrictions, pointwise=True)), optimum.mesh
        )
        optimum = refined(strict, AGREEMENT, AGREEMENT, rounds=2) if strict.converged else optimum
    return replace(solution, collocation=optimum, rough=False)


def _in_pulses(optimum: Optimum, budget: Budget) -> Solution | None:
    """An extremal that ends in a cycle of pulses, if it is borne out: early bursts may only be steering."""
    attempt = find_extremal(optimum, pulse_readings(optimum), budget)
    if not attempt.verified or not on_cycle(
        (audit := followed_to_rest(attempt, attempt.verified)[0]).extremal
    ):
        return None
    check = confirmation(audit.extremal, optimum)
    return Solution(check, audit) if abs(gap(audit.extremal, check)) <= AGREEMENT else None


def _shot(optimum: Optimum, budget: Budget) -> Solution:
    if needs_pulses(optimum):
        return Solution(optimum, obstacles=(CONVEX,))
    if keeps_switching(optimum):
        return _diagnosed(optimum, [PULSES])
    attempt = find_extremal(optimum, readings(optimum), budget)
    if not attempt.verified:
        return _diagnosed(optimum, attempt.obstacles)
    audit, steady = followed_to_rest(attempt, attempt.verified)
    check = confirmation(audit.extremal, optimum)
    if gap(audit.extremal, check) > AGREEMENT:
        return Solution(check, obstacles=("collocation found a better policy",))
    return Solution(check, audit, steady)


def _diagnosed(optimum: Optimum, obstacles: list[str]) -> Solution:
    """At a kink or an arc of higher order the first-order tests mean nothing, whatever they said."""
    if rests_on_kink(optimum):
        return Solution(optimum, obstacles=(KINK,))
    if arc := higher_order_arc(optimum):
        return Solution(optimum, obstacles=(HIGHER_ORDER,), higher_order=arc)
    return Solution(optimum, obstacles=tuple(obstacles))
