"""Harvest rules with all their checks and comparisons, against the release's 50-year policy."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed import problems
from benchmarks.speed.measure import Document, call, fresh_server, in_turns, warm_seconds
from benchmarks.speed.release import released_server
from benchmarks.speed.table import Row, Timing, faster, verdict
from tests.servers import Server

MOST_MEGABYTES = 1024


def one_stock(factor: float) -> Document:
    return {
        "model": {"name": "gordon-schaefer", "parameters": {"r": 0.71 * factor, "K": 80.5, "q": 0.01}},
        "economics": {"prices": {"x": 1}, "costs": {"E": 0.175}, "discount_rate": 0.05},
        "effort_bounds": {"E": [0, 100]},
        "process_noise": 0.3,
        "states": [{"x": 20}, {"x": 45}, {"x": 70}],
    }


def two_stocks(factor: float) -> Document:
    return {
        "model": {
            "name": "custom",
            "growth": {"x": "r*x*(1 - x/100)", "y": "0.6*y*(1 - y/80)"},
            "fleets": {"E": {"x": "0.02*x", "y": "0.01*y"}},
            "parameters": {"r": 1.2 * factor},
        },
        "economics": {"prices": {"x": 2, "y": 5}, "costs": {"E": 1}, "discount_rate": 0.05},
        "effort_bounds": {"E": [0, 80]},
        "process_noise": 0.25,
        "states": [{"x": 90, "y": 70}, {"x": 50, "y": 45}],
    }


def main_model(factor: float) -> Document:
    policy = problems.policy(factor)
    kept = {field: policy[field] for field in ("model", "economics", "effort_bounds")}
    return kept | {"process_noise": 0.15, "states": [policy["initial_state"]]}


RULES = [
    ("one stock", one_stock, 5, 2),
    ("two stocks", two_stocks, 1, 20),
    ("main model", main_model, 1, 200),
]
"""With the calls in each round, and the most policies that one may take."""


def against_released_policy() -> Iterator[Row]:
    with released_server() as release, fresh_server() as server:
        call(release, "policies", problems.policy(1))
        for name, request, calls, most in RULES:
            if not call(server, "harvest-rules", request(1))[1]["check"]["agrees"]:
                raise RuntimeError(f"The rule for {name} failed its check.")
            ours, policy = in_turns(
                3,
                partial(warm_seconds, server, "harvest-rules", request, calls),
                partial(warm_seconds, release, "policies", problems.policy, 5),
            )
            unit = Timing(policy, label="the release's 50-year policy")
            yield faster(f"Harvest rule, {name}", Timing(ours), unit, 1 / most)
        peak = _peak_megabytes(server)
    cells = f"{peak:.0f} MB", "", "", "under 1 GB", verdict(peak < MOST_MEGABYTES)
    yield Row("Harvest rules, a worker's peak memory", *cells)


def _peak_megabytes(server: Server) -> float:
    """Linux keeps each process's highest resident size."""
    statuses = (Path(f"/proc/{worker.pid}/status").read_text() for worker in server.workers())
    return max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1024
