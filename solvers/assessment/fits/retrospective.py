"""The fit without its last years: how its status is revised, and how well it forecasts the indices.

    Mohn's rho    the mean over the peels of (peel - whole fit) / whole fit, in the peel's last year
    MASE          the mean of |log index - log forecast| in the year after each peel, over the same mean for
                  the forecast that repeats the last observation (Hyndman and Koehler 2006)

The forecast takes the peel's last stocks through that year's reported catch.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.estimate import Fit
from solvers.assessment.fits.problem import Problem, pose
from solvers.assessment.fits.references import ReferencePoints, reference_points
from solvers.assessment.fits.result import Peel, Retrospective
from solvers.assessment.fits.shooting.flows import Flow, Scheme
from solvers.errors import InputError, NoSolution
from solvers.numerics.arrays import Array
from solvers.schema import Progress

_FORECAST_SCHEME = Scheme(16, implicit=True)
_EMPTIED = 1e-3
"""The share of a stock that is left, in a forecast by which the catch would empty it."""


@dataclass(frozen=True)
class Hindsight:
    by_stock: dict[str, Retrospective]
    mase: dict[str, float]
    """By index."""


def peeled(problem: Problem) -> list[Problem]:
    """Posed before any fit, so that a request for too many fails at once."""
    request, problems = problem.request, []
    for peel in range(1, request.retrospective + 1):
        data = problem.data.until(problem.data.length - peel)
        try:
            if not data.indices:
                raise InputError("", "")
            problems.append(pose(request, data))
        except InputError:
            raise InputError(
                "/retrospective",
                f"Without the last {peel} years there are too few data to fit. Ask for at most {peel - 1}.",
            ) from None
    return problems


def look_back(
    whole: Fit,
    references: ReferencePoints,
    problems: list[Problem],
    best_fit: Callable[[Problem], Fit],
    progress: Progress,
) -> Hindsight:
    fits: list[Fit | None] = []
    for place, problem in enumerate(problems):
        progress(0.7 + 0.25 * place / len(problems), "peeling off years")
        try:
            fits.append(best_fit(problem))
        except NoSolution:
            fits.append(None)
    ratios = [_ratios(fit, reference_points(fit)) if fit else {} for fit in fits]
    by_stock = {}
    for stock, full in _ratios(whole, references).items() if problems else ():
        series = [found.get(stock, np.zeros((2, 0))) for found in ratios]
        peels = [
            Peel(
                last_year=problem.data.first_year + problem.data.length - 1,
                converged=bool(fit and fit.converged and own.size),
                b_over_bmsy=own[0].tolist(),
                f_over_fmsy=own[1].tolist(),
            )
            for problem, fit, own in zip(problems, fits, series, strict=True)
        ]
        errors = [
            own[:, -1] / full[:, own.shape[1] - 1] - 1
            for own, peel in zip(series, peels, strict=True)
            if peel.converged
        ]
        rho_b, rho_f = map(_finite_mean, np.reshape(errors, (-1, 2)).T)
        by_stock[stock] = Retrospective(rho_b=rho_b, rho_f=rho_f, peels=peels)
    return Hindsight(by_stock, _mase(whole.problem.data, [fit for fit in fits if fit and fit.converged]))


def _ratios(fit: Fit, references: ReferencePoints) -> dict[str, Array]:
    """By stock: each year's B/Bmsy and F/Fmsy."""
    return {
        fit.model.stocks[stock]: np.array([fit.path.means[:, stock], fit.path.mortality[:, stock]])
        / values[:, None]
        for stock, values in zip(references.stocks, references.values, strict=True)
    }


def _finite_mean(values: Array) -> float | None:
    """A year without a catch has no relative error of F."""
    return float(values[np.isfinite(values)].mean()) if np.isfinite(values).any() else None


def _mase(data: Data, fits: list[Fit]) -> dict[str, float]:
    whole, errors = {index.name: index for index in data.indices}, dict[str, Array]()
    moments = tuple(sorted({0.0, 1.0, *(index.given.timing for index in data.indices)}))
    for fit in fits:
        year, start = fit.problem.data.length, fit.path.states[-1]
        flow = Flow(fit.model.fishery, (), moments, _FORECAST_SCHEME)
        states = np.fmax(
            flow(start[None], fit.model.p, data.catches[year], np.array([year]))[0][0], _EMPTIED * start
        )
        for index, scale in zip(fit.problem.data.indices, fit.scales, strict=True):
            forecasts = np.array(
                [scale * states[moments.index(index.given.timing), index.stock], index.values[-1]]
            )
            for observed in whole[index.name].values[whole[index.name].years == year]:
                errors[index.name] = errors.get(index.name, 0) + np.abs(np.log(observed / forecasts))
    return {
        name: float(model / naive) for name, (model, naive) in errors.items() if np.isfinite(model / naive)
    }
