"""The 50-year policy of the main model, against CasADi's Opti and GEKKO."""

import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.speed import problems
from benchmarks.speed.measure import (
    call,
    fresh_server,
    in_turns,
    median_seconds,
    relative_error,
    timed,
    warm_seconds,
)
from benchmarks.speed.peers import opti
from benchmarks.speed.table import Row, Timing, faster

ACCURACY = 1e-6
MESHES = range(200, 2001, 100)
COLD_STARTS = 3
ROUNDS = 15
"""Many and short, since a shared machine changes its pace every few seconds."""
WORK = "Policy, 50 years"
NEW_SERVERS = {
    "at once, empty disk cache": False,
    "at once, filled disk cache": False,
    "catalogue prepared": True,
}


def against_opti() -> Iterator[Row]:
    reference = opti.reference_value()
    intervals, peer_error = _coarsest_mesh(reference)
    first_calls = np.median([_first_calls() for _ in range(COLD_STARTS)], axis=0)
    with fresh_server() as server:
        error = relative_error(call(server, "policies", problems.policy(1))[1]["value"], reference)
        ours, tuned = in_turns(
            ROUNDS,
            partial(warm_seconds, server, "policies", problems.policy, 3),
            partial(median_seconds, partial(opti.tuned_value, intervals), 1),
        )
    plain = median_seconds(partial(opti.plain_value, intervals), 3)
    peer = Timing(tuned, peer_error, f"Opti, tuned, {intervals} intervals")
    yield faster(WORK, Timing(ours, error), peer, 10)
    for state, seconds in zip(NEW_SERVERS, first_calls, strict=True):
        yield faster(f"{WORK}, first call: {state}", Timing(seconds, error), peer, 3)
    yield faster(WORK, Timing(ours, error), Timing(plain, peer_error, f"Opti, plain, {intervals} intervals"))
    yield _against_gekko(Timing(ours, error), intervals, reference)


def _coarsest_mesh(reference: float) -> tuple[int, float]:
    """Both scripts pose the same problem, so the quicker one finds the mesh for both."""
    for intervals in MESHES:
        if (error := relative_error(opti.tuned_value(intervals), reference)) <= ACCURACY:
            return intervals, error
    raise RuntimeError(f"Opti did not reach {ACCURACY:g} with {MESHES[-1]} intervals.")


def _first_calls() -> list[float]:
    """On three new servers, of which the first fills the disk cache for the others."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for prepared in NEW_SERVERS.values():
            with fresh_server(prepared=prepared, cache=cache) as server:
                seconds.append(call(server, "policies", problems.policy(1))[0])
    return seconds


def _against_gekko(ours: Timing, intervals: int, reference: float) -> Row:
    if not find_spec("gekko"):
        return Row(WORK, str(ours), "GEKKO is not installed (the `bench` extra)", verdict="skipped")
    from benchmarks.speed.peers.apmonitor import gekko_value

    seconds, value = timed(partial(gekko_value, intervals))
    error = relative_error(value, reference)
    peer = Timing(seconds, error, f"GEKKO, {intervals} intervals")
    return faster(WORK, ours, peer, 10 if error <= ACCURACY else None)  # the target is set at that accuracy
