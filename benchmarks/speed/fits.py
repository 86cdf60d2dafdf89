"""State-space fits, with intervals and draws: against the other method, and as years and stocks grow."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.fit_truths import NoisyTruth
from benchmarks.speed.measure import Document, call, fresh_server, in_turns
from benchmarks.speed.table import Row, Timing, at_most
from tests.servers import Server

SERIES = 5
"""The time of a fit depends on its data, so each is the mean over this many simulated series."""


def _managed(years: int, stocks: int = 1) -> NoisyTruth:
    return NoisyTruth(years, stocks, managed=True)


def requests(truth: NoisyTruth, **changes: str) -> list[Document]:
    return [truth.simulate(np.random.default_rng(seed))[0] | changes for seed in range(SERIES)]


def state_space() -> Iterator[Row]:
    one = requests(_managed(50))
    comparisons = [
        ("50 years", one, "observation error", requests(_managed(50), method="observation-error"), 5),
        ("200 years", requests(_managed(200)), "50 years", one, 4),
        ("3 stocks", requests(_managed(50, stocks=3)), "1 stock", one, 20),
    ]
    with fresh_server() as server:
        yield Row("State-space fit, 50 years, first call", str(Timing(call(server, "fits", one[0])[0])))
        for work, ours, other, theirs, most in comparisons:
            long, short = in_turns(3, *(partial(_mean_seconds, server, series) for series in (ours, theirs)))
            yield at_most(f"State-space fit, {work}", Timing(long), Timing(short, label=other), most)


def _mean_seconds(server: Server, series: list[Document]) -> float:
    seconds, results = zip(*(call(server, "fits", request) for request in series), strict=True)
    if not all(result["converged"] for result in results):
        raise RuntimeError("A fit did not converge, so its time is not that of the work.")
    return float(np.mean(seconds))
