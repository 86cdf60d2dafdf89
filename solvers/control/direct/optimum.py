"""A solution of the collocation, and what can be read from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.direct.swings import swing_charge
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import locate
from solvers.numerics.polynomials import GAUSS, RADAU

# Multipliers of a stock worth less than this share of the scale are lost in rounding.
_FAINTEST = 1e-9
_MOST_PERIODS_A_CYCLE = 4
_REPEATING = 1e-2
"""Stocks that drift by less than this in a period have no longer cycle."""


def stage_times(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * RADAU.stages


@dataclass(frozen=True)
class Restrictions:
    """What is asked of a schedule that will be used as it stands."""

    changes: Array | None = None
    """If given, the only times at which effort may change."""
    pointwise: bool = False
    """Whether constraints on effort hold throughout each interval, and not only on average."""
    pulses: bool = False
    """Whether the efforts with increasing returns stay as they are guessed."""


@dataclass(frozen=True)
class Optimum:
    """Arrays run over intervals, then stages, then stocks."""

    problem: Problem
    mesh: Array
    u: Array
    w: Array
    multipliers: Array
    """The present value of a unit of w at each stage."""
    constraint_multipliers: Array
    """The present value of a unit of slack at each stage, in each of `Problem.all_constraints`."""
    value: float
    converged: bool
    iterations: int
    restrictions: Restrictions = Restrictions()

    @cached_property
    def times(self) -> Array:
        return stage_times(self.mesh)

    @cached_property
    def x(self) -> Array:
        return self.problem.to_stocks(self.w)

    @cached_property
    def weights(self) -> Array:
        """Discounted quadrature weights."""
        return np.diff(self.mesh)[:, None] * RADAU.weights * np.exp(-self.problem.delta * self.times)

    @cached_property
    def nodes(self) -> Array:
        """w at the start of each interval, then at its stages."""
        starts = np.vstack([self.problem.to_coordinates(self.problem.start), self.w[:-1, -1]])
        return np.concatenate([starts[:, None], self.w], axis=1)

    @cached_property
    def shadow_prices(self) -> Array:
        problem = self.problem
        worth = np.exp(-problem.delta * self.times)[..., None] * np.where(problem.logarithmic, self.x, 1.0)
        prices = (self.multipliers / np.maximum(worth, 1e-300)).reshape(-1, problem.n)
        legible = (worth > _FAINTEST).reshape(-1, problem.n)
        latest = np.maximum.accumulate(legible * np.arange(len(prices))[:, None], axis=0)
        return np.take_along_axis(prices, latest, axis=0).reshape(self.w.shape)

    @cached_property
    def switching(self) -> Array:
        flat = (self.x, self.shadow_prices, self._stage_efforts, self.eta, self.times)
        _, s = self.problem.relaxed.point(*map(self._flat, flat), self.problem.theta)
        return s.reshape(*self.times.shape, -1)

    @cached_property
    def mean_switching(self) -> tuple[Array, Array]:
        """By interval and fleet: s, and the size of the terms that it is made of."""
        problem, weights, x, t = self.problem, self.weights[..., None], self.x[:, -1], self.mesh[1:, None]
        s = (weights * self.switching).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
        direct, costed = (
            problem.relaxed.point(x, price, self.u, 0.0, t, problem.theta)[1] for price in (0, 1)
        )
        return s, np.abs(direct) + np.abs(costed - direct) + np.abs(s - direct)

    @cached_property
    def rents(self) -> Array:
        flat = (self.w, self._stage_efforts, self.times)
        return self.problem.relaxed.dynamics(*map(self._flat, flat), self.problem.theta)[1].reshape(
            self.times.shape
        )

    @cached_property
    def value_scale(self) -> float:
        """The size against which an error in the value counts: gains and losses may cancel in the value."""
        turnover = float(self.repeats @ (self.weights * np.abs(self.rents)).sum(axis=1))
        return max(abs(self.value), 0.05 * turnover, self.problem.least_value)

    @cached_property
    def eta(self) -> Array:
        """The current multipliers of the constraints on the way."""
        return (
            self.constraint_multipliers[..., : self.problem.k] / np.maximum(self.weights, 1e-300)[..., None]
        )

    @cached_property
    def margins(self) -> list[Array]:
        """The slack of each constraint, and the expression whose sign is each kink's side."""
        flat = map(self._flat, (self.x, self._stage_efforts, self.times))
        found = self.problem.relaxed.margins(*flat, self.problem.theta)
        return [values.reshape(*self.times.shape, values.shape[1]) for values in found]

    @property
    def constraint_costs(self) -> Array:
        """d value / d slack of each constraint, the terminal ones included."""
        return self.repeats @ self.constraint_multipliers.sum(axis=1)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """Of each interval's efforts. In a closed season both are zero."""
        problem = self.problem
        is_open = ~problem.closures.closed(self.times[:, 1], problem.m)
        return problem.lower * is_open, problem.upper * is_open

    @property
    def end(self) -> float:
        """The horizon or, if it is infinite, the time after which the path shows where it was cut short."""
        return self.problem.shooting_end if self.problem.infinite else float(self.mesh[-1])

    @cached_property
    def shown(self) -> int:
        """The number of intervals that begin before `end`."""
        return min(int(np.searchsorted(self.mesh, self.end * (1 - 1e-12))), len(self.u))

    def drift(self, lag: float) -> Array:
        """How far the stocks at `end` are from where they were `lag` before it."""
        before, after = self.problem.to_stocks(self.at(np.array([self.end - lag, self.end]))[0])
        return np.asarray(after - before)

    @cached_property
    def cycle(self) -> float:
        """The period of a seasonal policy's cycle: the model's, unless a multiple repeats far more nearly."""
        period = self.problem.period
        lags = period * np.arange(1, min(_MOST_PERIODS_A_CYCLE, round(self.end / period) // 2) + 1)
        drifts = np.array([np.abs(self.drift(lag)).max() for lag in lags])
        return float(lags[np.argmax(drifts < drifts[0] / 10)]) if drifts[0] > _REPEATING else period

    @cached_property
    def repeats(self) -> Array:
        """How often each interval counts, discounted. A seasonal policy's last cycle repeats for ever."""
        if not self.problem.periodic:
            return np.ones(len(self.u))
        middles, forever = self.times[:, 1], -1 / np.expm1(-self.problem.delta * self.cycle)
        return np.select([middles < self.end - self.cycle, middles < self.end], [1.0, forever], 0.0)

    @property
    def repeated_value(self) -> float:
        """With the last cycle repeated for ever, and the stocks' drift paid for at their shadow prices."""
        delta, prices = self.problem.delta, self.shadow_prices[self.shown - 1, -1]
        drift = np.exp(-delta * self.end) * prices @ self.drift(self.cycle) / -np.expm1(-delta * self.cycle)
        return float(self.repeats @ (self.weights * self.rents).sum(axis=1) + drift)

    @property
    def _stage_efforts(self) -> Array:
        return np.repeat(self.u[:, None], RADAU.degree, axis=1)

    def _flat(self, values: Array) -> Array:
        return values.reshape(self.times.size, values.size // self.times.size)

    def at(self, times: Array) -> tuple[Array, Array]:
        """A `Guess`."""
        interval, share = locate(self.mesh, times)
        return np.einsum("ts,tsn->tn", RADAU.values(share), self.nodes[interval]), self.u[interval]

    def shadow_prices_at(self, times: Array) -> Array:
        interval, share = locate(self.mesh, times)
        # A scarce stock's shadow price changes exponentially, so its logarithm is interpolated.
        levels = np.arcsinh(self.shadow_prices[interval])
        return np.sinh(np.einsum("ts,tsn->tn", RADAU.stage_values(share), levels))

    @cached_property
    def _between_stages(self) -> tuple[Array, Array]:
        """w' and the discounted rent along each interval's polynomial, at the points of a finer rule."""
        problem, points = self.problem, GAUSS.degree
        w = (RADAU.values(GAUSS.stages) @ self.nodes).reshape(-1, problem.n)
        times = self.mesh[:-1, None] + np.diff(self.mesh)[:, None] * GAUSS.stages
        u = np.repeat(self.u, points, axis=0)
        rates, rents = problem.relaxed.dynamics(w, u, times.reshape(-1, 1), problem.theta)
        return rates.reshape(*times.shape, -1), rents.reshape(times.shape) * np.exp(-problem.delta * times)

    @cached_property
    def defects(self) -> Array:
        """The error that each interval's polynomial makes in w."""
        slopes = RADAU.slopes(GAUSS.stages) @ self.nodes
        gaps = np.abs(slopes - np.diff(self.mesh)[:, None, None] * self._between_stages[0])
        return GAUSS.weights @ np.nan_to_num(gaps, nan=1.0)

    @cached_property
    def swing_charges(self) -> Array:
        """What `value` was charged in each interval."""
        spans = np.diff(self.mesh) * np.exp(-self.problem.delta * self.mesh[:-1])
        return spans * swing_charge(self.nodes.swapaxes(1, 2), self.problem.hamiltonian.logarithmic).ravel()

    @cached_property
    def quadrature_errors(self) -> Array:
        finer = np.diff(self.mesh) * (self._between_stages[1] @ GAUSS.weights)
        return np.nan_to_num(np.abs(finer - (self.weights * self.rents).sum(axis=1)))
