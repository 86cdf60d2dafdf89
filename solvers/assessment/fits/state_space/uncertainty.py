"""Intervals and draws of a state-space fit, from the normal law of z and the latent variables u together.

    z = z* + R a,    u = u* + (du*/dz) R a + L'^-1 b

where R R' is the covariance of z, L is Cholesky's factor of H, and a and b are standard normal. Intervals are
those of the logarithms by the delta method, as in SPiCT and TMB. That fails for a parameter that the data
allow to be zero: its logarithm is flat downwards, and says nothing of the way up. There the profile
likelihood sets the upper end, for the draws too.
"""

import numpy as np

from solvers.assessment.fits.estimate import SIGNIFICANT, Path, Sample
from solvers.assessment.fits.prior import NORMAL_QUANTILE
from solvers.assessment.fits.references import FROM_LAST_YEAR, FROM_REFERENCES, ReferencePoints
from solvers.assessment.fits.state_space.optimiser import minimise
from solvers.assessment.fits.state_space.search import Found
from solvers.assessment.fits.state_space.spread import spread_of
from solvers.numerics.arrays import Array

_DIFFERENCE = 1e-5
"""In standard deviations, for the slopes of the last status."""
_DRAWS_AT_ONCE = 500
_CORRECTIONS = 3
"""Newton's steps that bring a draw back to the ridge of its MSY."""
LOOSE = 2.0
"""The deviation of a parameter's logarithm above which its upper end is checked against the profile."""
_BISECTIONS = 6
_PROFILE_PRECISION = 0.1
"""In the score, and on each side in the logarithm."""


class NormalLaw:
    def __init__(self, found: Found, references: ReferencePoints) -> None:
        self._joint, self._references = found.laplace.joint, references
        self._estimate = found.optimum.mode
        self._mode, self._root = spread_of(found.laplace, found.optimum)
        joint, mode, size = self._joint, self._mode, len(self._joint.problem.unknowns)
        (self._logs,), (slopes,) = references.logs(mode.point[None])
        self._slopes = slopes @ self._root[:size]
        """Of the reference points' logarithms, in a."""

        # Everything that is reported depends on u through the first node or the last year alone.
        first, last = np.zeros((joint.width, joint.length)), np.zeros((joint.window, joint.length))
        first[:, : joint.width] = _root_of(mode.covariances[0, : joint.width, : joint.width]).T
        last[:, -joint.window :] = _root_of(mode.covariances[-1]).T
        self._axes = np.vstack([(mode.tangents @ self._root).T, first, last])

        loose = np.flatnonzero(np.linalg.norm(self._root[:size], axis=1) > LOOSE).tolist()
        self._shares = {place: _profile_share(found, self._root, place) for place in loose}
        """By coordinate: how much of the way to the normal law's upper end the profile allows."""

    def parameter_ends(self) -> Array:
        unknowns = self._joint.problem.unknowns
        ends = _ends(self._mode.point[: len(unknowns)], self._root[: len(unknowns)])
        for place, share in self._shares.items():
            ends[1, place] -= (1 - share) * (ends[1, place] - self._mode.point[place])
        return np.where((ends < unknowns.lower) | (ends > unknowns.upper), [[-np.inf], [np.inf]], ends)

    def start_ends(self) -> Array:
        free = np.flatnonzero(self._joint.problem.start.free)
        return _ends(self._mode.latent[free], self._axes[:, free].T)

    def status_ends(self) -> Array:
        stocks, latent = self._references.stocks, self._mode.latent
        path = self._joint.paths(np.vstack([latent, latent + _DIFFERENCE * self._axes]))
        mortality = path.mortality[:, -1, stocks]
        last = np.log(np.stack([path.states[:, -1, stocks], np.where(mortality > 0, mortality, 1)], axis=2))
        slopes = FROM_LAST_YEAR @ np.moveaxis(last[1:] - last[0], 0, -1) / _DIFFERENCE
        slopes[..., : self._root.shape[1]] += FROM_REFERENCES @ self._slopes
        centres = self._logs @ FROM_REFERENCES.T + last[0] @ FROM_LAST_YEAR.T
        return _ends(centres.ravel(), slopes.reshape(centres.size, len(self._axes)))

    def posteriors(self) -> dict[str, tuple[float, float]]:
        joint, mode = self._joint, self._estimate
        (residuals,), (slopes,) = joint.priors(mode.point[None])
        deviations = np.linalg.norm(slopes @ self._root, axis=1)
        found = dict(zip(joint.priors.keys, zip(residuals, deviations, strict=True), strict=True))
        for key, final, stock in joint.depletions:
            (levels,), (level_slopes,) = joint.problem.unfished(mode.point[None])
            prior, place = joint.problem.priors[key], stock + final * (joint.length - joint.width)
            moves = self._axes[:, place].copy()
            moves[: self._root.shape[1]] -= level_slopes[stock] @ self._root[: level_slopes.shape[1]]
            residual = mode.latent[place] - levels[stock] - np.log(prior.median)
            found[key] = residual / prior.sigma, np.linalg.norm(moves) / prior.sigma
        return found

    def sample(self, count: int, seed: int) -> Sample:
        """In pairs of opposite deviations, which steadies the medians and the probabilities."""
        joint, mode, random = self._joint, self._mode, np.random.default_rng(seed)

        def paired(rows: int, columns: int) -> Array:
            half = random.standard_normal((-(-rows // 2), 1, columns))
            return np.concatenate([half, -half], axis=1).reshape(2 * len(half), columns)[:rows]

        normals, paths = self._within_profiles(paired(count, self._root.shape[1])), []
        for part in np.split(normals, range(_DRAWS_AT_ONCE, count, _DRAWS_AT_ONCE)):
            deviations = mode.deviations(paired(len(part), joint.length)) if count else 0
            paths.append(joint.paths(mode.latent + part @ (mode.tangents @ self._root).T + deviations))
        points = self._on_the_ridge(normals)
        path = Path(*map(np.concatenate, zip(*paths, strict=True)))
        return Sample(points, path, np.exp(joint.logs(points)[:, : len(joint.problem.model.stocks)]))

    def _within_profiles(self, normals: Array) -> Array:
        """With upward deviations shrunk to the profile's end. Past that end, the value itself is normal."""
        for place, share in self._shares.items():
            deviation = np.linalg.norm(self._root[place])
            direction, end = self._root[place] / deviation, NORMAL_QUANTILE * deviation
            upward = (normals @ direction / NORMAL_QUANTILE).clip(0)
            shrunk = share * end * np.minimum(upward, 1) + np.log(np.maximum(upward, 1))
            normals = normals + np.outer(np.minimum(shrunk - upward * end, 0) / deviation, direction)
        return normals

    def _on_the_ridge(self, normals: Array) -> Array:
        """The draws of z, moved as little as makes log MSY normal, with its own interval.

        The data fix MSY far better than they fix a rate, a capacity and a shape, so the likelihood has a
        curved ridge of constant MSY. Draws that are normal in z would leave it.
        """
        joint, size = self._joint, len(self._joint.problem.unknowns)
        aims = self._logs.sum(axis=1) + normals @ np.nan_to_num(self._slopes).sum(axis=1).T
        for _ in range(_CORRECTIONS if aims.size else 0):
            logs, slopes = self._references.logs(self._point(normals))
            jacobians = np.nan_to_num(slopes).sum(axis=2) @ self._root[:size]
            moves = (np.linalg.pinv(jacobians) @ (aims - logs.sum(axis=2))[..., None])[..., 0]
            normals = normals + moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1)
        return self._point(normals).clip(joint.lower, joint.upper)

    def _point(self, normals: Array) -> Array:
        return np.asarray(self._mode.point + normals @ self._root.T)


def _profile_share(found: Found, root: Array, place: int) -> float:
    """By bisection, each time from the furthest point that is known to lie inside."""
    laplace, (best, hessian, _) = found.laplace, found.optimum
    whole = NORMAL_QUANTILE * root @ root[place] / np.linalg.norm(root[place])
    held = np.arange(len(root)) == place
    inside, low, high, share = best, 0.0, 1.0, 1.0
    for _ in range(1 + _BISECTIONS):
        point = np.clip(inside.point + (share - low) * whole, laplace.joint.lower, laplace.joint.upper)
        mode = laplace(point, inside.guess(point))
        if mode is not None and mode.score > best.score + SIGNIFICANT:
            mode = minimise(laplace, mode, hessian, _PROFILE_PRECISION, best.score, held).mode
        if mode is not None and mode.score < best.score + SIGNIFICANT:
            inside, low = mode, share
        else:
            high = share
        if high - low < _PROFILE_PRECISION * 2 / whole[place]:
            break
        share = (low + high) / 2
    return (low + high) / 2


def _root_of(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)))


def _ends(centres: Array, slopes: Array) -> Array:
    spreads = NORMAL_QUANTILE * np.nan_to_num(np.linalg.norm(slopes, axis=1), nan=np.inf)
    return np.array([centres - spreads, centres + spreads])
