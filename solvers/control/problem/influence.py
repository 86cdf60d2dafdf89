"""How soon each effort and multiplier shows in the switching functions s and the constraints c.

The order of (row, column) is the number of time derivatives of that row of (s, c) that it takes for that
entry of (u, eta) to appear. It is found at sample points, because the terms that decide it cancel in value,
not in form.
"""

from functools import cached_property
from itertools import combinations

import casadi as ca
import numpy as np

from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.numerics.arrays import Array, Indices, Mask, finite

NEVER = 99
"""The order of an influence that does not show in two derivatives."""
CANCELLED = 1e-11
"""A term below this share of its row is what rounding left of terms that cancel."""
_SAMPLES = 8


class Influence:
    def __init__(self, system: Hamiltonian, theta: Array, lower: Array, upper: Array, span: float) -> None:
        random = np.random.default_rng(0)
        self.x, self.m = random.uniform(0.3, 1.0, (2, _SAMPLES, system.stocks))
        self.t = random.uniform(0, span, (_SAMPLES, 1))
        low = np.maximum(lower, np.minimum(upper, 0.0) - 1)
        self.u = low + random.uniform(0.2, 0.8, (_SAMPLES, system.fleets)) * np.where(
            upper > lower, np.minimum(upper - low, 1), 1
        )
        self._eta = random.uniform(0.3, 1.0, (_SAMPLES, system.eta.numel()))
        # Between its sides a kink has the influence of both.
        self._exact, self.system = system, system.with_kinks("sided")
        self.theta = np.append(theta, random.uniform(-0.5, 0.5, system.kinks.numel()))
        self._found: dict[tuple[int, ...], Indices] = {}

    def derivatives(self, x: Array, m: Array, u: Array, eta: Array, t: Array, theta: Array) -> list[Array]:
        """For each order: (s, c) by point and row, then its Jacobian by point, row and column."""
        found = [finite(a) for a in self.system.influence(x, m, u, eta, t, theta)]
        return [a.reshape(len(x), found[0].shape[1], -1) if k % 2 else a for k, a in enumerate(found)]

    def orders(self, binding: tuple[int, ...] = ()) -> Indices:
        """While the constraints numbered in `binding` have multipliers."""
        if binding not in self._found:
            eta = self._eta * np.isin(np.arange(self._eta.shape[1]), binding)
            found = self.derivatives(self.x, self.m, self.u, eta, self.t, self.theta)
            orders = self._found[binding] = np.full(found[1].shape[1:], NEVER)
            for order in (2, 1, 0):
                level, jacobian = np.abs(found[2 * order]), np.abs(found[2 * order + 1])
                size = level + jacobian.sum(axis=2)
                orders[(jacobian > CANCELLED * size[:, :, None]).any(axis=0)] = order
        return self._found[binding]

    @cached_property
    def signs(self) -> Array:
        """Whether each entry of (u, eta) raises each row of (s, c), at the order at which it first shows."""
        jacobians = self.derivatives(self.x, self.m, self.u, 0 * self._eta, self.t, self.theta)[1::2]
        return np.choose(np.minimum(self.orders(), 2), [np.sign(j).mean(axis=0) for j in jacobians])

    @cached_property
    def kinked(self) -> Mask:
        """By kink and fleet: whether the effort is in the kink."""
        return np.asarray(ca.DM(ca.jacobian_sparsity(self._exact.kinks, self._exact.u), 1).full() > 0)

    def kink_sizes(self, system: Hamiltonian) -> Array:
        """How large the expression that changes sign at each of this system's kinks is."""
        theta = np.resize(self.theta, system.theta.numel())  # what is said of the kinks does not enter
        sizes = np.abs(finite(system.margins(self.x, self.u, self.t, theta)[1])).mean(axis=0)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def _switching(self) -> Array:
        return finite(self.system.point(self.x, self.m, self.u, self._eta, self.t, self.theta)[1])

    @property
    def idle(self) -> Mask:
        """The fleets that change nothing."""
        return np.asarray(~self._switching.any(axis=0))

    def twins(self, fleets: Mask) -> list[tuple[int, int]]:
        """Pairs of these fleets whose switching functions are in proportion: either could do the fishing."""
        pairs = combinations(np.flatnonzero(fleets).tolist(), 2)
        return [pair for pair in pairs if np.linalg.matrix_rank(self._switching[:, pair], rtol=1e-10) < 2]
