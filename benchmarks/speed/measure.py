"""Clocks, a server of our own, and requests that never repeat."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tests.servers import Server, eventually

Document = dict[str, Any]
_CHANCE = random.Random(0)


def nudge() -> float:
    """A new factor within 2% of 1, as from a slider."""
    return _CHANCE.uniform(0.98, 1.02)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    return statistics.median(timed(work)[0] for _ in range(repeats))


def in_turns(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """The median of each. They alternate, so that a change in the machine's pace falls on all alike."""
    return np.median([[measure() for measure in measurements] for _ in range(rounds)], axis=0).tolist()


def relative_error(values: ArrayLike, reference: ArrayLike) -> float:
    return float(np.abs(np.divide(values, reference) - 1).max())


@contextmanager
def fresh_server(workers: int = 2, prepared: bool = False, cache: str | None = None) -> Iterator[Server]:
    """Ready, with every worker up (the spare too), and with no call made yet.

    Its `cache` of compiled code is a new, empty folder unless one is given. If `prepared`, it has been left
    idle until its workers have prepared the catalogue.
    """
    with tempfile.TemporaryDirectory() as folder:
        settings = {"workers": workers, "prepare_catalogue": prepared, "cache_dir": cache or folder}
        with Server(Path(folder), **settings) as server:
            eventually(lambda: len(server.workers()) > workers)
            eventually(lambda: len(server.log("catalogue prepared")) >= workers * prepared, 600)
            yield server.ready()


def call(server: Server, analysis: str, request: Document) -> tuple[float, Document]:
    """The seconds until the last byte of the reply, and the result."""
    seconds, reply = timed(lambda: server.client.post(f"/v1/{analysis}", json=request))
    if reply.status_code != 200:
        raise RuntimeError(f"/v1/{analysis} answered {reply.status_code}: {reply.text}")
    result = reply.json()["result"]
    # A policy that lacks its proof or its cross-check is not the work that is meant to be timed.
    if analysis == "policies" and not (result["pontryagin"] and result["cross_check"]["agrees"]):
        raise RuntimeError(f"A policy was not verified: {result['warnings']}")
    return seconds, result


def warm_seconds(server: Server, analysis: str, request: Callable[[float], Document], repeats: int) -> float:
    """The median over calls with new numbers. The server must have seen the model before."""
    return statistics.median(call(server, analysis, request(nudge()))[0] for _ in range(repeats))
