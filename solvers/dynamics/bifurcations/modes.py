"""The eigenvalues of J = df/dx along a branch, by the groups of stocks that feed back on one another.

Ordered by those groups J is block triangular, so det(J - s I) is the product of the blocks' determinants.
Apart, an invasion cannot be mistaken for a fold, nor hide a Hopf point that falls in the same step.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.bifurcations.cycles.floquet import invasions
from solvers.dynamics.bifurcations.cycles.mesh import Mesh
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.equilibria.singular import growth_nearby
from solvers.dynamics.faces import Linearisation
from solvers.dynamics.stability import Spectrum, feedback_groups, spectra
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

UNDECIDED = -1e-300
"""Stands for the growth near a singular point that neither surely attracts nor surely repels."""
MOSTLY = 0.5
"""Stocks that are present are singular only if their slopes are undefined on this share of a branch."""
LARGEST_RATE = 1e100
SMOOTH_SEASON, KINKED_SEASON = Mesh.uniform(64), Mesh.uniform(1024)
"""For averages over the seasons. Quadrature across a kink is only of second order."""


@dataclass(frozen=True)
class Block:
    stocks: Indices
    absent: bool
    singular: bool
    """It has no constant Jacobian, and so only one number in place of its eigenvalues."""


class Modes:
    def __init__(self, family: Family, present: Mask, points: Array) -> None:
        self._family, self._present = family, present
        self._known: dict[bytes, Linearisation] = {}
        if family.period:  # only the state without stocks is steady
            groups = self._seasonal(points[len(points) // 2])[1]
            self.blocks = [Block(group, absent=True, singular=True) for group in groups]
            return
        jacobians = self._linearised(points).jacobian
        links = (jacobians != 0).any(axis=0) & (present[:, None] == present)
        undefined = (~np.isfinite(jacobians)).mean(axis=0) > np.where(present, MOSTLY, 0)
        self.blocks = [
            Block(group, not present[group[0]], bool(undefined[np.ix_(group, group)].any()))
            for group in feedback_groups(links)
        ]

    def spectra(self, points: Array) -> list[Spectrum]:
        """For each block, a row of eigenvalues a point: by falling real part, and with noise set to zero."""
        values = self._linearised(points)
        jacobians, gross = np.where(np.isfinite(values.jacobian), values.jacobian, 0), values.gross
        found = []
        for block in self.blocks:
            own, sizes = (whole[:, block.stocks[:, None], block.stocks] for whole in (jacobians, gross))
            if block.singular:
                found.append(np.array([[self._growth(point, block)] for point in points], dtype=complex))
            elif len(block.stocks) == 1:
                found.append(np.where(np.abs(own) <= ROOT_PRECISION * sizes, 0j, own)[:, 0])
            else:
                found.append(spectra(own, sizes, np.full(len(points), ROOT_PRECISION)))
        return found

    def eigenvalues(self, point: Array, block: Block) -> Spectrum:
        """Those of one block at one point, by falling real part, as they come."""
        if block.singular:
            return np.array([self._growth(point, block)], dtype=complex)
        own = self._linearised(point).jacobian[block.stocks[:, None], block.stocks]
        own[~np.isfinite(own)] = 0
        return np.sort(np.linalg.eigvals(own).astype(complex))[::-1] if len(own) > 1 else own[0] + 0j

    def pace(self, point: Array, block: Block) -> float:
        """The size of the block's rates, against which an eigenvalue is small or not."""
        gross = self._linearised(point).gross[block.stocks[:, None], block.stocks]
        return float(np.abs(np.linalg.eigvals(gross)).max())

    def _linearised(self, points: Array) -> Linearisation:
        if (key := bytes(points.ndim) + points.tobytes()) not in self._known:
            self._known[key] = self._family.linearised(points, self._present)
        return self._known[key]

    def _growth(self, point: Array, block: Block) -> float:
        if self._family.period:
            growth = max(
                rate for rate, group in zip(*self._seasonal(point), strict=True) if group[0] in block.stocks
            )
        else:
            state = self._family.states(point, self._present)
            growth = growth_nearby(self._family.field(point), state, block.stocks)
        return min(max(growth, -LARGEST_RATE), LARGEST_RATE) or UNDECIDED

    def _seasonal(self, point: Array) -> tuple[Array, list[Indices]]:
        """The mean growth over the seasons of each group of absent stocks, and the groups."""
        mesh = KINKED_SEASON if self._family.model.fishery.kinked else SMOOTH_SEASON
        period, points = self._family.period or 1.0, np.tile(point, (mesh.times[:, 1:].size, 1))
        exponents, groups = invasions(self._family, self._present, points, mesh, period)
        return exponents / period, groups
