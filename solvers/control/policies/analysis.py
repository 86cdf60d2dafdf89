"""The `policies` analysis: the optimal harvesting policy, by two methods that check each other."""

import numpy as np
from pydantic import ValidationError

from solvers.control.policies.evidence import cross_check
from solvers.control.policies.ranking import ranked_solutions
from solvers.control.policies.reporting import report
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import PolicyResult
from solvers.control.policies.search import search
from solvers.control.problem.limits import check_limits
from solvers.control.problem.scaled import Problem
from solvers.errors import SolverFailure
from solvers.schema import Progress, no_progress


def optimal_policy(request: PolicyRequest, progress: Progress = no_progress) -> PolicyResult:
    try:
        with np.errstate(all="ignore"):
            problem = pose(request)
            found = search(problem, request.search == "thorough", progress)
            solutions = ranked_solutions(found.candidates.optima, progress)
            progress(0.9, "re-simulation")
            evidence = cross_check(solutions[0], found)
            return report(solutions, found, evidence, request.decision_interval)
    except (np.linalg.LinAlgError, ArithmeticError, ValidationError) as error:
        raise SolverFailure(
            "The numbers grew too large or too small to compute with. Check that parameters, prices and "
            "stocks are in matching units."
        ) from error


def pose(request: PolicyRequest) -> Problem:
    problem = Problem(request.resolved, request.economics, request.terms)
    check_limits(problem)
    return problem
