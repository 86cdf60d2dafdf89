"""The limit sets in which a path can end.

Each bounded one has the stocks that are `present` on it, their `mean`, and a `state` on it from which to go
on. In a seasonal model that state is the one at the start of a year.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from solvers.dynamics.attractors.coordinates import RARE, natural_logs, to_plain, to_states
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import SAME_POINT

Cause = Literal["recurrent", "heteroclinic", "intermittent", "unsettled", "cut-short", "too-deep"]
Kind = Literal["equilibrium", "cycle", "neutral-cycle", "irregular", "unbounded"]
OutcomeKind = Literal["equilibrium", "cycle", "neutral-cycle", "irregular", "heteroclinic", "unbounded"]

SAME_MOTION = 0.1
"""Two runs on one irregular attractor have means that differ by less than this share of their range."""


@dataclass(frozen=True)
class SteadyState:
    state: Array
    present: Mask
    catch: Array
    unstable: bool
    """Whether a small change of the surviving stocks would grow."""
    precision: float
    """Relative. It is coarse at a multiple root."""

    @property
    def mean(self) -> Array:
        return self.state


@dataclass(frozen=True)
class Irregular:
    """Bounded motion that neither stops nor repeats, and its latest stretch."""

    field: VectorField
    motion: Motion
    times: Array
    logs: Array
    """Of every stock."""
    lost: Mask
    """The stocks that are absent or dying out."""
    cause: Cause

    @property
    def present(self) -> Mask:
        return ~self.lost

    @cached_property
    def states(self) -> Array:
        return to_states(self.field, self.logs) * self.present

    @property
    def state(self) -> Array:
        return self.states[-1]

    @cached_property
    def weights(self) -> Array:
        """The share of the time that each row stands for."""
        weights = np.gradient(self.times) if np.ptp(self.times) else np.ones(len(self.times))
        return np.asarray(weights / weights.sum())

    @property
    def mean(self) -> Array:
        return self.weights @ self.states

    @property
    def catch(self) -> Array:
        logs = to_plain(self.field, self.logs)
        return self.motion.plan.catch(self.field.p, logs, self.field.effort[None], self.times)


@dataclass(frozen=True)
class Unbounded:
    stocks: list[int]
    depleted: Mask
    """The stocks that were absent, or almost so, at some time late on the way."""
    sure: bool = True
    """False if the stocks were huge and still rising when the path could be followed no further."""


Bounded = SteadyState | Orbit | Irregular
LimitSet = Bounded | Unbounded


class Outcome(NamedTuple):
    """A limit set, by no more than its kind and its stocks."""

    kind: OutcomeKind
    present: tuple[bool, ...]
    """Empty for `unbounded`. Of a heteroclinic cycle, all that take part, though some vanish in turn."""

    @classmethod
    def of(cls, kind: OutcomeKind, present: Mask) -> "Outcome":
        return cls(kind, tuple(present.tolist()))


def outcome_of(end: LimitSet) -> Outcome:
    if isinstance(end, Unbounded):
        return Outcome("unbounded", ())
    collapsing = isinstance(end, Irregular) and end.cause != "recurrent"
    return Outcome.of("heteroclinic" if collapsing else kind_of(end), end.present)


def limit_set_on(orbit: Orbit) -> Orbit | SteadyState:
    if orbit.turn.motion.model.equations.seasonal and orbit.is_constant:
        return SteadyState(orbit.state, orbit.present, orbit.mean_catch, False, orbit.turn.noise)
    return orbit


def kind_of(end: LimitSet) -> Kind:
    if isinstance(end, Orbit):
        return "neutral-cycle" if end.neutral else "cycle"
    if isinstance(end, SteadyState):
        return "equilibrium"
    return "irregular" if isinstance(end, Irregular) else "unbounded"


def is_settled(end: LimitSet) -> bool:
    """False if the search gave up, so that the path's true end is unknown."""
    return not isinstance(end, Irregular) or end.cause not in ("unsettled", "cut-short", "too-deep")


def lost_on(end: Bounded) -> Mask:
    """The stocks that are absent, or that keep running out or collapsing ever deeper."""
    if isinstance(end, Irregular) and end.cause in ("heteroclinic", "intermittent"):
        return end.lost | ((end.logs.min(axis=0) < natural_logs(end.field) - RARE) & ~end.field.signed)
    return ~end.present


def seasons_of(field: VectorField, count: int = 256) -> Array:
    """Even times through a year of a seasonal model, over which to average. Otherwise the one time 0."""
    period = field.model.period if field.model.equations.seasonal else None
    return period * np.arange(count) / count if period else np.zeros(1)


def mean_invasion_rates(field: VectorField, end: SteadyState | Orbit) -> Array:
    """The growth per head of each absent stock when it alone is introduced, averaged over time."""
    times = end.times[:-1] if isinstance(end, Orbit) else seasons_of(field)
    states = end.states[:-1] if isinstance(end, Orbit) else np.tile(end.state, (len(times), 1))
    return np.asarray(field.at_times(times).invasion_rates(states).mean(axis=0))


def same_limit_set(a: LimitSet, b: LimitSet, field: VectorField) -> bool:
    """Means and periods do not depend on where a cycle was entered, so a doubled cycle counts once."""
    if isinstance(a, Unbounded) or isinstance(b, Unbounded):
        return type(a) is type(b)
    if kind_of(a) != kind_of(b) or (a.present != b.present).any():
        return False
    gaps = np.abs(a.mean - b.mean)
    if isinstance(a, Irregular) and isinstance(b, Irregular):
        ranges = np.ptp(np.vstack([a.states, b.states]), axis=0)
        near = (gaps <= SAME_MOTION * ranges + SAME_POINT * np.abs(a.mean)).all()
        return a.cause == b.cause and bool(near or a.cause != "recurrent")
    precision = max(SAME_POINT, *(end.precision if isinstance(end, SteadyState) else 0.0 for end in (a, b)))
    if isinstance(a, Orbit) and isinstance(b, Orbit) and abs(a.period / b.period - 1) > precision:
        return False  # where growth per head is linear, all cycles have the same means
    return bool((gaps <= precision * (np.abs(a.mean) + field.signed * field.scales)).all())
