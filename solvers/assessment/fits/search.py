"""The global search: screen many guesses, descend from the best, and refine the steps of the integration."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.fits.descent import Objective, descend, sum_of_squares
from solvers.assessment.fits.likelihood import Likelihood
from solvers.assessment.fits.nudging import Nudging
from solvers.assessment.fits.paths import Scheme
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array, Mask

MOST_STEPS = 128
ROUGH_ERROR, FINAL_ERROR = 0.03, 1e-6
"""In the logarithm of the stocks."""
GAINS = (0.7, 0.25, 0.06)
_FINALISTS = 8
_MOST_FAVOURED = 16


@dataclass(frozen=True)
class Optima:
    points: Array
    """The ends of the best descents, best first."""
    scores: Array
    converged: bool


def objective_of(likelihood: Likelihood) -> Objective:
    unknowns = likelihood.unknowns
    return Objective(
        lambda points, _: likelihood.residuals(points), likelihood.score, unknowns.lower, unknowns.upper
    )


def search(likelihood: Likelihood, hints: Array | None = None) -> Optima:
    """Leaves the likelihood with steps that are fine enough for intervals and draws."""
    size = len(likelihood.unknowns.names)
    if size:
        points, levels = likelihood.unknowns.candidates(512 if size <= 3 else 2048)
    else:
        points, levels = np.zeros((1, 0)), np.zeros((1, len(likelihood.model.stocks)))
    for scheme in (Scheme(), Scheme(implicit=True)):
        likelihood.scheme = scheme
        ends = _explore(likelihood, points, levels, 16 + 4 * min(size, 8))
        if hints is not None:
            ends = np.vstack([ends, hints])
        if len(ends):
            return finish(likelihood, ends)
    raise _impossible(likelihood, points)


def _explore(likelihood: Likelihood, points: Array, levels: Array, count: int) -> Array:
    plain, nudging = objective_of(likelihood), Nudging(likelihood)
    scores = plain.scores(points)
    if np.isfinite(scores).any():
        refine(likelihood, _best(points, scores, _FINALISTS), ROUGH_ERROR, most=16)
    direct = descend(plain, _spread(points, scores, count // 2), 15)

    extended = np.hstack([points, levels[:, nudging.relative]])
    pulled = _spread(extended, nudging.objective(GAINS[0]).scores(extended), count)
    released = [_best(direct.points, direct.scores, _FINALISTS)]
    for gain in GAINS:
        stage = descend(nudging.objective(gain), pulled, 15, 1e-2)
        pulled = _distinct(_best(stage.points, stage.scores, len(pulled)))[
            : max(len(pulled) // 2, _FINALISTS)
        ]
        released.append(pulled[:_FINALISTS, : points.shape[1]])
    joined = descend(plain, _distinct(np.vstack(released)), 20, 1e-3)
    if len(likelihood.counts) > 1 and np.isfinite(joined.scores).any():
        leaders = _best(joined.points, joined.scores, _FINALISTS)
        joined = descend(plain, np.vstack([leaders, _favouring_each_index(likelihood, leaders[0])]), 15, 1e-3)
    return _best(joined.points, joined.scores, _FINALISTS)


def _favouring_each_index(likelihood: Likelihood, point: Array) -> Array:
    """Indices that disagree give an optimum for each one that is believed, so believe each in turn."""
    sigmas = likelihood.sigmas(likelihood.residuals(point[None]))[0]
    favoured = np.argsort(-sigmas)[:_MOST_FAVOURED]
    weights = np.where(likelihood.owner == favoured[:, None], 3 / sigmas.min(), 1 / sigmas[likelihood.owner])
    objective = replace(
        objective_of(likelihood),
        residuals=lambda points, rows: likelihood.residuals(points) * weights[rows],
        score=sum_of_squares,
    )
    return descend(objective, np.tile(point, (len(favoured), 1)), 6, 1e-1).points


def finish(likelihood: Likelihood, points: Array) -> Optima:
    plain = objective_of(likelihood)
    while True:
        found = descend(plain, _distinct(points), 100, 1e-6)
        order = np.argsort(found.scores)[: np.isfinite(found.scores).sum()]
        if not order.size:
            raise _impossible(likelihood, points)
        points, before = found.points[order], likelihood.scheme
        sigma = likelihood.sigmas(likelihood.residuals(points[:1])).min()
        refine(likelihood, points[:1], max(0.005 * sigma, FINAL_ERROR))
        if likelihood.scheme == before:
            real = _survive_finer_steps(likelihood, points, found.scores[order])
            return Optima(points[real], found.scores[order][real], bool(found.converged[order[0]]))


def _survive_finer_steps(likelihood: Likelihood, points: Array, scores: Array) -> Mask:
    """Steps that suit the best optimum can be unstable elsewhere, and so make optima of their own."""
    scheme, likelihood.scheme = likelihood.scheme, likelihood.scheme.halved()
    changes = np.abs(objective_of(likelihood).scores(points) - scores)
    likelihood.scheme = scheme
    return (changes < 0.5) | (np.arange(len(points)) == 0)


def polish(likelihood: Likelihood, point: Array) -> tuple[Array, bool, float]:
    """The optimum with the finest steps, whether it converged, and the integration error that is left."""
    working = likelihood.scheme
    error = refine(likelihood, point[None], FINAL_ERROR)
    found = descend(objective_of(likelihood), point[None], 20, 1e-11, central=True)
    if np.isinf(found.scores[0]):  # finer steps show that the stock runs out
        likelihood.scheme = working
        return point, False, np.inf
    return found.points[0], bool(found.converged[0]), error


def refine(likelihood: Likelihood, points: Array, tolerance: float, most: int = MOST_STEPS) -> float:
    """Halve the steps until that changes the median point's path by less than `tolerance`."""
    coarse = likelihood.paths(points)
    while True:
        scheme, likelihood.scheme = likelihood.scheme, likelihood.scheme.halved()
        fine = likelihood.paths(points)
        changes = np.where(fine == coarse, 0.0, np.abs(np.log(fine / coarse))).max(axis=(1, 2))
        error = float(np.median(np.where(np.isnan(changes), np.inf, changes)))
        if error <= tolerance or scheme.steps >= most or np.isnan(fine).all():
            likelihood.scheme = scheme
            return error
        coarse = fine


def _best(points: Array, scores: Array, count: int) -> Array:
    return points[np.argsort(scores, kind="stable")[: min(count, np.isfinite(scores).sum())]]


def _distinct(points: Array) -> Array:
    """Without those that all but repeat an earlier one."""
    close = np.abs(points[:, None] - points).max(axis=2, initial=0) < 0.01
    return points[~np.tril(close, -1).any(axis=1)]


def _spread(points: Array, scores: Array, count: int) -> Array:
    """The best half by score, and the rest from further down, since the best tend to share a basin."""
    ranked = _best(points, scores, len(points))
    if len(ranked) <= count:
        return ranked
    later = np.linspace(count // 2, max(len(ranked) // 3, count - 1), count - count // 2).astype(int)
    return ranked[[*range(count // 2), *later]]


def _impossible(likelihood: Likelihood, points: Array) -> NoSolution:
    unknowns = likelihood.unknowns
    if np.isnan(likelihood.starts(points, unknowns.model_parameters(unknowns.decode(points)))).all():
        return NoSolution(
            "/initial_state",
            "No unfished equilibrium with every stock present was found. Use 'estimate', or give the stocks.",
        )
    return NoSolution(
        "/estimate",
        "With every value tried, a stock runs out or the equations break down. Check that the catches "
        "are in the units of the fixed parameters and initial stocks, or estimate more of them.",
    )
