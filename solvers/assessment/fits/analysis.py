"""The `fits` analysis."""

import math
from dataclasses import replace

import numpy as np

from solvers.assessment.fits.data import join
from solvers.assessment.fits.diagnostics import diagnose
from solvers.assessment.fits.estimation import Estimate, estimate
from solvers.assessment.fits.likelihood import Likelihood
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import Band, FitResult, FittedIndex, Interval
from solvers.assessment.fits.status import stock_status
from solvers.assessment.fits.uncertainty import LEVEL
from solvers.assessment.fits.unknowns import Unknowns
from solvers.limits import MAX_MAGNITUDE
from solvers.models.draws import Draws
from solvers.models.model import named, named_series
from solvers.numerics.arrays import Array
from solvers.schema import Progress, no_progress


@np.errstate(all="ignore")
def fit(request: FitRequest, progress: Progress = no_progress) -> FitResult:
    data = join(request)
    found = estimate(request, data, progress)
    likelihood, unknowns = found.likelihood, found.likelihood.unknowns
    values = unknowns.model_parameters(_values(unknowns, found.point[None]))[0]
    model = replace(request.resolved, parameters=named(request.resolved.equations.parameters, values))

    progress(0.9, "finding stock status")
    path = likelihood.paths(found.point[None])[0]
    states = path[:: len(likelihood.moments) - 1]
    middles = path[likelihood.moments.index(0.5) :: len(likelihood.moments) - 1]
    means = (states[:-1] + 4 * middles + states[1:]) / 6  # Simpson's rule
    mortality = np.where(data.catches > 0, data.catches / means, 0.0)
    intervals = _intervals(request, found)
    score = likelihood.score(likelihood.residuals(found.point[None]))[0][0]
    log_likelihood = -score - len(likelihood.owner) * math.log(2 * math.pi) / 2
    freedoms = len(unknowns.names) + np.isnan([likelihood.given_scales, likelihood.given_sigmas]).sum()
    result = FitResult(
        parameters=dict(model.parameters),
        intervals={name: intervals[name] for name in request.estimate},
        indices=_indices(likelihood, path),
        initial_state=model.by_stock(states[0]),
        initial_state_intervals={stock: intervals[stock] for stock in unknowns.stocks},
        final_state=model.by_stock(states[-1]),
        years=list(range(data.first_year, data.first_year + data.length)),
        states=named_series(model.stocks, states[:-1].T),
        state_intervals=_bands(found, states),
        catches={stock: data.catches[:, model.stocks.index(stock)].tolist() for stock in request.catches},
        status=stock_status(model, states, mortality),
        log_likelihood=log_likelihood,
        aic=2 * (freedoms - log_likelihood),
        converged=found.converged,
        draws=_draws(found),
        model=type(request.model).model_validate(
            request.model.model_dump() | {"parameters": model.parameters}
        ),
        warnings=[],
    )
    return result.model_copy(update={"warnings": data.warnings + diagnose(request, found, result, mortality)})


def _values(unknowns: Unknowns, points: Array) -> Array:
    """Decoded, and clear of the rounding that could put one just past its bound."""
    return np.clip(unknowns.decode(points), *unknowns.ranges.T.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE))


def _intervals(request: FitRequest, found: Estimate) -> dict[str, Interval]:
    unknowns = found.likelihood.unknowns
    ends = np.array([np.minimum(found.ends[0], found.point), np.maximum(found.ends[1], found.point)])
    values = np.clip(np.sort(unknowns.decode(ends), axis=0), *unknowns.ranges.T)
    pairs = {name: request.range_of(name) for name in request.estimate}
    pairs |= {name: (low, high) for name, (low, high) in zip(unknowns.names, values.T.tolist(), strict=True)}
    return {name: [end if math.isfinite(end) else None for end in pair] for name, pair in pairs.items()}


def _indices(likelihood: Likelihood, path: Array) -> dict[str, FittedIndex]:
    ratios = likelihood.log_ratios(path[None])
    residuals = likelihood.centred(ratios)
    scales, sigmas = np.exp(likelihood.log_scales(ratios))[0], likelihood.sigmas(residuals)[0]
    fitted = {}
    for place, index in enumerate(likelihood.data.indices):
        own = residuals[0, likelihood.owner == place]
        fitted[index.name] = FittedIndex(
            stock=index.given.stock,
            timing=index.given.timing,
            scale=index.given.scale or scales[place],
            sigma=sigmas[place],
            years=(index.years + likelihood.data.first_year).tolist(),
            observed=index.values.tolist(),
            fitted=(index.values * np.exp(-own)).tolist(),
            residuals=own.tolist(),
        )
    return fitted


def _bands(found: Estimate, states: Array) -> dict[str, Band]:
    if not len(found.draws.points):
        return {}
    low, high = np.quantile(found.draw_paths * states, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)[:, :-1]
    stocks = found.likelihood.model.stocks
    return {stock: Band(low=low[:, i].tolist(), high=high[:, i].tolist()) for i, stock in enumerate(stocks)}


def _draws(found: Estimate) -> Draws | None:
    if not len(found.draws.points):
        return None
    unknowns = found.likelihood.unknowns
    values = _values(unknowns, found.draws.points)[:, : len(unknowns.parameters)]
    return Draws(
        parameters=named_series(unknowns.parameters, values.T),
        relative_state=named_series(
            unknowns.model.stocks, found.draw_paths[:, -1].T.clip(1 / MAX_MAGNITUDE, MAX_MAGNITUDE)
        ),
    )
