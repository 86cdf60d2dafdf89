"""Where simulations begin, to find the attractors that continuation has not shown.

Only what a start with every stock leads to counts as an outcome, so absent stocks are put in.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.cycles.branches import CycleBranch
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.normal_forms import Expansion
from solvers.dynamics.persistence.starts import NEWCOMER, with_all_stocks
from solvers.numerics.arrays import Array
from solvers.numerics.curves import correct

NUDGE, FAR = 0.05, 1.2
"""Distances in log stocks."""

Rows = tuple[int, int]
"""The first and last of a branch's samples over which the parameter moves one way."""


@dataclass(frozen=True)
class BesideEquilibrium:
    branch: Branch
    rows: Rows
    side: int
    """Along the most unstable direction, or against it."""
    oscillates: bool
    """Whether it would attract, but for an oscillation."""

    def state(self, family: Family, position: float) -> Array:
        present, points = self.branch.present, self.branch.points[self.rows[0] : self.rows[1] + 1]
        point = _interpolated(points[:, -1], points, position)
        if present.any():
            found = correct(self.branch.curve.system, point, np.eye(len(point))[-1])
            point = found.point if found else point
            values, vectors = np.linalg.eig(Expansion(family, present, point).jacobian)
            away = vectors[:, np.argmax(values.real)]
            point[:-1][present] += self.side * NUDGE * (away / away[np.argmax(np.abs(away))]).real
        return with_all_stocks(family.generic, family.states(point, present), NEWCOMER)


@dataclass(frozen=True)
class BesideCycle:
    branch: CycleBranch
    rows: Rows
    side: int
    """Outside it (1) or inside it (-1)."""
    oscillates: bool
    """Whether it would be stable but for an oscillation about it."""

    def state(self, family: Family, position: float) -> Array:
        present, samples = self.branch.present, self.branch.samples[self.rows[0] : self.rows[1] + 1]
        rows = np.array([np.append(s.start, np.where(np.isfinite(s.mean), s.mean, s.start)) for s in samples])
        start, mean = np.split(_interpolated(np.array([s.position for s in samples]), rows, position), 2)
        point = np.zeros(family.size)
        away = np.ones(len(start)) if family.period else (start - mean) / (np.abs(start - mean).max() + NUDGE)
        point[present] = start + self.side * (NUDGE if self.oscillates else 4 * NUDGE) * away
        return with_all_stocks(family.generic, family.states(point, present), NEWCOMER)


Start = BesideEquilibrium | BesideCycle


def far_from_all(family: Family) -> Array:
    return family.states(FAR * np.cos(2.4 * np.arange(family.size)), np.ones(family.size, dtype=bool))


def _interpolated(positions: Array, rows: Array, position: float) -> Array:
    order = np.argsort(positions)
    return np.array([np.interp(position, positions[order], column) for column in rows[order].T])
