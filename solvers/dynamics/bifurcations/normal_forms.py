"""Normal-form coefficients from exact derivatives (Kuznetsov, Elements of Applied Bifurcation Theory).

With Jacobian A, second and third derivatives B and C, A q = i w q, p A = i w p, p q = 1 and q* the conjugate,
l1 = Re p [C(q, q, q*) - 2 B(q, A^-1 B(q, q*)) + B(q*, (2 i w - A)^-1 B(q, q))] / (2 w).
"""

from functools import lru_cache
from itertools import product
from typing import Literal, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig

from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.stability import Spectrum
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import RowEvaluator

Criticality = Literal["supercritical", "subcritical", "degenerate"]

NEGLIGIBLE = 1e-8
"""A unit-free coefficient below this, relative to 1 plus its terms, is zero."""
NO_QUADRATIC_TERM = 1e-6
"""Relative to the local rates. A branch point is located less exactly than a Hopf point is."""
STAND_IN = 1e-30
"""The share of its scale that is put for an absent stock, so that the derivatives exist."""


class Lyapunov(NamedTuple):
    coefficient: float | None
    """For an eigenvector of length 1 in the model's units. None where a second eigenvalue is zero."""
    relative: float
    """For deviations relative to the equilibrium, which have no units. Exactly 0 if it is negligible."""

    @property
    def criticality(self) -> Criticality:
        return "supercritical" if self.relative < 0 else "subcritical" if self.relative > 0 else "degenerate"


@lru_cache(maxsize=32)
def _derivatives(fishery: Fishery) -> RowEvaluator:
    """The second derivative of the rates along two directions, and the third along three."""
    directions = [ca.SX.sym(name, fishery.x.numel()) for name in "abc"]
    derivatives = [fishery.rate]
    for direction in directions:
        derivatives.append(ca.densify(ca.jtimes(derivatives[-1], fishery.x, direction)))
    arguments = [ca.vertcat(*directions), fishery.x, fishery.effort, fishery.p]
    return RowEvaluator(ca.Function("derivatives", arguments, derivatives[2:]))


class Expansion:
    """The Taylor expansion at an equilibrium, in relative deviations of the stocks present."""

    def __init__(self, family: Family, present: Mask, point: Array) -> None:
        self._field, self._present = family.field(point), present
        self._state = np.where(present, family.states(point, present), STAND_IN * family.scales)
        self.sizes = family.coordinates.slopes(self._state)[present]
        jacobian = self._field.at(self._state * present).jacobian[np.ix_(present, present)]
        self.jacobian = np.nan_to_num(jacobian * self.sizes / self.sizes[:, None])

    def mode(self, eigenvalue: complex) -> tuple[Spectrum, Spectrum]:
        """The right eigenvector for an eigenvalue, of length 1, and the left one with left @ right = 1."""
        values, left, right = eig(self.jacobian, left=True)
        k = np.argmin(np.abs(values - eigenvalue))
        return right[:, k], left[:, k].conj() / (left[:, k].conj() @ right[:, k] or 1)

    def lyapunov(self, frequency: float) -> Lyapunov:
        q, p = self.mode(1j * frequency)
        resonance = 2j * frequency * np.eye(len(q)) - self.jacobian
        try:
            mean_shift = -np.linalg.solve(self.jacobian, self._form(q, q.conj()))
            overtone = np.linalg.solve(resonance, self._form(q, q))
        except np.linalg.LinAlgError:
            return Lyapunov(None, 0.0)
        forms = [self._form(q, q, q.conj()), 2 * self._form(q, mean_shift), self._form(q.conj(), overtone)]
        terms = np.array(forms) @ p / (2 * frequency)
        relative = float(terms.sum().real)
        if not np.isfinite(relative):
            return Lyapunov(None, 0.0)
        if abs(relative) <= NEGLIGIBLE * (1 + np.abs(terms).sum()):
            return Lyapunov(0.0, 0.0)
        return Lyapunov(relative / float(np.linalg.norm(q * self.sizes)) ** 2, relative)

    def is_symmetric(self, pace: float) -> bool:
        """Whether the quadratic term along a zero eigenvector vanishes, as it does at a pitchfork."""
        right, left = self.mode(0)
        return bool(abs(left @ self._form(right, right)) <= NO_QUADRATIC_TERM * pace)

    def _form(self, *vectors: NDArray[np.complexfloating]) -> Spectrum:
        """A multilinear form of complex vectors, from its values at their real and imaginary parts."""
        choices = np.array(list(product((0, 1), repeat=len(vectors))))
        parts = np.array([[vector.real, vector.imag] for vector in vectors]) * self.sizes
        rows = np.zeros((len(choices), 3, len(self._state)))
        rows[:, : len(vectors), self._present] = parts[np.arange(len(vectors)), choices]
        field = self._field
        values = _derivatives(field.model.fishery)(
            rows.reshape(len(choices), -1), self._state, field.effort, field.p
        )[len(vectors) - 2]
        return 1j ** choices.sum(axis=1) @ values[:, self._present] / self.sizes
