"""`/v1/policies`: the optimal harvesting policy, by two methods that check each other."""

from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from solvers.control.direct.collocation import Optimum
from solvers.control.direct.refinement import doubt, follows_model, refined
from solvers.control.direct.search import Search, distinct, local_optima, no_maximum
from solvers.control.policies import findings, paths, reporting
from solvers.control.policies.confirmation import gap
from solvers.control.policies.decisions import best_decisions
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.resimulation import resimulate
from solvers.control.policies.result import CrossCheck, PolicyResult
from solvers.control.policies.verification import Solution, verify
from solvers.control.problem import steady_states
from solvers.control.problem.scaled import SHOOTING_AGE, Problem
from solvers.control.tolerances import AGREEMENT
from solvers.errors import NoSolution, SolverFailure, pointer_to
from solvers.models.schedule import Schedule
from solvers.schema import Progress, no_progress

# If the rent grows, the future fades more slowly than discounting alone would have it.
_LOOKAHEADS = (1.0, 4.0)
_NEGLIGIBLE_TAIL = 2e-4


def optimal_policy(request: PolicyRequest, progress: Progress = no_progress) -> PolicyResult:
    try:
        with np.errstate(all="ignore"):
            search, targets = _search(request, progress)
            solutions = _ranked_solutions(search.optima, progress)
            progress(0.9, "re-simulation")
            return _result(request, solutions, targets, search)
    except (np.linalg.LinAlgError, ArithmeticError, ValidationError) as error:
        raise SolverFailure(
            "The numbers grew too large or too small to compute with. Check that parameters, prices and "
            "stocks are in matching units."
        ) from error


def _search(request: PolicyRequest, progress: Progress) -> tuple[Search, list[steady_states.Stationary]]:
    progress(0.05, "collocation")
    for lookahead in _LOOKAHEADS:
        problem = Problem(request.resolved, request.economics, request.terms, lookahead)
        problem.check_scales()
        _check_floors_of_absent_stocks(problem)
        targets = steady_states.near_start(problem) if problem.infinite else []
        search = local_optima(problem, targets)
        best = search.optima[0]
        late = (best.weights * np.abs(best.rents))[best.times > problem.end_at(SHOOTING_AGE)]
        if late.sum() <= _NEGLIGIBLE_TAIL * best.value_scale:
            return search, targets
    raise no_maximum()


def _check_floors_of_absent_stocks(problem: Problem) -> None:
    for stock, floor in problem.terms.terminal_floors.items():
        if floor > 0 and stock not in problem.stocks:
            raise NoSolution(
                pointer_to("/terminal_floors", stock),
                f"{stock} starts at zero and nothing refills it, so it cannot reach its floor. Remove it.",
            )


def _ranked_solutions(optima: list[Optimum], progress: Progress) -> list[Solution]:
    """A rival is taken to an extremal too if the error in its value leaves it a chance of winning."""
    first, *rivals = optima
    solutions = [verify(first, progress)]
    for rival in rivals:
        rival = refined(rival, path=1e-3, effort=1e-3, rounds=2)
        if not all(distinct(solution.collocation, rival) for solution in solutions):
            continue
        contender = rival.value + doubt(rival) > max(solution.value for solution in solutions)
        solution = verify(rival, no_progress) if contender else Solution(rival)
        twins = [other for other in solutions if not distinct(other.collocation, solution.collocation)]
        if not twins:
            solutions.append(solution)
        elif solution.audit and not twins[0].audit:
            solutions = [solution if other is twins[0] else other for other in solutions]
    return _without_spurious(
        # Between values that agree, the one with a proof comes first.
        sorted(solutions, key=lambda s: -s.value - AGREEMENT * s.collocation.value_scale * bool(s.audit))
    )


def _without_spurious(ranked: list[Solution]) -> list[Solution]:
    real = [s for s in ranked if s.audit or follows_model(s.collocation)]
    if not real:
        return ranked[:1]
    return real if real[0] is ranked[0] else [replace(real[0], lead_lost=True), *real[1:]]


def _cross_check(solution: Solution, path: paths.PolicyPath, schedule: dict[str, Schedule]) -> CrossCheck:
    optimum, size = solution.collocation, solution.collocation.value_scale
    unit = optimum.problem.scales.value
    run = resimulate(optimum.problem, path, schedule, solution.value, AGREEMENT * size)
    methods_gap = abs(gap(solution.audit.extremal, optimum)) if solution.audit else None
    resimulation_gap = abs(run.value - solution.value) / size
    return CrossCheck(
        agrees=methods_gap is not None
        and optimum.converged
        and max(methods_gap, resimulation_gap) <= AGREEMENT,
        relative_gap=methods_gap,
        resimulated_value=run.value * unit,
        resimulation_gap=resimulation_gap,
        restarts=run.restarts,
        open_loop_value=None if run.open_loop_value is None else run.open_loop_value * unit,
        tolerance=AGREEMENT,
    )


def _result(
    request: PolicyRequest,
    solutions: list[Solution],
    targets: list[steady_states.Stationary],
    search: Search,
) -> PolicyResult:
    best, *others = solutions
    optimum, audit, problem = best.collocation, best.audit, best.collocation.problem
    path = paths.extremal_path(audit.extremal) if audit else paths.collocation_path(optimum)
    shown = paths.until_at_rest(problem, path)
    schedule = paths.schedule_of(problem, shown.t, shown.u, "linear" if audit else "hold")
    cross_check = _cross_check(best, path, schedule)

    warnings = [] if audit else [findings.missing_extremal(best)]
    warnings += findings.about_cross_check(cross_check, optimum.converged)
    warnings += findings.about_stocks(problem, best, path)
    warnings += findings.about_search(solutions, search)
    decisions = None
    if request.decision_interval:
        decisions = best_decisions(optimum, best.value, request.decision_interval)
        warnings += findings.about_decisions(decisions, optimum.value_scale * problem.scales.value)

    return PolicyResult(
        value=best.value * problem.scales.value,
        optimality="local",
        pontryagin=reporting.pontryagin_of(audit, best.steady_state) if audit else None,
        collocation=reporting.collocation_of(optimum),
        cross_check=cross_check,
        trajectory=paths.trajectory_of(problem, shown, with_multipliers=bool(audit)),
        schedule=schedule,
        steady_states=[
            reporting.steady_state_in_units(problem, steady)
            for steady in steady_states.distinct([*filter(None, [best.steady_state]), *targets])
        ],
        alternatives=[reporting.alternative_of(other) for other in others],
        floor_costs=reporting.floor_costs_of(best),
        decisions=decisions,
        warnings=warnings,
        parameters=dict(problem.model.parameters),
    )
