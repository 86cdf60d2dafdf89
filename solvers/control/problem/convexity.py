"""Efforts with increasing returns, as under a cost in sqrt(E).

Where the rent is convex in an effort, switching quickly between a low and a high level earns the chord
between them, which is more than any steady effort there (Gamkrelidze's relaxation; see Sager 2005). Every
bang-bang schedule is then a local optimum, so collocation solves the problem with the chord in place of the
rent.
"""

import casadi as ca
import numpy as np

from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.control.problem.influence import CANCELLED, Influence
from solvers.numerics.arrays import Array, Mask

_LEVELS = np.linspace(0, 1, 257)[1:] ** 2


def chord_ends(
    system: Hamiltonian, theta: Array, samples: Influence, lower: Array, upper: Array, curved: Mask
) -> Array:
    """By fleet: the effort with the best return per unit, if that is above the low bound; else that bound.

    Only for `curved` efforts that enter the equations linearly and no constraint, so that pulses change no
    more.
    """
    ends = lower.copy()
    for fleet in np.flatnonzero(curved).tolist():
        effort = system.u[fleet]
        if ca.depends_on(ca.vertcat(system.slack, system.kinks), effort) or not ca.is_linear(
            system.f, effort
        ):
            continue
        steps = (upper - lower)[fleet] * _LEVELS
        rows = np.repeat(np.arange(len(samples.x)), 1 + len(steps))
        u = samples.u[rows]
        u[:, fleet] = np.tile(lower[fleet] + np.append(0.0, steps), len(samples.x))
        rents = system.point(
            samples.x[rows], np.zeros(system.stocks), u, np.zeros(system.eta.numel()), samples.t[rows], theta
        )[0]
        rents = rents.reshape(len(samples.x), -1)
        returns = (rents[:, 1:] - rents[:, :1]) / steps
        gains = returns.max(axis=1) - returns[:, 0]
        if (gains > CANCELLED**0.5 * np.abs(returns).max(axis=1)).all():
            ends[fleet] += np.median(steps[returns.argmax(axis=1)])
    return np.minimum(ends, upper)
