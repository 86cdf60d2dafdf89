"""What interrupts a simulation, and how each interruption is recognised.

In logarithms, running out and blowing up are both singularities, at which any integrator stops. The
interval in which it stopped is subdivided until the moment is known, and the rates there name the cause.
"""

import math
from functools import lru_cache

import numpy as np

from solvers.dynamics.integration import Bounds
from solvers.dynamics.integration.flow import Flow
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array, Mask

LOG_UNBOUNDED = math.log(1e100)
LOG_TINY = math.log(1e-100)
"""Below this, a stock that makes the equations impossible to evaluate is set to zero."""
LOG_OVERFLOWING = math.log(1e-250)
"""Below this, the series of a stock's reciprocal can overflow."""
LOG_LOST = -1e5
"""Below this, a stock is set to zero, since its logarithm would spoil the control of errors."""
MOMENT = 2.0**-44
"""How closely events are located, as a share of the horizon."""
SINGULAR = 1e-3 / MOMENT
"""Growth per head, per horizon, of a stock that is within a moment of zero or infinity."""
LOOK_AHEAD = 1e-3
"""How far the logs are moved on, to see whether such growth is gathering pace."""
TOTAL_RANGE = (1e-4, 1e3)
"""Between these a scaled total or signed state is accurate, and leaves the other states accurate."""


class Rescale(Exception):
    """The totals and the signed states need other scales."""

    def __init__(self, scales: Array) -> None:
        self.scales = scales


class Breakdown(NoSolution):
    """The equations cannot be followed past `logs`."""

    logs: Array


class UndefinedRent(Exception):
    """The rent is undefined somewhere on the path."""


@lru_cache(maxsize=32)
def bounds_of(flow: Flow, totals: int) -> Bounds:
    count, high = len(flow.present), np.full(flow.ode.states.numel(), np.inf)
    high[count : count + totals] = TOTAL_RANGE[1]
    low = -high
    low[:count] = np.where(flow.signed, -TOTAL_RANGE[1], LOG_LOST)
    high[:count] = np.where(flow.signed, TOTAL_RANGE[1], LOG_UNBOUNDED)
    high[count + totals :][: len(flow.watched)] = 0.0
    return low, high


def runaways(flow: Flow, logs: Array, inputs: Array, clock: float, unit: float) -> tuple[Mask, Mask]:
    """The present stocks that are about to be infinite, and those about to be zero.

    Their growth per head is huge and still gathering pace, which a quick transient's is not.
    """
    sizes = np.where(flow.signed, logs, 1.0)
    growth = flow.rates_at(logs, inputs, clock)[0] / sizes
    ahead = logs + LOOK_AHEAD * sizes * growth / np.abs(growth[sizes != 0]).max(initial=0.0)
    further = flow.rates_at(np.where(sizes != 0, ahead, logs), inputs, clock)[0] / np.where(
        flow.signed, ahead, 1.0
    )
    runaway = (np.abs(growth) * unit > SINGULAR) & (further / growth > 1)
    falling = (runaway & (growth < 0)) | (np.isneginf(growth) & (logs < LOG_TINY))
    return runaway & (growth > 0), falling & ~flow.signed
