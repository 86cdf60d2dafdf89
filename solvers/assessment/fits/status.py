"""Where the fished stocks stand against their maximum sustainable yield, as the result states it."""

import math

import numpy as np

from solvers.assessment.fits.estimate import Fit, Uncertainty
from solvers.assessment.fits.references import STATUS, ReferencePoints
from solvers.assessment.fits.result import Interval, StatusDraws, StatusIntervals, StochasticMsy, StockStatus
from solvers.assessment.fits.stochastic import stochastic_msy
from solvers.assessment.msy import Maximum
from solvers.limits import MAX_MAGNITUDE
from solvers.numerics.arrays import Array


def stock_status(fit: Fit, references: ReferencePoints, uncertainty: Uncertainty) -> dict[str, StockStatus]:
    path, sample, size = fit.path, uncertainty.sample, len(fit.problem.unknowns)
    ends = np.exp(uncertainty.status_ends).reshape(2, len(references.stocks), len(STATUS))
    drawn = np.exp(references.logs(sample.points)[0]) if len(sample.points) else None
    tops = [(top, noisy) for top in references.maxima for noisy in _stochastic(fit, top)]
    found = {}
    for place, (stock, (top, noisy)) in enumerate(zip(references.stocks, tops, strict=True)):
        (bmsy, fmsy), intervals, draws = references.values[place], ends[:, place].T.copy(), None
        if not path.mortality[-1, stock]:
            intervals[-1] = 0
        if drawn is not None:
            bmsys, fmsys = drawn[:, place].T
            columns = (
                bmsys,
                fmsys,
                sample.path.states[:, -1, stock] / bmsys,
                sample.path.mortality[:, -1, stock] / fmsys,
            )
            draws = StatusDraws(**dict(zip(STATUS[1:], finite(np.array(columns)).tolist(), strict=True)))
        found[fit.model.stocks[stock]] = StockStatus(
            basis=top.basis,
            msy=bmsy * fmsy,
            bmsy=bmsy,
            fmsy=fmsy,
            b_over_bmsy=(path.states[:-1, stock] / bmsy).tolist(),
            f_over_fmsy=(path.mortality[:, stock] / fmsy).tolist(),
            final_b_over_bmsy=path.states[-1, stock] / bmsy,
            estimated=size > 0,
            intervals=StatusIntervals(**dict(zip(STATUS, map(interval, intervals), strict=True)))
            if size
            else None,
            stochastic=noisy,
            draws=draws,
        )
    return found


def interval(ends: Array) -> Interval:
    return [end if math.isfinite(end) else None for end in ends.tolist()]


def span(ends: Interval) -> str:
    return " to ".join("no limit" if end is None else _plain(end) for end in ends)


def _plain(value: float) -> str:
    """Three digits, and no exponent for a number of ordinary size."""
    return f"{float(f'{value:.3g}'):,.12g}"


def finite(values: Array) -> Array:
    """Draws of a fit that the data leave open can pass any limit."""
    return np.nan_to_num(values).clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)


def _stochastic(fit: Fit, top: Maximum) -> list[StochasticMsy | None]:
    sigmas = fit.noise.get("process_sigma")
    points = stochastic_msy(top, np.array([sigmas.get(s, 0.0) for s in fit.model.stocks])) if sigmas else None
    if points is None:
        return [None] * len(top.targets)
    return [StochasticMsy(msy=bmsy * fmsy, bmsy=bmsy, fmsy=fmsy) for bmsy, fmsy in points.tolist()]
