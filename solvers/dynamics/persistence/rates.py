"""Invasion rates: the growth per head of each absent stock while it is rare. NaN for those present.

With dx/dt = f(x), the rate of stock i is df_i/dx_i at x_i = 0, averaged over the boundary state. Absent
stocks z that gain from one another, as patches do by migration, obey dz/dt = A(t) z and invade together, at
the largest Floquet exponent of A. These are the invasion rates of Hofbauer and Schreiber (2022).
"""

import numpy as np
from scipy.linalg import expm

from solvers.dynamics.attractors.limit_sets import Irregular
from solvers.dynamics.equilibria import Equilibrium
from solvers.dynamics.equilibria.singular import joint_growth, supplies
from solvers.dynamics.faces import VectorField
from solvers.dynamics.stability import log_eigenvalues, reachable
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

ZERO_ON_CYCLE = 1e-8
"""An average below this share of the average size is zero."""
BATCHES, SAMPLES_A_BATCH = 8, 1024
SIGNIFICANT = 4.0
"""Standard errors from zero. With eight batches, chance passes this once in 200 times."""


def rates_at(field: VectorField, point: Equilibrium, face: Mask | bool = True) -> Array:
    """Only the stocks of `face` are there to help one another."""
    rates, absent = point.invasion_rates.copy(), np.flatnonzero(~point.present & face)
    if len(absent) < 2:
        return rates
    block = point.jacobian[absent[:, None], absent]
    regular = np.isfinite(block).all()
    for place, sources in _supplied(block > 0 if regular else supplies(field, point.state, absent)):
        if regular:
            growth = np.linalg.eigvals(block[np.ix_(sources, sources)]).real.max()
            rates[absent[place]] = growth * (abs(growth) > ROOT_PRECISION * np.abs(block).max())
        else:
            rates[absent[place]] = joint_growth(field, point.state, absent[sources])
    return rates


def rates_over(field: VectorField, times: Array, states: Array, present: Mask) -> Array:
    """The averages over states at even times, of which the last closes the span and is left out."""
    span, absent = times[-1] - times[0], np.flatnonzero(~present)
    states, timed = states[:-1], field.at_times(times[:-1])
    blocks = timed.linearise(states).jacobian[:, absent][:, :, absent]
    along = timed.invasion_rates(states)[:, absent]
    means, regular = along.mean(axis=0), np.isfinite(blocks).all()
    for place, sources in _supplied(
        blocks.max(axis=0) > 0 if regular else supplies(field, states[0], absent)
    ):
        steps = blocks[:, sources][:, :, sources] * span / len(blocks)  # to second order in their length
        means[place] = log_eigenvalues(expm(steps))[0].real / span if np.isfinite(steps).all() else np.nan
    rates = np.full(field.size, np.nan)
    rates[absent] = np.where(np.abs(means) < ZERO_ON_CYCLE * np.abs(along).mean(axis=0), 0.0, means)
    return rates


def rates_along(field: VectorField, motion: Irregular) -> Array:
    """The averages over irregular motion, by batch means. A rate that may have either sign is zero."""
    even = np.linspace(motion.times[0], motion.times[-1], BATCHES * SAMPLES_A_BATCH)
    batches = np.searchsorted(motion.times, even).clip(max=len(motion.times) - 1).reshape(BATCHES, -1)
    rates = np.array([rates_over(field, motion.times[k], motion.states[k], motion.present) for k in batches])
    means, errors = rates.mean(axis=0), rates.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    return np.where(np.abs(means) <= SIGNIFICANT * errors, 0.0, means)


def _supplied(links: Mask) -> list[tuple[int, Indices]]:
    """Each absent stock that gains from other absent ones, with itself and all of its sources."""
    return [(place, np.flatnonzero(row)) for place, row in enumerate(reachable(links)) if row.sum() > 1]
