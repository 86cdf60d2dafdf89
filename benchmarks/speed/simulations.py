"""One simulation of two-prey-holling to t = 200, against odeint."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed import problems
from benchmarks.speed.measure import (
    call,
    fresh_server,
    in_turns,
    median_seconds,
    nudge,
    relative_error,
    warm_seconds,
)
from benchmarks.speed.peers import holling
from benchmarks.speed.table import Row, Timing, faster
from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.result import SimulationResult

WORK = "Simulation to t = 200"


def against_odeint() -> Iterator[Row]:
    reference = holling.reference_path()

    def error_of(states: dict[str, list[float]]) -> float:
        return relative_error(np.transpose([states[stock] for stock in holling.STOCKS]), reference)

    own_error = error_of(_in_process(1).states)
    with fresh_server() as server:
        cold, result = call(server, "simulations", problems.simulation(1))
        served, own, theirs = in_turns(
            15,
            partial(warm_seconds, server, "simulations", problems.simulation, 20),
            partial(median_seconds, lambda: _in_process(nudge()), 40),
            partial(median_seconds, lambda: holling.odeint_path(holling.A1 * nudge()), 3),
        )
    peer = Timing(theirs, relative_error(holling.odeint_path(), reference), "odeint")
    yield faster(WORK, Timing(served, error_of(result["states"])), peer, 5)
    yield faster(f"{WORK}, in process", Timing(own, own_error), peer, 50)
    yield Row(f"{WORK}, first call, empty disk cache", str(Timing(cold)))


def _in_process(factor: float) -> SimulationResult:
    """From the request's plain numbers, so its validation counts."""
    return simulate(SimulationRequest.model_validate(problems.simulation(factor)))
