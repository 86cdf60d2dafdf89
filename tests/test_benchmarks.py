"""The benchmark must compare like with like, and judge fairly. Nothing here is timed."""

import pytest

from benchmarks.speed import problems
from benchmarks.speed.peers import holling, mutualists
from benchmarks.speed.table import Timing, faster
from solvers.control.policies.request import PolicyRequest
from solvers.dynamics.simulations.request import SimulationRequest

STATE = [40.0, 25.0, 12.0]


def rates_of(model, effort):
    return model.fishery.rate_at(STATE, effort, model.p, 0).full().ravel()


def test_the_peers_solve_the_models_that_are_posted():
    policy = PolicyRequest(**problems.policy(1))
    assert mutualists.rates_and_rent(*STATE, 7, 9)[0] == pytest.approx(rates_of(policy.resolved, [7, 9]))
    simulation = SimulationRequest(**problems.simulation(1))
    assert holling.rates(0, STATE) == pytest.approx(rates_of(simulation.resolved, 0))


@pytest.mark.parametrize(
    ("ours", "times", "verdict"),
    [
        (Timing(0.09, 1e-9), 10, "met"),
        (Timing(0.11, 1e-9), 10, "**missed**"),
        (Timing(9, 1e-9), 1 / 10, "met"),
        (Timing(11, 1e-9), 1 / 10, "**missed**"),
        (Timing(0.01, 1e-5), 10, "**missed**: less accurate"),
        (Timing(0.01, float("nan")), 10, "**missed**: less accurate"),
    ],
)
def test_a_target_needs_both_the_speed_and_the_accuracy(ours, times, verdict):
    assert faster("work", ours, Timing(1, 1e-6), times).verdict == verdict
