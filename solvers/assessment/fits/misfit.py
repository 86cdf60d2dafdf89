"""Warnings that the model and the data disagree: in the residuals, the priors, or the peels."""

from collections.abc import Iterator

import numpy as np

from solvers.assessment.fits.estimate import Fit
from solvers.assessment.fits.result import FitResult, Forecasts
from solvers.assessment.fits.shooting.likelihood import SHORT_INDEX_SIGMA
from solvers.assessment.fits.status import span
from solvers.schema import Notice

LARGEST_SIGMA = 1.0
"""Of the residuals. Beyond it the model does not follow the index at all."""
EXACT_FIT = 1e-3
"""Residuals smaller than this come from the integration, not from the data."""
NOTABLE_AUTOCORRELATION = 0.5
SIGNIFICANCE = 0.01
"""Of a test of residuals. It is strict, since every series has three."""
PRIOR_CONFLICT = 2.5
"""In the prior's sigmas."""
TOLERABLE_RHO = (-0.22, 0.30)
"""The wider range of Hurtado-Ferro and others (2015), which they give for short-lived species."""


def residual_warnings(fit: Fit, result: FitResult) -> Iterator[Notice]:
    deterministic = result.method == "observation-error"
    for name, index in result.indices.items():
        residuals = np.array(index.residuals)
        spread = float(np.sqrt(np.mean(residuals**2)))
        if spread > LARGEST_SIGMA:
            message = f"The model misses index '{name}' by a typical factor of {np.exp(min(spread, 99)):.3g}."
            yield Notice(code="poor-fit", message=message)
        if fit.problem.request.indices[name].sigma is None and index.sigma == SHORT_INDEX_SIGMA:
            message = f"Index '{name}' is too short to show its error, so sigma was held at {index.sigma:g}."
            yield Notice(code="sigma-held", message=message)
        if not deterministic:
            yield from _failed_tests(f"'{name}'", index.one_step_ahead)
        elif spread > EXACT_FIT:
            correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
            if correlation > max(NOTABLE_AUTOCORRELATION, 2 / np.sqrt(len(residuals))):
                yield Notice(
                    code="autocorrelated-residuals",
                    message=f"Residuals of '{name}' come in runs (autocorrelation {correlation:.2f}). The "
                    "model misses something, and the intervals are likely too narrow. Try state space.",
                )
    for stock, forecasts in result.catch_forecasts.items():
        yield from _failed_tests(f"the catches of {stock}", forecasts)


def _failed_tests(series: str, forecasts: Forecasts | None) -> Iterator[Notice]:
    for code, fault, p in (
        ("biased-residuals", "lie to one side", forecasts and forecasts.p_bias),
        ("autocorrelated-residuals", "are not independent", forecasts and forecasts.p_autocorrelation),
        ("non-normal-residuals", "are not normal", forecasts and forecasts.p_normality),
    ):
        if isinstance(p, float) and p < SIGNIFICANCE:
            yield Notice(
                code=code,
                message=f"The one-step-ahead residuals of {series} {fault} (p = {p:.1g}). The model misses "
                "something, and the intervals may be too narrow.",
            )


def consistency_warnings(result: FitResult) -> Iterator[Notice]:
    for key, effect in result.prior_effects.items():
        if abs(effect.shift) > PRIOR_CONFLICT:
            yield Notice(
                code="prior-conflict",
                message=f"The data put {key} at {effect.estimate:.3g}, outside its prior of "
                f"{span([*effect.prior_interval])}. Check the prior, and the units of the data.",
            )
    for stock, past in result.retrospective.items():
        for name, rho in (("B/Bmsy", past.rho_b), ("F/Fmsy", past.rho_f)):
            if rho is not None and not TOLERABLE_RHO[0] <= rho <= TOLERABLE_RHO[1]:
                yield Notice(
                    code="retrospective-bias",
                    message=f"{name} of {stock} has been revised {'down' if rho > 0 else 'up'} as years were "
                    f"added (Mohn's rho {rho:.2f}), and the last year's may be too.",
                )
        if failed := [str(peel.last_year) for peel in past.peels if not peel.converged]:
            message = (
                f"The fits up to {', '.join(failed)} gave no status of {stock}, and are not in Mohn's rho."
            )
            yield Notice(code="peel-failed", message=message)
    for name, index in result.indices.items():
        if index.mase is not None and index.mase > 1:
            message = (
                f"Index '{name}' is forecast worse than by repeating its last value (MASE {index.mase:.2f})."
            )
            yield Notice(code="poor-hindcast", message=message)
