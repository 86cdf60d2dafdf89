"""Look for local optima: collocation polishes each start on a coarse mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Guess, collocate
from solvers.control.direct.feasibility import refuse_conflicts
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.refinement import doubt, first_mesh, follows_model, path_errors, refined
from solvers.control.direct.starts import HARD_FISHING, Start, holding, traced
from solvers.control.problem.scaled import Problem
from solvers.numerics.interior import Setting
from solvers.numerics.meshes import subdivided

_ROUGH = 1e-2
"""The share of the value that may be in doubt when optima are first compared."""
_FAR_BEHIND = 0.3
"""A start that earns this share less than the best is polished only briefly: if its basin has an optimum,
that lies close by, and if not, the way back is long."""
_BRIEFLY = replace(FROM_AFAR, iterations=45)
_MOST_OPTIMA = 3
_SAME_PATH = 0.03
"""Optima whose stocks differ by less than this share, on average, are one."""
_SAME_VALUE = 1e-6
"""So are those whose values differ by less than this share: they lie on a ridge."""
_NEGLIGIBLE = 1e-3
"""A stock this small makes no difference between paths."""


@dataclass(frozen=True)
class Candidates:
    optima: list[Optimum]
    """Distinct ones, best first."""
    lead_lost: bool = False
    """Whether a coarse mesh promised more than these, along a path that no finer mesh could confirm."""

    def joined(self, found: Sequence[Optimum]) -> "Candidates":
        """With the best of these too, each refined until it can be compared."""
        rough = [refined(optimum, _ROUGH) for optimum in _best_of_each(found)[:_MOST_OPTIMA]]
        # A coarse mesh can invent an optimum, which then does not survive refinement.
        sound = [*self.optima, *filter(follows_model, rough)]
        optima = _best_of_each(sound or sorted(rough, key=lambda optimum: path_errors(optimum).sum())[:1])
        lost = any(optimum.value > optima[0].value + doubt(optima[0]) for optimum in rough)
        return Candidates(optima[:_MOST_OPTIMA], self.lead_lost or lost)


def polished(problem: Problem, start: Start, setting: Setting = FROM_AFAR) -> Optimum:
    return collocate(problem, first_mesh(problem, start.end), start.guess, setting)


def local_optima(problem: Problem, starts: Sequence[Start], thorough: bool) -> Candidates:
    """There are none if every start and every remedy fails."""
    best = max((start.promise for start in starts if np.isfinite(start.promise)), default=np.nan)
    behind = [not thorough and start.promise < best - _FAR_BEHIND * abs(best) for start in starts]
    found = [
        polished(problem, start, _BRIEFLY if brief else FROM_AFAR)
        for start, brief in zip(starts, behind, strict=True)
    ]
    for remedy in _REMEDIES:
        if _best_of_each(found):
            break
        found = remedy(problem, [holding(problem), *starts])
    return Candidates([]).joined(found)


def _from_holding_the_stocks(problem: Problem, starts: list[Start]) -> list[Optimum]:
    return [polished(problem, starts[0])]


def _from_the_nearest_feasible_path(problem: Problem, starts: list[Start]) -> list[Optimum]:
    """Refuses the problem if that path still breaks its constraints."""
    if not problem.all_constraints:
        return []
    meshes = (subdivided(first_mesh(problem, start.end), 3) for start in starts)
    safest = [
        collocate(problem, mesh, start.guess, FROM_AFAR, "feasibility")
        for mesh, start in zip(meshes, starts, strict=True)
    ]
    nearest = max((found for found in safest if found.converged), key=lambda found: found.value, default=None)
    if nearest is None:
        return []
    held = collocate(problem, nearest.mesh, nearest.at, FROM_AFAR)
    if not held.converged:
        refuse_conflicts(nearest)
    return [held]


def _from_paths_that_follow_every_swing(problem: Problem, starts: list[Start]) -> list[Optimum]:
    mesh = first_mesh(problem, starts[0].end)
    paths = filter(None, (traced(problem, mesh, u) for u in problem.efforts_within(HARD_FISHING)))
    return [collocate(problem, path.mesh, path.at, FROM_AFAR) for path in paths]


_REMEDIES: tuple[Callable[[Problem, list[Start]], list[Optimum]], ...] = (
    _from_holding_the_stocks,
    _from_the_nearest_feasible_path,
    _from_paths_that_follow_every_swing,
)


def distinct(one: Optimum, other: Optimum) -> bool:
    return (
        distance(one, other.at) > _SAME_PATH and abs(one.value - other.value) > _SAME_VALUE * one.value_scale
    )


def distance(one: Optimum, other: Guess) -> float:
    """The discounted mean gap between two paths, relative to the stocks' sizes."""
    x = one.problem.to_stocks(other(one.times.ravel())[0]).reshape(one.x.shape)
    weights = one.weights[..., None]
    sizes = (weights * (np.abs(x) + np.abs(one.x))).sum(axis=(0, 1)) / 2
    return float(
        ((weights * np.abs(x - one.x)).sum(axis=(0, 1)) / (sizes + _NEGLIGIBLE * weights.sum())).max()
    )


def _best_of_each(optima: Sequence[Optimum]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda found: -found.value):
        if optimum.converged and all(distinct(other, optimum) for other in kept):
            kept.append(optimum)
    return kept
