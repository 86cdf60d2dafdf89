"""The bifurcations on one branch of equilibria: the zeros of Re s, for each eigenvalue s of df/dx.

At a Hopf point s = i w. At s = 0 the branch turns back in a fold, or else crosses another (Kuznetsov,
Elements of Applied Bifurcation Theory). The real parts are sorted and tested one by one, so a neutral saddle
is never taken for a Hopf point, as it would be by a trace or a Hurwitz determinant.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solvers.dynamics.bifurcations.crossings import Bracket, hidden_pairs, sign_changes, zero_in
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.modes import Block, Modes
from solvers.dynamics.bifurcations.normal_forms import Expansion, Lyapunov
from solvers.dynamics.equilibria.singular import on_kinks
from solvers.dynamics.magnitudes import names_a_kink
from solvers.dynamics.stability import Spectrum
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.continuation import CORNER_STEP
from solvers.numerics.curves import Curve
from solvers.numerics.tolerances import CONVERGED

Kind = Literal["hopf", "fold", "transcritical", "pitchfork", "boundary", "infinity", "kink"]

SAME_PLACE = 1e-7
"""Zeros of two test functions that are this close are one point."""
SLOWEST_OSCILLATION = 1e-7
"""Relative to the local rates. Rounding can split a double zero eigenvalue into a pair as slow."""
SPEED_STEP = 1e-4
"""Of the central difference that gives a Hopf point's crossing speed."""


@dataclass(frozen=True)
class Hopf:
    frequency: float
    crossing_speed: float
    lyapunov: Lyapunov


@dataclass
class Special:
    kind: Kind
    present: Mask
    point: Array
    residual: float
    """The larger of the unit-free equations' residual and the critical real part over the local rates."""
    stocks: Indices
    """Those that enter, leave or explode here; otherwise those that take part."""
    place: float = 0.0
    block: Block | None = None
    hopf: Hopf | None = None
    branches: list[int] = field(default_factory=list)
    changes_stability: bool = False
    """Whether no other mode is unstable, so that an attractor is gained or lost here."""
    at_kink: bool = False
    """Whether the eigenvalues jump here, as min, max or abs changes sides."""

    @property
    def position(self) -> float:
        return float(self.point[-1])


class Detector:
    def __init__(self, family: Family, present: Mask, curve: Curve, modes: Modes) -> None:
        self._family, self._present, self._curve, self._modes = family, present, curve, modes

    def specials(self, spectra: list[Spectrum]) -> list[Special]:
        found: list[Special] = []
        for block, eigenvalues in zip(self._modes.blocks, spectra, strict=True):
            # Only the leading mode of absent stocks has a direction that keeps them non-negative.
            ranks = range(1 if block.absent else eigenvalues.shape[1])
            for special in (s for rank in ranks for s in self._crossings(block, eigenvalues, rank)):
                if not any(_same(special, other) for other in found):
                    found.append(special)
        return sorted(found, key=lambda special: special.place)

    def _crossings(self, block: Block, eigenvalues: Spectrum, rank: int) -> Iterator[Special]:
        def test(place: float) -> float:
            return self._modes.eigenvalues(self._curve.at(place)[0], block)[rank].real

        samples, last = eigenvalues[:, rank].real, len(eigenvalues) - 1
        # The lower member of a complex pair crosses with the upper one.
        mirrored = eigenvalues[:, rank].imag < 0
        if mirrored.all():
            return
        brackets = [b for b in sign_changes(samples) if not mirrored[int(b.left) : int(b.right) + 1].all()]
        first_open, last_open = (end in ("range", "closed") for end in self._curve.ends)
        if not block.singular:
            brackets += hidden_pairs(samples, test, (first_open, last_open))
        for bracket in brackets:
            special = self._describe(zero_in(bracket, test), bracket, block, rank)
            # A term like effort * sqrt(x) makes the growth jump as the effort leaves zero.
            jumps = block.singular or special.residual > CONVERGED
            if not (jumps and min(special.place, last - special.place) < SAME_PLACE):
                yield special
        for end, inner, is_open in ((0, 1, first_open), (last, last - 1, last_open)):
            oscillates = eigenvalues[end, rank].imag > 0
            if is_open and samples[end] == 0 and samples[inner] != 0 and (block.absent or oscillates):
                yield self._describe(end, Bracket(end, end), block, rank)

    def _describe(self, place: float, bracket: Bracket, block: Block, rank: int) -> Special:
        point, tangent = self._curve.at(place)
        eigenvalue, pace = self._modes.eigenvalues(point, block)[rank], self._modes.pace(point, block)
        if block.absent or len(block.stocks) == 1:  # a lone rate can vanish together with all its terms
            pace = max(pace, *(self._modes.pace(self._curve.at(end)[0], block) for end in bracket))
        misfit = 0.0 if block.singular or not pace else abs(eigenvalue.real) / pace
        state = self._family.states(point[None], self._present)
        # The first release had no kind `kink`, so equations that it could read must never get one.
        at_kink = not block.absent and names_a_kink(self._family.model.equations)
        at_kink = at_kink and bool(misfit > CONVERGED or on_kinks(self._family.field(point), state)[0])
        if at_kink:
            misfit = 0.0
            if np.abs(self._curve.points[round(place)] - point).max() < 2 * CORNER_STEP:
                place, point = float(round(place)), self._curve.points[round(place)]
        # Where the equations have a pole or a gap, the residual is as bad as it can be.
        residual = float(np.fmin(np.append(np.abs(self._curve.system(point)[0]), misfit).max(), 1))
        kind: Kind = "transcritical"
        hopf = None
        if block.absent:
            pass
        elif abs(eigenvalue.imag) > SLOWEST_OSCILLATION * pace and not at_kink:
            kind, hopf = "hopf", self._hopf(point, tangent, block, abs(eigenvalue.imag))
        elif self._curve.at(bracket.left)[1][-1] * self._curve.at(bracket.right)[1][-1] < 0:
            kind = "fold"
        elif at_kink:
            kind = "kink"
        elif Expansion(self._family, self._present, point).is_symmetric(pace):
            kind = "pitchfork"
        return Special(
            kind, self._present, point, residual, block.stocks, place, block, hopf, at_kink=at_kink
        )

    def _hopf(self, point: Array, tangent: Array, block: Block, frequency: float) -> Hopf:
        sides = point + SPEED_STEP * np.outer([-1, 1], tangent)
        spectra = [self._modes.eigenvalues(side, block) for side in sides]
        behind, ahead = (values[np.argmin(np.abs(values - 1j * frequency))].real for values in spectra)
        (change,) = np.diff(self._family.axes[0].value(sides[:, -1]))
        lyapunov = Expansion(self._family, self._present, point).lyapunov(frequency)
        return Hopf(float(frequency), float((ahead - behind) / change) if change else 0.0, lyapunov)


def _same(one: Special, other: Special) -> bool:
    return one.block is other.block and bool(np.abs(one.point - other.point).max() < SAME_PLACE)
