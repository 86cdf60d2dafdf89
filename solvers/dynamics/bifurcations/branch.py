"""One branch of equilibria f(x, p) = 0, with its stability at every sample and its bifurcations among them.

A sample is stable if every eigenvalue of df/dx has a negative real part, and invadable if one that belongs to
absent stocks has a positive one.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.modes import UNDECIDED, Modes
from solvers.dynamics.bifurcations.special import Detector, Special
from solvers.dynamics.stability import Spectrum, Stability
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.curves import Curve

VERTICAL = 1e-8
"""A branch whose parameter spans less than this share of its extent lies at one value."""
ROOM_BETWEEN = 1e-6
"""The share of a step that two special points must be apart to have a sample between them."""


@dataclass(eq=False)
class Branch:
    present: Mask
    curve: Curve
    specials: list[Special]
    points: Array
    """The curve's points, the special ones, and an ordinary one between any two of those."""
    eigenvalues: Spectrum
    invadable: Mask
    is_special: Mask
    singular: bool
    """Whether some stocks have no Jacobian along it."""
    limits: dict[int, tuple[Array, Mask]]
    """For an end (0 or -1) at which stocks vanish, the point that it tends to and the stocks left there."""

    @cached_property
    def vertical(self) -> bool:
        """Whether it is a continuum of equilibria at one parameter value."""
        return bool(np.ptp(self.points[:, -1]) < VERTICAL * np.ptp(self.points, axis=0).max())

    @property
    def unstable_dimension(self) -> Indices:
        return (self.eigenvalues.real > 0).sum(axis=1)

    @cached_property
    def stability(self) -> list[Stability]:
        real = self.eigenvalues.real
        neutral, growing = np.any((real == 0) | (real == UNDECIDED), axis=1), np.any(real > 0, axis=1)
        return [
            "non-hyperbolic" if zero else "unstable" if grows else "stable"
            for zero, grows in zip(neutral.tolist(), growing.tolist(), strict=True)
        ]


def examine(family: Family, present: Mask, curve: Curve) -> Branch:
    modes = Modes(family, present, curve.points)
    points, spectra = curve.points, modes.spectra(curve.points)
    specials = Detector(family, present, curve, modes).specials(spectra)
    places = np.arange(len(points), dtype=float)
    marked = np.unique([special.place for special in specials])
    middles = [(a + b) / 2 for a, b in pairwise(marked) if b <= int(a) + 1 and b - a > ROOM_BETWEEN]
    if added := [place for place in (*marked, *middles) if place != int(place)]:
        extra = np.array([curve.at(place)[0] for place in added])
        order = np.argsort(np.append(places, added))
        places, points = np.append(places, added)[order], np.vstack([points, extra])[order]
        spectra = [np.vstack(both)[order] for both in zip(spectra, modes.spectra(extra), strict=True)]

    for special in specials:
        _zero_critical_mode(spectra, modes, special, int(np.searchsorted(places, special.place)))
    invadable = np.zeros(len(points), dtype=bool)
    for block, values in zip(modes.blocks, spectra, strict=True):
        invadable |= block.absent & (values[:, 0].real > 0)
    return Branch(
        present,
        curve,
        specials,
        points,
        np.hstack(spectra),
        invadable,
        np.isin(places, marked),
        any(block.singular for block in modes.blocks),
        {},
    )


def _zero_critical_mode(spectra: list[Spectrum], modes: Modes, special: Special, row: int) -> None:
    values = next(v[row] for block, v in zip(modes.blocks, spectra, strict=True) if block is special.block)
    values.real[np.abs(values.real) == np.abs(values.real).min()] = 0
    special.changes_stability = not any((v[row].real > 0).any() for v in spectra)
