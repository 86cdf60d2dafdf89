"""First guesses for shooting."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvers.control.indirect.canonical import Canonical, Guide
from solvers.control.indirect.extremal import POINTS, Extremal, Path
from solvers.control.indirect.junctions import junction, opening
from solvers.control.indirect.segments import Segments
from solvers.control.indirect.structure import Structure
from solvers.control.problem.flow import follow
from solvers.control.problem.scaled import NEARLY_EMPTY, Problem
from solvers.control.problem.steady_states import polish
from solvers.numerics.arrays import Array, finite
from solvers.numerics.meshes import as_fine_as, graded_from_both_ends
from solvers.numerics.tolerances import RANK, TINY

_PROJECTIONS, _LONGEST_MOVE, _SHORT_MOVE = 3, 0.5, 0.02
"""Moves are in log stocks, and in shares of the shadow prices. After a short one the point is near enough."""
_ARRIVED = 0.01
"""A guess within this share of a steady state is put on it."""
_COASTING_STEP = 1.5
_MOST_COASTING_STEPS = 1500


def first_guess(problem: Problem, structure: Structure, path: Path, guide: Guide, hints: Array) -> Extremal:
    """`hints` is a mesh that resolves the path."""
    by_kinds = {kinds: Canonical(problem, kinds) for kinds in {phase.kinds for phase in structure.phases}}
    systems = [by_kinds[phase.kinds] for phase in structure.phases]
    junctions = [opening(systems[0]), *map(junction, systems[:-1], systems[1:], structure.phases[1:])]
    bounds = np.array([*(phase.start for phase in structure.phases), structure.end])
    meshes = [_mesh(problem, start, end, hints) for start, end in pairwise(bounds)]
    if (problem.undefined_below_zero & (problem.start <= NEARLY_EMPTY)).any():
        # A root of a stock that starts empty makes its shadow price's rate singular there.
        meshes[0] = np.union1d(meshes[0], np.geomspace(NEARLY_EMPTY, meshes[0][1], 30)[:-1])
    segments = Segments(systems, [(mesh - mesh[0]) / (mesh[-1] - mesh[0]) for mesh in meshes])
    times, phases = np.concatenate([*map(_node_times, meshes)]).ravel(), segments.phase_of.repeat(len(POINTS))
    y, efforts = path(times)
    for system, rows in segments.groups(phases):
        y[rows] = _on_invariants(system, times[rows], y[rows], guide)
    if problem.infinite and not structure.cycle:
        last = phases == phases[-1]
        y[last] = _coming_to_rest(systems[-1], times[last], y[last], efforts[last])
    nodes, jumps = y.reshape(-1, len(POINTS), y.shape[1]), np.zeros((len(systems), problem.k))
    return Extremal(problem, structure, segments, junctions, guide, bounds, nodes, jumps)


def _node_times(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * POINTS


def _mesh(problem: Problem, start: float, end: float, hints: Array) -> Array:
    longest = max(2 / problem.delta, (end - start) / 50) if problem.delta else np.inf
    first, longest = 2 / problem.scales.fastest, min(longest, problem.season / 2)
    short = end - start <= min(first, longest)
    mesh = np.array([start, end]) if short else graded_from_both_ends(start, end, first, 2.0, longest)
    margin = 1e-3 * min(end - start, first)
    inside = hints[(hints > start + margin) & (hints < end - margin)]
    return as_fine_as(np.concatenate([[start], inside, [end]]), mesh)


def _on_invariants(system: Canonical, t: Array, y: Array, guide: Guide) -> Array:
    """The nearest points on the singular surface. Just off it, singular efforts can be wildly wrong.

    Collocation leaves it wherever discounting hides the path, as towards the end of a long horizon.
    """
    if not system.invariants:
        return y
    for _ in range(_PROJECTIONS):
        values, jacobians = system.linear_invariants(y, t, guide)
        sizes = 1 + np.abs(y) * (np.arange(y.shape[1]) >= system.problem.n)
        normals = finite(jacobians[..., :-1]) * sizes[:, None]
        lengths = np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), TINY)
        normals, misses = normals / lengths, finite(values)[..., None] / lengths
        gram = normals @ normals.transpose(0, 2, 1) + RANK * np.eye(len(system.invariants))
        moves = (normals.transpose(0, 2, 1) @ np.linalg.solve(gram, misses))[..., 0]
        largest = np.abs(moves).max(axis=1, keepdims=True)
        y = y - sizes * moves / np.maximum(1.0, largest / _LONGEST_MOVE)
        if largest.max() < _SHORT_MOVE:
            break
    return y


def _coming_to_rest(system: Canonical, t: Array, y: Array, efforts: Array) -> Array:
    """At the steady state from when the guess comes close to it: late collocation values are rough."""
    problem, n = system.problem, system.problem.n
    x = problem.to_stocks(y[:, :n])
    rates, controls, _, _ = system.values(y, t, lambda _: efforts)
    calmest = int(np.nan_to_num(np.abs(rates / (1 + np.abs(y))).max(axis=1), nan=np.inf).argmin())
    steady = polish(problem, np.concatenate([x[calmest], y[calmest, n:], controls[calmest]]), system.active)
    if steady is None or not steady.x.all():
        return y
    away = np.flatnonzero((np.abs(x[: calmest + 1] - steady.x) > _ARRIVED * steady.x).any(axis=1))
    if calmest in away:
        return y
    resting = np.arange(len(y)) > away.max(initial=0)
    return np.where(resting[:, None], np.concatenate([problem.to_coordinates(steady.x), steady.m]), y)


def coasting(guess: Extremal) -> Extremal | None:
    """With the last phase integrated afresh, if every fleet is at a bound there.

    Collocation damps the late cycles that discounting hides, which leaves a poor guess of them.
    """
    problem, last, (start, end) = guess.problem, guess.systems[-1], guess.bounds[-2:]
    count = int(np.ceil((end - start) / _COASTING_STEP))
    if last.active or guess.cycle or not 4 < count <= _MOST_COASTING_STEPS:
        return None
    times = _node_times(np.linspace(start, end, count + 1)).ravel()
    y, efforts = guess.at(times)[0], np.tile(last.held, (len(times) - 1, 1))
    rows = follow(problem, y[0, : problem.n], times, efforts, 0 * efforts)
    if len(rows) < len(times):
        return None
    y[:, : problem.n] = rows[:, :-1]
    nodes = np.concatenate([guess.nodes[: guess.segments.firsts[-2]], y.reshape(count, len(POINTS), -1)])
    shares = [*guess.segments.shares[:-1], np.linspace(0, 1, count + 1)]
    return replace(guess, segments=Segments(guess.systems, shares), nodes=nodes)
