"""The canonical equations of one phase, with free efforts and multipliers derived symbolically.

A free fleet keeps s = 0 and a binding constraint keeps c = 0. Each such equation is differentiated until
together they fix the efforts and multipliers: not at all for a quadratic cost or a cap on effort, twice on a
singular arc (s'' = a + B u = 0), once or twice on a floor. Pryce's structural analysis (BIT 41, 2001) says
how often. The lower derivatives are the phase's invariants, which must hold where it begins.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
from scipy.optimize import linear_sum_assignment

from solvers.control.indirect.structure import Kind, Unsolvable
from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.control.problem.influence import NEVER
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.batched import Batched
from solvers.numerics.newton import newton_from_many

Guide = Callable[[Array], Array]
"""times -> a guess of the efforts, for the equations that are not affine in them."""

# Baumgarte's stabilisation: each derivative is d/dt + _DECAY, so an error in an invariant dies away.
_DECAY = 0.5


@dataclass(frozen=True)
class _Reduction:
    channels: tuple[int, ...]
    first: tuple[int, ...]
    """The lowest derivative of each channel's equation that is solved; those below are invariants."""
    last: tuple[int, ...]
    highest: tuple[int, ...]
    """The highest derivative of each channel's effort or multiplier that appears."""
    linear: bool
    """Whether the equations are linear in their unknowns, if only because other terms cancel."""


def _reduction(orders: Indices, channels: tuple[int, ...]) -> _Reduction:
    orders = orders[np.ix_(channels, channels)]
    # In a tie an effort is fixed by its own equation, as it is in the phases before and after.
    rows, columns = linear_sum_assignment(orders - np.eye(len(orders)) / (1 + len(orders)))
    first = orders[rows, columns]
    if (first >= NEVER).any():
        raise Unsolvable("two derivatives do not determine the efforts")
    last, highest = first, np.zeros(len(channels), dtype=int)
    for _ in channels:
        highest = (last[:, None] - orders).max(axis=0)
        last = first + highest[columns]
    linear = not highest.any() and bool(orders.all())
    return _Reduction(channels, tuple(first.tolist()), tuple(last.tolist()), tuple(highest.tolist()), linear)


class _Equations:
    """Functions of (y, z, u, t, theta): y = (w, m); z, a guess of the unknowns; u, the efforts at bounds."""

    def __init__(self, system: Hamiltonian, reduction: _Reduction) -> None:
        controls = ca.vertcat(system.u, system.eta).elements()
        series = [
            [controls[channel], *ca.SX.sym("derivative", highest).elements()]
            for channel, highest in zip(reduction.channels, reduction.highest, strict=True)
        ]
        lower = ca.vertcat(ca.SX(0, 1), *(z for terms in series for z in terms[:-1]))
        higher = ca.vertcat(ca.SX(0, 1), *(z for terms in series for z in terms[1:]))
        self.z = ca.vertcat(ca.SX(0, 1), *(terms[0] for terms in series), higher)

        levels = [ca.vertcat(system.switching, system.slack, system.kinks)]
        for _ in range(max((1, *reduction.last))):
            varying = ca.jtimes(levels[-1], lower, higher) if lower.numel() else 0
            levels.append(system.along_path(levels[-1]) + varying + _DECAY * levels[-1])
        solved = [
            levels[level][channel]
            for channel, first, last in zip(reduction.channels, reduction.first, reduction.last, strict=True)
            for level in range(first, last + 1)
        ]

        invariants = [
            levels[level][c]
            for c, first in zip(reduction.channels, reduction.first, strict=True)
            for level in range(first)
        ]

        held = ca.SX.sym("held", system.fleets)
        fixed = ca.vertcat(held, ca.SX.zeros(system.eta.numel()))
        idle = [c for c in range(len(controls)) if c not in reduction.channels]
        self.algebraic, self.rates, self.controls, self.rent, self.conditions, self.invariants = (
            ca.substitute(
                [
                    ca.vertcat(ca.SX(0, 1), *solved),
                    ca.vertcat(system.w_rate, system.adjoint),
                    ca.vertcat(*controls),
                    system.rent,
                    ca.vertcat(levels[0], levels[1], system.value),
                    ca.vertcat(ca.SX(0, 1), *invariants),
                ],
                [ca.vertcat(system.x, *(controls[c] for c in idle))],
                [ca.vertcat(system.x_of_w, *(fixed[c] for c in idle))],
            )
        )
        self._channels = list(reduction.channels)
        self.point = ca.vertcat(system.w, system.m, system.t)
        self.inputs = [ca.vertcat(system.w, system.m), self.z, held, system.t, system.theta]
        self.slope = ca.jacobian(self.algebraic, self.z)
        self.improved = self.z - ca.solve(self.slope, self.algebraic) if self.z.numel() else self.z
        self._unknowns_in_invariants = any(reduction.highest)
        """They cancel out of the invariants, unless the reduction differentiates one of them."""
        self.affine = reduction.linear or not ca.depends_on(self.slope, self.z)

    def _solved(self, name: str, *outputs: ca.SX) -> Batched:
        """One step from any guess solves affine equations. For the others, z is solved beforehand."""
        solved = ca.substitute(list(outputs), [self.z], [self.improved]) if self.affine else list(outputs)
        return Batched(name, self.inputs, solved)

    @cached_property
    def _response(self) -> ca.SX:
        """dz/d(y, t), by the implicit function theorem."""
        return -ca.mtimes(ca.inv(self.slope), ca.jacobian(self.algebraic, self.point))

    def _with_jacobian(self, name: str, output: ca.SX) -> Batched:
        jacobian = ca.jacobian(output, self.point)
        if self.z.numel():
            jacobian += ca.mtimes(ca.jacobian(output, self.z), self._response)
        return self._solved(name, output, jacobian)

    @cached_property
    def newton(self) -> Batched:
        """The next z, and d2H/du2 for each channel."""
        curvatures = ca.jacobian(self.conditions[self._channels, 0], self.z)[:, : len(self._channels)]
        return Batched("newton", self.inputs, [self.improved, ca.diag(curvatures)])

    @cached_property
    def values(self) -> Batched:
        return self._solved("values", self.rates, self.controls, self.rent, self.conditions)

    @cached_property
    def linear_rates(self) -> Batched:
        return self._with_jacobian("rates", self.rates)

    @cached_property
    def linear_conditions(self) -> Batched:
        return self._with_jacobian("conditions", self.conditions)

    @cached_property
    def linear_invariants(self) -> Batched:
        if self._unknowns_in_invariants:
            return self._with_jacobian("invariants", self.invariants)
        return Batched("invariants", self.inputs, [self.invariants, ca.jacobian(self.invariants, self.point)])


@lru_cache(maxsize=48)
def _equations(system: Hamiltonian, reduction: _Reduction) -> _Equations:
    return _Equations(system, reduction)


class Canonical:
    """The equations of one kind of phase, with its numbers."""

    def __init__(self, problem: Problem, kinds: tuple[Kind, ...]) -> None:
        self.problem, self.kinds, m = problem, kinds, problem.m
        self.active = tuple(c for c, kind in enumerate(kinds) if kind in ("free", "on"))
        """Channels whose effort or multiplier follows from an equation."""
        self.free = [c for c in self.active if c < m]
        self.orders = problem.influence.orders(
            tuple(c - m for c in self.active if c >= m and problem.mixed[c - m])
        )
        reduction = _reduction(self.orders, self.active)
        self.depth = dict(zip(reduction.channels, reduction.first, strict=True))
        """How many invariants each active channel has."""
        self.invariants = [self.row(c, level) for c, depth in self.depth.items() for level in range(depth)]
        system = problem.hamiltonian.with_kinks("sided")
        self._equations = _equations(system, reduction)
        self.explicit, self._unknowns = self._equations.affine, np.zeros(self._equations.z.numel())
        self.theta = np.append(
            problem.theta, [1.0 if kind == "above" else -1.0 for kind in kinds[m + problem.k :]]
        )
        fleets = np.array(kinds[:m])
        self.held = np.where(fleets == "max", problem.upper, problem.lower) * (fleets != "closed")
        self._positive = [
            i for i, j in enumerate(self.free) if problem.lower[j] >= 0 and not system.quadratic[j]
        ]

    def row(self, channel: int, level: int) -> int:
        """Where in the conditions a channel's equation (level 0) or its derivative (level 1) stands."""
        return level * len(self.kinds) + channel

    def values(self, y: Array, t: Array, guide: Guide) -> list[Array]:
        """y', (u, eta), rent, and the conditions: (s, c, kinks), their stabilised derivatives, and H."""
        return self._call(self._equations.values, y, t, guide)

    def rates_and_conditions(self, y: Array, t: Array, guide: Guide) -> list[Array]:
        return self.values(y, t, guide)[::3]

    def linear_rates(self, y: Array, t: Array, guide: Guide) -> list[Array]:
        """y' and its Jacobian in (y, t)."""
        return self._call(self._equations.linear_rates, y, t, guide)

    def linear_conditions(self, y: Array, t: Array, guide: Guide) -> list[Array]:
        return self._call(self._equations.linear_conditions, y, t, guide)

    def linear_invariants(self, y: Array, t: Array, guide: Guide) -> list[Array]:
        """Those rows of `linear_conditions`, which cost far less than all of them."""
        return self._call(self._equations.linear_invariants, y, t, guide)

    def _call(self, function: Batched, y: Array, t: Array, guide: Guide) -> list[Array]:
        if self.explicit:
            return function(y, self._unknowns, self.held, t[:, None], self.theta)
        z = np.zeros((len(y), len(self._unknowns)))
        z[:, : len(self.free)] = guide(t)[:, self.free]
        return function(y, self._solve(y, z, t[:, None]), self.held, t[:, None], self.theta)

    def _solve(self, y: Array, z: Array, t: Array) -> Array:
        """log(u) or sqrt(u) has no meaning past zero, so such an effort is followed as its logarithm."""
        positive = self._positive

        def unknowns(points: Array) -> Array:
            z = points.copy()
            z[:, positive] = np.exp(points[:, positive])
            return z

        def steps_at(points: Array, rows: Indices) -> Array:
            z = unknowns(points)
            improved, curvatures = self._equations.newton(y[rows], z, self.held, t[rows], self.theta)
            if len(self.active) == len(self.free):  # where H is convex, Newton's step leads down it
                steps = (improved - z)[:, positive]
                improved[:, positive] = z[:, positive] + np.where(curvatures[:, positive] > 0, -steps, steps)
            improved[:, positive] = np.log(np.maximum(improved[:, positive], z[:, positive] / 10))
            return improved - points

        z[:, positive] = np.log(np.maximum(z[:, positive], 1e-6))
        return unknowns(newton_from_many(steps_at, z)[0])
