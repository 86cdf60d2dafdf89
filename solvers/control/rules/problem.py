"""A request as a Markov decision process."""

import numpy as np

from solvers.control.problem.constraints import excess
from solvers.control.programming.choices import EffortSpace
from solvers.control.programming.stages import DISCOUNTED_SPAN
from solvers.control.programming.stochastic import Process
from solvers.control.rules.request import RuleRequest
from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.dynamics.integration.batches.noise import per_stock
from solvers.numerics.arrays import Array, Mask

TOLERANCE = 1e-5
"""Of a step of integration."""


def pose(request: RuleRequest, states: Array, absent: Mask, parameters: Array | None = None) -> Process:
    """`states` size the stocks. Paths take any rows of `parameters` in turn."""
    model, economics, (lower, upper) = request.resolved, request.economics, request.bounds
    flow = HeldFlow(
        model,
        economics,
        np.abs(states).max(axis=0),
        lower,
        upper,
        DISCOUNTED_SPAN / economics.discount_rate,
        constraints=excess(request.parsed_constraints, model.fishery),
        absent=absent,
        parameters=parameters,
        tolerance=TOLERANCE,
        compiled=True,
    )
    by_stock = (per_stock(model, given) for given in (request.limits, request.limit_penalty))
    return Process(
        EffortSpace(flow), request.decision_interval, request.seasons, request.sigma, absent, *by_stock
    )
