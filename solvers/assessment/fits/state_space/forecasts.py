"""One-step-ahead residuals, from a Kalman filter on the model as linearised about its mode.

Within a year, the indices come in the order of their timings, and then the catches. If the observations have
the forecast errors e with covariance L L', the residuals are L^-1 e (Thygesen and others 2017).
"""

import numpy as np

from solvers.assessment.fits.state_space.joint import VAGUE
from solvers.assessment.fits.state_space.laplace import Laplace, Mode
from solvers.numerics.arrays import Array

_UNFORESEEN = VAGUE / 4
"""An observation whose forecast is vaguer than this, in the logarithm, has no residual."""


def forecast_errors(laplace: Laplace, mode: Mode) -> tuple[Array, Array]:
    """By observation, and by year and stock whose catches have error. NaN where there is no residual."""
    joint, inputs = laplace.joint, laplace.joint.inputs(mode.point)[0]
    data, width, window, m = joint.problem.data, joint.width, joint.window, len(joint.fished)
    seen = data.observations

    # Every residual as a row of slopes in its year's latent variables, and then its value.
    indices, starts = np.zeros((len(seen.owner), window + 1)), np.zeros((len(joint.starts.years), window + 1))
    for term in (*joint.indices, joint.starts):
        values, slopes = laplace.linearised(term, mode.latent, inputs)
        rows, own = (
            (starts, np.arange(len(starts))) if term.observations is None else (indices, term.observations)
        )
        rows[own, term.latent.T - term.years * (window - width)], rows[own, -1] = slopes[:, 0].T, values[:, 0]
    values, slopes = laplace.linearised(joint.years, mode.latent, inputs)
    noises, catches = np.split(
        np.concatenate([slopes, values[..., None]], axis=2), [values.shape[1] - m], axis=1
    )

    known = starts[joint.starts.constants[:, 1] == 0]
    by_index, by_catch = np.full(len(indices), np.nan), np.full((data.length, m), np.nan)
    order = np.lexsort((seen.timings, seen.years))
    for year, own in enumerate(
        np.split(order, np.searchsorted(seen.years[order], np.arange(1, data.length)))
    ):
        caught = np.flatnonzero(data.catches[year, list(joint.fished)])
        before = _triangle(known, noises[year])[:window]
        observed = np.vstack([indices[own], catches[year, caught]])
        spread = np.linalg.solve(before[:, :-1].T, observed[:, :-1].T).T
        root = np.linalg.cholesky(spread @ spread.T + np.eye(len(observed)))
        errors = np.linalg.solve(root, observed[:, -1] - spread @ before[:, -1])
        errors[np.diag(root) > _UNFORESEEN * np.abs(observed[:, :-1].sum(axis=1))] = np.nan
        by_index[own], by_catch[year, caught] = errors[: len(own)], errors[len(own) :]
        known = np.zeros((width, window + 1))
        last = _triangle(before, observed)[window - width : window]
        known[:, :width], known[:, -1] = last[:, window - width : window], last[:, -1]
    return by_index, by_catch


def _triangle(*rows: Array) -> Array:
    """The triangular rows that have the same sum of squares."""
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))
