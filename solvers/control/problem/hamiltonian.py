"""The scaled current-value Hamiltonian, from which both methods take their equations.

    H = rent + m . f + eta . (x - floor)        m' = delta*m - dH/dx        s = dH/du

x, u, t, H and the shadow prices m are free of units (see `Scales`). A stock that cannot reach zero is
carried as w = log(x), so that it stays positive and keeps its relative accuracy however low it falls.
"""

from functools import cached_property, lru_cache
from typing import Literal

import casadi as ca

from solvers.models.economics import Rent
from solvers.numerics.batched import Batched

Coordinate = Literal["log", "linear", "absent"]

# Below 1e-30 of its scale a stock has no effect on anything, and its powers would underflow.
LOWEST_LOG = -70.0


class Hamiltonian:
    """Symbols and expressions for one structure. Absent stocks are left out.

    theta = (parameters, rent coefficients, stock scales, effort scales, rate, money, delta, floors)
    """

    def __init__(self, rent: Rent, coordinates: tuple[Coordinate, ...]) -> None:
        fishery = rent.fishery
        self.present = [i for i, coordinate in enumerate(coordinates) if coordinate != "absent"]
        self.logarithmic = [coordinates[i] == "log" for i in self.present]
        self.stocks = n = len(self.present)
        self.fleets = fishery.effort.numel()
        self.x, self.w, self.m, self.eta, self.floors = (
            ca.SX.sym(name, n) for name in ("x", "w", "m", "eta", "floor")
        )
        self.u, self.t, self.delta = ca.SX.sym("u", self.fleets), ca.SX.sym("t"), ca.SX.sym("delta")
        size, effort = ca.SX.sym("size", n), ca.SX.sym("effort", self.fleets)
        rate, money = ca.SX.sym("rate"), ca.SX.sym("money")
        self.theta = ca.vertcat(
            fishery.p, rent.coefficients, size, effort, rate, money, self.delta, self.floors
        )

        state = ca.SX.zeros(len(coordinates))
        state[self.present] = size * self.x
        growth, catch, flow = ca.substitute(
            [fishery.rate[self.present], fishery.catch[self.present], rent.flow],
            [fishery.x, fishery.effort, fishery.t],
            [state, effort * self.u, self.t / rate],
        )
        self.f = growth / (size * rate)
        self.catch = catch / (size * rate)
        self.rent = flow / money
        self.value = self.rent + ca.dot(self.m, self.f)
        self.adjoint = self.delta * self.m - ca.gradient(self.value, self.x) - self.eta
        self.switching = ca.gradient(self.value, self.u)

        self.x_of_w = ca.SX(self.w)
        self.w_rate = ca.SX(self.f)
        for i in (i for i in range(n) if self.logarithmic[i]):
            self.x_of_w[i] = ca.exp(ca.fmax(self.w[i], LOWEST_LOG))
            self.w_rate[i] = self.f[i] / self.x[i]

    def in_coordinates(self, *expressions: ca.SX) -> list[ca.SX]:
        """The same expressions in w rather than x."""
        return list(ca.substitute(list(expressions), [self.x], [self.x_of_w]))

    def along_path(self, expression: ca.SX) -> ca.SX:
        """The time derivative along the canonical equations, with u and eta held still."""
        return ca.jtimes(expression, ca.vertcat(self.x, self.m, self.t), ca.vertcat(self.f, self.adjoint, 1))

    @cached_property
    def dynamics(self) -> Batched:
        """(w, u, t, theta) -> (w', rent)."""
        outputs = self.in_coordinates(self.w_rate, self.rent)
        return Batched("dynamics", [self.w, self.u, self.t, self.theta], outputs)

    @cached_property
    def point(self) -> Batched:
        """(x, m, u, t, theta) -> (H, s)."""
        return Batched("point", [self.x, self.m, self.u, self.t, self.theta], [self.value, self.switching])

    @cached_property
    def catches(self) -> Batched:
        """(x, u, t, theta) -> catch per unit time."""
        return Batched("catches", [self.x, self.u, self.t, self.theta], [self.catch])

    @cached_property
    def influence(self) -> Batched:
        """(x, m, u, eta, t, theta) -> for k = 0, 1, 2: d^k/dt^k of (s, x), and its Jacobian in (u, eta)."""
        level, outputs = ca.vertcat(self.switching, self.x), []
        for order in range(3):
            level = self.along_path(level) if order else level
            outputs += [level, ca.jacobian(level, ca.vertcat(self.u, self.eta))]
        return Batched("influence", [self.x, self.m, self.u, self.eta, self.t, self.theta], outputs)

    @cached_property
    def stationarity(self) -> Batched:
        """((x, m, u, eta), theta) -> (f, m', s, x - floor) and its Jacobian."""
        unknowns = ca.vertcat(self.x, self.m, self.u, self.eta)
        residual = ca.vertcat(self.f, self.adjoint, self.switching, self.x - self.floors)
        residual = ca.substitute(residual, self.t, 0)
        return Batched("stationarity", [unknowns, self.theta], [residual, ca.jacobian(residual, unknowns)])


@lru_cache(maxsize=8)
def hamiltonian_of(rent: Rent, coordinates: tuple[Coordinate, ...]) -> Hamiltonian:
    return Hamiltonian(rent, coordinates)
