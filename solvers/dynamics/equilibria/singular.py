"""The stability of an equilibrium at which a ratio, root or logarithm leaves the model without a Jacobian."""

import numpy as np

from solvers.dynamics.faces import APPROACH, Linearisation, VectorField
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.tolerances import ROOT_PRECISION

FED = 1e3
"""A rare stock whose per-capita growth is this many times a commoner one's turnover is fed by it."""
MIXING_STEPS = 15


def growth_nearby(field: VectorField, state: Array, stocks: Indices) -> float:
    """What stands for the leading eigenvalue of some stocks where the model has no Jacobian.

    Stocks that feed one another grow at the rate of the mixture that they settle to. Otherwise it is an
    invasion rate if one is positive; else the leading eigenvalue of the Jacobians close by, if they agree in
    sign from every side; else 0.
    """
    absent = stocks[state[stocks] == 0]
    mixed = state + APPROACH[1] * field.scales * (state == 0)
    states = np.array([mixed, *(field.introductions(state, stock)[1] for stock in absent)])
    nearby = field.linearise(states)
    fed = (nearby.rate[1:, absent] > FED * states[1:, absent] * _paces(nearby, states, absent)).any(axis=0)
    if fed.sum() > 1 and (shared := _mixture_growth(field, state, absent[fed])) is not None:
        others = np.setdiff1d(stocks, absent[fed])
        return max(shared, growth_nearby(field, state, others)) if others.size else shared
    invasion = np.nan_to_num(field.invasion_rates(state)[stocks], nan=0).max()
    if invasion > 0 or (invasion < 0 and len(stocks) == 1):
        return float(invasion)
    jacobians = nearby.jacobian[:, stocks][:, :, stocks]
    growth = np.linalg.eigvals(jacobians[np.isfinite(jacobians).all(axis=(1, 2))]).real.max(axis=1)
    if growth.size and (growth.min() > 0 or growth.max() < 0):
        return float(growth[np.argmin(np.abs(growth))])
    return 0.0


def _paces(nearby: Linearisation, states: Array, absent: Indices) -> Array:
    """The per-capita turnover of the stock that each trial introduces, as a column."""
    rows = 1 + np.arange(len(absent))
    return (nearby.turnover[rows, absent] / states[rows, absent])[:, None]


def _mixture_growth(field: VectorField, state: Array, stocks: Indices) -> float | None:
    """The growth of rare stocks in the proportions that do not change: an eigenvector of its own Jacobian."""
    trial, scales = state + APPROACH[3] * field.scales * (state == 0), field.scales[stocks]
    shares = np.ones(len(stocks))
    for _ in range(MIXING_STEPS):
        trial[stocks] = APPROACH[2] * scales * shares
        jacobian = field.linearise(trial[None]).jacobian[0][np.ix_(stocks, stocks)]
        if not np.isfinite(jacobian).all():
            return None
        values, vectors = np.linalg.eig(jacobian * scales / scales[:, None])
        leading = np.argmax(values.real)
        shares, before = np.abs(vectors[:, leading]), shares
        if np.abs(shares - before).max() < ROOT_PRECISION / 10:
            return float(values[leading].real)
    return None
