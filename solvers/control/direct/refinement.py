"""Choose and refine the collocation mesh."""

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, Optimum, collocate
from solvers.control.direct.labels import labels
from solvers.control.problem.scaled import COLLOCATION_AGE, Problem
from solvers.control.tolerances import SPURIOUS
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import graded, graded_from_both_ends, subdivided

_MOST_VARIABLES = 24_000
_MOST_INTERVALS = 2_400


def most_intervals(problem: Problem) -> int:
    return min(_MOST_INTERVALS, _MOST_VARIABLES // (problem.m + 3 * problem.n))


def first_mesh(problem: Problem) -> Array:
    """Fine where switches gather: at the start and, on a finite horizon, at the end."""
    first = 0.5 / np.sqrt(problem.scales.fastest)
    if problem.infinite:
        return graded(
            0.0, problem.end_at(COLLOCATION_AGE), min(first, 0.1 / problem.delta), 1.22, 2 / problem.fading
        )
    longest = max(
        min(problem.horizon / 12, problem.season / 8), 2 * problem.horizon / most_intervals(problem)
    )
    return graded_from_both_ends(0.0, problem.horizon, first, 1.35, longest)


def path_errors(optimum: Optimum) -> Array:
    """The share of the value that each interval's defect and quadrature put in doubt."""
    worth = np.abs(optimum.multipliers).mean(axis=1)
    errors = (worth * optimum.defects).sum(axis=1)
    # Radau's end values are two orders better than its polynomial, once the interval is short enough.
    errors *= np.minimum(1.0, 0.05 + 3 * np.sqrt(optimum.defects.max(axis=1)))
    return (errors + optimum.quadrature_errors) / optimum.value_scale


def effort_errors(optimum: Optimum) -> Array:
    """The share of the value that each interval loses by keeping effort constant."""
    u, s = optimum.u, optimum.switching
    jumps = np.abs(np.diff(u, axis=0, prepend=u[:1], append=u[-1:]))
    change = np.maximum(jumps[:-1], jumps[1:])[:, None]
    problem = optimum.problem
    room = np.where(s > 0, (problem.upper - u)[:, None], (u - problem.lower)[:, None])
    gains = np.abs(s) * np.minimum(room, change / 2)
    return (optimum.weights * gains.sum(axis=2)).sum(axis=1) / 3 / optimum.value_scale


def doubt(optimum: Optimum) -> float:
    """A generous bound on how far the value may be from the one that a fine mesh would give."""
    return 3 * float(path_errors(optimum).sum() + effort_errors(optimum).sum()) * optimum.value_scale


def pieces_for(errors: Array, tolerance: float, order: int) -> Indices:
    """Cuts that bring the sum of errors to the tolerance, if cutting in k divides an error by k^order."""
    if errors.sum() <= tolerance:
        return np.ones(len(errors), dtype=int)
    shares = errors ** (1 / (order + 1))
    wanted = shares * (2 * shares.sum() / tolerance) ** (1 / order)
    return np.clip(np.ceil(wanted - 0.15), 1, 4).astype(int)


def resolved(optimum: Optimum, mesh: Array, changes: Array | None = None) -> Optimum:
    """The optimum on another mesh, starting from this one."""
    result = collocate(optimum.problem, mesh, optimum.at, changes=changes)
    if not result.converged:
        result = collocate(optimum.problem, mesh, optimum.at, FROM_AFAR, changes=changes)
    return result


def cut(optimum: Optimum, pieces: Indices, changes: Array | None = None) -> Optimum | None:
    """None if there is nothing to cut, no room for it, or no convergence."""
    room = most_intervals(optimum.problem)
    while pieces.sum() > room and pieces.max() > 2:
        pieces = np.minimum(pieces, pieces.max() - 1)
    if pieces.max() == 1 or pieces.sum() > room:
        return None
    finer = resolved(optimum, subdivided(optimum.mesh, pieces), changes)
    return finer if finer.converged else None


def refined(
    optimum: Optimum, path: float, effort: float = np.inf, rounds: int = 6, changes: Array | None = None
) -> Optimum:
    """Refine until the estimated errors of the path and of the effort are within their tolerances."""
    for _ in range(rounds):
        pieces = np.maximum(
            pieces_for(path_errors(optimum), path, 4), pieces_for(effort_errors(optimum), effort, 2)
        )
        if (finer := cut(optimum, pieces, changes)) is None:
            break
        optimum = finer
    return optimum


def follows_model(optimum: Optimum) -> bool:
    """IPOPT can run off to a path that solves its mesh's equations and is nothing like the model's."""
    return optimum.converged and path_errors(optimum).sum() < SPURIOUS


def sharpened(optimum: Optimum, tolerance: float) -> Optimum | None:
    problem, kinds = optimum.problem, labels(optimum)
    on_floor = problem.floored & (optimum.w - problem.to_coordinates(problem.floors) < 1e-4).any(axis=1)
    junctions = (kinds[1:] != kinds[:-1]).any(axis=1) | (on_floor[1:] != on_floor[:-1]).any(axis=1)
    beside = np.append(junctions, not problem.infinite) | np.append(True, junctions)
    beside &= problem.fading * optimum.mesh[:-1] < 10
    pieces = [
        np.where(beside, 3, 1),
        pieces_for(path_errors(optimum), tolerance, 4),
        pieces_for(effort_errors(optimum), tolerance, 2),
    ]
    return cut(optimum, np.max(pieces, axis=0))
