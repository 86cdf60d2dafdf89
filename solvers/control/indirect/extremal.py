"""A path of states and shadow prices through a sequence of phases."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from solvers.control.indirect.canonical import Canonical, Guide
from solvers.control.indirect.junctions import Junction
from solvers.control.indirect.segments import Groups, Segments
from solvers.control.indirect.structure import Structure
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array, Indices, finite
from solvers.numerics.meshes import subdivided, wrapped
from solvers.numerics.polynomials import GAUSS

Path = Callable[[Array], tuple[Array, Array]]
"""times -> (y, u), a row for each time."""

POINTS = np.append(0.0, GAUSS.stages)
TO_END = GAUSS.values([1.0])[0]
_SURVEYED = np.linspace(0.0, 1.0, 13)


@dataclass(frozen=True)
class Samples:
    """The path at chosen points, a row each."""

    phase: Indices
    t: Array
    y: Array
    rates: Array
    controls: Array
    """(u, eta)."""
    rent: Array
    conditions: Array
    defect: Array
    """The polynomial's slope less `rates`, times the length of its segment."""

    def where(self, rows: Indices) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class End:
    """The path at its horizon. Values and gradients are those of (phi, c, psi); see `Hamiltonian.normals`."""

    binding: list[int]
    multipliers: Array
    """Of every constraint: the least-squares solution of m = phi_x + multipliers . gradients."""
    values: Array
    gradients: Array
    turning: Array


@dataclass(frozen=True, eq=False)
class Extremal:
    problem: Problem
    structure: Structure
    segments: Segments
    junctions: list[Junction]
    """One at the start of each phase."""
    guide: Guide
    bounds: Array
    """The start of each phase, then the end."""
    nodes: Array
    """y by segment, at `POINTS`."""
    jumps: Array
    """By phase and constraint: the shadow prices first fall by this times the constraint's gradient."""

    @property
    def systems(self) -> list[Canonical]:
        return self.segments.systems

    @cached_property
    def lengths(self) -> Array:
        """Of the phases."""
        return self.bounds[1:] - self.bounds[:-1]

    @cached_property
    def steps(self) -> Array:
        return self.segments.widths * self.lengths[self.segments.phase_of]

    @cached_property
    def starts(self) -> Array:
        phases = self.segments.phase_of
        return self.bounds[phases] + self.segments.begins * self.lengths[phases]

    @cached_property
    def final(self) -> Array:
        return TO_END @ self.nodes[-1]

    def evaluate(self, method: Callable[..., list[Array]], groups: Groups, y: Array, t: Array) -> list[Array]:
        """Apply a method of `Canonical` to each group of the points."""
        results: list[Array] = []
        for system, rows in groups:
            parts = method(system, y[rows], t[rows], self.guide)
            results = results or [np.empty((len(y), *part.shape[1:])) for part in parts]
            for result, part in zip(results, parts, strict=True):
                result[rows] = part
        return results

    def sample(self, segments: Indices, shares: Array) -> Samples:
        nodes = self.nodes[segments]
        y = np.einsum("ps,psn->pn", GAUSS.values(shares), nodes)
        slopes = np.einsum("ps,psn->pn", GAUSS.slopes(shares), nodes - nodes[:, :1])
        return self._samples(segments, self.starts[segments] + shares * self.steps[segments], y, slopes)

    def sample_all(self, shares: Array) -> Samples:
        """At the same shares of every segment."""
        nodes, t = self.nodes, (self.starts[:, None] + self.steps[:, None] * shares).ravel()
        y, slopes = GAUSS.values(shares) @ nodes, GAUSS.slopes(shares) @ (nodes - nodes[:, :1])
        segments = np.arange(len(nodes)).repeat(len(shares))
        return self._samples(segments, t, y.reshape(len(t), -1), slopes.reshape(len(t), -1))

    def _samples(self, segments: Indices, t: Array, y: Array, slopes: Array) -> Samples:
        phase = self.segments.phase_of[segments]
        rates, controls, rent, conditions = self.evaluate(Canonical.values, self.segments.groups(phase), y, t)
        defect = slopes - self.steps[segments, None] * rates
        return Samples(phase, t, y, rates, controls, rent[:, 0], conditions, defect)

    @cached_property
    def survey(self) -> Samples:
        """Evenly spaced points in every segment, both ends included."""
        return self.sample_all(_SURVEYED)

    @cached_property
    def errors(self) -> Array:
        """Each segment's defect, relative to the size of y."""
        relative = np.abs(self.survey.defect) / self.sizes(self.survey.y)
        return np.nan_to_num(relative, nan=np.inf).reshape(len(self.nodes), -1).max(axis=1) / len(_SURVEYED)

    def sizes(self, y: Array) -> Array:
        return 1 + np.abs(y)

    def at(self, times: Array) -> tuple[Array, Array]:
        """A `Path`. It passes over phases of negative length. After the end it stands still, or repeats."""
        times = self.within_cycle(times)
        forward = np.flatnonzero(self.steps > 0)
        starts = np.maximum.accumulate(self.starts[forward])
        segments = forward[np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)]
        shares = np.clip((times - self.starts[segments]) / self.steps[segments], 0.0, 1.0)
        y = np.einsum("ps,psn->pn", GAUSS.values(shares), self.nodes[segments])
        return y, self.guide(times)

    @property
    def cycle(self) -> float:
        """The length of the last stretch if it repeats for ever, and otherwise zero."""
        return self.structure.cycle and float(self.bounds[-1] - self.bounds[self.structure.cycle_phase])

    def within_cycle(self, times: Array) -> Array:
        return wrapped(times, self.bounds[-1], self.cycle) if self.cycle else times

    def refined(self, pieces: Indices) -> "Extremal":
        """With each segment cut into its number of pieces."""
        cuts = subdivided(np.arange(len(pieces) + 1.0), pieces)
        parents = np.repeat(np.arange(len(pieces)), pieces)
        within = (cuts[:-1] - parents)[:, None] + np.diff(cuts)[:, None] * POINTS
        nodes = np.einsum("kps,ksn->kpn", GAUSS.values(within), self.nodes[parents])
        firsts = self.segments.firsts
        shares = [
            subdivided(s, pieces[a:b])
            for s, a, b in zip(self.segments.shares, firsts, firsts[1:], strict=False)
        ]
        return replace(self, segments=Segments(self.systems, shares), nodes=nodes)

    def normals(self, phases: Indices) -> list[Array]:
        """`Hamiltonian.normals` at the start of these phases, weighted by the jumps there."""
        problem = self.problem
        weights = np.zeros((len(phases), 1 + len(problem.all_constraints)))
        weights[:, 1 : 1 + problem.k] = self.jumps[phases]
        w, t = self.nodes[self.segments.firsts[phases], 0, : problem.n], self.bounds[phases, None]
        return problem.hamiltonian.normals(w, problem.moderate, t, weights, problem.theta)

    @cached_property
    def end(self) -> End:
        problem, n = self.problem, self.problem.n
        on = [
            c - problem.m
            for c in self.systems[-1].active
            if c >= problem.m and not problem.mixed[c - problem.m]
        ]
        binding, weights = sorted({*on, *self.structure.pinned}), np.eye(1 + len(problem.all_constraints))[0]
        point = self.final[None, :n], problem.moderate, self.bounds[-1:]
        if binding:
            gradients = finite(problem.hamiltonian.normals(*point, weights, problem.theta)[1][0, :, :n])
            weights[1:][binding] = (self.final[n:] - gradients[0]) @ np.linalg.pinv(gradients[1:][binding])
        return End(
            binding, weights[1:], *(a[0] for a in problem.hamiltonian.normals(*point, weights, problem.theta))
        )

    @cached_property
    def cycle_start(self) -> int:
        """The first segment of the stretch that repeats for ever."""
        return int(self.segments.firsts[self.structure.cycle_phase])

    @cached_property
    def _repeats(self) -> Array:
        """How often each segment counts, discounted."""
        if not self.cycle:
            return np.ones(len(self.nodes))
        forever = -1 / np.expm1(-self.problem.delta * self.cycle)
        return np.where(np.arange(len(self.nodes)) < self.cycle_start, 1.0, forever)

    @cached_property
    def _integrals(self) -> Array:
        """By segment: the discounted rent, then each discounted multiplier."""
        stages, problem = self.sample_all(GAUSS.stages), self.problem
        flows = np.column_stack([stages.rent, stages.controls[:, problem.m :]])
        flows *= np.exp(-problem.delta * stages.t)[:, None]
        return self.steps[:, None] * (GAUSS.weights @ flows.reshape(len(self.nodes), GAUSS.degree, -1))

    @property
    def hamiltonians(self) -> Array:
        """H at each surveyed point."""
        return self.survey.conditions[:, -1]

    @property
    def _end_discount(self) -> float:
        return float(np.exp(-self.problem.delta * self.bounds[-1]))

    @property
    def drift(self) -> Array:
        """The change in the stocks over the last cycle."""
        before, after = self.problem.to_stocks(
            np.array([self.nodes[self.cycle_start, 0], self.final])[:, : self.problem.n]
        )
        return np.asarray(after - before)

    @cached_property
    def value(self) -> float:
        problem, earned = self.problem, self._integrals[:, 0]
        if problem.periodic:  # each repeat leaves the stocks changed by the drift
            earned = self._repeats * earned
            remainder = self._repeats[-1] * self.final[problem.n :] @ self.drift
        elif problem.infinite:  # from any point of an optimal path the value to come is H/delta
            remainder = self.hamiltonians[-1] / problem.delta
        else:
            remainder = self.end.values[0]
        value = float(earned.sum() + self._end_discount * remainder)
        return value if abs(value) > np.finfo(float).eps * 4 else 0.0

    @property
    def constraint_costs(self) -> Array:
        """d value / d slack of each constraint, the terminal ones included."""
        problem = self.problem
        weights = self._repeats[self.segments.firsts[:-1]] * np.exp(-problem.delta * self.bounds[:-1])
        along = self._repeats @ self._integrals[:, 1:] + weights @ self.jumps
        if problem.infinite and not self.cycle:
            along += self._end_discount * self.survey.controls[-1, problem.m :] / problem.delta
        if problem.infinite:
            return along
        return (
            np.append(along, np.zeros(len(problem.terminal_constraints)))
            + self._end_discount * self.end.multipliers
        )
