"""Invasion rates: the growth per head of each absent stock while it is rare. NaN for those present.

With dx/dt = f(x), the rate of stock i is df_i/dx_i at x_i = 0, averaged over the boundary state. Absent
stocks z that gain from one another, as patches do by migration, obey dz/dt = A(t) z and invade together, at
the largest Floquet exponent of A.
"""

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

from solvers.dynamics.attractors.limit_sets import Irregular
from solvers.dynamics.equilibria import Equilibrium
from solvers.dynamics.faces import VectorField, limit
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

ZERO_ON_CYCLE = 1e-8
"""An average below this share of the average size is zero."""
RARE = 1e-30
"""The share of its natural size at which a stock affects no common one."""
MIXING_STEPS = 5000
BATCHES, SAMPLES_A_BATCH = 8, 1024
SIGNIFICANT = 4.0
"""Standard errors from zero. With eight batches, chance passes this once in 200 times."""


def rates_at(field: VectorField, point: Equilibrium) -> Array:
    rates, absent = point.invasion_rates.copy(), np.flatnonzero(~point.present)
    block = point.jacobian[np.ix_(absent, absent)]
    regular = np.isfinite(block).all()
    for place, sources in _supplied(block > 0 if regular else _links(field, point.state)):
        if regular:
            growth = np.linalg.eigvals(block[np.ix_(sources, sources)]).real.max()
            rates[absent[place]] = growth * (abs(growth) > ROOT_PRECISION * np.abs(block).max())
        else:
            rates[absent[place]] = _mixed_rate(field, point.state, absent[sources])
    return rates


def rates_over(field: VectorField, times: Array, states: Array, present: Mask) -> Array:
    """The averages over states at even times, of which the last closes the span and is left out."""
    span, absent = times[-1] - times[0], np.flatnonzero(~present)
    states, timed = states[:-1], field.at_times(times[:-1])
    blocks = timed.linearise(states).jacobian[:, absent][:, :, absent]
    along = np.einsum("kii->ki", blocks).copy()
    for place in np.flatnonzero(~np.isfinite(along).all(axis=0)).tolist():
        stock = absent[place]
        nearby = np.stack([field.introductions(state, stock) for state in states], axis=1)
        slopes = timed.linearise(nearby.reshape(-1, field.size)).jacobian[:, stock, stock]
        along[:, place] = limit(slopes.reshape(nearby.shape[:2]))
    means, regular = along.mean(axis=0), np.isfinite(blocks).all()
    for place, sources in _supplied(blocks.max(axis=0) > 0 if regular else _links(field, states[0])):
        joint = blocks[:, sources][:, :, sources]
        means[place] = _floquet_exponent(joint, span) if np.isfinite(joint).all() else np.nan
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


def _links(field: VectorField, state: Array) -> Mask:
    """Whether one absent stock (the row) gains in proportion to another, where there is no Jacobian."""
    absent, columns = np.flatnonzero(field.absent(state)), []
    for stock in absent.tolist():
        nearby = field.introductions(state, stock)
        columns.append(limit(field.linearise(nearby).rate[:, absent] / nearby[:, stock, None]) > 0)
    return np.array(columns).T


def _supplied(links: Mask) -> list[tuple[int, Indices]]:
    """Each absent stock that gains from other absent ones, with itself and all of its sources."""
    links = links & ~np.eye(len(links), dtype=bool)
    if not links.any():
        return []
    reach = np.isfinite(shortest_path(np.ascontiguousarray(links), unweighted=True))
    return [(place, np.flatnonzero(row)) for place, row in enumerate(reach) if row.sum() > 1]


def _mixed_rate(field: VectorField, state: Array, stocks: Indices) -> float:
    """The joint rate where it depends on the rare stocks' ratios, once those have settled; else NaN."""
    point = np.where(field.absent(state), RARE**2 * field.scales, state)
    mix = np.ones(len(stocks))
    for _ in range(MIXING_STEPS):
        point[stocks] = RARE * field.scales[stocks] * mix
        values = field.linearise(point[None])
        growth, gross = values.rate[0, stocks] / point[stocks], values.turnover[0, stocks] / point[stocks]
        if not np.isfinite(gross).all():
            break
        if np.ptp(growth[mix > ROOT_PRECISION]) <= ROOT_PRECISION * gross.min():
            rate = float(growth[mix.argmax()])
            return rate * (abs(rate) > 10 * ROOT_PRECISION * gross.min())
        mix *= 1 + 0.5 * growth / gross.max()
        mix /= mix.max()
    return np.nan


def _floquet_exponent(blocks: Array, period: float) -> float:
    """The largest, of dz/dt = A(t) z with A sampled evenly over a period; to second order in the spacing."""
    product, growth = np.eye(blocks.shape[1]), 0.0
    for factor in expm(blocks * period / len(blocks)):
        product = factor @ product
        size = np.abs(product).max()
        product, growth = product / size, growth + np.log(size)
    return float((growth + np.log(np.abs(np.linalg.eigvals(product)).max())) / period)
