"""What the search, the grid, a constraint and a nonlinear catch each add to a policy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed import problems
from benchmarks.speed.measure import Document, call, fresh_server, in_turns, median_seconds, warm_seconds
from benchmarks.speed.table import Row, Timing, at_most
from solvers.control.direct.search import local_optima
from solvers.control.direct.starts import holding
from solvers.control.policies.analysis import optimal_policy, pose
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.search import from_samples, with_grid
from solvers.schema import no_progress


def searches() -> Iterator[Row]:
    whole, sampled, one_start, _ = _stages(problems.policy(1))
    search = sampled - one_start
    yield at_most("The search, against the rest of the policy", Timing(search), Timing(whole - search), 1 / 3)
    whole, _, _, grid = _stages(problems.two_stock_policy(1))
    yield at_most(
        "Confirming two stocks, against the rest of the policy", Timing(grid), Timing(whole - grid), 1
    )


@np.errstate(all="ignore")
def _stages(document: Document) -> list[float]:
    """Seconds in process: for all, the sampled search, collocation from one plain start, and the grid."""
    request = PolicyRequest(**document)
    optimal_policy(request)
    problem = pose(request)
    stages = (
        partial(optimal_policy, request),
        sampled := partial(from_samples, problem, False, no_progress),
        partial(local_optima, problem, [holding(problem)], False),
        partial(with_grid, sampled(), False),
    )
    return in_turns(5, *(partial(median_seconds, stage, 3) for stage in stages))


def general_terms() -> Iterator[Row]:
    requests = problems.policy, problems.policy_with_quota, problems.policy_with_crowding
    with fresh_server() as server:
        for request in requests:
            call(server, "policies", request(1))
        plain, quota, crowding = in_turns(
            3, *(partial(warm_seconds, server, "policies", request, 5) for request in requests)
        )
    yield at_most("Policy with a quota, against none", Timing(quota), Timing(plain), 3)
    yield at_most("Policy with a nonlinear catch, against a linear one", Timing(crowding), Timing(plain), 3)
