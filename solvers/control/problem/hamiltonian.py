"""The scaled current-value Hamiltonian, from which both methods take their equations.

    maximise   integral of exp(-delta t) rent(x, u, t) dt + exp(-delta T) phi(x(T), T)
    where      x' = f(x, u, t),   c(x, u, t) >= 0 on the way,   psi(x(T)) >= 0 at the end

    H = rent + m . f + eta . c        m' = delta*m - dH/dx        s = dH/du

This is direct adjoining (Hartl, Sethi and Vickson, SIAM Review 37, 1995). Stocks x, efforts u, time t, shadow
prices m and multipliers eta are free of units (see `Scales`). A stock that cannot reach zero is carried as
w = log(x), so that it stays positive and keeps its relative accuracy however low it falls.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import casadi as ca

from solvers.control.problem.constraints import Form, left_side
from solvers.control.problem.coordinates import Coordinate
from solvers.models.economics import Rent
from solvers.numerics.batched import Batched
from solvers.numerics.kinks import lifted, sided
from solvers.numerics.powers import off_zero

LOWEST_LOG = -70.0
"""Below 1e-30 of its scale a stock has no effect on anything, and its powers would underflow."""

Kinks = Literal["exact", "sided", "lifted"]


@dataclass(frozen=True)
class Layout:
    """A problem without its numbers: the key under which what is derived from it is kept."""

    rent: Rent
    coordinates: tuple[Coordinate, ...]
    constraints: tuple[Form, ...]
    terminal_constraints: tuple[Form, ...]
    terminal_value: str | None
    chords: tuple[tuple[int, float, float], ...] = ()
    """(fleet, low, high): between these efforts the rent is replaced by its chord."""


class Hamiltonian:
    """Symbols and expressions for one layout. Absent stocks are left out.

    theta = (parameters, rent coefficients, stock scales, effort scales, rate, money, delta, terminal prices,
    the constraints' levels, their units), then each kink's side or magnitude if `kinks` says so.
    """

    def __init__(self, layout: Layout, kinks: Kinks) -> None:
        self.layout, fishery, coordinates = layout, layout.rent.fishery, layout.coordinates
        self.present = [i for i, coordinate in enumerate(coordinates) if coordinate != "absent"]
        self.logarithmic = [coordinates[i] == "log" for i in self.present]
        self.stocks = n = len(self.present)
        self.fleets, k = fishery.effort.numel(), len(layout.constraints)
        self.x, self.w, self.m, size, prices = (
            ca.SX.sym(name, n) for name in ("x", "w", "m", "size", "price")
        )
        self.u, effort = ca.SX.sym("u", self.fleets), ca.SX.sym("effort", self.fleets)
        self.t, self.delta, rate, money = map(ca.SX.sym, ("t", "delta", "rate", "money"))
        self.eta, forms = ca.SX.sym("eta", k), (*layout.constraints, *layout.terminal_constraints)
        levels, units = ca.SX.sym("level", len(forms)), ca.SX.sym("unit", len(forms))

        state = ca.SX.zeros(len(coordinates))
        state[self.present] = size * self.x
        slack = (levels - ca.vertcat(ca.SX(0, 1), *(left_side(form, fishery) for form in forms))) / units
        worth = fishery.expression(layout.terminal_value or "0")
        per_time = [fishery.rate[self.present] / (size * rate), layout.rent.flow / money]
        *along, psi, phi, self.catch = off_zero(
            ca.substitute(
                [*per_time, slack[:k, 0], slack[k:, 0], worth * rate / money, fishery.catch[self.present]],
                [fishery.x, fishery.effort, fishery.t],
                [state, effort * self.u, self.t / rate],
            )
        )
        self.catch /= size * rate
        for fleet, low, high in layout.chords:
            u = self.u[fleet]
            at_low, at_high = (ca.substitute(along[1], u, level) for level in (low, high))
            chord = at_low + (u - low) / (high - low) * (at_high - at_low)
            along[1] = ca.if_else((u >= low) * (u <= high), chord, along[1])

        if kinks == "lifted":
            found = lifted([*along, psi, phi], ca.vertcat(self.x, self.u))
            (*along, psi, phi), of_kinks, self.kinks, self._true_kinks = found
        else:
            held, of_kinks, self.kinks, self._true_kinks = sided(along, ca.vertcat(self.x, self.u, self.t))
            if kinks == "sided":
                along = held
            else:
                of_kinks, self.kinks = ca.SX(0, 1), self._true_kinks
        self.lifted_kinks = self.kinks if kinks == "lifted" else ca.SX(0, 1)
        self.f, self.rent, self.slack = along
        self.terminal_slack, self.terminal_value = psi, phi + ca.dot(prices, self.x)
        numbers = [fishery.p, layout.rent.coefficients, size, effort, rate, money, self.delta]
        self.theta = ca.vertcat(*numbers, prices, levels, units, of_kinks)

        self.value = self.rent + ca.dot(self.m, self.f)
        lagrangian = self.value + ca.dot(self.eta, self.slack)
        self.adjoint = self.delta * self.m - ca.gradient(lagrangian, self.x)
        self.switching = ca.gradient(lagrangian, self.u)

        self.x_of_w, self.w_rate = ca.SX(self.w), ca.SX(self.f)
        for i in (i for i in range(n) if self.logarithmic[i]):
            self.x_of_w[i] = ca.exp(ca.fmax(self.w[i], LOWEST_LOG))
            self.w_rate[i] = self.f[i] / self.x[i]

    def with_kinks(self, kinks: Kinks) -> "Hamiltonian":
        """Each kink held on one side, for shooting, or lifted, for collocation."""
        return hamiltonian_of(self.layout, kinks) if self._kinked else self

    @cached_property
    def _kinked(self) -> bool:
        at_end = sided([self.terminal_slack, self.terminal_value], ca.vertcat(self.x, self.t))
        return bool(self.kinks.numel() + at_end.sides.numel())

    def in_coordinates(self, *expressions: ca.SX) -> list[ca.SX]:
        """The same expressions in w rather than x."""
        return list(ca.substitute(list(expressions), [self.x], [self.x_of_w]))

    def along_path(self, expression: ca.SX) -> ca.SX:
        """The time derivative along the canonical equations, with u and eta held still."""
        return ca.jtimes(expression, ca.vertcat(self.x, self.m, self.t), ca.vertcat(self.f, self.adjoint, 1))

    @cached_property
    def quadratic(self) -> list[bool]:
        """By fleet: whether H is at most quadratic in its effort, and so means something at any effort."""
        return [ca.is_quadratic(self.value, effort) for effort in self.u.elements()]

    @cached_property
    def dynamics(self) -> Batched:
        """(w, u, t, theta) -> (w', rent)."""
        outputs = self.in_coordinates(self.w_rate, self.rent)
        return Batched("dynamics", [self.w, self.u, self.t, self.theta], outputs)

    @cached_property
    def point(self) -> Batched:
        """(x, m, u, eta, t, theta) -> (H, s)."""
        inputs = [self.x, self.m, self.u, self.eta, self.t, self.theta]
        return Batched("point", inputs, [self.value, self.switching])

    @cached_property
    def margins(self) -> Batched:
        """(x, u, t, theta) -> c, and the expression that changes sign at each kink."""
        return Batched("margins", [self.x, self.u, self.t, self.theta], [self.slack, self._true_kinks])

    @cached_property
    def catches(self) -> Batched:
        """(x, u, t, theta) -> catch per unit time."""
        return Batched("catches", [self.x, self.u, self.t, self.theta], [self.catch])

    @cached_property
    def ending(self) -> Batched:
        """(x, t, theta) -> phi, psi."""
        return Batched("ending", [self.x, self.t, self.theta], [self.terminal_value, self.terminal_slack])

    @cached_property
    def normals(self) -> Batched:
        """(w, u, t, weights, theta) -> (phi, c, psi), their Jacobian in (x, t), and how the gradient in (x,
        t) of their weighted sum changes with (w, t). Shadow prices jump along these gradients."""
        values = ca.vertcat(self.terminal_value, self.slack, self.terminal_slack)
        weights, gradients = (
            ca.SX.sym("weights", values.numel()),
            ca.jacobian(values, ca.vertcat(self.x, self.t)),
        )
        values, gradients = self.in_coordinates(values, gradients)
        turning = ca.jacobian(ca.mtimes(gradients.T, weights), ca.vertcat(self.w, self.t))
        return Batched("normals", [self.w, self.u, self.t, weights, self.theta], [values, gradients, turning])

    @cached_property
    def influence(self) -> Batched:
        """(x, m, u, eta, t, theta) -> for k = 0, 1, 2: d^k/dt^k of (s, c), and its Jacobian in (u, eta)."""
        level, outputs = ca.vertcat(self.switching, self.slack), []
        for order in range(3):
            level = self.along_path(level) if order else level
            outputs += [level, ca.vec(ca.jacobian(level, ca.vertcat(self.u, self.eta)).T)]
        return Batched("influence", [self.x, self.m, self.u, self.eta, self.t, self.theta], outputs)

    @cached_property
    def stationarity(self) -> Batched:
        """((x, m, u, eta), theta) -> (f, m', s, c) and its Jacobian."""
        unknowns = ca.vertcat(self.x, self.m, self.u, self.eta)
        residual = ca.substitute(ca.vertcat(self.f, self.adjoint, self.switching, self.slack), self.t, 0)
        return Batched("stationarity", [unknowns, self.theta], [residual, ca.jacobian(residual, unknowns)])


@lru_cache(maxsize=32)
def hamiltonian_of(layout: Layout, kinks: Kinks = "exact") -> Hamiltonian:
    return Hamiltonian(layout, kinks)
