"""The limit sets in which a path can end."""

from dataclasses import dataclass
from typing import Literal

from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask

Cause = Literal["recurrent", "heteroclinic", "intermittent", "unsettled", "cut-short", "too-deep"]


@dataclass(frozen=True)
class SteadyState:
    state: Array
    catch: Array
    unstable: bool
    """Whether a small change of the surviving stocks would grow."""
    precision: float
    """Relative. It is coarse at a multiple root."""


@dataclass(frozen=True)
class Cycle:
    orbit: Orbit
    neutral: bool


@dataclass(frozen=True)
class Irregular:
    """Bounded motion that neither stops nor repeats, and its latest stretch."""

    motion: Motion
    times: Array
    logs: Array
    """Of every stock."""
    lost: Mask
    """The stocks that are absent or dying out."""
    cause: Cause

    @property
    def catch(self) -> Array:
        return self.motion.plan.catch(self.motion.model.p, self.logs, self.motion.effort[None], self.times)


@dataclass(frozen=True)
class Unbounded:
    stocks: list[int]
    sure: bool = True
    """False if the stocks were huge and still rising when the path could be followed no further."""


LimitSet = SteadyState | Cycle | Irregular | Unbounded
