"""The MSY that process noise leaves: the largest mean catch at constant fishing mortalities.

To second order in the noise, the coordinates y have a stationary mean m and covariance P with

    J P + P J' + diag(b^2) = 0,    drift(m) + trace(drift'' P) / 2 = 0,    mean x = x(m) + x'' diag(P) / 2

where J = drift'(m). For logistic growth that is exact, and gives MSY = r K (1 - sigma^2 / 2r)^2 / 4.
"""

from functools import lru_cache

import casadi as ca
import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import minimize

from solvers.assessment.coordinates import Kinds, rates_of
from solvers.assessment.msy import Maximum
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array
from solvers.numerics.batched import Batched

_REACH = 4.0
"""From the deterministic maximum, in the logarithms. Beyond it, the noise has left no sustainable catch."""
_BALANCED = 1e-6
"""The mean drift that may be left, as a share of the largest F."""
_LARGEST_GAIN = 1.5
"""Over the deterministic MSY. More shows that the second-order expansion has failed."""


def stochastic_msy(top: Maximum, sigmas: Array) -> Array | None:
    """(target, Bmsy and then Fmsy)."""
    coordinates, targets, n = top.coordinates, list(top.targets), len(sigmas)
    moments_of = _moments_of(top.model.fishery, coordinates.kinds)
    shared = np.concatenate([coordinates.units, top.model.p, sigmas])

    @lru_cache(maxsize=4 * (n + len(targets)))
    def moments(variables: tuple[float, ...]) -> tuple[Array, Array, Array]:
        """The mean drift, the mean stocks and the mortalities, at m and the targets' log (F / Fmsy)."""
        mortality = top.mortality.copy()
        mortality[targets] *= np.exp(variables[n:])
        parts = moments_of([variables[:n]], mortality, shared)
        drift, jacobian, hessians, spread, x = (np.nan_to_num(part[0]) for part in parts)
        covariance = solve_continuous_lyapunov(jacobian.reshape(n, n), -np.diag(spread**2))
        return (
            drift + hessians.reshape(n, -1) @ covariance.ravel() / 2,
            x * (1 + np.diag(covariance) / 2),
            mortality,
        )

    def loss(variables: Array) -> float:
        _, means, mortality = moments(tuple(variables))
        return float(-(means * mortality)[targets].sum() / (top.state * top.mortality)[targets].sum())

    start, pace = np.append(coordinates.encode(top.state), np.zeros(len(targets))), top.mortality.max()
    balance = {"type": "eq", "fun": lambda variables: moments(tuple(variables))[0] / pace}
    box = np.column_stack([start - _REACH, start + _REACH])
    best = minimize(loss, start, method="SLSQP", bounds=box, constraints=balance, tol=1e-12).x
    drift, means, mortality = moments(tuple(best))
    inside = np.abs(best - start).max() < _REACH / 2 and np.abs(drift).max() < _BALANCED * pace
    return (
        np.column_stack([means, mortality])[targets] if inside and -_LARGEST_GAIN < loss(best) < 0 else None
    )


@lru_cache(maxsize=16)
def _moments_of(fishery: Fishery, kinds: Kinds) -> Batched:
    rates, n = rates_of(fishery, kinds, True), len(kinds)
    mortality, sigmas = ca.SX.sym("F", n), ca.SX.sym("sigma", n)
    drift = rates.drift(mortality, ca.SX(n, 1), sigmas) - rates.absent * rates.y
    hessians = ca.vertcat(*(ca.hessian(drift[i], rates.y)[0] for i in range(n)))
    outputs = [drift, ca.jacobian(drift, rates.y), hessians, sigmas * rates.exposure, rates.x]
    return Batched("moments", [rates.y, mortality, ca.vertcat(rates.units, rates.p, sigmas)], outputs)
