"""Solve the transcription on one mesh, and read the solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.direct.transcription import Goal, Setting, programme
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import locate
from solvers.numerics.polynomials import GAUSS, RADAU

Guess = Callable[[Array], tuple[Array, Array]]
"""times -> (w, u), a row for each time."""

FROM_AFAR = Setting(barrier=1e-3, tolerance=1e-7, iterations=250)
FROM_NEARBY = Setting(barrier=1e-6, tolerance=1e-9, iterations=400)

# Multipliers of a stock worth less than this share of the scale are lost in rounding.
_FAINTEST = 1e-9


def stage_times(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * RADAU.stages


@dataclass(frozen=True)
class Optimum:
    """Arrays run over intervals, then stages, then stocks."""

    problem: Problem
    mesh: Array
    u: Array
    w: Array
    multipliers: Array
    """The present value of a unit of w at each stage."""
    floor_multipliers: Array
    """The present value lost per unit rise in the bound on w at each stage."""
    value: float
    converged: bool
    iterations: int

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
        flat = (self.x, self.shadow_prices, self._stage_efforts, self.times)
        _, s = self.problem.hamiltonian.point(*map(self._flat, flat), self.problem.theta)
        return s.reshape(*self.times.shape, -1)

    @cached_property
    def rents(self) -> Array:
        flat = (self.w, self._stage_efforts, self.times)
        return self.problem.hamiltonian.dynamics(*map(self._flat, flat), self.problem.theta)[1].reshape(
            self.times.shape
        )

    @cached_property
    def value_scale(self) -> float:
        """The size against which an error in the value counts: gains and losses may cancel in the value."""
        turnover = float((self.weights * np.abs(self.rents)).sum())
        return max(abs(self.value), 0.05 * turnover, self.problem.least_value)

    @property
    def floor_costs(self) -> tuple[Array, Array]:
        """-d value / d floor: from contacts along the way, and from the end."""
        costs = (self.floor_multipliers / np.where(self.problem.logarithmic, self.x, 1.0)).reshape(
            -1, self.problem.n
        )
        return costs[:-1].sum(axis=0), costs[-1]

    @property
    def _stage_efforts(self) -> Array:
        return np.repeat(self.u[:, None], RADAU.degree, axis=1)

    def _flat(self, values: Array) -> Array:
        return values.reshape(self.times.size, -1)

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
        rates, rents = problem.hamiltonian.dynamics(w, u, times.reshape(-1, 1), problem.theta)
        return rates.reshape(*times.shape, -1), rents.reshape(times.shape) * np.exp(-problem.delta * times)

    @cached_property
    def defects(self) -> Array:
        """The error that each interval's polynomial makes in w."""
        slopes = RADAU.slopes(GAUSS.stages) @ self.nodes
        gaps = np.abs(slopes - np.diff(self.mesh)[:, None, None] * self._between_stages[0])
        return GAUSS.weights @ np.nan_to_num(gaps, nan=1.0)

    @cached_property
    def quadrature_errors(self) -> Array:
        finer = np.diff(self.mesh) * (self._between_stages[1] @ GAUSS.weights)
        return np.nan_to_num(np.abs(finer - (self.weights * self.rents).sum(axis=1)))


def collocate(
    problem: Problem,
    mesh: Array,
    guess: Guess,
    setting: Setting = FROM_NEARBY,
    goal: Goal = "value",
    changes: Array | None = None,
) -> Optimum:
    """`changes`, if given, are the only nodes of the mesh at which effort may change."""
    count, n, m, steps = len(mesh) - 1, problem.n, problem.m, np.diff(mesh)
    w, u = guess(stage_times(mesh).ravel())
    start = np.hstack([u.reshape(count, RADAU.degree, m).mean(axis=1), w.reshape(count, -1)])
    floors = np.full((count, RADAU.degree, n), -np.inf)
    if goal == "value":
        floors[:] = np.where(problem.floored, problem.to_coordinates(problem.floors), -np.inf)
        floors[-1, -1] = np.where(
            problem.terminally_floored, problem.to_coordinates(problem.terminal_floors), -np.inf
        )
    slack = np.zeros(floors.size)
    if changes is not None:
        free = np.isin(mesh[1:-1], changes)[:, None] | (problem.upper == problem.lower)
        slack = np.append(slack, np.where(free, np.inf, 0.0))
    intervals = np.column_stack([mesh[:-1], steps, np.arange(count) == count - 1])
    shared = [problem.to_coordinates(problem.start), problem.salvage, problem.terminal_floors, problem.theta]

    solver = programme(problem.hamiltonian, goal, count, changes is not None, setting)
    solution = solver(
        x0=start.ravel(),
        p=np.concatenate([*shared, intervals.ravel()]),
        lbx=np.hstack([np.tile(problem.lower, (count, 1)), floors.reshape(count, -1)]).ravel(),
        ubx=np.hstack([np.tile(problem.upper, (count, 1)), np.full((count, floors[0].size), np.inf)]).ravel(),
        lbg=-slack,
        ubg=slack,
    )
    variables, bounds = (solution[name].full().reshape(count, -1) for name in ("x", "lam_x"))
    multipliers = solution["lam_g"].full()[: floors.size].reshape(floors.shape)
    stats = solver.stats()
    return Optimum(
        problem,
        mesh,
        np.clip(variables[:, :m], problem.lower, problem.upper),
        variables[:, m:].reshape(floors.shape),
        multipliers / (RADAU.weights * (1 + steps[:, None]))[..., None],
        -bounds[:, m:].reshape(floors.shape),
        -float(solution["f"]),
        bool(stats["success"]),
        int(stats["iter_count"]),
    )
