"""What to know before relying on a fit, and whether it can be relied on at all."""

from collections.abc import Iterator

import numpy as np

from solvers.assessment.fits.estimate import Fit, Uncertainty
from solvers.assessment.fits.misfit import consistency_warnings, residual_warnings
from solvers.assessment.fits.request import key_of
from solvers.assessment.fits.result import FitResult, Interval
from solvers.assessment.fits.status import span
from solvers.assessment.fits.unfished_start import Depleted
from solvers.assessment.fits.unknowns import ON_BOUND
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
"""Per year: the highest F of the series."""
HIGHEST_START = 2.5
"""As a multiple of the unfished level."""
NO_NOISE = 0.01
"""No real stock and index both have a sigma under this. The model has passed through the data."""


def judge(result: FitResult, fit: Fit, uncertainty: Uncertainty, depleted: list[Depleted]) -> FitResult:
    """The result with its warnings, those that make it unusable first, and its verdict."""
    warnings = [
        *_assumptions(fit, depleted),
        *_numerics(fit, uncertainty),
        *(
            Notice(code="implausible-estimate", message=f"{m} {_remedy(fit)}")
            for m in _implausible(fit, result)
        ),
        *_precision(fit, result, list(_unidentified(fit, uncertainty, result))),
        *fit.problem.data.warnings,
        *residual_warnings(fit, result),
        *consistency_warnings(result),
    ]
    warnings.sort(key=lambda warning: warning.code not in UNUSABLE_CODES)
    usable = not any(warning.code in UNUSABLE_CODES for warning in warnings)
    draws = result.draws and result.draws.model_copy(update={"usable": usable})
    return result.model_copy(update={"warnings": warnings, "usable": usable, "draws": draws})


def _remedy(fit: Fit) -> str:
    """What more the user could tell the fit, beyond what the request already does."""
    request = fit.problem.request
    told = request.stated_priors.keys() | request.held.keys()
    start_known = isinstance(request.initial_state, dict) or any(
        key_of("initial_depletion", stock) in told for stock in fit.model.stocks
    )
    wanted = [] if request.in_priors else ["the growth rate"]
    wanted += [] if start_known or fit.model.equations.seasonal else ["the initial depletion"]
    if wanted:
        return f"Give priors on {' and '.join(wanted)}, or add data with more contrast."
    return "Give priors on more parameters or on the final depletion, or add data with more contrast."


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
            message=f"The data cannot fix {name}: its interval runs from {span(ends)}. Give it a prior or a "
            "value from other knowledge, or add data with more contrast.",
        )
    for stock, status in result.status.items():
        if (known := status.intervals) is not None:
            named = {"MSY": known.msy, "B/Bmsy": known.b_over_bmsy, "F/Fmsy": known.f_over_fmsy}
            if wide := [f"{name} from {span(ends)}" for name, ends in named.items() if _too_wide(ends)]:
                yield Notice(
                    code="too-uncertain",
                    message=f"The data say too little about {stock} to advise on it. These 95% intervals "
                    f"are open or span more than a factor of {WIDEST_RATIO:g}: {'; '.join(wide)}. "
                    + _remedy(fit),
                )
    if unrated := [s for s, catches in result.catches.items() if any(catches) and s not in result.status]:
        seasonal = fit.model.equations.seasonal
        why = "Growth changes with time, so there is no MSY" if seasonal else "The fitted model has no MSY"
        yield Notice(code="no-status", message=f"{why} for {', '.join(unrated)}, and no B/Bmsy or F/Fmsy.")
    if (unrated or not result.status) and (
        names := [name for name, _ in unidentified if name in result.intervals]
    ):
        message = f"The data cannot fix {', '.join(names)}, so the fitted model is no guide. {_remedy(fit)}"
        yield Notice(code="too-uncertain", message=message)


def _too_wide(ends: Interval) -> bool:
    low, high = ends
    return low is None or high is None or high > WIDEST_RATIO * low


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
    problem = fit.problem
    if result.status and problem.start.free.any():
        (unfished,) = problem.coordinates.decode(problem.unfished(fit.point[None])[0])
        for i in np.flatnonzero(problem.start.free & problem.coordinates.positive):
            if (share := fit.path.states[0, i] / unfished[i]) > HIGHEST_START:
                yield f"{fit.model.stocks[i]} starts at {share:.3g} times its unfished size."
    for name, index in result.indices.items():
        estimated = problem.request.indices[name].sigma is None
        if estimated and max(index.sigma, result.process_sigma.get(index.stock, np.inf)) < NO_NOISE:
            yield f"The fit passes through every value of index '{name}', and so cannot tell its own error."
