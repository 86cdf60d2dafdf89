"""What a phase portrait shows beside a result: the direction of flow, and paths from sample starts."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import scipy

from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.trajectories import Trajectory, trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.model import Model
from solvers.numerics.arrays import Array

STARTS = 7
SAMPLES = 600
SETTLING = 5.0
"""E-folding times of the slowest mode."""
LONGEST = 30.0
"""In time scales of the starts, so that a slow mode does not blur every swing."""


def rates_at(model: Model, effort: Mapping[str, float], states: Array) -> Array:
    """One row a state. NaN where the equations are undefined."""
    rates = VectorField(model, model.effort_vector(effort)).linearise(states).rate
    return np.where(np.isfinite(rates), rates, np.nan)


def extent(model: Model, effort: Mapping[str, float], equilibria: Array) -> Array:
    """For each stock, a size that takes in its equilibria."""
    largest = np.abs(equilibria).max(axis=0, initial=0.0)
    return np.where(largest > 0, largest, VectorField(model, model.effort_vector(effort)).scales)


def sample_paths(model: Model, effort: Mapping[str, float], sizes: Array, slowest: float) -> list[Trajectory]:
    """Paths from starts spread up to `sizes`, until a mode of rate `slowest` (or 0) has faded."""
    shares = 0.05 + scipy.stats.qmc.Halton(len(sizes), scramble=False).random(STARTS + 1)[1:]
    starts = sizes * np.where(model.signed, 2 * shares - 1, shares)
    with np.errstate(all="ignore"):
        rates = np.nan_to_num(np.abs(rates_at(model, effort, starts) / (sizes * shares))).max(axis=1)
    rate = float(np.median(rates)) or 1.0
    times = np.linspace(0, 1, SAMPLES) ** 1.5 * SETTLING / max(slowest, SETTLING * rate / LONGEST)
    paths = []
    for start in starts:
        # A start may lie where the equations are undefined.
        with suppress(NoSolution, SolverFailure):
            paths.append(trajectory(model, start, effort, times))
    return paths
