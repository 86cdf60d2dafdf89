"""How widely the coordinates z spread about their estimate, allowing for the doubt in the process noise.

The likeliest process sigma is often near zero when the true one is not, since the parameters of growth absorb
the slow part of the noise. Intervals that take it at its word are far too narrow. So the curvature is also
taken at the posterior mean of each stock's process variance, and the wider spread holds. With s = log sigma,
by Laplace's approximation once more,

    p(s) is in proportion to exp(-score(s)) / sqrt(det G(s))

where the score is least over all else, and G is its Hessian in the parameters and the scales. The determinant
is the correction of restricted maximum likelihood. The sum over a grid is as in INLA (Rue and others 2009).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.assessment.fits.estimate import FLATTEST
from solvers.assessment.fits.state_space.laplace import Laplace, Mode
from solvers.assessment.fits.state_space.optimiser import Optimum, held_by_box, hessian_at, profile
from solvers.numerics.arrays import Array, Mask

_STRIDE, _LONGEST_STRIDE = 1.5, 0.6
"""Of the grid: in standard deviations of s, and in s."""
_MOST_POINTS = 8
"""On each side of the estimate."""
_NEGLIGIBLE = 0.02
"""The grid ends at this share of the highest density."""
_LEAST_CURVATURE = 1.0
"""In G. With no prior to bound it, a direction that the data leave flat would outweigh any misfit."""
_PRECISION = 0.02
"""Of the score at a point of the grid, and so the relative error of its weight."""


class Spread(NamedTuple):
    centre: Mode
    """The estimate, with each process sigma at its median, and the curvature of the mean process variance."""
    root: Array
    """R, where R R' is the covariance of z."""


class _Noise(NamedTuple):
    """One process sigma, as the lognormal law that has its posterior mean and mean square."""

    rise: float
    """From the estimate of s to its mean."""
    deviation: float
    slopes: Array
    """dz/ds along the profile."""
    shift: Array
    """From the estimate to the point of the profile where the variance has its mean."""


def spread_of(laplace: Laplace, best: Optimum) -> Spread:
    joint, estimate = laplace.joint, best.mode
    held = np.append(
        np.zeros(len(joint.problem.unknowns), bool), joint.free < len(joint.problem.model.stocks)
    )
    plain = _root(laplace, estimate, best.hessian, np.ones_like(held))
    if not (best.converged and held.any()):
        return Spread(estimate, plain)
    noises = [_noise(laplace, best, int(place)) for place in np.flatnonzero(held)]
    found = profile(laplace, best, estimate.point + sum(noise.shift for noise in noises), held, _PRECISION)
    if found is None:
        return Spread(estimate, plain)
    given = _root(laplace, found.mode, hessian_at(laplace, found.mode, ~held), ~held)
    root = _wider(plain, np.column_stack([given, *(noise.slopes * noise.deviation for noise in noises)]))
    point = estimate.point.copy()
    for place, noise in zip(np.flatnonzero(held), noises, strict=True):
        point[place] += noise.rise
        root[place] *= noise.deviation / (np.linalg.norm(root[place]) or 1)
    return Spread(replace(found.mode, point=point, latent=estimate.latent), root)


def _wider(first: Array, second: Array) -> Array:
    """Of two roots: along each of the axes that their covariances share, the larger spread."""
    axes, ratios, _ = np.linalg.svd(np.linalg.pinv(first) @ second)
    factors = np.ones(len(axes))
    factors[: len(ratios)] = np.maximum(ratios, 1)
    return np.asarray(first @ axes * factors)


def _root(laplace: Laplace, mode: Mode, hessian: Array, among: Mask) -> Array:
    """A sigma at its floor stays there. A parameter at its bound may lie anywhere inside."""
    parameters = np.arange(len(among)) < len(laplace.joint.problem.unknowns)
    free = among & (parameters | ~held_by_box(laplace, mode))
    curvatures, axes = _curvatures(hessian[np.ix_(free[among], free[among])])
    root = np.zeros((len(among), len(curvatures)))
    root[free] = axes / np.sqrt(curvatures)
    return root


def _curvatures(hessian: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(hessian)
    return np.maximum(np.abs(values), FLATTEST), vectors


def _noise(laplace: Laplace, best: Optimum, place: int) -> _Noise:
    curvatures, axes = _curvatures(best.hessian)
    covariances = axes @ (axes[place] / curvatures)
    deviation = np.sqrt(covariances[place])
    stride = min(_STRIDE * deviation, _LONGEST_STRIDE)
    moves, logs = _upwards(laplace, best, place, stride * covariances / covariances[place])

    # Below the estimate the data change little, and the density is taken as normal.
    below = np.arange(-_MOST_POINTS, 0) * stride
    rises, logs = np.append(below, moves[:, place]), np.append(-((below / deviation) ** 2) / 2, logs)
    mean, root_mean_square = (
        np.log(np.average(np.exp(power * rises), weights=np.exp(logs - logs.max()))) / power
        for power in (1, 2)
    )
    variance = max(2 * (root_mean_square - mean), 0)
    chord = moves[np.searchsorted(moves[:, place], root_mean_square).clip(1, len(moves) - 1)]
    shift = np.array([np.interp(root_mean_square, moves[:, place], column) for column in moves.T])
    return _Noise(mean - variance / 2, np.sqrt(variance), chord / chord[place], shift)


def _upwards(laplace: Laplace, best: Optimum, place: int, move: Array) -> tuple[Array, Array]:
    """Points of one sigma's profile, and log p(s) there, both counted from the estimate."""
    joint, held = laplace.joint, np.arange(len(move)) == place
    growth = np.append(np.ones(len(joint.problem.unknowns), dtype=bool), joint.scales[joint.free])

    def log_density(mode: Mode, hessian: Array) -> float:
        return float(-mode.score - np.log(np.maximum(_curvatures(hessian)[0], _LEAST_CURVATURE)).sum() / 2)

    last, points = best, [best.mode.point]
    logs = [log_density(best.mode, best.hessian[np.ix_(growth, growth)])]
    while len(points) <= _MOST_POINTS and logs[-1] > max(logs) + np.log(_NEGLIGIBLE):
        points.append(points[-1] + move)
        found = profile(laplace, last, points[-1], held, _PRECISION)
        if found is None or points[-1][place] > joint.upper[place]:
            logs.append(-np.inf)
        else:
            move, last, points[-1] = found.mode.point - last.mode.point, found, found.mode.point
            logs.append(log_density(found.mode, hessian_at(laplace, found.mode, growth)))
    return np.array(points) - points[0], np.array(logs) - logs[0]
