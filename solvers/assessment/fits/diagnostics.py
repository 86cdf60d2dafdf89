"""What to know before relying on a fit, and whether it can be relied on at all."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from solvers.assessment.fits.estimate import Fit, Uncertainty
from solvers.assessment.fits.problem import Problem
from solvers.assessment.fits.request import key_of
from solvers.assessment.fits.result import FitResult, Forecasts, Interval
from solvers.assessment.fits.shooting.likelihood import SHORT_INDEX_SIGMA
from solvers.assessment.fits.unknowns import ON_BOUND
from solvers.errors import NoSolution
from solvers.schema import Notice

UNUSABLE_CODES = (
    "not-converged",
    "nothing-estimated",
    "not-unfished",
    "implausible-estimate",
    "too-uncertain",
)
WIDEST_RATIO = 10.0
PLAUSIBLE_FMSY = (0.0075, 1.0)
"""Per year: a logistic growth rate from 0.015 to 2."""
PLAUSIBLE_PEAK_MORTALITY = (0.002, 3.0)
HIGHEST_B_OVER_BMSY = 5.0
LARGEST_SIGMA = 1.0
EXACT_FIT = 1e-3
"""Residuals smaller than this come from the integration, not from the data."""
NOTABLE_AUTOCORRELATION = 0.5
SIGNIFICANCE = 0.01
"""Of a test of residuals. It is strict, since every series has three."""
PRIOR_CONFLICT = 2.5
"""In the prior's sigmas."""
TOLERABLE_RHO = (-0.22, 0.30)
"""The wider range of Hurtado-Ferro and others (2015), which they give for short-lived species."""
NOTABLE_RISE = 1.25
DEPLETED = 0.75
"""A start under this share of the unfished level is not unfished, if it fits better at this significance:"""
START_SIGNIFICANCE = 0.001
_MORE_KNOWLEDGE = "Give priors on the growth rate and the initial depletion, or add data with more contrast."


class Depleted(NamedTuple):
    """A stock that did not begin unfished."""

    stock: str
    share: float


def judge(result: FitResult, fit: Fit, uncertainty: Uncertainty, depleted: list[Depleted]) -> FitResult:
    """The result with its warnings, those that make it unusable first, and its verdict."""
    warnings = [
        *_assumptions(fit, depleted),
        *_numerics(fit, uncertainty),
        *(
            Notice(code="implausible-estimate", message=f"{m} {_MORE_KNOWLEDGE}")
            for m in _implausible(fit, result)
        ),
        *_precision(fit, result, list(_unidentified(fit, uncertainty, result))),
        *fit.problem.data.warnings,
        *_residuals(fit, result),
        *_consistency(result),
    ]
    warnings.sort(key=lambda warning: warning.code not in UNUSABLE_CODES)
    usable = not any(warning.code in UNUSABLE_CODES for warning in warnings)
    draws = result.draws and result.draws.model_copy(update={"usable": usable})
    return result.model_copy(update={"warnings": warnings, "usable": usable, "draws": draws})


def start_in_doubt(fit: Fit, best_fit: Callable[[Problem], Fit]) -> list[Depleted]:
    """Where an index rises above its start, a likelihood-ratio test of unfished against estimated."""
    problem = fit.problem
    unfished = problem.start.relative & (problem.start.offset == 0) & problem.coordinates.positive
    rising = [index.stock for index in problem.data.indices if _rises(index.values)]
    if not unfished[rising].any():
        return []
    try:
        other = best_fit(problem.with_free_start())
    except NoSolution:
        return []
    if other.log_posterior - fit.log_posterior < chdtri(problem.start.relative.sum(), START_SIGNIFICANCE) / 2:
        return []
    levels = problem.coordinates.decode(other.problem.unfished(other.point[None])[0][0])
    shares = other.path.states[0] / levels
    return [
        Depleted(problem.model.stocks[i], shares[i]) for i in np.flatnonzero(unfished & (shares < DEPLETED))
    ]


def _rises(values: np.ndarray) -> bool:
    means = np.convolve(np.log(values), np.ones(3) / 3, "valid")
    return bool(means.max() - means[0] > np.log(NOTABLE_RISE))


def _assumptions(fit: Fit, depleted: list[Depleted]) -> Iterator[Notice]:
    request = fit.problem.request
    for stock, share in depleted:
        yield Notice(
            code="not-unfished",
            message=f"The fit assumes that {stock} began unfished, but its index shows that it did not: it "
            f"rises, and a start at {share:.0%} of the unfished level fits far better. Set "
            '`initial_state` to "estimate", or give `initial_depletion`.',
        )
    if not len(fit.problem.unknowns):
        yield Notice(
            code="nothing-estimated",
            message="No parameter of growth was estimated, so the stocks and their status follow from the "
            "values that you gave, and not from the data. Name the parameters to fit in `estimate`.",
        )
    for control in request.resolved.controls:
        if control in request.in_growth and control not in request.constant_effort:
            message = f"Growth depends on the control {control}, taken as 0. Set it in `constant_effort`."
            yield Notice(code="control-at-zero", message=message)
    for stock in request.fishing_sigma:
        if request.held.get(key_of("catch_sigma", stock)) == 0:
            message = (
                f"The catches of {stock} are exact, so they alone set F. Its fishing_sigma was not used."
            )
            yield Notice(code="setting-unused", message=message)


def _numerics(fit: Fit, uncertainty: Uncertainty) -> Iterator[Notice]:
    unknowns = fit.problem.unknowns
    if not fit.converged:
        message = (
            "The likelihood was still rising when the search stopped. Give priors, or fix some parameters."
        )
        yield Notice(code="not-converged", message=message)
    if not fit.exact:
        message = "The fitted stocks change too fast to follow accurately. Bound the rates, which are yearly."
        yield Notice(code="inexact-integration", message=message)
    if uncertainty.rival is not None:
        values = zip(unknowns.names, unknowns.decode(uncertainty.rival), strict=True)
        other = ", ".join(f"{name} {value:.4g}" for name, value in values)
        yield Notice(code="several-optima", message=f"A separate optimum fits about as well: {other}.")
    yield from uncertainty.warnings
    point = fit.point[: len(unknowns)]
    at_bound = (np.abs([unknowns.lower - point, unknowns.upper - point]) < ON_BOUND) & unknowns.bounded
    for name in np.array(unknowns.names)[at_bound.any(axis=0)]:
        yield Notice(code="estimate-at-bound", message=f"The estimate of {name} is held by its bound.")


def _unidentified(fit: Fit, uncertainty: Uncertainty, result: FitResult) -> Iterator[tuple[str, Interval]]:
    unknowns, ends = fit.problem.unknowns, uncertainty.parameter_ends
    ratios = np.divide(*unknowns.decode(ends))
    loose = np.isinf(ends).any(axis=0) | (ratios < 1 / WIDEST_RATIO) | (ratios > WIDEST_RATIO)
    yield from ((name, result.intervals[name]) for name in np.array(unknowns.names)[loose])
    for stock, ends_of_start in result.initial_state_intervals.items():
        if None in ends_of_start or (stock not in fit.model.equations.signed and _too_wide(ends_of_start)):
            yield f"the initial {stock}", ends_of_start


def _precision(fit: Fit, result: FitResult, unidentified: list[tuple[str, Interval]]) -> Iterator[Notice]:
    for name in fit.problem.request.estimate:
        if name not in fit.problem.unknowns.names:
            yield Notice(
                code="poorly-identified",
                message=f"{name} does not affect growth, so the data cannot fix it. It was left at "
                f"{result.parameters[name]:g}. A catchability is the scale of an index of catch per effort.",
            )
    for name, ends in unidentified:
        yield Notice(
            code="poorly-identified",
            message=f"The data cannot fix {name}: its interval runs from {_span(ends)}. Give it a prior or a "
            "value from other knowledge, or add data with more contrast.",
        )
    for stock, status in result.status.items():
        if (known := status.intervals) is not None:
            named = {"MSY": known.msy, "B/Bmsy": known.b_over_bmsy, "F/Fmsy": known.f_over_fmsy}
            if wide := [f"{name} from {_span(ends)}" for name, ends in named.items() if _too_wide(ends)]:
                yield Notice(
                    code="too-uncertain",
                    message=f"The data say too little about {stock} to advise on it. These 95% intervals "
                    f"are open or span more than a factor of {WIDEST_RATIO:g}: {'; '.join(wide)}. "
                    + _MORE_KNOWLEDGE,
                )
    if unrated := [s for s, catches in result.catches.items() if any(catches) and s not in result.status]:
        seasonal = fit.model.equations.seasonal
        why = "Growth changes with time, so there is no MSY" if seasonal else "The fitted model has no MSY"
        yield Notice(code="no-status", message=f"{why} for {', '.join(unrated)}, and no B/Bmsy or F/Fmsy.")
    if (unrated or not result.status) and (
        names := [name for name, _ in unidentified if name in result.intervals]
    ):
        message = (
            f"The data cannot fix {', '.join(names)}, so the fitted model is no guide. {_MORE_KNOWLEDGE}"
        )
        yield Notice(code="too-uncertain", message=message)


def _too_wide(ends: Interval) -> bool:
    low, high = ends
    return low is None or high is None or high > WIDEST_RATIO * low


def _span(ends: Interval) -> str:
    return " to ".join("no limit" if end is None else f"{end:.3g}" for end in ends)


def _implausible(fit: Fit, result: FitResult) -> Iterator[str]:
    for stock, peak in fit.model.by_stock(fit.path.mortality.max(axis=0)).items():
        if peak > PLAUSIBLE_PEAK_MORTALITY[1]:
            yield f"A year's catch of {stock} is up to {peak:.3g} times the mean stock."
        elif 0 < peak < PLAUSIBLE_PEAK_MORTALITY[0]:
            yield f"The stock {stock} is so large that no year's catch passes {peak:.2g} of it."
    for stock, status in result.status.items():
        if not PLAUSIBLE_FMSY[0] <= status.fmsy <= PLAUSIBLE_FMSY[1]:
            yield (
                f"Fmsy of {stock} is {status.fmsy:.3g} a year. Few fished stocks lie outside "
                f"{PLAUSIBLE_FMSY[0]:g} to {PLAUSIBLE_FMSY[1]:g}."
            )
        if status.b_over_bmsy[0] > HIGHEST_B_OVER_BMSY and stock in result.initial_state_intervals:
            yield f"{stock} starts at {status.b_over_bmsy[0]:.3g} times Bmsy, far above its unfished size."


def _residuals(fit: Fit, result: FitResult) -> Iterator[Notice]:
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


def _consistency(result: FitResult) -> Iterator[Notice]:
    for key, effect in result.prior_effects.items():
        if abs(effect.shift) > PRIOR_CONFLICT:
            yield Notice(
                code="prior-conflict",
                message=f"The data put {key} at {effect.estimate:.3g}, outside its prior of "
                f"{_span([*effect.prior_interval])}. Check the prior, and the units of the data.",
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
