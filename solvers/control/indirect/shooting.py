"""Multiple shooting with the switch times as unknowns.

Each segment is crossed by one implicit Gauss step. Newton's method eliminates the stages segment by
segment, which leaves a sparse system:

Unknowns:   y at the start of each segment and at the end, the junction times, the shadow-price jumps
Equations:  continuity from segment to segment, the initial state, the junctions, the end
"""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from solvers.control.indirect.budget import Budget
from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.extremal import TO_END, Extremal
from solvers.control.indirect.junctions import Junction
from solvers.control.indirect.structure import Unsolvable
from solvers.control.indirect.transversality import Ending, ending_of
from solvers.control.tolerances import INSTANT
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.blocks import Blocks
from solvers.numerics.newton import StoppingRule, factorised, newton
from solvers.numerics.polynomials import GAUSS

_STEP_TOLERANCE = 1e-9
"""Of Newton's last step. It keeps what Newton's method leaves well under the defects."""
_REUSE, _MOST_REUSE = 0.01, 0.4
"""The first is for each stock: the more there are, the more a Jacobian costs against a residual."""
DEFECT_TOLERANCE = 2e-8
"""Of each segment, on average. It leaves the checks between the nodes a margin of four."""
_ORDER_IS_CLEAR = 1e-4
"""With a defect below this, a phase that runs backwards does so in the exact solution too."""
_REFINEMENTS = 7
_JACOBIAN = 3  # in passes along the path
_MOST_SEGMENTS = 4000
_MOST_ENTRIES = 3e7  # of the stage matrices together, which bounds memory


@dataclass(frozen=True)
class _Residual:
    stages: Array
    rest: Array
    junctions: tuple[Indices, Array, Array]
    end_slopes: Array


@dataclass(frozen=True)
class _Step:
    nodes: Array
    bounds: Array
    jumps: Array

    def size(self, at: Extremal) -> float:
        lengths = 1 / at.problem.scales.fastest + np.abs(np.diff(at.bounds))
        moves = np.diff(self.bounds) / np.minimum(lengths, 10.0)
        return float(np.sqrt(np.mean((self.nodes / at.sizes(at.nodes)) ** 2) + np.mean(moves**2)))


def _stage_points(path: Extremal) -> tuple[Indices, Array, Array]:
    times = path.starts[:, None] + path.steps[:, None] * GAUSS.stages
    return np.repeat(path.phase_of, GAUSS.degree), path.nodes[:, 1:].reshape(times.size, -1), times.ravel()


def _junction_rows(path: Extremal) -> tuple[Indices, Array, Array]:
    """Each junction condition's phase, its value, and its Jacobian in (y, t) there."""
    junctions, size = path.junctions, path.nodes.shape[2]
    # Each term is (condition, phase, side, row): side 0 is the phase's own equations, and 1 those before.
    terms: list[tuple[int, int, int, int]] = []
    phases: list[int] = []
    for p, junction in enumerate(junctions):
        rows = [[(1, row)] for row in junction.before] + [[(0, row)] for row in junction.after]
        for condition in [*rows, *[[(0, -1), (1, -1)]] * junction.balanced, *[[]] * junction.fixed]:
            terms += [(len(phases), p, side, row) for side, row in condition]
            phases.append(p)
    values, jacobians = np.zeros(len(phases)), np.zeros((len(phases), size + 1))
    jacobians[:, -1] = 1.0  # which a condition without terms keeps: it holds the time still
    if terms:
        place, phase, side, row = np.array(terms).T
        y, t, sign = path.nodes[path.firsts[phase], 0], path.bounds[phase], 1 - 2 * side
        found, slopes = (
            a[np.arange(len(row)), row]
            for a in path.by_phase(Canonical.linear_conditions, phase - side, y, t)
        )
        jacobians[place] = 0.0
        np.add.at(values, place, sign * found)
        np.add.at(jacobians, place, sign[:, None] * slopes)
    return np.array(phases, dtype=int), values, jacobians


def _jumping(path: Extremal) -> Indices:
    """The phases at whose start the shadow prices may jump."""
    return np.flatnonzero([bool(junction.jumps) for junction in path.junctions])


def _residual(path: Extremal, ending: Ending) -> _Residual:
    problem, nodes = path.problem, path.nodes
    rates = path.by_phase(Canonical.rates, *_stage_points(path))[0].reshape(nodes[:, 1:].shape)
    stages = nodes[:, 1:] - nodes[:, :1] - path.steps[:, None, None] * (GAUSS.butcher @ rates)
    gaps = np.vstack([nodes[1:, 0], path.final]) - TO_END @ nodes
    if (phases := _jumping(path)).size:
        normals = path.normals(phases)[1][:, 1 : 1 + problem.k, :-1]
        gaps[path.firsts[phases] - 1, problem.n :] += np.einsum("pk,pkn->pn", path.jumps[phases], normals)
    start = nodes[0, 0, : problem.n] - problem.to_coordinates(problem.start)
    junctions, (at_end, end_slopes) = _junction_rows(path), ending.linearised(path)
    return _Residual(
        stages, np.concatenate([gaps.ravel(), start, junctions[1], at_end]), junctions, end_slopes
    )


class _Linearisation:
    def __init__(self, path: Extremal, residual: _Residual) -> None:
        self.path = path
        count, _, size = path.nodes.shape
        s = GAUSS.degree
        rates, jacobians = path.by_phase(Canonical.linear_rates, *_stage_points(path))
        rates, jacobians = rates.reshape(count, s, size), jacobians.reshape(count, s, size, size + 1)
        if not np.isfinite(jacobians).all():
            raise Unsolvable("the canonical equations are not finite along the path")
        # By the stage and entry that is varied, then by those that respond.
        stepped = np.ascontiguousarray((path.steps[:, None, None, None] * jacobians).swapaxes(2, 3))
        blocks = -GAUSS.butcher.T[:, None, :, None] * stepped[:, :, :-1, None]
        blocks.reshape(count, -1)[:, :: s * size + 1] += 1
        self._stages = Blocks(blocks.reshape(count, s * size, s * size))

        # How the stages respond to the segment's start, and to the two ends of its phase.
        passed = (path.begins[:, None] + path.widths[:, None] * GAUSS.stages)[..., None]
        stretch, drift = path.widths[:, None, None] * rates, stepped[:, :, -1]
        causes = np.empty((count, size + 2, s, size))
        causes[:, :size] = np.eye(size)[:, None]
        causes[:, -2] = GAUSS.butcher @ (drift * (1 - passed) - stretch)
        causes[:, -1] = GAUSS.butcher @ (drift * passed + stretch)
        self.response = self._stages.solve(causes)
        self.jumps = [(p, i) for p, junction in enumerate(path.junctions) for i in junction.jumps]
        self.solve = factorised(self._matrix(residual))

    def _matrix(self, residual: _Residual) -> csc_array:
        """The first and last bounds have columns too, and rows that hold them still unless free."""
        path = self.path
        count, _, size = path.nodes.shape
        times = (count + 1) * size
        y_columns = np.arange(times).reshape(count + 1, size)
        entries: list[Array] = []

        def put(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
            entry = np.empty((3, *np.broadcast(rows, columns, values).shape))
            entry[0], entry[1], entry[2] = rows, columns, values
            entries.append(entry.reshape(3, -1))

        flow = (TO_END[1:] @ self.response).swapaxes(1, 2)
        flow[..., :size] += TO_END[0] * np.eye(size)
        columns = np.hstack([y_columns[:-1], times + path.phase_of[:, None] + np.arange(2)])
        put(y_columns[:-1, :, None], columns[:, None], -flow)
        put(y_columns[:-1], y_columns[1:], 1.0)
        n, phases = size // 2, _jumping(path)
        if phases.size:
            _, gradients, turning = path.normals(phases)
            prices = y_columns[path.firsts[phases] - 1, n:]
            moved = np.column_stack([y_columns[path.firsts[phases], :n], times + phases])
            put(prices[:, :, None], moved[:, None], turning[:, :n])
            for k, (p, constraint) in enumerate(self.jumps):
                place = np.searchsorted(phases, p)
                put(prices[place], times + len(path.bounds) + k, gradients[place, 1 + constraint, :n])

        phases, _, slopes = residual.junctions
        at_end, last = residual.end_slopes, times + len(path.bounds) - 1
        end_columns = np.concatenate([y_columns[-1], [last], y_columns[path.cycle_start]])
        held = [times] if path.structure.free_end else [times, last]
        blocks = [
            (y_columns[0], np.eye(size)[:n]),
            (np.column_stack([y_columns[path.firsts[phases]], times + phases]), slopes),
            (end_columns[: at_end.shape[1]], at_end),
            (np.array(held), np.eye(len(held))),
        ]
        row = count * size
        for columns, block in blocks:
            put(row + np.arange(len(block))[:, None], columns, block)
            row += len(block)
        if row != times + len(path.bounds) + len(self.jumps):
            raise Unsolvable("the junction conditions do not match the unknowns")
        rows, columns, values = np.hstack(entries)
        return csc_array((values, (rows.astype(np.intc), columns.astype(np.intc))), shape=(row, row))

    def step(self, residual: _Residual) -> _Step:
        path = self.path
        count, _, size = path.nodes.shape
        local = -self._stages.solve(residual.stages)
        right = np.append(-residual.rest, np.zeros(2 - path.structure.free_end))
        right[: count * size] += (TO_END[1:] @ local).ravel()
        y, bounds, falls = np.split(self.solve(right), np.cumsum([(count + 1) * size, len(path.bounds)]))
        bounds[[True, *(junction.fixed for junction in path.junctions[1:]), not path.structure.free_end]] = (
            0.0
        )
        starts = y.reshape(-1, size)[:-1]
        causes = np.hstack([starts, bounds[path.phase_of[:, None] + np.arange(2)]])
        stages = local + (causes[:, None] @ self.response.reshape(count, size + 2, -1)).reshape(local.shape)
        jumps = np.zeros_like(path.jumps)
        for (p, constraint), fall in zip(self.jumps, falls, strict=True):
            jumps[p, constraint] = fall
        return _Step(np.concatenate([starts[:, None], stages], axis=1), bounds, jumps)


def _newton(guess: Extremal, budget: Budget) -> tuple[Extremal, bool]:
    ending = ending_of(guess)
    linear: _Linearisation
    residual_at = lru_cache(maxsize=1)(partial(_residual, ending=ending))

    def step_at(path: Extremal) -> _Step:
        nonlocal linear
        budget.charge(path, _JACOBIAN)
        linear = _Linearisation(path, residual_at(path))
        return simplified_step_at(path)

    def simplified_step_at(path: Extremal) -> _Step:
        budget.charge(path, 1)
        return linear.step(residual_at(path))

    def move(path: Extremal, step: _Step, damping: float) -> Extremal:
        return path.moved(damping * step.nodes, damping * step.bounds, damping * step.jumps)

    rule = StoppingRule(_STEP_TOLERANCE, reuse=min(_REUSE * guess.problem.n, _MOST_REUSE))
    return newton(step_at, guess, rule, size=_Step.size, move=move, simplified_step_at=simplified_step_at)


def shoot(path: Extremal, budget: Budget) -> tuple[Extremal, bool]:
    """The extremal with these arcs, and whether it converged. Stops early if a phase runs backwards."""
    most = min(_MOST_SEGMENTS, _MOST_ENTRIES / (GAUSS.degree * path.nodes.shape[2]) ** 2)
    with np.errstate(all="ignore"):
        for _ in range(_REFINEMENTS):
            path, converged = _newton(path, budget)
            if not converged:
                return path, False
            errors = path.errors
            # The end condition was linearised about the guess, and has to hold about the solution too.
            unmet = np.abs(ending_of(path).linearised(path)[0]).max(initial=0.0)
            if max(errors.max(), unmet) <= DEFECT_TOLERANCE or (
                runs_backwards(path) and errors.max() < _ORDER_IS_CLEAR
            ):
                return path, True
            wanted = np.ceil((4 * errors / DEFECT_TOLERANCE) ** (1 / (GAUSS.degree + 1)))
            pieces = np.clip(wanted, 1, 4).astype(int)
            if pieces.sum() > most:
                break
            path = path.refined(pieces)
    return path, False


def with_switches_held(guess: Extremal, budget: Budget) -> Extremal | None:
    """A better guess, which meets every condition except those that time its bang-bang switches.

    Where s is faint, any inconsistency in a guess drowns it, and Newton's method moves the switches wildly.
    """
    if not any(junction.bang_bang for junction in guess.junctions):
        return None
    held = [
        Junction([], [], [], fixed=True) if junction.bang_bang else junction for junction in guess.junctions
    ]
    path, converged = shoot(replace(guess, junctions=held), budget)
    return replace(path, junctions=guess.junctions) if converged and not runs_backwards(path) else None


def runs_backwards(path: Extremal) -> bool:
    return bool((np.diff(path.bounds) < -INSTANT).any())
