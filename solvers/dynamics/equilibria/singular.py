"""The stability of an equilibrium at which a ratio, root, logarithm or kink leaves the model no Jacobian.

Rare stocks z then obey dz/dt = A(z) z, where A depends on their ratios. Growth at the rate r in fixed
proportions solves A(z) z = r z, a nonlinear eigenvalue problem, which is solved by iteration.
"""

import numpy as np

from solvers.dynamics.equilibria.equations import Coordinates
from solvers.dynamics.faces import APPROACH, VectorField, limit
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

MIXING_STEPS = 15
SIDESTEP = 1e-8
"""The relative change of a stock within which a kink counts as passing through an equilibrium."""


def on_kinks(field: VectorField, states: Array) -> Mask:
    """For each row, whether the Jacobian jumps there."""
    if not field.model.fishery.kinked:
        return np.zeros(len(states), dtype=bool)
    sides = (field.linearise(_sides(field, state)) for state in states)
    return np.array([(np.ptp(s.jacobian, axis=0) > SIDESTEP**0.5 * s.gross.max(axis=0)).any() for s in sides])


def _sides(field: VectorField, state: Array) -> Array:
    steps = SIDESTEP * np.diag(Coordinates(field.scales, field.model.signed).slopes(state))
    return np.vstack([state + steps, state - steps])


def growth_nearby(field: VectorField, state: Array, stocks: Indices) -> float:
    """What stands for the leading eigenvalue of some stocks where the model has no Jacobian.

    Stocks that feed one another grow at the rate of the mixture that they settle to. Otherwise it is an
    invasion rate if one is positive; else the leading eigenvalue of the Jacobians close by, if they agree in
    sign from every side; else 0.
    """
    gone = field.absent(state)
    absent, mixed = stocks[gone[stocks]], state + APPROACH[1] * field.scales * gone
    fed = absent[supplies(field, state, absent).any(axis=1)] if len(absent) > 1 else absent
    if len(fed) > 1 and not np.isnan(shared := joint_growth(field, state, fed)):
        others = np.setdiff1d(stocks, fed)
        return max(shared, growth_nearby(field, state, others)) if others.size else shared
    invasion = np.nan_to_num(field.invasion_rates(state)[stocks], nan=0).max()
    if invasion > 0 or (invasion < 0 and len(stocks) == 1):
        return float(invasion)
    states = np.array([mixed, *(field.introductions(state, stock)[1] for stock in absent)])
    if on_kinks(field, state[None])[0]:
        states = np.vstack([_sides(field, beside) for beside in states])
    jacobians = field.linearise(states).jacobian[:, stocks][:, :, stocks]
    growth = np.linalg.eigvals(jacobians[np.isfinite(jacobians).all(axis=(1, 2))]).real.max(axis=1)
    if growth.size and (growth.min() > 0 or growth.max() < 0):
        return float(growth[np.argmin(np.abs(growth))])
    return 0.0


def supplies(field: VectorField, state: Array, absent: Indices) -> Mask:
    """Whether one absent stock (the row) gains in proportion to another.

    Two that need each other, as the sexes do, each gain so only while the other is the rarer.
    """
    nearby = np.stack([field.introductions(state, stock) for stock in absent.tolist()], axis=1)
    values = field.linearise(nearby.reshape(-1, field.size))
    rates = values.rate.reshape(nearby.shape)[:, :, absent]
    gains = limit(rates / np.einsum("kii->ki", nearby[:, :, absent])[:, :, None]).T
    slopes = values.jacobian.reshape(*nearby.shape, -1)[:, np.arange(len(absent)), absent]
    helps = limit(slopes[:, :, absent]) > 0
    return ((gains > 0) | (helps & helps.T)) & ~np.eye(len(absent), dtype=bool)


def joint_growth(field: VectorField, state: Array, stocks: Indices) -> float:
    """The growth of rare stocks in proportions that do not change, or NaN if none are found."""
    if np.isposinf(field.invasion_rates(state)[stocks]).any():  # as under Fox's law
        return np.inf
    trial, scales = state + APPROACH[3] * field.scales * field.absent(state), field.scales[stocks]
    shares = np.ones(len(stocks))
    for _ in range(MIXING_STEPS):
        trial[stocks] = APPROACH[2] * scales * shares
        jacobian = field.linearise(trial[None]).jacobian[0][np.ix_(stocks, stocks)]
        if not np.isfinite(jacobian).all():
            break
        values, vectors = np.linalg.eig(jacobian * scales / scales[:, None])
        leading = np.argmax(values.real)
        shares, before = np.abs(vectors[:, leading]), shares
        if np.abs(shares - before).max() < ROOT_PRECISION / 10:
            growth = float(values[leading].real)
            return growth * (abs(growth) > ROOT_PRECISION * np.abs(jacobian.diagonal()).min())
    return np.nan
