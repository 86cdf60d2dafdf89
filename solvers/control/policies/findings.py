"""What a user should know about a policy before acting on it."""

from collections.abc import Iterator

import numpy as np

from solvers.control.direct.pulses import chatters
from solvers.control.direct.refinement import doubt
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.kelley import HigherOrderArc
from solvers.control.indirect.transversality import NOT_A_SADDLE
from solvers.control.policies.long_run import on_cycle
from solvers.control.policies.paths import PolicyPath
from solvers.control.policies.result import CrossCheck, Decisions, GlobalCheck
from solvers.control.policies.search import Search
from solvers.control.policies.verification import CONVEX, KINK, PULSES, Solution
from solvers.control.problem.scaled import NEARLY_EMPTY, Problem
from solvers.control.tolerances import AGREEMENT, BEATEN, CONSTRAINT_TOLERANCE, RESIDUAL
from solvers.numerics.arrays import Array
from solvers.schema import Notice

_NEARLY_GONE = 0.01
"""A stock under this share of its start is lost."""
_RUN_DOWN = 0.95
"""One that ends under this share of its late peak has been run down."""
_LATE = 0.9
"""Fishing that goes on past this share of the horizon is fishing to the end."""
_UNSETTLED = 3e-3
"""With this share of its value in doubt, collocation's policy is probably not the best."""

_CAUSES = {
    "legendre-clebsch": (
        "legendre-clebsch-failed",
        "The singular or interior arc fails the Legendre-Clebsch test, so steady effort is not best there: "
        "switching quickly between the bounds pays more.",
    ),
    "goh": (
        "goh-failed",
        "Several fleets cannot be singular together (Goh's condition fails), so taking turns pays more than "
        "steady effort.",
    ),
    NOT_A_SADDLE: (
        "no-steady-state",
        "The steady state is not a saddle point of the canonical equations, so no optimal path leads to it.",
    ),
    CONVEX: (
        "legendre-clebsch-failed",
        "Effort brings increasing returns, so steady effort is never best: quick pulses pay more, "
        "and quicker ones slightly more still.",
    ),
    KINK: (
        "kink",
        "The best policy rests on a kink (a min, max or abs), where the maximum principle has no "
        "smooth form.",
    ),
    PULSES: (
        "no-steady-state",
        "The best policy does not settle: effort and stocks keep swinging (pulse fishing).",
    ),
}


def missing_extremal(solution: Solution) -> Notice:
    """Name the most telling of the obstacles that shooting met."""
    optimum, obstacles = solution.collocation, solution.obstacles
    known = [
        _CAUSES[name] for k, name in enumerate(obstacles) if name in _CAUSES and (k == 0 or name == "goh")
    ]
    if solution.higher_order:
        code, cause = _about_higher_order(optimum.problem, solution.higher_order)
    elif known:
        code, cause = known[0]
    elif twins := optimum.problem.influence.twins(optimum.problem.movable & optimum.problem.linear):
        names = " and ".join(optimum.problem.model.fleets[j] for j in twins[0])
        code, cause = (
            "identical-fleets",
            f"{names} are interchangeable, so no one split of effort is best: merge them.",
        )
    elif chatters(optimum):
        code, cause = (
            "chattering",
            "Effort switches as often as the mesh allows.",
        )
    else:
        reasons = [r if " " in r else f"the check '{r}' failed" for r in dict.fromkeys(obstacles)]
        code, cause = "shooting-failed", f"Shooting found no extremal: {'; '.join(reasons[:3])}."
    return Notice(code=code, message=f"{cause} The policy returned is the best that collocation found.")


def _about_higher_order(problem: Problem, arc: HigherOrderArc) -> tuple[str, str]:
    name = problem.model.fleets[arc.fleet]
    cause = f"{name} acts through another state, so its singular arc is of order {arc.order}"
    if not arc.maximises:
        return (
            "legendre-clebsch-failed",
            f"{cause}, and Kelley's condition fails at that order: switching pays more.",
        )
    if arc.joined and arc.order % 2 == 0:
        return "chattering", (
            f"{cause}. Kelley's condition holds, so steady effort is best there, but the ideal way "
            "onto that arc switches ever faster between the bounds. A few switches come as close as matters."
        )
    return "higher-order-arc", f"{cause}. Kelley's condition holds, but shooting does not follow such arcs."


def lost_stocks(problem: Problem, x: Array) -> list[str]:
    """Stocks that end below a hundredth of where they began."""
    lost = (x < _NEARLY_GONE * problem.start) & (problem.start > NEARLY_EMPTY) & ~problem.signed
    return [stock for stock, low in zip(problem.stocks, lost, strict=True) if low]


def about_stocks(problem: Problem, solution: Solution, path: PolicyPath) -> Iterator[Notice]:
    x = problem.to_stocks(path.w)
    steady = solution.steady_state
    lowest = np.minimum(x.min(axis=0), steady.x if steady else np.inf)
    for stock in lost_stocks(problem, lowest):
        i = problem.stocks.index(stock)
        outcome = (
            "tends to zero"
            if steady and steady.x[i] == 0
            else f"falls to {max(lowest[i], 0) / problem.start[i]:.2g} of its initial size"
        )
        yield Notice(
            code="extinction",
            message=f"This policy drives {stock} towards extinction: it {outcome}. A floor would protect it.",
        )
    if absent := [stock for stock in problem.model.stocks if stock not in problem.stocks]:
        yield Notice(
            code="absent-stocks",
            message=f"{', '.join(absent)}: absent at the start and so for ever, and given no shadow price.",
        )
    if not problem.infinite and (mined := _run_down(problem, path)):
        yield Notice(
            code="end-effect",
            message=f"Fish left at the horizon count for nothing, so the policy runs down {', '.join(mined)} "
            "as the end nears. Set terminal_floors or salvage_values, or leave the horizon out.",
        )
    if solution.audit and problem.infinite and not steady:
        yield from _about_long_run(solution.audit.extremal)


def _about_long_run(extremal: Extremal) -> Iterator[Notice]:
    if not extremal.cycle:
        message = "Effort stops switching, but the stocks do not settle: they keep cycling or growing."
    elif extremal.structure.pulsing:
        message = _CAUSES[PULSES][1]
    elif not on_cycle(extremal):
        message = "The stocks had not settled into a cycle with the seasons."
    else:
        return
    yield Notice(code="no-steady-state", message=message)


def _run_down(problem: Problem, path: PolicyPath) -> list[str]:
    """Unvalued stocks that are fished above the least effort in the last arc, and fall over it."""
    fishing = (path.u > problem.lower + RESIDUAL).any(axis=1)
    if not fishing.any():
        return []
    last = np.flatnonzero(fishing)[-1]
    x = problem.to_stocks(path.w)
    (catch,) = problem.hamiltonian.catches(
        x[last : last + 1], path.u[last], path.t[last : last + 1], problem.theta
    )
    late = x[path.t >= 0.5 * path.t[last]]
    weights = np.zeros(1 + len(problem.all_constraints))
    values, gradients, _ = problem.hamiltonian.normals(
        path.w[-1:], path.u[-1], path.t[-1:], weights, problem.theta
    )
    matters = np.append(True, values[0, 1:] <= RESIDUAL)
    matters[1 : 1 + problem.k] &= ~problem.mixed
    free_end = ~gradients[0, matters, :-1].any(axis=0)
    mined = (
        free_end
        & (catch[0] > 0)
        & (x[-1] < _RUN_DOWN * late.max(axis=0))
        & (path.t[last] > _LATE * path.t[-1])
    )
    return [stock for stock, flag in zip(problem.stocks, mined, strict=True) if flag]


def about_search(solutions: list[Solution], search: Search, check: GlobalCheck) -> Iterator[Notice]:
    best, optima = solutions[0], len(solutions)
    if optima > 1:
        yield Notice(
            code="several-optima",
            message=f"The search found {optima} local optima. This is the best; see `alternatives`.",
        )
    if search.runaway:
        yield Notice(
            code="unbounded-growth",
            message="Under some constant effort a stock grows without bound, so policies of any value may "
            "exist. This one is a local optimum only.",
        )
    unit, size = best.collocation.problem.scales.value, best.collocation.value_scale
    if check.rival_value is not None and check.rival_value / unit > best.value + BEATEN * size:
        yield Notice(
            code="search-incomplete",
            message=f"A rough schedule earns {check.rival_value:.7g}, which is more than this policy, but it "
            "could not be polished into an optimum. A better policy exists.",
        )
    elif not best.audit and doubt(best.collocation) > _UNSETTLED * best.collocation.value_scale:
        yield Notice(
            code="search-incomplete",
            message="The value was still rising when the mesh could be refined no further, so a better "
            "policy probably exists. Narrower bounds or stock floors make the problem better behaved.",
        )
    elif search.candidates.lead_lost or best.lead_lost:
        yield Notice(
            code="search-incomplete",
            message="Some meshes pointed towards a more valuable policy with violent swings in the stocks, "
            "which others could neither confirm nor rule out.",
        )


def about_cross_check(check: CrossCheck, converged: bool) -> Iterator[Notice]:
    if not converged:
        yield Notice(
            code="collocation-not-converged", message="The cross-check's optimiser did not converge."
        )
    if check.relative_gap is not None and check.relative_gap > check.tolerance:
        yield Notice(
            code="cross-check-failed",
            message=f"Collocation and the maximum principle differ in value by {check.relative_gap:.1e}.",
        )
    if check.resimulation_gap > check.tolerance:
        yield Notice(
            code="resimulation-differs",
            message=f"The schedule earns {check.resimulated_value:.7g} when simulated, which differs from "
            f"the value claimed by {check.resimulation_gap:.1e}. Rely on the simulated value.",
        )
    if (check.constraint_violation or 0.0) > CONSTRAINT_TOLERANCE:
        yield Notice(
            code="constraint-violated",
            message="When simulated, the schedule breaks a constraint by "
            f"{check.constraint_violation:.1e} of its size.",
        )
    if check.restarts:
        earns = (
            "lets the stocks grow without bound"
            if check.open_loop_value is None
            else f"earns {check.open_loop_value:.7g}"
        )
        yield Notice(
            code="needs-feedback",
            message=f"The optimal path is unstable under a fixed schedule, which drifts off it and {earns}. "
            "To earn the full value, solve again from the observed stocks at intervals.",
        )


def about_decisions(decisions: Decisions | None, size: float) -> Iterator[Notice]:
    if decisions is None:
        yield Notice(
            code="no-stepwise-schedule",
            message="No schedule with this decision interval was found; the constraints may need a "
            "shorter one.",
        )
    elif (
        decisions.resimulated_value is None
        or abs(decisions.resimulated_value - decisions.value) > AGREEMENT * size
    ):
        yield Notice(
            code="stepwise-resimulation-differs",
            message="Simulating the stepwise schedule does not give its value; its path may be unstable. "
            "Solve again from the observed stocks each period.",
        )
