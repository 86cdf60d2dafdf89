"""The tests that SPiCT applies to one-step-ahead residuals: for bias, autocorrelation and normality."""

import numpy as np
import scipy
from scipy.special import chdtrc

from solvers.assessment.fits.result import Forecasts
from solvers.numerics.arrays import Array, Indices

LAGS = 4
FEWEST_TESTED = 6
_CONSTANT = 1e-9
"""Residuals that spread less than this are rounding."""


def forecasts(years: Indices, errors: Array) -> Forecasts:
    """`errors` is NaN in a year without a forecast."""
    years, errors = years[np.isfinite(errors)], errors[np.isfinite(errors)]
    tested = len(errors) >= FEWEST_TESTED and errors.std() > _CONSTANT
    return Forecasts(
        years=years.tolist(),
        residuals=errors.tolist(),
        p_bias=scipy.stats.ttest_1samp(errors, 0).pvalue if tested else None,
        p_autocorrelation=_ljung_box(errors) if tested else None,
        p_normality=scipy.stats.shapiro(errors).pvalue if tested else None,
    )


def _ljung_box(errors: Array) -> float:
    """Q = n (n + 2) times the sum over lags k of r_k^2 / (n - k), which is chi-squared."""
    centred, n, lags = errors - errors.mean(), len(errors), np.arange(1, LAGS + 1)
    correlations = np.correlate(centred, centred, "full")[n - 1 + lags] / (centred @ centred)
    return float(chdtrc(LAGS, n * (n + 2) * (correlations**2 / (n - lags)).sum()))
