"""The least score within a box, by a trust-region method (Nocedal and Wright, Numerical Optimization).

The Hessian is taken from differences of the exact gradient, and kept up by symmetric rank-one updates.
SciPy's methods do not serve, since each score needs the mode of the last as its start, and some points have
no score.
"""

from typing import NamedTuple

import numpy as np

from solvers.assessment.fits.state_space.laplace import Laplace, Mode
from solvers.assessment.fits.unknowns import ON_BOUND
from solvers.numerics.arrays import Array, Mask

_DIFFERENCE = 1e-4
"""In z: small against any standard deviation, and large against the error of the gradient."""
_ITERATIONS = 150
_LARGEST_RADIUS, _LEAST_RADIUS = 3.0, 1e-5
_SHIFTS = 2.0 ** np.arange(-30, 40, 0.5)
_NEAR_END, _HOPELESS = 0.1, 3.0
"""In the score: a descent that promises less than the first cannot make up the second."""
_POOR, _GOOD = 0.1, 0.6
"""Shares of the expected gain, under which the radius shrinks and over which it grows."""
_SAFE_UPDATE = 1e-3
"""The least cosine between a step and the gradient's error, which the rank-one update divides by."""
_STALE = 1e-2
"""A share of the radius at which the Hessian was last taken. Under it, the updates have gone astray."""


class Optimum(NamedTuple):
    mode: Mode
    hessian: Array
    converged: bool


def hessian_at(laplace: Laplace, mode: Mode, among: Mask | slice = slice(None)) -> Array:
    """Or its block `among` some coordinates."""
    axes = np.eye(len(mode.point))[among]
    rows = axes.copy()
    for place, axis in enumerate(axes):
        for step in (_DIFFERENCE, -_DIFFERENCE):
            point = mode.point + step * axis
            if (moved := laplace(point, mode.guess(point))) is not None:
                rows[place] = (moved.gradient - mode.gradient) / step
                break
    return np.asarray((rows[:, among] + rows[:, among].T) / 2)


def held_by_box(laplace: Laplace, mode: Mode) -> Mask:
    ends = np.where(mode.gradient > 0, laplace.joint.lower, laplace.joint.upper)
    return np.asarray(np.abs(mode.point - ends) < ON_BOUND)


def promise(laplace: Laplace, mode: Mode, hessian: Array, held: Mask | bool = False) -> float:
    """By how much a step of ordinary length would lower the score."""
    step = _step(mode.gradient, hessian, ~(held_by_box(laplace, mode) | held), 1.0)
    return float(-step @ (mode.gradient + hessian @ step / 2))


def minimise(
    laplace: Laplace,
    mode: Mode,
    hessian: Array,
    tolerance: float,
    to_beat: float = np.inf,
    held: Mask | bool = False,
) -> Optimum:
    """Gives up once the score cannot hope to fall under `to_beat`. `held` coordinates stay put."""
    radius, fresh_radius = 1.0, 1.0
    for _ in range(_ITERATIONS):
        if (hope := promise(laplace, mode, hessian, held)) < tolerance:
            return Optimum(mode, hessian, True)
        if radius < _LEAST_RADIUS or (hope < _NEAR_END and mode.score - to_beat > _HOPELESS):
            break
        step = _step(mode.gradient, hessian, ~(held_by_box(laplace, mode) | held), radius)
        point = np.clip(mode.point + step, laplace.joint.lower, laplace.joint.upper)
        step, trial = point - mode.point, laplace(point, mode.guess(point))
        expected, length = float(-step @ (mode.gradient + hessian @ step / 2)), float(np.linalg.norm(step))
        gain = -np.inf if trial is None else mode.score - trial.score
        if trial is not None and gain > -1 - abs(expected):
            miss = trial.gradient - mode.gradient - hessian @ step
            if abs(miss @ step) > _SAFE_UPDATE * length * np.linalg.norm(miss):
                hessian = hessian + np.outer(miss, miss) / (miss @ step)
        if trial is not None and gain > 0:
            mode = trial
        if gain <= _POOR * max(expected, 0):
            radius = min(length, radius) / 2.5
        elif gain > _GOOD * expected:
            radius = float(np.clip(2 * length, radius, _LARGEST_RADIUS))
        if radius < _STALE * fresh_radius:
            hessian, fresh_radius = hessian_at(laplace, mode), radius
    return Optimum(mode, hessian, False)


def profile(laplace: Laplace, near: Optimum, point: Array, held: Mask, tolerance: float) -> Optimum | None:
    """The least score with the `held` coordinates as they are in `point`, from where the search starts."""
    point = point.clip(laplace.joint.lower, laplace.joint.upper)
    mode = laplace(point, near.mode.guess(point)) or laplace(point, near.mode.latent)
    return None if mode is None else minimise(laplace, mode, near.hessian, tolerance, held=held)


def _step(gradient: Array, hessian: Array, free: Mask, radius: float) -> Array:
    """Levenberg's step with the least shift that keeps it within the radius. Curvature counts by its size."""
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
    steps = -(gradient[free] @ vectors) / (np.abs(values) + _SHIFTS[:, None])
    step = np.zeros(len(gradient))
    step[free] = vectors @ steps[np.argmax((steps**2).sum(axis=1) <= radius**2)]
    return step
