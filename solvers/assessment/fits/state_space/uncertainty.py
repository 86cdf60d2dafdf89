"""Intervals and draws of a state-space fit, from the normal law of z and the latent variables u together.

    z = z* + R a,    u = u* + (du*/dz) R a + L'^-1 b

where R R' is the inverse Hessian of the score, L is Cholesky's factor of H, and a and b are standard normal.
Intervals are those of the logarithms by the delta method, as in SPiCT and TMB.
"""

import numpy as np

from solvers.assessment.fits.estimate import FLATTEST, Path, Sample
from solvers.assessment.fits.prior import NORMAL_QUANTILE
from solvers.assessment.fits.references import FROM_LAST_YEAR, FROM_REFERENCES, ReferencePoints
from solvers.assessment.fits.state_space.optimiser import held_by_box
from solvers.assessment.fits.state_space.search import Found
from solvers.numerics.arrays import Array

_DIFFERENCE = 1e-5
_DRAWS_AT_ONCE = 500
_CORRECTIONS = 3


class NormalLaw:
    def __init__(self, found: Found, references: ReferencePoints) -> None:
        self._joint, self._mode, self._references = found.laplace.joint, found.optimum.mode, references
        joint, mode, size = self._joint, self._mode, len(found.laplace.joint.problem.unknowns)
        # A sigma at its floor stays there. A parameter at its bound may lie anywhere inside.
        free = ~held_by_box(found.laplace, mode) | (np.arange(len(mode.point)) < size)
        values, vectors = np.linalg.eigh(found.optimum.hessian[np.ix_(free, free)])
        self._root = np.zeros((len(mode.point), len(values)))
        self._root[free] = vectors / np.sqrt(np.maximum(np.abs(values), FLATTEST))
        (self._logs,), (slopes,) = references.logs(mode.point[None])
        self._slopes = slopes @ self._root[:size]
        """Of the reference points' logarithms, in a."""

        # Everything that is reported depends on u through the first node or the last year alone.
        first, last = np.zeros((joint.width, joint.length)), np.zeros((joint.window, joint.length))
        first[:, : joint.width] = _root_of(mode.covariances[0, : joint.width, : joint.width]).T
        last[:, -joint.window :] = _root_of(mode.covariances[-1]).T
        self._axes = np.vstack([(mode.tangents @ self._root).T, first, last])

    def parameter_ends(self) -> Array:
        unknowns = self._joint.problem.unknowns
        ends = _ends(self._mode.point[: len(unknowns)], self._root[: len(unknowns)])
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
        joint, mode = self._joint, self._mode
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

        normals, paths = paired(count, self._root.shape[1]), []
        for part in np.split(normals, range(_DRAWS_AT_ONCE, count, _DRAWS_AT_ONCE)):
            deviations = mode.deviations(paired(len(part), joint.length)) if count else 0
            paths.append(joint.paths(mode.latent + part @ (mode.tangents @ self._root).T + deviations))
        points = self._on_the_ridge(normals)
        path = Path(
            *(np.concatenate([getattr(p, name) for p in paths]) for name in ("states", "means", "mortality"))
        )
        return Sample(points, path, np.exp(joint.logs(points)[:, : len(joint.problem.model.stocks)]))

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


def _root_of(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)))


def _ends(centres: Array, slopes: Array) -> Array:
    spreads = NORMAL_QUANTILE * np.nan_to_num(np.linalg.norm(slopes, axis=1), nan=np.inf)
    return np.array([centres - spreads, centres + spreads])
