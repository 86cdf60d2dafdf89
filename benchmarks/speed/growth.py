"""How time and memory grow with the size of a request."""

import json
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import policy_sweep
from benchmarks.speed import problems
from benchmarks.speed.measure import Document, call, fresh_server, in_turns, warm_seconds
from benchmarks.speed.table import Row, Timing, at_most, verdict
from service.jobs.work import solve
from solvers.schema import no_progress
from tests.servers import Server

Request = Callable[[float], Document]

# The smaller sizes are large enough that the work outweighs the fixed cost of a call.
TENFOLD = [
    ("Simulation", "simulations", problems.simulation, "horizon", 5_000),
    ("Simulation", "simulations", problems.simulation, "samples", 10_000),
    ("Projection", "projections", problems.projection, "horizon", 50),
    ("Projection", "projections", partial(problems.projection, horizon=20), "replicates", 10_000),
    ("Policy", "policies", problems.policy, "horizon", 50),
]
MEMORY_GROWTH = {"replicates": 3}
"""Where memory may grow though the result does not: exact percentiles need every replicate's stocks."""


def tenfold() -> Iterator[Row]:
    with fresh_server() as server:
        for name, analysis, problem, field, size in TENFOLD:
            work = f"{name}, {field} {10 * size:,} against {size:,}"
            small, large = (partial(problem, **{field: amount}) for amount in (size, 10 * size))
            for request in (small, large):
                call(server, analysis, request(1))
            yield _time_row(f"{work}: time", server, analysis, small, large, 12)
            yield _memory_row(f"{work}: memory", analysis, small, large, MEMORY_GROWTH.get(field))


def thirty_stocks() -> Iterator[Row]:
    small, large = (partial(problems.food_web_policy, stocks=n, fleets=m) for n, m in ((3, 2), (30, 5)))
    with fresh_server() as server:
        cold, _ = call(server, "policies", large(1))
        call(server, "policies", small(1))
        yield _time_row(
            "Policy, 30 stocks and 5 fleets against 3 and 2", server, "policies", small, large, 20
        )
    yield Row("Policy, 30 stocks and 5 fleets, first call, empty disk cache", str(Timing(cold)))


def slowest_of_sweep() -> Iterator[Row]:
    """Processor time, in process. The first problem on each model also compiles it."""
    seconds = []
    for index in range(policy_sweep.COUNT):
        started = time.process_time()
        policy_sweep.outcome(policy_sweep.random_problem(0, index))
        seconds.append(time.process_time() - started)
    longest, median = Timing(max(seconds)), Timing(statistics.median(seconds))
    yield at_most("Slowest policy of the sweep against its median", longest, median, 10)


def _time_row(work: str, server: Server, analysis: str, small: Request, large: Request, most: float) -> Row:
    short, long = in_turns(
        5,
        partial(warm_seconds, server, analysis, small, 3),
        partial(warm_seconds, server, analysis, large, 1),
    )
    return at_most(work, Timing(long), Timing(short), most)


def _memory_row(work: str, analysis: str, small: Request, large: Request, most: float | None) -> Row:
    for request in (small, large):  # compiling is not part of the growth
        solve(analysis, json.dumps(request(1)).encode(), no_progress)
    (low, short), (high, long) = (_peak_and_result(analysis, request(1)) for request in (small, large))
    ratio, allowed = (float(f"{value:.2g}") for value in (high / low, long / short))
    target = f"at most {most:g}x" if most else f"at most the result's {allowed:g}x"
    return Row(
        work, _megabytes(high), _megabytes(low), f"{ratio:g}x", target, verdict(ratio <= (most or allowed))
    )


def _peak_and_result(analysis: str, request: Document) -> tuple[int, int]:
    """The most bytes that Python and NumPy hold for a worker's task, and the bytes of its result."""
    tracemalloc.start()
    try:
        result = solve(analysis, json.dumps(request).encode(), no_progress)
        return tracemalloc.get_traced_memory()[1], len(result)
    finally:
        tracemalloc.stop()


def _megabytes(size: int) -> str:
    return f"{size / 2**20:.3g} MB"
