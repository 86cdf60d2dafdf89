"""What to know before relying on a fit."""

from collections.abc import Iterator

import numpy as np

from solvers.assessment.fits.estimation import Estimate
from solvers.assessment.fits.likelihood import SHORT_INDEX_SIGMA
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult
from solvers.numerics.arrays import Array
from solvers.schema import Notice

WIDEST_RATIO = 10.0
PLAUSIBLE_FMSY = (0.0075, 1.0)
"""Per year: a logistic growth rate from 0.015 to 2."""
PLAUSIBLE_PEAK_MORTALITY = (0.002, 3.0)
HIGHEST_B_OVER_BMSY = 5.0
LARGEST_SIGMA = 1.0
NOTABLE_AUTOCORRELATION = 0.5
TOLERABLE_INTEGRATION_ERROR = 1e-3
UNSETTLED_SHARE = 0.25


def diagnose(request: FitRequest, estimate: Estimate, result: FitResult, mortality: Array) -> list[Notice]:
    return [
        *_numerics(estimate),
        *_identification(request, estimate, result),
        *(Notice(code="implausible-estimate", message=m) for m in _implausible(request, result, mortality)),
        *_residuals(request, result),
    ]


def _numerics(estimate: Estimate) -> Iterator[Notice]:
    unknowns = estimate.likelihood.unknowns
    if not estimate.converged:
        message = "The likelihood was still rising when the search stopped. Fix or bound some parameters."
        yield Notice(code="not-converged", message=message)
    if estimate.integration_error > TOLERABLE_INTEGRATION_ERROR:
        message = "The fitted stocks change too fast to follow accurately. Bound the rates, which are yearly."
        yield Notice(code="inexact-integration", message=message)
    if (unsettled := int((~estimate.draws.converged).sum())) > UNSETTLED_SHARE * len(estimate.draws.points):
        message = f"{unsettled} of the draws stopped short of their optimum, so they spread too little."
        yield Notice(code="draws-narrow", message=message)
    if estimate.rival is not None:
        values = zip(unknowns.names, unknowns.decode(estimate.rival), strict=True)
        other = ", ".join(f"{name} {value:.4g}" for name, value in values)
        yield Notice(code="several-optima", message=f"A separate optimum fits about as well: {other}.")
    for name in np.array(unknowns.names)[~estimate.located.all(axis=0)]:
        message = f"The interval of {name} may be wider: its profile could not be followed to the end."
        yield Notice(code="interval-incomplete", message=message)


def _identification(request: FitRequest, estimate: Estimate, result: FitResult) -> Iterator[Notice]:
    unknowns, point = estimate.likelihood.unknowns, estimate.point
    for name in request.estimate:
        if name not in unknowns.names:
            yield Notice(
                code="poorly-identified",
                message=f"{name} does not affect growth, so the data cannot fix it. It was left at "
                f"{result.parameters[name]:g}. A catchability is the scale of an index of catch per effort.",
            )
    at_bound = (np.abs([unknowns.lower - point, unknowns.upper - point]) < 1e-6) & unknowns.bounded
    ends = unknowns.decode(estimate.ends)
    for place, name in enumerate(unknowns.names):
        title = f"the initial {name}" if name in unknowns.stocks else name
        low, high = (result.intervals | result.initial_state_intervals)[name]
        ratio = ends[1, place] / ends[0, place]
        if np.isinf(estimate.ends[:, place]).any() or ratio < 1 / WIDEST_RATIO or ratio > WIDEST_RATIO:
            span = " to ".join("no limit" if end is None else f"{end:.3g}" for end in (low, high))
            yield Notice(
                code="poorly-identified",
                message=f"The data cannot fix {title}: its interval runs from {span}. Give it a value from "
                "other knowledge, or add data with more contrast.",
            )
        if at_bound[:, place].any():
            yield Notice(code="estimate-at-bound", message=f"The estimate of {name} is held by its bound.")


def _implausible(request: FitRequest, result: FitResult, mortality: Array) -> Iterator[str]:
    for stock, peak in request.resolved.by_stock(mortality.max(axis=0)).items():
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
        if status.b_over_bmsy[0] > HIGHEST_B_OVER_BMSY and request.initial_state == "estimate":
            yield f"{stock} starts at {status.b_over_bmsy[0]:.3g} times Bmsy, far above its unfished size."


def _residuals(request: FitRequest, result: FitResult) -> Iterator[Notice]:
    for name, index in result.indices.items():
        residuals = np.array(index.residuals)
        spread = float(np.sqrt(np.mean(residuals**2)))
        if spread > LARGEST_SIGMA:
            message = f"The model misses index '{name}' by a typical factor of {np.exp(min(spread, 99)):.3g}."
            yield Notice(code="poor-fit", message=message)
        if request.indices[name].sigma is None and index.sigma == SHORT_INDEX_SIGMA:
            message = f"Index '{name}' is too short to show its error, so sigma was held at {index.sigma:g}."
            yield Notice(code="sigma-held", message=message)
        correlation = float(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300))
        if spread > 1e-3 and correlation > max(NOTABLE_AUTOCORRELATION, 2 / np.sqrt(len(residuals))):
            yield Notice(
                code="autocorrelated-residuals",
                message=f"Residuals of '{name}' come in runs (autocorrelation {correlation:.2f}). The model "
                "misses something, and the intervals are likely too narrow.",
            )
    if unrated := [s for s, catches in result.catches.items() if any(catches) and s not in result.status]:
        message = f"The fitted model has no MSY for {', '.join(unrated)}, so there is no B/Bmsy or F/Fmsy."
        yield Notice(code="no-status", message=message)
