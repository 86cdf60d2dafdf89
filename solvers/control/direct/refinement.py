"""Choose and refine the collocation mesh.

An interval's error in the value is its defect times the multipliers there, as in the dual-weighted residual
method (Becker and Rannacher 2001), plus about |s| times the change in effort that a constant one leaves out.
"""

import numpy as np

from solvers.control.direct.collocation import FROM_AFAR, collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import LEGIBLE_AGE, NEAR_CONSTRAINT, SPURIOUS
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import graded, graded_from_both_ends, subdivided
from solvers.numerics.polynomials import RADAU

_MOST_VARIABLES = 24_000
_MOST_INTERVALS = 2_400


def most_intervals(problem: Problem) -> int:
    return min(_MOST_INTERVALS, _MOST_VARIABLES // (problem.m + 3 * problem.n))


def first_mesh(problem: Problem, end: float) -> Array:
    """Fine where switches gather: at the start and, on a finite horizon, at the end."""
    first = 0.5 / np.sqrt(problem.scales.fastest)
    if problem.stationary:
        return graded(0.0, end, min(first, 0.1 / problem.delta), 1.22, 2 / problem.fading)
    shortest = 2 * end / most_intervals(problem)
    longest = max(min(end / 12, problem.season / 8), shortest)
    mesh = graded_from_both_ends(0.0, end, first, 1.35, longest)
    if not (breaks := problem.breaks(end)).size:
        return mesh
    # Every season has the same nodes, so that a policy that repeats can do so on the mesh too.
    seasons = np.concatenate([[0.0], breaks, [end]])
    pieces = np.ceil(np.diff(seasons) / max(min(longest, problem.period / 6, 1.0), shortest) - 1e-6)
    return subdivided(seasons, pieces.clip(min=2))


def path_errors(optimum: Optimum) -> Array:
    """The share of the value that each interval's defect and quadrature put in doubt."""
    worth = np.abs(optimum.multipliers).mean(axis=1)
    errors = (worth * optimum.defects).sum(axis=1)
    # Radau's end values are two orders better than its polynomial, once the interval is short enough.
    errors *= np.minimum(1.0, 0.05 + 3 * np.sqrt(optimum.defects.max(axis=1)))
    errors += optimum.quadrature_errors + optimum.swing_charges
    return optimum.repeats * errors / optimum.value_scale


def effort_errors(optimum: Optimum) -> Array:
    """The share of the value that each interval loses by keeping effort constant."""
    u, s = optimum.u, optimum.switching
    jumps = np.abs(np.diff(u, axis=0, prepend=u[:1], append=u[-1:]))
    change = np.maximum(jumps[:-1], jumps[1:])[:, None]
    lower, upper = optimum.bounds
    room = np.where(s > 0, (upper - u)[:, None], (u - lower)[:, None])
    losses = (optimum.weights * (np.abs(s) * np.minimum(room, change / 2)).sum(axis=2)).sum(axis=1) / 3
    if optimum.restrictions.pointwise:  # effort is held to the tightest moment of its interval
        mixed = optimum.problem.mixed
        worth = optimum.constraint_multipliers[..., : len(mixed)].sum(axis=1)
        losses += np.abs(worth * (RADAU.weights @ optimum.margins[0])) @ mixed
    return optimum.repeats * losses / optimum.value_scale


def doubt(optimum: Optimum) -> float:
    """A generous bound on how far the value may be from the one that a fine mesh would give."""
    return 3 * float(path_errors(optimum).sum() + effort_errors(optimum).sum()) * optimum.value_scale


def assured_value(optimum: Optimum) -> float:
    """What its schedule earns at the least, however far the mesh has misled it."""
    return optimum.value - 3 * float(path_errors(optimum).sum()) * optimum.value_scale


def pieces_for(errors: Array, tolerance: float, order: int) -> Indices:
    """Cuts that bring the sum of errors to the tolerance, if cutting in k divides an error by k^order."""
    if errors.sum() <= tolerance:
        return np.ones(len(errors), dtype=int)
    shares = errors ** (1 / (order + 1))
    wanted = shares * (2 * shares.sum() / tolerance) ** (1 / order)
    return np.clip(np.ceil(wanted - 0.15), 1, 4).astype(int)


def resolved(optimum: Optimum, mesh: Array) -> Optimum:
    """The optimum on another mesh, starting from this one."""
    result = collocate(optimum.problem, mesh, optimum.at, restrictions=optimum.restrictions)
    if not result.converged:
        result = collocate(optimum.problem, mesh, optimum.at, FROM_AFAR, restrictions=optimum.restrictions)
    return result


def cut(optimum: Optimum, pieces: Indices) -> Optimum | None:
    """None if there is nothing to cut, no room for it, or no convergence."""
    room = most_intervals(optimum.problem)
    while pieces.sum() > room and pieces.max() > 2:
        pieces = np.minimum(pieces, pieces.max() - 1)
    if pieces.max() == 1 or pieces.sum() > room:
        return None
    finer = resolved(optimum, subdivided(optimum.mesh, pieces))
    return finer if finer.converged else None


def refined(optimum: Optimum, path: float, effort: float = np.inf, rounds: int = 6) -> Optimum:
    """Refine until the estimated errors of the path and of the effort are within their tolerances."""
    for _ in range(rounds):
        pieces = np.maximum(
            pieces_for(path_errors(optimum), path, 4), pieces_for(effort_errors(optimum), effort, 2)
        )
        if (finer := cut(optimum, pieces)) is None:
            break
        optimum = finer
    return optimum


def follows_model(optimum: Optimum) -> bool:
    """Collocation can run off to a path that solves its mesh's equations and is nothing like the model's."""
    return optimum.converged and path_errors(optimum).sum() < SPURIOUS


def sharpened(optimum: Optimum, tolerance: float) -> Optimum | None:
    problem, kinds = optimum.problem, labels(optimum)
    slack, kinks = optimum.margins
    states = np.hstack([kinds, (slack < NEAR_CONSTRAINT).any(axis=1), kinks[:, 1] > 0])
    junctions = (states[1:] != states[:-1]).any(axis=1)
    beside = np.append(junctions, not problem.infinite) | np.append(True, junctions)
    beside &= (problem.fading * optimum.mesh[:-1] < LEGIBLE_AGE) & (optimum.repeats > 0)
    pieces = [
        np.where(beside, 3, 1),
        pieces_for(path_errors(optimum), tolerance, 4),
        pieces_for(effort_errors(optimum), tolerance, 2),
    ]
    return cut(optimum, np.max(pieces, axis=0))
