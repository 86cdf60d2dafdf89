"""A bound on the work of shooting. It counts segments, not seconds, so a request always gets one answer."""

from dataclasses import dataclass

from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.structure import Unsolvable
from solvers.control.problem.limits import seasons
from solvers.control.problem.scaled import Problem

_SEGMENTS, _SEGMENTS_A_SEASON = 250_000, 6_000
"""The first is about a hundred ordinary shots."""
_PER_PHASE = 5
"""A phase's junction costs about as much as this many segments."""
_IMPLICIT = 6
"""So does a segment whose efforts take Newton's method at each point."""


@dataclass
class Budget:
    segments: float

    @classmethod
    def of(cls, problem: Problem) -> "Budget":
        """Each change of season brings phases that every shot must cross."""
        return cls(_SEGMENTS + _SEGMENTS_A_SEASON * seasons(problem))

    @property
    def spent(self) -> bool:
        return self.segments <= 0

    def charge(self, path: Extremal, passes: int) -> None:
        """For evaluating the canonical equations along the path that many times."""
        if self.spent:
            raise Unsolvable("the work allowed for it ran out")
        weights = [1 if system.explicit else _IMPLICIT for system in path.systems]
        self.segments -= passes * float(path.segments.counts @ weights + _PER_PHASE * len(weights))
