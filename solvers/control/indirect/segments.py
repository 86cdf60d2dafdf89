"""How the phases of a path are cut into segments, which keep their shares of a phase as its ends move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.numerics.arrays import Array, Indices

Groups = list[tuple[Canonical, Indices]]
"""Points by the equations that hold at them. Seasons and pulses bring the same ones round again."""


@dataclass(frozen=True, eq=False)
class Segments:
    systems: list[Canonical]
    """One for each phase."""
    shares: list[Array]
    """For each phase, from 0 to 1."""

    @cached_property
    def firsts(self) -> Indices:
        """The first segment of each phase, then the number of segments."""
        return np.cumsum([0] + [len(shares) - 1 for shares in self.shares])

    @cached_property
    def phase_of(self) -> Indices:
        return np.repeat(np.arange(len(self.shares)), self.counts)

    @cached_property
    def counts(self) -> Indices:
        return self.firsts[1:] - self.firsts[:-1]

    @cached_property
    def begins(self) -> Array:
        """The share of its phase that has passed when each segment begins."""
        return np.concatenate([shares[:-1] for shares in self.shares])

    @cached_property
    def widths(self) -> Array:
        return np.concatenate([shares[1:] for shares in self.shares]) - self.begins

    def groups(self, phases: Indices) -> Groups:
        """Of points in these phases."""
        distinct = list(dict.fromkeys(self.systems))
        places = np.array([distinct.index(system) for system in self.systems])[phases]
        groups = ((system, (places == place).nonzero()[0]) for place, system in enumerate(distinct))
        return [(system, rows) for system, rows in groups if rows.size]
