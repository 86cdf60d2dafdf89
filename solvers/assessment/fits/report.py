"""A fit and its uncertainty, in the user's names and units."""

import numpy as np

from solvers.assessment.fits.estimate import Fit, Sample, Uncertainty
from solvers.assessment.fits.prior import LEVEL, NORMAL_QUANTILE, Prior
from solvers.assessment.fits.references import ReferencePoints
from solvers.assessment.fits.request import NOISES
from solvers.assessment.fits.residuals import forecasts
from solvers.assessment.fits.result import Band, FitResult, FittedIndex, Interval, PriorEffect
from solvers.assessment.fits.retrospective import Hindsight
from solvers.assessment.fits.status import finite, interval, stock_status
from solvers.limits import MAX_MAGNITUDE
from solvers.models.draws import Draws
from solvers.models.model import named_series
from solvers.numerics.arrays import Array


def report(
    fit: Fit, references: ReferencePoints, uncertainty: Uncertainty, hindsight: Hindsight
) -> FitResult:
    """Without its verdict and its warnings."""
    problem, model, states = fit.problem, fit.model, fit.path.states
    request, data = problem.request, problem.data
    parameters = {name: model.parameters[name] for name in request.resolved.equations.parameters}
    years = np.arange(data.length) + data.first_year
    process_sigma, catch_sigma, fishing_sigma = (fit.noise.get(field, {}) for field in NOISES)
    return FitResult(
        method=request.method,
        parameters=parameters,
        intervals=_parameter_intervals(fit, uncertainty.parameter_ends),
        indices=_indices(fit, uncertainty.forecast_errors, hindsight.mase),
        initial_state=model.by_stock(states[0]),
        initial_state_intervals=_start_intervals(fit, uncertainty.start_ends),
        final_state=model.by_stock(states[-1]),
        years=years.tolist(),
        states=named_series(model.stocks, states[:-1].T),
        state_intervals=_bands(fit, uncertainty.sample),
        catches={stock: data.catches[:, model.stocks.index(stock)].tolist() for stock in request.catches},
        catch_forecasts={
            s: forecasts(years, errors) for s, errors in uncertainty.catch_forecast_errors.items()
        },
        status=stock_status(fit, references, uncertainty),
        process_sigma=process_sigma,
        catch_sigma=catch_sigma,
        fishing_sigma=fishing_sigma,
        constant_effort=request.constant_effort,
        priors=problem.priors,
        prior_effects={
            key: _effect(prior, *uncertainty.posteriors[key]) for key, prior in problem.priors.items()
        },
        retrospective=hindsight.by_stock,
        log_likelihood=fit.log_likelihood,
        aic=2 * (fit.freedoms - fit.log_likelihood),
        converged=fit.converged,
        draws=_draws(fit, uncertainty.sample),
        model=type(request.model).model_validate(request.model.model_dump() | {"parameters": parameters}),
        warnings=[],
    )


def _parameter_intervals(fit: Fit, ends: Array) -> dict[str, Interval]:
    request, unknowns = fit.problem.request, fit.problem.unknowns
    point = fit.point[: len(unknowns)]
    ends = np.array([np.minimum(ends[0], point), np.maximum(ends[1], point)])
    values = np.clip(np.sort(unknowns.decode(ends), axis=0), *unknowns.ranges.T)
    pairs = {name: np.array(request.range_of(name)) for name in request.estimate}
    return {
        name: interval(pair)
        for name, pair in (pairs | dict(zip(unknowns.names, values.T, strict=True))).items()
    }


def _start_intervals(fit: Fit, ends: Array) -> dict[str, Interval]:
    free, whole = fit.problem.start.free, np.zeros((2, len(fit.model.stocks)))
    whole[:, free] = ends
    values = fit.problem.coordinates.decode(whole)
    return {fit.model.stocks[stock]: interval(values[:, stock]) for stock in np.flatnonzero(free)}


def _indices(fit: Fit, errors: Array, mase: dict[str, float]) -> dict[str, FittedIndex]:
    data, fitted = fit.problem.data, {}
    for place, index in enumerate(data.indices):
        own, years = data.observations.owner == place, index.years + data.first_year
        fitted[index.name] = FittedIndex(
            stock=index.given.stock,
            timing=index.given.timing,
            scale=index.given.scale or fit.scales[place],
            sigma=fit.sigmas[place],
            years=years.tolist(),
            observed=index.values.tolist(),
            fitted=(index.values * np.exp(-fit.residuals[own])).tolist(),
            residuals=fit.residuals[own].tolist(),
            one_step_ahead=forecasts(years, errors[own]),
            mase=mase.get(index.name),
        )
    return fitted


def _effect(prior: Prior, shift: float, spread: float) -> PriorEffect:
    """`shift` and `spread` are in the prior's sigmas."""
    sides = np.array([-NORMAL_QUANTILE, NORMAL_QUANTILE])
    return PriorEffect(
        prior_interval=(prior.median * np.exp(prior.sigma * sides)).tolist(),
        estimate=prior.median * np.exp(prior.sigma * shift),
        interval=interval(prior.median * np.exp(prior.sigma * (shift + spread * sides))),
        shift=shift,
        variance_ratio=spread**2,
    )


def _bands(fit: Fit, sample: Sample) -> dict[str, Band]:
    if not len(sample.points):
        return {}
    low, high = np.quantile(finite(sample.path.states[:, :-1]), [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    return {
        stock: Band(low=low[:, i].tolist(), high=high[:, i].tolist())
        for i, stock in enumerate(fit.model.stocks)
    }


def _draws(fit: Fit, sample: Sample) -> Draws | None:
    if not len(sample.points):
        return None
    unknowns, stocks, final = fit.problem.unknowns, fit.model.stocks, fit.path.states[-1]
    multiples = np.where(final != 0, sample.path.states[:, -1] / final, 1.0)
    noise = {} if sample.process_sigmas is None else named_series(stocks, sample.process_sigmas.T)
    return Draws(
        parameters=named_series(unknowns.names, unknowns.values(sample.points).T),
        relative_state=named_series(stocks, finite(multiples).T.clip(1 / MAX_MAGNITUDE)),
        process_sigma={
            stock: sigmas for stock, sigmas in noise.items() if fit.noise["process_sigma"].get(stock)
        },
    )
