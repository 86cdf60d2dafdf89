"""What a second worker adds, and what an idle one holds."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.speed import problems
from benchmarks.speed.measure import call, fresh_server, in_turns, nudge, timed
from benchmarks.speed.table import Row, verdict
from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.servers import Server

CALLERS = 4
POLICIES = 48
LEAST_GAIN = 1.7
MOST_IDLE_MB = 400


def throughput() -> Iterator[Row]:
    with fresh_server(workers=1) as single, fresh_server(workers=2) as double:
        rates = [partial(_policies_a_second, server) for server in (single, double)]
        in_turns(1, *rates)  # warms every worker
        one, two = in_turns(3, *rates)
    cells = f"{two:.3g} policies/s", f"{one:.3g} policies/s", f"{two / one:.3g}x", f"at least {LEAST_GAIN}x"
    yield Row("Two workers against one", *cells, verdict(two / one >= LEAST_GAIN))


def _policies_a_second(server: Server) -> float:
    requests = [problems.policy(nudge()) for _ in range(POLICIES)]
    with ThreadPoolExecutor(CALLERS) as callers:
        return POLICIES / timed(lambda: list(callers.map(partial(call, server, "policies"), requests)))[0]


def idle_memory() -> Iterator[Row]:
    """The server replaces a worker that passes the limit, so the highest reading between calls counts."""
    with fresh_server(workers=1, prepared=True) as server:
        readings = [_largest_worker_mb(server)]
        for name, analysis in ANALYSES.items():
            for model in ("mutualist-prey", "two-prey-holling", "gordon-schaefer"):
                if request := analysis.example(CATALOGUE[model]):
                    call(server, name, request)
                    readings.append(_largest_worker_mb(server))
        replaced = len(server.log("worker ready")) - 2
    yield Row(
        f"Idle worker, over {len(readings) - 1} calls of all kinds",
        f"{max(readings):.0f} MB" + (f", and replaced {replaced} times" if replaced else ""),
        f"new and prepared: {readings[0]:.0f} MB",
        target=f"under {MOST_IDLE_MB} MB",
        verdict=verdict(max(readings) < MOST_IDLE_MB and not replaced),
    )


def _largest_worker_mb(server: Server) -> float:
    return max(worker.memory_info().rss for worker in server.workers()) / 2**20
