"""The equations of multiple shooting, with the switch times as unknowns, and Newton's step for them.

Each segment is crossed by one implicit Gauss step. Newton's method eliminates the stages segment by
segment, which leaves a sparse system:

Unknowns:   y at the start of each segment and at the end, the junction times, the shadow-price jumps
Equations:  continuity from segment to segment, the initial state, the junctions, the end
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.extremal import POINTS, TO_END, Extremal
from solvers.control.indirect.junctions import Junction
from solvers.control.indirect.structure import Unsolvable
from solvers.control.indirect.transversality import ending_of
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.blocks import Blocks
from solvers.numerics.polynomials import GAUSS
from solvers.numerics.sparse import Pattern


@dataclass(frozen=True)
class Residual:
    stages: Array
    rest: Array
    end_slopes: Array


@dataclass(frozen=True)
class Step:
    nodes: Array
    bounds: Array
    jumps: Array

    def size(self, at: Extremal) -> float:
        lengths = 1 / at.problem.scales.fastest + np.abs(at.lengths)
        moves = (self.bounds[1:] - self.bounds[:-1]) / np.minimum(lengths, 10.0)
        changes = (self.nodes / at.sizes(at.nodes)).ravel()
        return float(np.sqrt(changes @ changes / len(changes) + moves @ moves / len(moves)))


class _Conditions(NamedTuple):
    """The junctions' conditions, each a signed sum of terms. One without any holds its time still."""

    phases: Indices
    """By condition: the phase at whose start it holds."""
    owners: Indices
    """By term: its condition."""
    sides: Indices
    """0 if the term is of the phase's own equations, and 1 if of those before."""
    rows: Indices
    """Its place among `Canonical`'s conditions."""

    @classmethod
    def of(cls, junctions: list[Junction]) -> "_Conditions":
        terms: list[tuple[int, int, int]] = []
        phases: list[int] = []
        for p, junction in enumerate(junctions):
            single = [[(1, row)] for row in junction.before] + [[(0, row)] for row in junction.after]
            for condition in [*single, *[[(0, -1), (1, -1)]] * junction.balanced, *[[]] * junction.fixed]:
                terms += [(len(phases), side, row) for side, row in condition]
                phases.append(p)
        return cls(np.array(phases, dtype=int), *np.array(terms, dtype=int).reshape(-1, 3).T)

    def summed(self, values: Array) -> Array:
        """From all of `Canonical`'s conditions, or their slopes, at the point of each term."""
        terms = values[np.arange(len(values)), self.rows]
        totals = np.zeros((len(self.phases), *terms.shape[1:]))
        np.add.at(totals, self.owners, (terms.T * (1 - 2 * self.sides)).T)
        return totals


class Matching:
    """For the paths that have the segments and junctions of `guess`. Its end condition is set about that."""

    def __init__(self, guess: Extremal) -> None:
        segments, problem, junctions = guess.segments, guess.problem, guess.junctions
        self._ending, self._start = ending_of(guess), problem.to_coordinates(problem.start)
        self._conditions = conditions = _Conditions.of(junctions)
        jumps = [(p, i) for p, junction in enumerate(junctions) for i in junction.jumps]
        self._jumps = tuple(np.array(jumps, dtype=int).reshape(-1, 2).T)
        """The phase and the constraint of each."""
        self._jumping, self._jump_places = np.unique(self._jumps[0], return_inverse=True)
        self._still = np.array([True, *(j.fixed for j in junctions[1:]), not guess.structure.free_end])
        self._ends = segments.phase_of[:, None] + np.arange(2)
        self._pattern: Pattern | None = None

        # The points at which the equations are evaluated: the stages, then one for each term.
        self._passed = segments.begins[:, None] + segments.widths[:, None] * GAUSS.stages
        own, at = segments.phase_of.repeat(GAUSS.degree), conditions.phases[conditions.owners]
        nodes = np.arange(len(guess.nodes) * len(POINTS)).reshape(-1, len(POINTS))
        self._nodes, self._phases = np.append(nodes[:, 1:], nodes[segments.firsts[at], 0]), np.append(own, at)
        self._shares, self._stages = np.append(self._passed, np.zeros(len(at))), len(own)
        kinds = own, at - conditions.sides
        self._at_stages, self._at_terms, self._at_all = map(segments.groups, (*kinds, np.concatenate(kinds)))

    def _points(self, path: Extremal) -> tuple[Array, Array]:
        times = path.bounds[self._phases] + self._shares * path.lengths[self._phases]
        return path.nodes.reshape(-1, path.nodes.shape[2])[self._nodes], times

    def residual(self, path: Extremal) -> Residual:
        problem, nodes = path.problem, path.nodes
        rates, conditions = path.evaluate(Canonical.rates_and_conditions, self._at_all, *self._points(path))
        rates = rates[: self._stages].reshape(len(nodes), GAUSS.degree, -1)
        stages = nodes[:, 1:] - nodes[:, :1] - path.steps[:, None, None] * (GAUSS.butcher @ rates)
        gaps = np.concatenate([nodes[1:, 0], path.final[None]]) - TO_END @ nodes
        if (phases := self._jumping).size:
            normals = path.normals(phases)[1][:, 1 : 1 + problem.k, :-1]
            falls = np.einsum("pk,pkn->pn", path.jumps[phases], normals)
            gaps[path.segments.firsts[phases] - 1, problem.n :] += falls
        start, junctions = nodes[0, 0, : problem.n] - self._start, conditions[self._stages :]
        at_end, end_slopes = self._ending.linearised(path)
        rest = np.concatenate([gaps.ravel(), start, self._conditions.summed(junctions), at_end])
        return Residual(stages, rest, end_slopes)

    def linearised(self, path: Extremal, end_slopes: Array) -> Callable[[Residual], Step]:
        """Newton's step for any residual, with the Jacobian at `path`."""
        count, _, size = path.nodes.shape
        y, t = self._points(path)
        stages, response = self._stage_response(path, y[: self._stages], t[: self._stages])
        self._pattern = self._pattern or self._pattern_of(path, end_slopes.shape)
        entries = self._entries(path, response, y[self._stages :], t[self._stages :])
        held = np.ones(2 - path.structure.free_end)
        solve, times = self._pattern.factorised([*entries, end_slopes, held]), (count + 1) * size

        def step(residual: Residual) -> Step:
            local = stages.solve(np.negative(residual.stages, order="C"))
            right = np.concatenate([-residual.rest, 0 * held])
            right[: count * size] += (TO_END[1:] @ local).ravel()
            found, jumps = solve(right), np.zeros(path.jumps.shape)
            starts, bounds = found[: count * size].reshape(count, size), found[times:][: len(path.bounds)]
            bounds[self._still], jumps[self._jumps] = 0.0, found[times + len(bounds) :]
            causes = np.concatenate([starts, bounds[self._ends]], axis=1)
            local += (causes[:, None] @ response.reshape(count, size + 2, -1)).reshape(local.shape)
            return Step(np.concatenate([starts[:, None], local], axis=1), bounds, jumps)

        return step

    def _stage_response(self, path: Extremal, y: Array, t: Array) -> tuple[Blocks, Array]:
        """The stages' equations, and how the stages respond to a segment's start and its phase's two ends."""
        (count, _, size), s = path.nodes.shape, GAUSS.degree
        rates, jacobians = path.evaluate(Canonical.linear_rates, self._at_stages, y, t)
        rates, jacobians = rates.reshape(count, s, size), jacobians.reshape(count, s, size, size + 1)
        if not np.isfinite(jacobians).all():
            raise Unsolvable("the canonical equations are not finite along the path")
        # By the stage and entry that is varied, then by those that respond.
        stepped = np.ascontiguousarray((path.steps[:, None, None, None] * jacobians).swapaxes(2, 3))

        def matrices(part: slice) -> Array:
            blocks = -GAUSS.butcher.T[:, None, :, None] * stepped[part, :, :-1, None]
            blocks.reshape(len(blocks), -1)[:, :: s * size + 1] += 1
            return blocks.reshape(len(blocks), s * size, s * size)

        passed, drift = self._passed[..., None], stepped[:, :, -1]
        stretch, causes = path.segments.widths[:, None, None] * rates, np.empty((count, size + 2, s, size))
        causes[:, :size] = np.eye(size)[:, None]
        causes[:, -2] = GAUSS.butcher @ (drift * (1 - passed) - stretch)
        causes[:, -1] = GAUSS.butcher @ (drift * passed + stretch)
        return Blocks(matrices, causes, s * size), causes

    def _entries(self, path: Extremal, response: Array, y: Array, t: Array) -> list[Array]:
        """Those of `_pattern_of` up to the end's. `y` and `t` are the points of the junctions' terms."""
        count, _, size = path.nodes.shape
        flow, n = (TO_END[1:] @ response).swapaxes(1, 2), size // 2
        flow[..., :size] += TO_END[0] * np.eye(size)
        entries = [-flow, np.ones(count * size)]
        if self._jumping.size:
            _, gradients, turning = path.normals(self._jumping)
            entries += [turning[:, :n], gradients[self._jump_places, 1 + self._jumps[1], :n]]
        slopes = np.eye(size + 1)[-1:].repeat(len(self._conditions.phases), axis=0)
        if len(y):
            _, found = path.evaluate(Canonical.linear_conditions, self._at_terms, y, t)
            slopes[self._conditions.owners] = self._conditions.summed(found)[self._conditions.owners]
        return [*entries, np.ones(n), slopes]

    def _pattern_of(self, path: Extremal, at_end: tuple[int, ...]) -> Pattern:
        """The first and last bounds have columns too, and rows that hold them still unless free."""
        (count, _, size), firsts = path.nodes.shape, path.segments.firsts
        n, times, phases = size // 2, (count + 1) * size, self._conditions.phases
        y, last = np.arange(times).reshape(count + 1, size), times + len(path.bounds) - 1
        jumps, prices = last + 1 + np.arange(len(self._jump_places)), y[firsts[self._jumping] - 1, n:]
        jumped_from = np.column_stack([y[firsts[self._jumping], :n], times + self._jumping])
        held = [times] if path.structure.free_end else [times, last]
        counts = np.cumsum([count * size, n, len(phases), at_end[0], len(held)])
        if counts[-1] != last + 1 + len(jumps):
            raise Unsolvable("the junction conditions do not match the unknowns")
        rows = list(map(np.arange, counts[:-1], counts[1:]))
        blocks: list[tuple[ArrayLike, ArrayLike]] = [
            (y[:-1, :, None], np.hstack([y[:-1], times + self._ends])[:, None]),
            (y[:-1], y[1:]),
            (prices[..., None], jumped_from[:, None]),
            (prices[self._jump_places], jumps[:, None]),
            (rows[0], y[0, :n]),
            (rows[1][:, None], np.column_stack([y[firsts[phases]], times + phases])),
            (rows[2][:, None], np.concatenate([y[-1], [last], y[path.cycle_start]])[: at_end[1]]),
            (rows[3], held),
        ]
        return Pattern(int(counts[-1]), blocks)
