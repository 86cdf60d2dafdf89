"""The sequence of arcs of a policy.

Each fleet, then each constraint, then each kink, is a channel with arcs of its own. Fleets and constraints
are numbered like the rows of `Problem.orders`. A phase is a stretch of time in which no channel changes.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from solvers.control.problem.terms import Closures
from solvers.numerics.arrays import Array

Kind = Literal["min", "max", "free", "closed", "off", "on", "touch", "below", "above"]
"""A fleet is at `min`, at `max` or `free`, unless its season is `closed`. A constraint is `on` or `off`;
`touch` is off after a contact. The path is `below` or `above` each kink."""

OPPOSITE: dict[Kind, Kind] = {"min": "max", "max": "min", "below": "above", "above": "below"}
_SAME_TIME = 1e-12
"""Times that differ by this share differ by rounding."""


class Stretch(NamedTuple):
    kind: Kind
    start: float


Channel = tuple[Stretch, ...]


@dataclass(frozen=True)
class Phase:
    start: float
    kinds: tuple[Kind, ...]
    touches: tuple[int, ...]
    """Channels of the constraints that are touched at the start."""
    fixed: bool
    """Whether the calendar sets the start."""


@dataclass(frozen=True)
class Structure:
    """The channels say what each fleet would do if its season were always open."""

    channels: tuple[Channel, ...]
    end: float
    closures: Closures
    pinned: frozenset[int] = frozenset()
    """The constraints that bind at the end, numbered like `Problem.all_constraints`."""
    free_end: bool = False
    cycle: float = 0.0
    """If it is positive, the last stretch of this length repeats for ever. With a free end it is a cycle of
    pulses, which runs from one switch to its next return."""

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        """Arcs that start at the very same time share a junction."""
        seasonal = bool(self.cycle) and not self.free_end
        breaks = np.append(self.closures.changes(self.end), [self.end - self.cycle] * seasonal)
        channels = [
            [Stretch(kind, _snapped(start, breaks)) for kind, start in arcs] for arcs in self.channels
        ]
        starts = np.union1d([arc.start for arcs in channels for arc in arcs], breaks)
        closed = self.closures.closed((starts + np.append(starts[1:], self.end)) / 2, len(channels))
        phases: list[Phase] = []
        for start, shut, fixed in zip(starts.tolist(), closed, np.isin(starts, breaks).tolist(), strict=True):
            current = [arcs[bisect_right(arcs, start, key=lambda arc: arc.start) - 1] for arcs in channels]
            touches = tuple(c for c, arc in enumerate(current) if arc == ("touch", start))
            kinds: tuple[Kind, ...] = tuple(
                "closed" if shut[c] else "off" if arc.kind == "touch" else arc.kind
                for c, arc in enumerate(current)
            )
            if fixed or touches or not phases or kinds != phases[-1].kinds:
                phases.append(Phase(start, kinds, touches, fixed))
        return tuple(phases)

    @property
    def pulsing(self) -> bool:
        return bool(self.cycle) and self.free_end

    @cached_property
    def cycle_phase(self) -> int:
        """The first of the stretch that repeats."""
        return int(np.argmin([abs(self.end - self.cycle - phase.start) for phase in self.phases]))

    @property
    def signature(self) -> tuple[object, ...]:
        """The same for structures that differ only in their times."""
        ending = (self.pinned, self.free_end or self.end)
        return (*((phase.kinds, phase.touches) for phase in self.phases), *ending)

    def spans(self, channel: int) -> list[tuple[Kind, float, float]]:
        arcs = self.channels[channel]
        ends = [arc.start for arc in arcs[1:]] + [self.end]
        return [(arc.kind, arc.start, end) for arc, end in zip(arcs, ends, strict=True)]

    def kind_at(self, channel: int, time: float) -> Kind:
        arcs = self.channels[channel]
        return arcs[bisect_right(arcs, time, key=lambda arc: arc.start) - 1].kind

    def retimed(self, bounds: Array) -> "Structure":
        """With each phase's start moved, and the end. Arcs may come out with a negative length."""
        # The nudge keeps junctions that happen to coincide from becoming one.
        moved = {
            p.start: float(bounds[i]) * (1 + 4e-16 * i) for i, p in enumerate(self.phases) if not p.fixed
        }
        channels = (tuple(Stretch(kind, moved.get(at, at)) for kind, at in arcs) for arcs in self.channels)
        cycle = self.cycle and float(bounds[-1] - bounds[self.cycle_phase])
        return replace(self, channels=tuple(channels), end=float(bounds[-1]), cycle=cycle)

    def ending_at(self, end: float, free: bool) -> "Structure":
        channels = (tuple(arc for arc in arcs if arc.start < end) for arcs in self.channels)
        return replace(self, channels=tuple(channels), end=end, free_end=free)

    def lengthened(self, factor: int) -> "Structure":
        """About `factor` times as long: the last arcs go on, or the last cycle is repeated."""
        if not self.cycle:
            return replace(self, end=factor * self.end)
        shifts = self.cycle * np.arange(1, np.ceil((factor - 1) * self.end / self.cycle) + 1)
        since = (self.end - self.cycle) * (1 - _SAME_TIME)
        channels = (
            merged(
                [*arcs, *(Stretch(kind, at + shift) for shift in shifts for kind, at in arcs if at > since)]
            )
            for arcs in self.channels
        )
        return replace(self, channels=tuple(channels), end=self.end + shifts[-1])

    def with_channel(self, channel: int, arcs: Iterable[Stretch]) -> "Structure":
        channels = list(self.channels)
        channels[channel] = merged(arcs)
        return replace(self, channels=tuple(channels))

    def moved(self, channel: int, old: float, new: float) -> "Structure":
        """With the arc that starts at `old` starting at `new`."""
        arcs = [Stretch(kind, new if start == old else start) for kind, start in self.channels[channel]]
        return self.with_channel(channel, arcs)

    def painted(self, channel: int, kind: Kind, start: float, end: float) -> "Structure":
        """With `kind` in place of whatever the channel did from `start` to `end`."""
        arcs = self.channels[channel]
        junctions = np.array([phase.start for phase in self.phases])
        start, end = _snapped(max(start, 0.0), junctions), _snapped(end, junctions)
        resumed = self.kind_at(channel, end)
        later = [Stretch("off" if resumed == "touch" else resumed, end), *(a for a in arcs if a.start > end)]
        earlier = [arc for arc in arcs if arc.start < start]
        return self.with_channel(
            channel, [*earlier, Stretch(kind, start), *(later if end < self.end else [])]
        )


def _snapped(time: float, times: Array) -> float:
    near = times[np.abs(times - time) <= _SAME_TIME * time]
    return float(near[0]) if near.size else time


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
