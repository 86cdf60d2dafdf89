"""Multiple shooting with the switch times as unknowns.

Each segment is crossed by one implicit Gauss step. Newton's method eliminates the stages segment by
segment, which leaves a sparse system:

Unknowns:   y at the start of each segment and at the end, the junction times, the shadow-price jumps
Equations:  continuity from segment to segment, the initial state, the junctions, the end
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.structure import Unsolvable
from solvers.control.indirect.transversality import Ending, ending_of
from solvers.control.tolerances import INSTANT
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.newton import StoppingRule, factorised, newton
from solvers.numerics.polynomials import GAUSS

_RULE = StoppingRule(tolerance=1e-9)
DEFECT_TOLERANCE = 2e-8
_LARGE_PRICE = 2.0
_VANISHED = 1e-7
_REFINEMENTS = 7
_MOST_SEGMENTS = 4000
_MOST_ENTRIES = 3e7  # of the stage matrices together, which bounds memory
_TO_END = GAUSS.values([1.0])[0]


@dataclass(frozen=True)
class _Residual:
    stages: Array
    rest: Array


@dataclass(frozen=True)
class _Step:
    nodes: Array
    bounds: Array
    jumps: Array

    def size(self, at: Extremal) -> float:
        lengths = 1 / at.problem.scales.fastest + np.abs(np.diff(at.bounds))
        moves = np.diff(self.bounds) / np.minimum(lengths, 10.0)
        return float(np.sqrt(np.mean((self.nodes / at.sizes(at.nodes)) ** 2) + np.mean(moves**2)))

    def taken(self, at: Extremal, damping: float) -> Extremal:
        """A scarce stock's large shadow price varies as 1/x, so the step is straight in their product."""
        problem, n = at.problem, at.problem.n
        nodes, x, m = at.nodes + damping * self.nodes, problem.to_stocks(at.nodes[..., :n]), at.nodes[..., n:]
        scarce = problem.logarithmic * m**2 / (m**2 + _LARGE_PRICE**2) * x / (np.abs(x) + _VANISHED)
        growth = scarce * damping * self.nodes[..., :n]
        nodes[..., n:] = (nodes[..., n:] + m * growth) * np.exp(-growth)
        bounds, jumps = at.bounds + damping * self.bounds, at.jumps + damping * self.jumps
        return replace(at, nodes=nodes, bounds=bounds, jumps=jumps)


def _stage_points(path: Extremal) -> tuple[Indices, Array, Array]:
    times = path.starts[:, None] + path.steps[:, None] * GAUSS.stages
    return np.repeat(path.phase_of, GAUSS.degree), path.nodes[:, 1:].reshape(times.size, -1), times.ravel()


def _junction_rows(path: Extremal) -> list[tuple[int, Array, Array]]:
    """(phase, conditions, their Jacobian in (y, t)) for each side of each junction that has any."""
    found = []
    for p, junction in enumerate(path.junctions):
        y, t = path.nodes[path.firsts[p], :1], path.bounds[p : p + 1]
        if junction.held:
            found.append((p, np.zeros(1), np.eye(y.size + 1)[-1:]))
            continue
        for system, rows in ((path.systems[p - 1], junction.before), (path.systems[p], junction.after)):
            if rows:
                values, jacobian = system.linear_conditions(y, t, path.efforts_near(t))
                found.append((p, values[0, rows], jacobian[0, rows]))
    return found


def _residual(path: Extremal, ending: Ending) -> _Residual:
    problem, nodes = path.problem, path.nodes
    rates = path.by_phase(Canonical.values, *_stage_points(path))[0].reshape(nodes[:, 1:].shape)
    stages = nodes[:, 1:] - nodes[:, :1] - path.steps[:, None, None] * (GAUSS.butcher @ rates)
    gaps = np.vstack([nodes[1:, 0], path.final]) - _TO_END @ nodes
    gaps[path.firsts[1:-1] - 1, problem.n :] += path.jumps[1:]
    start = nodes[0, 0, : problem.n] - problem.to_coordinates(problem.start)
    junctions = [values for _, values, _ in _junction_rows(path)]
    end = ending.linearised(path, path.final)[0]
    return _Residual(stages, np.concatenate([gaps.ravel(), start, *junctions, end]))


class _Linearisation:
    def __init__(self, path: Extremal, ending: Ending) -> None:
        self.path = path
        count, _, size = path.nodes.shape
        s = GAUSS.degree
        rates, jacobians = path.by_phase(Canonical.linear_rates, *_stage_points(path))
        rates, jacobians = rates.reshape(count, s, size), jacobians.reshape(count, s, size, size + 1)
        if not np.isfinite(jacobians).all():
            raise Unsolvable("the canonical equations are not finite along the path")
        stepped = path.steps[:, None, None, None] * jacobians
        blocks = -GAUSS.butcher[:, None, :, None] * stepped[..., :-1].transpose(0, 2, 1, 3)[:, None]
        self.inverse = np.linalg.inv(blocks.reshape(count, s * size, s * size) + np.eye(s * size))

        # How the stages respond to the segment's start, and to the two ends of its phase.
        passed = (path.begins[:, None] + path.widths[:, None] * GAUSS.stages)[..., None]
        stretch, drift = path.widths[:, None, None] * rates, stepped[..., -1]
        ends = [GAUSS.butcher @ pull for pull in (drift * (1 - passed) - stretch, drift * passed + stretch)]
        by_start = self.inverse.reshape(count, s * size, s, size).sum(axis=2)
        by_ends = self.inverse @ np.stack(ends, axis=-1).reshape(count, s * size, 2)
        self.response = np.concatenate([by_start, by_ends], axis=2).reshape(count, s, size, size + 2)
        self.jumps = [(p, i) for p, junction in enumerate(path.junctions) for i in junction.jumps]
        self.solve = factorised(self._matrix(ending))

    def _matrix(self, ending: Ending) -> coo_array:
        """Columns for the first and last bounds are there too, each with a row that holds it still."""
        path = self.path
        count, _, size = path.nodes.shape
        times = (count + 1) * size
        y_columns = np.arange(times).reshape(count + 1, size)
        entries: list[Sequence[Array]] = []

        def put(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
            entries.append([a.ravel() for a in np.broadcast_arrays(rows, columns, values)])

        flow = np.einsum("s,ksij->kij", _TO_END[1:], self.response)
        flow[..., :size] += _TO_END[0] * np.eye(size)
        columns = np.hstack([y_columns[:-1], times + path.phase_of[:, None] + np.arange(2)])
        put(y_columns[:-1, :, None], columns[:, None], -flow)
        put(y_columns[:-1], y_columns[1:], 1.0)
        for k, (p, stock) in enumerate(self.jumps):
            put(y_columns[path.firsts[p] - 1, size // 2 + stock], times + len(path.bounds) + k, 1.0)

        blocks = [(y_columns[0], np.eye(size)[: size // 2])]
        blocks += [(np.append(y_columns[path.firsts[p]], times + p), j) for p, _, j in _junction_rows(path)]
        blocks.append((y_columns[-1], ending.linearised(path, path.final)[1]))
        blocks.append((times + np.array([0, len(path.bounds) - 1]), np.eye(2)))
        row = count * size
        for columns, block in blocks:
            put(row + np.arange(len(block))[:, None], columns, block)
            row += len(block)
        if row != times + len(path.bounds) + len(self.jumps):
            raise Unsolvable("the junction conditions do not match the unknowns")
        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        return coo_array((values, (rows, columns)), shape=(row, row))

    def step(self, residual: _Residual) -> _Step:
        path = self.path
        count, _, size = path.nodes.shape
        local = -(self.inverse @ residual.stages.reshape(count, -1, 1)).reshape(residual.stages.shape)
        right = np.append(-residual.rest, [0.0, 0.0])
        right[: count * size] += (_TO_END[1:] @ local).ravel()
        y, bounds, falls = np.split(self.solve(right), np.cumsum([(count + 1) * size, len(path.bounds)]))
        bounds[[0, -1]] = 0.0
        starts = y.reshape(-1, size)[:-1]
        causes = np.hstack([starts, bounds[path.phase_of[:, None] + np.arange(2)]])
        stages = local + np.einsum("ksij,kj->ksi", self.response, causes)
        jumps = np.zeros_like(path.jumps)
        for (p, stock), fall in zip(self.jumps, falls, strict=True):
            jumps[p, stock] = fall
        return _Step(np.concatenate([starts[:, None], stages], axis=1), bounds, jumps)


def _newton(guess: Extremal) -> tuple[Extremal, bool]:
    ending = ending_of(guess)
    linear: _Linearisation
    latest = guess, _residual(guess, ending)

    def step_at(path: Extremal) -> _Step:
        nonlocal linear
        linear = _Linearisation(path, ending)
        return simplified_step_at(path)

    def simplified_step_at(path: Extremal) -> _Step:
        nonlocal latest
        latest = latest if latest[0] is path else (path, _residual(path, ending))
        return linear.step(latest[1])

    def move(path: Extremal, step: _Step, damping: float) -> Extremal:
        return step.taken(path, damping)

    return newton(step_at, guess, _RULE, size=_Step.size, move=move, simplified_step_at=simplified_step_at)


def shoot(path: Extremal) -> tuple[Extremal, bool]:
    """The extremal with these arcs, and whether it converged. Stops early if a phase runs backwards."""
    most = min(_MOST_SEGMENTS, _MOST_ENTRIES / (GAUSS.degree * path.nodes.shape[2]) ** 2)
    with np.errstate(all="ignore"):
        for _ in range(_REFINEMENTS):
            path, converged = _newton(path)
            if not converged:
                return path, False
            errors = path.errors
            # The end condition was linearised about the guess, and has to hold about the solution too.
            unmet = np.abs(ending_of(path).linearised(path, path.final)[0]).max(initial=0.0)
            if max(errors.max(), unmet) <= DEFECT_TOLERANCE or (runs_backwards(path) and errors.max() < 1e-4):
                return path, True
            wanted = np.ceil((4 * errors / DEFECT_TOLERANCE) ** (1 / (GAUSS.degree + 1)))
            pieces = np.clip(wanted, 1, 4).astype(int)
            if pieces.sum() > most:
                break
            path = path.refined(pieces)
    return path, False


def with_switches_held(guess: Extremal) -> Extremal | None:
    """A better guess, which meets every condition except those that time its bang-bang switches.

    Where s is faint, any inconsistency in a guess drowns it, and Newton's method moves the switches wildly.
    """
    if not any(junction.bang_bang for junction in guess.junctions):
        return None
    held = [replace(junction, held=junction.bang_bang) for junction in guess.junctions]
    path, converged = shoot(replace(guess, junctions=held))
    return replace(path, junctions=guess.junctions) if converged and not runs_backwards(path) else None


def runs_backwards(path: Extremal) -> bool:
    return bool((np.diff(path.bounds) < -INSTANT).any())
