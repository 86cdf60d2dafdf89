"""Where an infinite-horizon policy ends up."""

from dataclasses import replace

import numpy as np

from solvers.control.indirect.budget import Budget
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.solve import Attempt
from solvers.control.problem.limits import MOST_SEASONS
from solvers.control.problem.steady_states import Stationary, polish
from solvers.control.tolerances import OUT_OF_SCALE

_ARRIVED = 1e-3
"""A path this near to a steady state or a cycle is said to tend to it."""
_ON_CYCLE = 1e-6
"""It is followed further until it drifts by less than this in a cycle."""
_STILL = 1e-7
"""A rate or a stock below this is zero."""
_UNDAMPED = 0.8
"""Swings that keep this share of their width over a quarter of the path are not dying away."""
_EXTENSIONS = 4


def steady_state_of(extremal: Extremal) -> Stationary | None:
    """The steady state at which the path has all but arrived."""
    problem, end = extremal.problem, extremal.survey.where(np.array([-1]))
    w, m = np.split(end.y[0], 2)
    x, (w_rate, m_rate) = problem.to_stocks(w), np.split(end.rates[0], 2)
    steady = polish(problem, np.concatenate([x, m, end.controls[0]]), extremal.systems[-1].active)
    if steady and (np.abs(x - steady.x) < _ARRIVED * (1 + steady.x)).all():
        return steady if (w_rate[steady.x == 0] <= _STILL).all() else None
    # Ratio and log terms have no Jacobian where a stock is gone, so Newton's method cannot finish there.
    vanishing = problem.logarithmic & (x < _STILL) & (w_rate < 0)
    if (np.abs(w_rate[~vanishing]) < _STILL).all() and (np.abs(m_rate) < _STILL * (1 + np.abs(m))).all():
        u, eta = np.split(end.controls[0], [problem.m])
        return Stationary(np.where(vanishing, 0.0, x), m, u, eta, float(end.rent[0]))
    return None


def on_cycle(extremal: Extremal, tolerance: float = _ARRIVED) -> bool:
    """Whether a path repeats from one cycle to the next."""
    return bool(np.abs(extremal.drift).max() < tolerance * min(1.0, extremal.cycle))


def followed_to_rest(attempt: Attempt, audit: Audit) -> tuple[Audit, Stationary | None]:
    """Follow a slow path further until it arrives. If it never does, the path so far stands."""
    problem = audit.extremal.problem
    longer, attempt = audit if problem.infinite else None, replace(attempt, budget=Budget.of(problem))
    for extension in range(_EXTENSIONS + 1):
        if longer is None:
            break
        extremal = longer.extremal
        if extremal.cycle:
            audit = longer
            if on_cycle(extremal, _ON_CYCLE) or 2 * len(extremal.systems) > MOST_SEASONS:
                break
        elif steady := steady_state_of(extremal):
            return longer, steady
        elif _unsettled(extremal):
            break
        structure = extremal.structure.retimed(extremal.bounds).lengthened(2 if extremal.cycle else 3)
        hints = np.sort(extremal.starts)
        longer = attempt.start(structure, extremal.at, hints) if extension < _EXTENSIONS else None
    return audit, None


def _unsettled(extremal: Extremal) -> bool:
    """Whether a stock grows out of all scale, or keeps swinging as widely as before."""
    survey, end, n = extremal.survey, extremal.bounds[-1], extremal.problem.n
    x, late = extremal.problem.to_stocks(survey.y[:, :n]), survey.t >= 0.5 * end
    turns = np.abs(np.diff(np.sign(survey.rates[late, :n]), axis=0)).sum(axis=0) / 2
    earlier, later = (
        np.ptp(x[late & half], axis=0) for half in (survey.t <= 0.76 * end, survey.t >= 0.75 * end)
    )
    return bool(
        x[-1].max() > OUT_OF_SCALE
        or ((turns > 4) & (later > np.maximum(_UNDAMPED * earlier, _ARRIVED))).any()
    )
