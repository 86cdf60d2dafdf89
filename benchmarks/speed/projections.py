"""A projection of 2,000 replicates of two-prey-holling to t = 200, against a loop over odeint."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.speed import problems
from benchmarks.speed.measure import (
    call,
    fresh_server,
    in_turns,
    median_seconds,
    relative_error,
    warm_seconds,
)
from benchmarks.speed.peers import holling
from benchmarks.speed.table import Row, Timing, faster
from tests.servers import Server

REPLICATES = 2000
TIMED = 25
"""The loop is timed on this many replicates in each round, and scaled."""
CHECKED = 8
"""Errors are those of the percentiles of this many replicates, whose draws both sides are given."""
PERCENTILES = {"p05": 5, "p25": 25, "p50": 50, "p75": 75, "p95": 95}
WORK = f"Projection, {REPLICATES:,} replicates"


def against_odeint() -> Iterator[Row]:
    draws = holling.A1 * np.random.default_rng(0).lognormal(0, holling.A1_SIGMA, TIMED)
    request = partial(problems.projection, replicates=REPLICATES)
    with fresh_server() as server:
        cold, _ = call(server, "projections", request(1))
        ours, sample = in_turns(
            15,
            partial(warm_seconds, server, "projections", request, 1),
            partial(median_seconds, partial(_percentiles, holling.odeint_path, draws), 1),
        )
        served = _served_percentiles(server, draws[:CHECKED])
    reference = _percentiles(holling.reference_path, draws[:CHECKED])
    peer_error = relative_error(_percentiles(holling.odeint_path, draws[:CHECKED]), reference)
    peer = Timing(sample * REPLICATES / TIMED, peer_error, f"odeint loop, scaled from {TIMED}")
    yield faster(WORK, Timing(ours, relative_error(served, reference)), peer, 300)
    yield Row(f"{WORK}, first call, empty disk cache", str(Timing(cold)))


def _percentiles(path: Callable[[float], np.ndarray], draws: np.ndarray) -> np.ndarray:
    """(percentile, time, stock)."""
    return np.percentile([path(a1) for a1 in draws.tolist()], list(PERCENTILES.values()), axis=0)


def _served_percentiles(server: Server, draws: np.ndarray) -> np.ndarray:
    request = problems.projection(1, len(draws)) | {
        "uncertainty": {"draws": {"parameters": {"a1": draws.tolist()}}}
    }
    (strategy,) = call(server, "projections", request)[1]["strategies"].values()
    fans = strategy["quantiles"]["states"]
    return np.array([[fans[stock][name] for stock in holling.STOCKS] for name in PERCENTILES]).swapaxes(1, 2)
