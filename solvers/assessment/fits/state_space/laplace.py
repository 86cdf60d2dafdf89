"""Laplace's approximation of the integral over the latent variables u, and its exact gradient.

    score(z) = f(u*, z) + rest(u*, z) + log det H / 2,    where u* minimises f = |r|^2 / 2, and H = r_u' r_u
    d log det H = trace(H^-1 dH),    du*/dz = -f_uu^-1 f_uz

This is the method of TMB (Kristensen and others 2016), but for the determinant, which TMB takes of f_uu. Over
years that have catches and no index f_uu can be all but singular, and a search is then drawn to a pole of the
approximation. H is the expected value of f_uu, and is always positive.

No term reaches beyond one year, so both are banded, only the blocks of the inverse within a year are needed,
and everything takes a time that is linear in the years.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtbtrs

from solvers.assessment.fits.state_space.joint import Joint, Term
from solvers.numerics.arrays import Array

SETTLED = 1e-7
"""Newton's decrement at the mode. The score and its gradient are then corrected for the step that is left."""
_ITERATIONS = 40
_HALVINGS = 6
_LONGEST_STEP = 1.5
"""In any log stock or log F, so that the exponentials do not overflow."""


@dataclass(frozen=True)
class Mode:
    point: Array
    latent: Array
    score: float
    """The negative log posterior of z."""
    gradient: Array
    tangents: Array
    """du*/dz."""
    factor: Array
    """Cholesky's, of H, in LAPACK's lower band form."""
    covariances: Array
    """(year, window, window): blocks of the inverse of H."""

    def guess(self, point: Array) -> Array:
        return np.asarray(self.latent + self.tangents @ (point - self.point))

    def deviations(self, normals: Array) -> Array:
        """Rows of standard normal numbers, as deviations of u from its mode."""
        return np.asarray(dtbtrs(self.factor, normals.T, uplo="L", trans="T")[0].T)


class _Local(NamedTuple):
    """The sum of squares about some latent variables."""

    latent: Array
    value: float
    gradient: Array
    band: Array


class Laplace:
    def __init__(self, joint: Joint) -> None:
        self.joint = joint
        window, stride = joint.window, joint.window - joint.width
        self._in_band, self._in_year = [], []
        for term in joint.terms:
            rows, columns = term.latent[:, term.kernel.rows], term.latent[:, term.kernel.columns]
            self._in_band.append((columns * window + rows - columns).ravel())
            years = term.years[:, None]
            self._in_year.append((years * (window - stride) + rows) * window + columns - years * stride)
        self._all_in_band = np.concatenate(self._in_band)
        self._all_latent = np.concatenate([term.latent.ravel() for term in joint.terms])
        caught = joint.problem.data.catches[:, list(joint.fished)] > 0
        data = len(joint.problem.data.observations.owner) + caught.sum() + len(joint.depletions)
        self._constant = data * math.log(2 * math.pi) / 2

    def __call__(self, point: Array, guess: Array) -> Mode | None:
        """None where there is no mode near `guess`, or the equations break down."""
        joint = self.joint
        inputs, input_slopes = joint.inputs(point)
        if (found := self._minimise(inputs, guess)) is None:
            return None
        local, hessian_factor, step = found
        if (factor := self._information_factor(local, inputs)) is None:
            return None
        covariances = self._covariances(factor)
        score = local.value + np.log(factor[0]).sum() + self._constant
        by_latent = np.zeros(joint.length)
        by_input = np.zeros(len(inputs))
        mixed = np.zeros((joint.length, len(inputs)))
        for term, places in zip(joint.terms, self._in_year, strict=True):
            parts = term.kernel.sensitivity(*_arguments(term, local.latent, inputs), covariances.flat[places])
            score += parts[0].sum()
            by_latent += np.bincount(term.latent.ravel(), parts[1].ravel(), joint.length)
            by_input += np.bincount(term.inputs.ravel(), parts[2].ravel(), len(inputs))
            pairs = term.latent[..., None] * len(inputs) + term.inputs[:, None]
            mixed += np.bincount(pairs.ravel(), parts[3].ravel(), mixed.size).reshape(mixed.shape)
        mixed = mixed @ input_slopes
        tangents = -dpbtrs(hessian_factor, mixed, lower=1)[0] if len(point) else mixed
        (priors,), (prior_slopes,) = joint.priors(point[None])
        score += (local.gradient / 2 + by_latent) @ step + priors @ priors / 2
        gradient = by_input @ input_slopes + by_latent @ tangents + step @ mixed + priors @ prior_slopes
        if not np.isfinite(score + gradient.sum()):
            return None
        return Mode(point, local.latent + step, score, gradient, tangents, factor, covariances)

    def linearised(self, term: Term, latent: Array, inputs: Array) -> tuple[Array, Array]:
        """A term's residuals (use, residual), and their slopes in its latent variables."""
        residuals, jacobians = term.kernel.linearised(*_arguments(term, latent, inputs))
        return residuals, jacobians.reshape(*residuals.shape, -1)

    def _minimise(self, inputs: Array, guess: Array) -> tuple[_Local, Array, Array] | None:
        """Newton's method. Returns its last point, with the factor and the step there."""
        local = self._local(guess, inputs)
        for _ in range(_ITERATIONS):
            if (newton := self._newton(local, inputs)) is None:
                return None
            factor, step, exact = newton
            if -local.gradient @ step < SETTLED:
                return (local, factor, step) if exact else None
            for _ in range(_HALVINGS):
                trial = self._local(local.latent + _limited(step), inputs)
                # Little process noise makes a narrow, curved valley: a second step returns to its floor.
                if trial.value >= local.value and (second := self._newton(trial, inputs, False)) is not None:
                    trial = self._local(trial.latent + _limited(second[1]), inputs)
                if trial.value < local.value:
                    break
                step = _limited(step) / 3
            else:
                return None
            local = trial
        return None

    def _newton(self, local: _Local, inputs: Array, exact: bool = True) -> tuple[Array, Array, bool] | None:
        """A factor and its step, and whether it is that of f_uu. Where that is not positive, it is of H."""
        if not np.isfinite(local.value + local.band.sum()):
            return None
        factor = _factor_of(local.band) if exact else None
        if not (exact := factor is not None):
            factor = self._information_factor(local, inputs)
        return None if factor is None else (factor, -dpbtrs(factor, local.gradient, lower=1)[0], exact)

    def _information_factor(self, local: _Local, inputs: Array) -> Array | None:
        terms = self.joint.terms
        return _factor_of(
            self._band([t.kernel.information(*_arguments(t, local.latent, inputs))[0] for t in terms])
        )

    def _local(self, latent: Array, inputs: Array) -> _Local:
        parts = [term.kernel.curvature(*_arguments(term, latent, inputs)) for term in self.joint.terms]
        values, gradients, entries = zip(*parts, strict=True)
        gradient = np.bincount(self._all_latent, np.concatenate(gradients, axis=None), self.joint.length)
        return _Local(
            latent,
            sum(value.sum() for value in values),
            np.asarray(gradient, float),
            self._band(list(entries)),
        )

    def _band(self, entries: list[Array]) -> Array:
        length, window = self.joint.length, self.joint.window
        sums = np.bincount(self._all_in_band, np.concatenate(entries, axis=None), length * window)
        return np.asarray(sums, float).reshape(length, window).T

    def _covariances(self, factor: Array) -> Array:
        """Backwards from the last node: given the node that ends a year, the rest of that year is independent
        of all that follows (Takahashi's recursion, or the smoother of Rauch, Tung and Striebel)."""
        window, width, years = self.joint.window, self.joint.width, self.joint.problem.data.length
        inner = window - width
        rows, columns = np.tril_indices(window)
        blocks = np.zeros((years, window, window))
        blocks[:, rows, columns] = factor[rows - columns, columns + inner * np.arange(years)[:, None]]
        inverses = np.linalg.inv(blocks[:, :inner, :inner])
        given = inverses.swapaxes(1, 2) @ inverses
        gains = -(blocks[:, inner:, :inner] @ inverses).swapaxes(1, 2)
        ends = np.empty((years, width, width))
        ends[-1] = np.linalg.inv(blocks[-1, inner:, inner:] @ blocks[-1, inner:, inner:].T)
        for year in range(years - 1, 0, -1):
            gain = gains[year, :width]
            ends[year - 1] = given[year, :width, :width] + gain @ ends[year] @ gain.T
        gains = np.concatenate([gains, np.broadcast_to(np.eye(width), ends.shape)], axis=1)
        covariances = gains @ ends @ gains.swapaxes(1, 2)
        covariances[:, :inner, :inner] += given
        return np.asarray(covariances)


def _arguments(term: Term, latent: Array, inputs: Array) -> tuple[Array, Array, Array]:
    return latent[term.latent], inputs[term.inputs], term.constants


def _factor_of(band: Array) -> Array | None:
    factor, failed = dpbtrf(band, lower=1)
    return None if failed else factor


def _limited(step: Array) -> Array:
    return np.asarray(step * min(1, _LONGEST_STEP / np.abs(step).max()))
