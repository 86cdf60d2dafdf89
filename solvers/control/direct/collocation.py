"""Solve the transcription on one mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.direct.optimum import Optimum, Restrictions, stage_times
from solvers.control.direct.transcription import Goal, Transcription, programme
from solvers.control.problem.scaled import Problem
from solvers.control.tolerances import AT_LIMIT, RESIDUAL
from solvers.numerics.arrays import Array
from solvers.numerics.interior import Setting, minimise
from solvers.numerics.meshes import with_nodes
from solvers.numerics.polynomials import RADAU
from solvers.numerics.staged import Parameters

Guess = Callable[[Array], tuple[Array, Array]]
"""times -> (w, u), a row for each time."""

FROM_AFAR = Setting(barrier=1e-3, tolerance=1e-7, iterations=250)
"""For a rough guess, of which only the basin and the arcs are wanted."""
FROM_NEARBY = Setting(barrier=1e-6, tolerance=1e-9, iterations=400)
"""For another mesh's optimum, which a large barrier would spoil."""
_UNRESTRICTED = Restrictions()
_ACROSS_KINKS = 40
"""Iterations."""
_WIDTHS = (2e-2, 3e-4, 3e-6)
"""To which kinks are rounded in turn, as shares of their sizes."""


def collocate(
    problem: Problem,
    mesh: Array,
    guess: Guess,
    setting: Setting = FROM_NEARBY,
    goal: Goal = "value",
    restrictions: Restrictions = _UNRESTRICTED,
) -> Optimum:
    """If the horizon is free, the end of the mesh is the guess of it."""
    optimum = _with_kinks_narrowed(problem, mesh, guess, setting, goal, restrictions)
    # A free horizon that stops at a change of season may do better in the season beyond.
    while optimum.converged and (beyond := _into_next_season(optimum)) is not None:
        further = _with_kinks_narrowed(problem, beyond, optimum.at, FROM_AFAR, goal, restrictions)
        if not (further.converged and further.value > optimum.value + RESIDUAL * optimum.value_scale):
            break
        optimum = further
    return optimum


def _into_next_season(optimum: Optimum) -> Array | None:
    problem, mesh = optimum.problem, optimum.mesh
    if not problem.free_end or optimum.restrictions.changes is not None:
        return None
    edges = np.concatenate([[0.0], problem.breaks(problem.horizon), [problem.horizon]])
    place = int(np.abs(edges - mesh[-1]).argmin())
    if not 0 < place < len(edges) - 1 or abs(edges[place] - mesh[-1]) > AT_LIMIT * mesh[-1]:
        return None
    if mesh[-1] <= edges[place]:
        return np.append(mesh[:-1], np.linspace(edges[place], edges[place : place + 2].mean(), 4))
    end = (max(edges[place - 1], problem.shortest) + edges[place]) / 2
    return np.append(mesh[mesh < end * (1 - AT_LIMIT)], end) if end < edges[place] else None


def _with_kinks_narrowed(
    problem: Problem, mesh: Array, guess: Guess, setting: Setting, goal: Goal, restrictions: Restrictions
) -> Optimum:
    mesh = with_nodes(mesh, problem.breaks(mesh[-1]), gap=1e-6)
    system, lifted = problem.relaxed, problem.relaxed.with_kinks("lifted")
    free_end = problem.free_end and restrictions.changes is None and not restrictions.pulses
    valued = bool(problem.terms.terminal_value.expression or problem.terms.terminal_value.prices)
    equalities = tuple(problem.equalities.tolist())
    form = Transcription(system, goal, restrictions.pointwise, free_end, valued, equalities)
    kinked = bool(lifted.lifted_kinks.numel())
    # Newton's method crosses a kink as it stands, but dithers where the optimum rests on one.
    first = replace(setting, iterations=_ACROSS_KINKS) if kinked else setting
    optimum = _solve(problem, form, mesh, guess, first, restrictions, 1.0)[0]
    if optimum.converged or not kinked:
        return optimum
    form = replace(form, system=lifted)
    widths = _WIDTHS[1:] if setting is FROM_NEARBY else _WIDTHS[:2]
    # The kinks' parts are guessed too roughly for a small barrier.
    setting = replace(setting, barrier=max(setting.barrier, 1e-4))
    for width in widths:
        optimum, gain = _solve(problem, form, mesh, guess, setting, restrictions, width)
        if not optimum.converged or gain < RESIDUAL * optimum.value_scale:
            break
        mesh, guess = optimum.mesh, optimum.at
    return optimum


def _solve(
    problem: Problem,
    form: Transcription,
    mesh: Array,
    guess: Guess,
    setting: Setting,
    restrictions: Restrictions,
    width: float,
) -> tuple[Optimum, float]:
    """With about how much of its value comes from rounding the kinks."""
    count, n, m, steps = len(mesh) - 1, problem.n, problem.m, np.diff(mesh)
    w, u = guess(stage_times(mesh).ravel())
    stretch, extension = _stretch(problem, mesh, form.free_end)
    is_open = ~problem.closures.closed(mesh[:-1] + steps / 2, m)
    intervals = np.column_stack([mesh[:-1], steps, stretch[:-1], np.diff(stretch), is_open])
    bounds = _Bounds.of(problem, count, form.goal)

    def variables(u: Array, extension: Array, parts: Array, w: Array) -> Array:
        before = np.broadcast_to(u, (count, m)), np.tile(extension, (count, 1))
        return np.hstack([*before, parts.reshape(count, -1), w.reshape(count, -1)]).ravel()

    sizes, parts = _kink_parts(problem, form, w, u, mesh, width)
    u, held = u[1 :: RADAU.degree], problem.convex & restrictions.pulses
    start = variables(u, 0 * extension[0], parts, w)
    lowest, highest = _row_bounds(problem, form, mesh, restrictions)
    low = variables(np.where(held, u, problem.lower), extension[0], 0 * parts, bounds.low)
    high = variables(
        np.where(held, u, problem.upper), extension[1], parts + np.inf, np.maximum(bounds.high, bounds.low)
    )
    shared = np.concatenate([problem.theta, sizes, [width]])
    parameters = Parameters(problem.to_coordinates(problem.start), intervals, shared)
    posed = programme(form, parameters, restrictions.changes is not None)
    solution = minimise(posed, start, np.append(low, lowest), np.append(high, highest), setting)
    found, pressures = solution.x.reshape(count, -1), solution.bound_multipliers.reshape(count, -1)
    height, shape = RADAU.degree * (n + parts.shape[1]) + len(form.rows), (count, RADAU.degree, n)
    by_row, at_end = np.split(solution.row_multipliers, [height * count])
    defects, by_row = np.split(by_row.reshape(count, height), [RADAU.degree * n], axis=1)
    w = found[:, -RADAU.degree * n :].reshape(shape)

    # The present value of each constraint's slack: at each stage, and for the terminal ones at the last.
    multipliers = bounds.multipliers(problem, w, -pressures[:, -RADAU.degree * n :].reshape(shape))
    for (j, weights), column in zip(form.rows, by_row.T, strict=False):
        multipliers[..., j] -= column[:, None] * (weights if weights.min() >= 0 else np.eye(RADAU.degree)[0])
    multipliers[-1, -1, form.end_rows] = -at_end[: len(form.end_rows)]
    optimum = Optimum(
        problem,
        mesh + stretch * found[0, m] * form.free_end,
        np.clip(found[:, :m], problem.lower, problem.upper) * is_open,
        w,
        defects.reshape(shape) / (RADAU.weights * (1 + steps[:, None]))[..., None],
        multipliers,
        -solution.cost,
        solution.converged and bool((bounds.low <= bounds.high).all()),
        solution.iterations,
        restrictions,
    )
    if problem.periodic and form.goal == "value":
        optimum = replace(optimum, value=optimum.repeated_value)
    products = by_row[:, len(form.rows) :].reshape(count, RADAU.degree, 2, len(sizes))[:, :, 1]
    # A product that is slack has a multiplier too, from the barrier alone.
    return optimum, float((products * width - 8 * setting.tolerance).clip(min=0).sum())


def _kink_parts(
    problem: Problem, form: Transcription, w: Array, u: Array, mesh: Array, width: float
) -> tuple[Array, Array]:
    """The kinks' sizes, and their positive and negative parts at each stage of the guess."""
    if not form.system.lifted_kinks.numel():
        return np.empty(0), np.empty((len(w), 0))
    sizes, times = problem.influence.kink_sizes(form.system), stage_times(mesh).reshape(-1, 1)
    switching = form.system.margins(problem.to_stocks(w), u, times, np.append(problem.theta, sizes))[1]
    levels = np.nan_to_num(switching) / sizes
    return sizes, (np.tile(np.hypot(levels, width / 2), 2) + np.hstack([levels, -levels])) / 2


def _stretch(problem: Problem, mesh: Array, free_end: bool) -> tuple[Array, Array]:
    """Each node's share of a change in the horizon, and the bounds of that change.

    Only the nodes after the last change of season move, and the horizon stays within that season.
    """
    if not free_end:
        return 0 * mesh, np.empty((2, 0))
    end, breaks = mesh[-1], problem.breaks(problem.horizon)
    since = breaks[breaks < end * (1 - 1e-12)].max(initial=0.0)
    until = breaks[breaks > since].min(initial=problem.horizon)
    earliest = max(problem.shortest, since + 1e-6 * (until - since))
    return ((mesh - since) / (end - since)).clip(min=0), np.array([[earliest], [until]]) - end


def _row_bounds(
    problem: Problem, form: Transcription, mesh: Array, restrictions: Restrictions
) -> tuple[Array, Array]:
    count, room = len(mesh) - 1, np.where(problem.equalities, 0.0, np.inf)
    each = np.append(np.zeros(RADAU.degree * problem.n), room[[j for j, _ in form.rows]])
    splits = np.tile(np.repeat([0.0, -np.inf], form.system.lifted_kinks.numel()), RADAU.degree)
    lowest = np.append(np.tile(np.append(np.zeros(len(each)), splits), count), np.zeros(len(form.end_rows)))
    highest = np.append(np.tile(np.append(each, np.zeros(len(splits))), count), room[form.end_rows])
    ties = np.zeros((count - 1) * form.free_end)
    if restrictions.changes is not None:
        place = np.searchsorted(restrictions.changes, (mesh[:-1] + mesh[1:]) / 2)
        ties = np.where((np.diff(place) > 0)[:, None] | ~problem.movable, np.inf, 0.0)
    return np.append(lowest, -ties), np.append(highest, ties)


@dataclass(frozen=True)
class _Bounds:
    """The plain floors and ceilings, as bounds on w by interval, stage and stock."""

    low: Array
    high: Array
    sources: Array
    """For the low bounds and then the high ones: the constraint that sets each, or -1."""

    @classmethod
    def of(cls, problem: Problem, count: int, goal: Goal) -> "_Bounds":
        # Each is kept as a lower bound on sign * w.
        levels = np.full((2, count, RADAU.degree, problem.n), -np.inf)
        levels[0], sources = np.where(problem.undefined_below_zero, 0.0, -np.inf), np.full(levels.shape, -1)
        for j, constraint in enumerate(problem.all_constraints if goal == "value" else ()):
            if plain := constraint.bounds(problem.stocks):
                i, sign = plain
                level = problem.to_coordinates(-sign * constraint.level / problem.scales.stock)[i]
                where = (
                    (slice(None), slice(None), i) if j < problem.k else (slice(-1, None), slice(-1, None), i)
                )
                for side in (1, -1) if constraint.equality else (sign,):
                    own = (int(side < 0), *where)
                    sources[own] = np.where(side * level >= levels[own], j, sources[own])
                    levels[own] = np.maximum(levels[own], side * level)
        return cls(levels[0], -levels[1], sources)

    def multipliers(self, problem: Problem, w: Array, pressures: Array) -> Array:
        """From the value of moving each bound on w to the value of each constraint's slack."""
        found = np.zeros((*w.shape[:2], len(problem.all_constraints)))
        per_stock = (
            pressures / np.where(problem.logarithmic, problem.to_stocks(w), 1.0) / problem.scales.stock
        )
        source = np.where(pressures > 0, self.sources[0], self.sources[1])
        for j, constraint in enumerate(problem.all_constraints):
            if plain := constraint.bounds(problem.stocks):
                i, sign = plain
                found[..., j] = (source[..., i] == j) * sign * per_stock[..., i] * problem.units[j]
        return found
