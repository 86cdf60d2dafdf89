"""Basins from 10,000 starts of two-prey-holling, against a projection of as many replicates to t = 200."""

from collections.abc import Iterator
from functools import partial

from benchmarks.speed import problems
from benchmarks.speed.measure import Document, call, fresh_server, in_turns, warm_seconds
from benchmarks.speed.table import Row, Timing, faster

STARTS = 10_000
BOX = {"V1": [0, 400], "V2": [0, 200], "P": [0, 100]}


def _request(factor: float) -> Document:
    return {"model": problems.simulation(factor)["model"], "ranges": BOX, "starts": STARTS}


def against_projection() -> Iterator[Row]:
    requests = {"basins": _request, "projections": partial(problems.projection, replicates=STARTS)}
    with fresh_server() as server:
        for analysis, request in requests.items():
            call(server, analysis, request(1))
        ours, projection = in_turns(
            3, *(partial(warm_seconds, server, *pair, 1) for pair in requests.items())
        )
    peer = Timing(projection, label=f"projection of {STARTS:,} replicates")
    yield faster(f"Basins, {STARTS:,} starts", Timing(ours), peer, 1 / 3)
