"""An equilibrium, a cycle or irregular motion, with the rates at which the stocks that it lacks invade it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from solvers.dynamics.attractors.limit_sets import Irregular, seasons_of
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.equilibria import Equilibrium
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence.rates import rates_along, rates_at, rates_over
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

PHASES = 8
YEARLY_SAMPLES = 1024


@dataclass(frozen=True)
class State:
    kind: Literal["equilibrium", "cycle", "irregular"]
    present: Mask
    mean: Array
    times: Array
    samples: Array
    """States on it at those times. The first is one from which to start at t = 0."""
    invasion_rates: Array
    """NaN for the stocks that are present."""
    instability: int = 0
    """The number of unstable directions within its own face."""
    point: Equilibrium | None = None
    orbit: Orbit | None = None

    @cached_property
    def best_rate(self) -> float:
        """The fastest invader's; NaN if that is not known."""
        rates = self.invasion_rates[~self.present]
        return float(max(rates[rates > 0], default=rates.max()))

    @property
    def is_continuum(self) -> bool:
        return self.point is not None and self.point.directions is not None

    @classmethod
    def of_point(cls, field: VectorField, point: Equilibrium) -> Self:
        block, instability = point.jacobian[point.present][:, point.present], 0
        if block.size and np.isfinite(block).all():
            growth = np.linalg.eigvals(block) if len(block) > 1 else block[0]
            instability = int((growth.real > ROOT_PRECISION * np.abs(growth).max()).sum())
        state, rates = point.state, rates_at(field, point)
        return cls("equilibrium", point.present, state, np.zeros(1), state[None], rates, instability, point)

    @classmethod
    def of_orbit(cls, field: VectorField, orbit: Orbit) -> Self:
        phases = slice(0, -1, len(orbit.times) // PHASES)
        return cls(
            "equilibrium" if orbit.is_constant else "cycle",
            orbit.present,
            orbit.mean,
            orbit.times[phases],
            orbit.states[phases],
            rates_over(field, orbit.times, orbit.states, orbit.present),
            orbit.turn.unstable_dimension,
            orbit=orbit,
        )

    @classmethod
    def of_irregular(cls, field: VectorField, motion: Irregular) -> Self:
        phases = slice(None, None, -max(len(motion.times) // PHASES, 1))
        times, samples = motion.times[phases], motion.states[phases]
        return cls("irregular", motion.present, motion.mean, times, samples, rates_along(field, motion))

    @classmethod
    def of_empty_seasons(cls, field: VectorField) -> Self:
        """The state with no stocks, in a seasonal model."""
        year = np.linspace(0.0, field.model.period or 1.0, YEARLY_SAMPLES + 1)
        states, none = np.zeros((len(year), field.size)), np.zeros(field.size, dtype=bool)
        rates = rates_over(field, year, states, none)
        return cls("equilibrium", none, states[0], seasons_of(field, PHASES), states[:PHASES], rates)
