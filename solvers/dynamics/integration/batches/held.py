"""A model under efforts that are held constant for a while, from thousands of starts at once.

    dx/dt = f(x, u, t)
    value = integral of exp(-delta (t - t0)) rent(x, u, t) dt
    margin = the largest g(x, u, t) on the way

x are the stocks, u the efforts, delta the discount rate and g <= 0 the constraints, each over its size.
A stock that can neither reach nor leave zero is followed in logarithms. For the others, x >= 0 is one of the
constraints, unless the model declares them signed.
"""

import copy
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration.batches.runge_kutta import RungeKutta
from solvers.dynamics.integration.batches.sizes import Sizes
from solvers.models.economics import Economics, Rent
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask

TRACE = 1e-60
"""The share of its size at which an empty stock enters the equations, so that ratios have their limits."""
EMPTY = -1e9
"""The logarithm of a stock that is zero: no growth brings it back."""
SMALL_STOCK = 1e-2
"""The share of its size under which a stock that is not in logarithms has an absolute tolerance."""
OVERDRAWN = 1e-4
"""Sales fade out as a stock passes zero by this share of its size."""
LANES_IN_CACHE = 8192
LONGEST_HOLD = 2_000
"""A hold is allowed a further step for each of the stocks' natural times, up to this many."""


class Outcome(NamedTuple):
    """One row a start. All of a row is NaN where the solution could not be followed."""

    states: Array
    values: Array
    """The rent earned, discounted to the start."""
    margins: Array
    """The largest constraint on the way, over its size: positive where one is broken."""


class HeldFlow:
    """`state` is a typical one, `lower` and `upper` bound the efforts, and `span` is the time of interest.

    `constraints` is a column of g, in the fishery's symbols. The stocks marked `absent` must start at zero.
    `parameters` replaces the model's with rows that the starts of every hold take in turn.
    `tolerance` is the relative error of a step, and `steps` how many a hold may take, on average.
    A `compiled` flow takes about 0.1 s more for each new model, and then runs several times as fast.
    """

    def __init__(
        self,
        model: Model,
        economics: Economics | None,
        state: Array,
        lower: Array,
        upper: Array,
        span: float,
        *,
        constraints: ca.SX | None = None,
        absent: Mask | None = None,
        parameters: Array | None = None,
        tolerance: float = 1e-4,
        steps: int = 400,
        compiled: bool = False,
    ) -> None:
        economics = economics or Economics(discount_rate=0)
        self.discount_rate, self.tolerance, self._steps = economics.discount_rate, tolerance, steps
        self.sizes = sizes = Sizes(model, economics, state, lower, upper, span, absent)
        filled_later = False if absent is None else (state == 0) & ~absent
        self.logarithmic = ~(model.signed | sizes.exhaustible | sizes.fillable | filled_later)
        fishery = model.fishery
        limits = ca.SX(0, 1) if constraints is None else constraints
        self.constrained = bool(limits.numel() or (~self.logarithmic & ~model.signed).any())

        self._own_parameters = np.zeros((1, 0)) if parameters is None else parameters
        varying, limits_at = self._own_parameters.shape[1], fishery.function("limits", limits).serialize()
        kinds = tuple(self.logarithmic.tolist()), tuple(sizes.exhaustible.tolist())
        self._method = _method(economics.rent(model), *kinds, limits_at, varying, compiled)
        numbers = [sizes.stocks, [SMALL_STOCK * sizes.money, self.discount_rate], 1 / sizes.of(limits)]
        self._shared = np.concatenate([model.p[varying:], economics.coefficients, *numbers])
        self._logarithms = np.flatnonzero(self.logarithmic).tolist()
        self._least = np.where(model.signed, -np.inf, 0.0)[:, None]

    def with_tolerance(self, tolerance: float) -> "HeldFlow":
        other = copy.copy(self)
        other.tolerance = tolerance
        return other

    def hold(self, states: Array, efforts: Array, start: ArrayLike, duration: ArrayLike) -> Outcome:
        """Rows of states under rows of efforts. Efforts, start times and durations may also be shared."""
        count = len(states)
        with np.errstate(all="ignore"):
            y = np.zeros((states.shape[1] + 1, count))
            y[:-1] = (states / self.sizes.stocks).T
            for row in self._logarithms:
                np.log(y[row], out=y[row])
            np.maximum(y, EMPTY, out=y)
            m = 1 + efforts.shape[-1]
            own = np.empty((m + self._own_parameters.shape[1], count))
            own[0], own[1:m].T[:] = start, efforts
            if len(own) > m:
                own[m:] = np.tile(self._own_parameters.T, count // len(self._own_parameters))
            durations = np.full(count, duration, float)
            first = 1 / self.sizes.rate
            steps = self._steps + int(min(durations.max(initial=0) / first, LONGEST_HOLD))
            margins = np.empty(count)
            for lanes in (slice(k, k + LANES_IN_CACHE) for k in range(0, count, LANES_IN_CACHE)):
                y[:, lanes], margins[lanes] = self._method.solve(
                    y[:, lanes], own[:, lanes], self._shared, durations[lanes], first, self.tolerance, steps
                )
            for row in self._logarithms:
                np.exp(y[row], out=y[row])
            np.maximum(y[:-1], self._least, out=y[:-1])
        return Outcome(y[:-1].T * self.sizes.stocks, y[-1], margins)

    def follow(self, state: Array, times: Array, efforts: Array) -> Outcome:
        """Schedules that hold `efforts[i, k]` from `times[i, k]` to `times[i, k + 1]`.

        `state` and `times` may be shared. The states and the values earned so far come at every time, as
        `states[i, k]` and `values[i, k]`, and the margins are those of the whole schedules.
        """
        count, pieces = efforts.shape[:2]
        times = np.broadcast_to(times, (count, pieces + 1))
        states, values = np.empty((count, pieces + 1, state.shape[-1])), np.zeros((count, pieces + 1))
        states[:, 0], margins = state, np.full(count, -1.0)
        for k in range(pieces):
            start, duration = times[:, k], times[:, k + 1] - times[:, k]
            states[:, k + 1], earned, margin = self.hold(states[:, k], efforts[:, k], start, duration)
            values[:, k + 1] = values[:, k] + np.exp(-self.discount_rate * (start - times[:, 0])) * earned
            margins = np.where(duration > 0, np.maximum(margins, margin), margins)
        return Outcome(states, values, margins)


@lru_cache(maxsize=32)
def _method(
    rent: Rent,
    logarithmic: tuple[bool, ...],
    exhaustible: tuple[bool, ...],
    limits_at: str,
    varying: int,
    compiled: bool,
) -> RungeKutta:
    """`limits_at` is g as a serialised function. The first `varying` parameters differ between lanes."""
    fishery = rent.fishery
    limits = ca.Function.deserialize(limits_at)(*fishery.arguments)
    y, elapsed, start = ca.SX.sym("y", len(logarithmic) + 1), ca.SX.sym("elapsed"), ca.SX.sym("start")
    scale, money, delta = ca.SX.sym("scale", len(logarithmic)), ca.SX.sym("money"), ca.SX.sym("delta")
    weights = ca.SX.sym("weights", limits.numel())
    stocks, error_sizes, below_zero = [], [], []
    for z, log, stock in zip(y.elements(), logarithmic, fishery.equations.stocks, strict=False):
        signed = stock in fishery.equations.signed
        stocks.append(ca.exp(ca.fmax(z, np.log(TRACE))) if log else z if signed else ca.fmax(z, TRACE))
        # The error in a logarithm matters less as the stock vanishes.
        error_sizes.append(1 + 0.01 * z**2 if log else SMALL_STOCK + ca.fabs(z))
        below_zero += [] if log or signed else [-z]
    x = scale * ca.vertcat(*stocks)
    earned = rent.flow
    for i in np.flatnonzero(exhaustible).tolist():  # an empty stock yields nothing to sell
        earned -= rent.prices[i] * fishery.catch[i] * ca.fmin(ca.fmax(-y[i] / OVERDRAWN, 0), 1)
    rate, flow, g = ca.substitute(
        [fishery.rate, earned, weights * limits], [fishery.x, fishery.t], [x, start + elapsed]
    )
    per = ca.vertcat(*(x[i] if log else scale[i] for i, log in enumerate(logarithmic)))
    own = ca.vertcat(start, fishery.effort, *fishery.p.elements()[:varying])
    shared = ca.vertcat(*fishery.p.elements()[varying:], rent.coefficients, scale, money, delta, weights)
    # Effort jumps as a hold starts, so a constraint on it counts there too.
    on_effort = [k for k in range(limits.numel()) if ca.depends_on(limits[k], fishery.effort)]
    outputs = [
        ca.vertcat(rate / per, ca.exp(-delta * elapsed) * flow),
        ca.vertcat(*error_sizes, money * elapsed + ca.fabs(y[-1]) + TRACE),
        ca.mmax(ca.vertcat(-1, g, *below_zero)),
        ca.mmax(ca.vertcat(-1, g[on_effort, 0])),
    ]
    return RungeKutta(
        ca.Function("held", [y, elapsed, own, shared], list(map(ca.densify, outputs))), compiled
    )
