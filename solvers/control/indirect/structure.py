"""The sequence of arcs of a policy.

Each fleet, then each stock's floor, is a channel with arcs of its own. Channels are numbered like the
rows of `Problem.orders`. A phase is a stretch of time in which no channel changes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from solvers.numerics.arrays import Array

Kind = Literal["min", "max", "free", "off", "on", "touch"]
"""A fleet is at `min`, at `max` or `free`. A floor is `on` or `off`; `touch` is off after a contact."""

OPPOSITE: dict[Kind, Kind] = {"min": "max", "max": "min"}


class Stretch(NamedTuple):
    kind: Kind
    start: float


Channel = tuple[Stretch, ...]


@dataclass(frozen=True)
class Phase:
    start: float
    kinds: tuple[Kind, ...]
    touches: tuple[int, ...]
    """Channels of the floors that are touched at the start."""

    @cached_property
    def active(self) -> tuple[int, ...]:
        """Channels whose effort or multiplier follows from an equation."""
        return tuple(c for c, kind in enumerate(self.kinds) if kind in ("free", "on"))


@dataclass(frozen=True)
class Structure:
    channels: tuple[Channel, ...]
    end: float
    pinned: frozenset[int] = frozenset()
    """Stocks that end on their terminal floor."""

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        """Arcs that start at the very same time share a junction."""
        phases = []
        for start in sorted({arc.start for channel in self.channels for arc in channel}):
            current = [[arc for arc in channel if arc.start <= start][-1] for channel in self.channels]
            touches = tuple(c for c, arc in enumerate(current) if arc == ("touch", start))
            kinds = tuple("off" if arc.kind == "touch" else arc.kind for arc in current)
            phases.append(Phase(start, kinds, touches))
        return tuple(phases)

    @property
    def signature(self) -> tuple[object, ...]:
        """The same for structures that differ only in their times."""
        return (*((phase.kinds, phase.touches) for phase in self.phases), self.pinned, self.end)

    def spans(self, channel: int) -> list[tuple[Kind, float, float]]:
        arcs = self.channels[channel]
        ends = [arc.start for arc in arcs[1:]] + [self.end]
        return [(arc.kind, arc.start, end) for arc, end in zip(arcs, ends, strict=True)]

    def retimed(self, starts: Array) -> "Structure":
        """With each phase's start moved. Arcs may come out with a negative length."""
        # The nudge keeps junctions that happen to coincide from becoming one.
        moved = {phase.start: float(starts[i]) * (1 + 4e-16 * i) for i, phase in enumerate(self.phases)}
        channels = (tuple(Stretch(arc.kind, moved[arc.start]) for arc in arcs) for arcs in self.channels)
        return replace(self, channels=tuple(channels))

    def with_channel(self, channel: int, arcs: Iterable[Stretch]) -> "Structure":
        channels = list(self.channels)
        channels[channel] = merged(arcs)
        return replace(self, channels=tuple(channels))

    def painted(self, channel: int, kind: Kind, start: float, end: float) -> "Structure":
        """With `kind` in place of whatever the channel did from `start` to `end`."""
        arcs = self.channels[channel]
        start = max(start, 0.0)
        resumed = [arc for arc in arcs if arc.start <= end][-1].kind
        later = [Stretch("off" if resumed == "touch" else resumed, end), *(a for a in arcs if a.start > end)]
        earlier = [arc for arc in arcs if arc.start < start]
        return self.with_channel(
            channel, [*earlier, Stretch(kind, start), *(later if end < self.end else [])]
        )


def merged(arcs: Iterable[Stretch]) -> Channel:
    """Join neighbours of one kind, and start at zero."""
    kept: list[Stretch] = []
    for arc in arcs:
        if not kept:
            kept.append(Stretch("off" if arc.kind == "touch" else arc.kind, 0.0))
        elif arc.kind == "touch" or (
            arc.kind != kept[-1].kind and (kept[-1].kind, arc.kind) != ("touch", "off")
        ):
            kept.append(arc)
    return tuple(kept)


class Unsolvable(Exception):
    """These arcs do not make a well-posed boundary-value problem."""
