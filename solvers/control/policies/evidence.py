"""The policy as it will be returned, and the independent checks on it."""

from dataclasses import dataclass

from solvers.control.policies import paths
from solvers.control.policies.confirmation import gap
from solvers.control.policies.resimulation import resimulate
from solvers.control.policies.result import CrossCheck, GlobalCheck
from solvers.control.policies.search import Search, global_check
from solvers.control.policies.verification import Solution
from solvers.control.tolerances import AGREEMENT, CONSTRAINT_TOLERANCE
from solvers.models.schedule import Schedule


@dataclass(frozen=True)
class Evidence:
    path: paths.PolicyPath
    shown: paths.PolicyPath
    """As far as anything changes."""
    schedule: dict[str, Schedule]
    cross_check: CrossCheck
    global_check: GlobalCheck


def cross_check(solution: Solution, found: Search) -> Evidence:
    optimum, audit, problem = solution.collocation, solution.audit, solution.collocation.problem
    path = paths.extremal_path(audit.extremal) if audit else paths.collocation_path(optimum)
    shown = paths.until_at_rest(problem, path)
    whole, scheduled = (paths.repeated(problem, path),) * 2 if path.cycle else (path, shown)
    schedule = paths.schedule_of(problem, scheduled.t, scheduled.u, "linear" if audit else "hold")

    size, unit = optimum.value_scale, problem.scales.value
    run = resimulate(problem, whole, schedule, solution.value, AGREEMENT * size)
    methods_gap = abs(gap(audit.extremal, optimum)) if audit else None
    resimulation_gap = abs(run.value - solution.value) / size
    check = CrossCheck(
        agrees=methods_gap is not None
        and optimum.converged
        and max(methods_gap, resimulation_gap) <= AGREEMENT
        and run.breach <= CONSTRAINT_TOLERANCE,
        relative_gap=methods_gap,
        resimulated_value=run.value * unit,
        resimulation_gap=resimulation_gap,
        restarts=run.restarts,
        open_loop_value=None if run.open_loop_value is None else run.open_loop_value * unit,
        tolerance=AGREEMENT,
        constraint_violation=run.breach,
        constraint_tolerance=CONSTRAINT_TOLERANCE,
    )
    return Evidence(path, shown, schedule, check, global_check(found, optimum, solution.value))
