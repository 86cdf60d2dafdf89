"""An equilibrium f(x) = 0, from the bare root to its stability.

The eigenvalues of J = df/dx decide it. For an absent stock i, J[i, i] is its invasion rate.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.dynamics.equilibria.singular import growth_nearby, on_kinks
from solvers.dynamics.faces import Face, VectorField
from solvers.dynamics.stability import Spectrum, Stability, Type, classify, spectra, stability_of
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

Cause = Literal["negative", "merged", "unbalanced", "not-invariant", "undefined", "not-found", "other-total"]


@dataclass(frozen=True)
class Root:
    state: Array
    precision: float = ROOT_PRECISION
    """The relative uncertainty of the state; it is large at a multiple root."""
    directions: Array | None = None
    """For a continuum, rows that span it at `state`."""


@dataclass(frozen=True)
class EmptyFace:
    """A face that holds no equilibrium."""

    present: Mask
    cause: Cause
    stocks: Mask
    """The stocks to blame."""
    solution: Array | None = None
    """The solution of the face's equations that is not positive."""

    @classmethod
    def of(cls, face: Face) -> "EmptyFace":
        """Where no root was found."""
        if not face.defined:
            return cls(face.present, "undefined", ~face.present)
        return cls(face.present, "not-invariant" if face.leaks.any() else "not-found", face.leaks)


@dataclass(frozen=True)
class Equilibrium:
    state: Array
    present: Mask
    """The stocks above zero, and every signed state."""
    jacobian: Array
    """May hold infinities or NaN if the type is `singular`."""
    eigenvalues: Spectrum
    """By falling real part, and exactly zero where they count as zero. Empty if the type is `singular`."""
    stability: Stability
    type: Type
    invasion_rates: Array
    """Per-capita growth of each absent stock, NaN for the others; exactly zero where it counts as zero."""
    directions: Array | None = None
    """For a continuum, of which `state` is one point, rows that span it there."""

    @property
    def unstable_dimension(self) -> int:
        if self.type == "singular":
            return int(self.stability == "unstable")
        return int((self.eigenvalues.real > 0).sum())

    @property
    def invadable(self) -> bool:
        """Whether absent stocks can grow, alone or (as patches joined by migration do) together."""
        absent = ~self.present
        if (self.invasion_rates[absent] > 0).any():
            return True
        if self.type == "singular":
            return self.stability == "unstable"
        block = self.jacobian[np.ix_(absent, absent)]
        return bool(block.size and np.linalg.eigvals(block).real.max() > 0 and self.unstable_dimension)


def analyse(field: VectorField, roots: list[Root]) -> list[Equilibrium]:
    """Linearise the model at each root."""
    if not roots:
        return []
    states = np.array([root.state for root in roots])
    precisions = np.array([root.precision for root in roots])
    values = field.at(states)
    jacobians, gross = values.jacobian, values.gross
    present = ~field.absent(states)
    regular = np.all(np.isfinite(jacobians), axis=(1, 2)) & ~on_kinks(field, states)
    diagonal = np.einsum("kii->ki", jacobians)
    diagonal[np.abs(diagonal) <= ROOT_PRECISION * np.einsum("kii->ki", gross) * ~present] = 0
    eigenvalues = spectra(np.where(regular[:, None, None], jacobians, 0), gross, precisions)
    invasion_rates = np.where(present, np.nan, diagonal)

    points = []
    for k, root in enumerate(roots):
        if not regular[k]:
            points.append(_singular(field, root, present[k], jacobians[k]))
            continue
        stability, kind = classify(eigenvalues[k])
        if root.directions is not None:
            stability, kind = "non-hyperbolic", "continuum"
        points.append(
            Equilibrium(
                root.state,
                present[k],
                jacobians[k],
                eigenvalues[k],
                stability,
                kind,
                invasion_rates[k],
                root.directions,
            )
        )
    return points


def _singular(field: VectorField, root: Root, present: Mask, jacobian: Array) -> Equilibrium:
    stability = stability_of(growth_nearby(field, root.state, np.arange(field.size)))
    rates, no_eigenvalues = field.invasion_rates(root.state), np.empty(0, complex)
    return Equilibrium(
        root.state, present, jacobian, no_eigenvalues, stability, "singular", rates, root.directions
    )
