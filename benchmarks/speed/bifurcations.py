"""Equilibrium and cycle branches of two-prey-holling in a3, against AUTO-07p."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed import problems
from benchmarks.speed.measure import (
    Document,
    call,
    fresh_server,
    in_turns,
    median_seconds,
    relative_error,
    warm_seconds,
)
from benchmarks.speed.peers import auto, holling
from benchmarks.speed.table import Row, Timing, faster


def equilibrium_branches() -> Iterator[Row]:
    """The error is that of the interior Hopf point."""

    def ours(result: Document) -> float:
        hopfs = [point for point in result["points"] if point["kind"] == "hopf"]
        (interior,) = [point["value"] for point in hopfs if all(point["state"].values())]
        return interior

    def peer(folder: Path) -> float:
        auto.compile_model(folder)
        return auto.hopf_point(folder)

    label = "AUTO, one branch, with its compile"
    compare = partial(_compare, read=ours, peer=peer, label=label, reference=holling.reference_hopf())
    yield from compare("All equilibrium branches", problems.branches, times=1.5)
    yield from compare("The same, without survival verdicts", problems.bare_branches, times=None)


def cycle_branch() -> Iterator[Row]:
    """The error is that of the period at a3 = 1."""

    def ours(result: Document) -> float:
        (branch,) = [cycle for cycle in result["cycles"] if len(cycle["present"]) == len(holling.STOCKS)]
        return min(zip(branch["values"], branch["period"], strict=True))[1]

    label = "AUTO, one branch, already compiled"
    reference = holling.reference_period()
    return _compare("All cycle branches", problems.cycles, ours, auto.last_period, label, reference, 1 / 2)


def _compare(
    work: str,
    request: Callable[[float], Document],
    read: Callable[[Document], float],
    peer: Callable[[Path], float],
    label: str,
    reference: float,
    times: float | None,
) -> Iterator[Row]:
    with fresh_server() as server, tempfile.TemporaryDirectory() as scratch:
        cold, result = call(server, "bifurcations", request(1))
        error, folder = relative_error(read(result), reference), Path(scratch)
        warm = partial(warm_seconds, server, "bifurcations", request, 3)
        if reason := auto.missing():
            yield Row(work, str(Timing(warm(), error)), reason, verdict="skipped")
        else:
            auto.compile_model(folder)
            auto.hopf_point(folder)
            ours, theirs = in_turns(5, warm, partial(median_seconds, partial(peer, folder), 3))
            peer_error = relative_error(peer(folder), reference)
            yield faster(work, Timing(ours, error), Timing(theirs, peer_error, label), times)
    yield Row(f"{work}, cold", str(Timing(cold)))
