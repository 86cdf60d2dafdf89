"""A path of states and shadow prices through a sequence of phases."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.junctions import Junction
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
    """Each phase is cut into segments, which keep their shares of it as its ends move."""

    problem: Problem
    structure: Structure
    systems: list[Canonical]
    junctions: list[Junction]
    """One at the start of each phase."""
    shares: list[Array]
    guide: Callable[[Array], Array]
    """Supplies the guess of nonlinear fleets' efforts."""
    bounds: Array
    """The start of each phase, then the end."""
    nodes: Array
    """y by segment, at `POINTS`."""
    jumps: Array
    """By phase and constraint: the shadow prices first fall by this times the constraint's gradient."""

    @cached_property
    def firsts(self) -> Indices:
        """The first segment of each phase, then the number of segments."""
        return np.cumsum([0] + [len(shares) - 1 for shares in self.shares])

    @cached_property
    def phase_of(self) -> Indices:
        return np.repeat(np.arange(len(self.shares)), np.diff(self.firsts))

    @cached_property
    def begins(self) -> Array:
        """The share of its phase that has passed when each segment begins."""
        return np.concatenate([shares[:-1] for shares in self.shares])

    @cached_property
    def widths(self) -> Array:
        return np.concatenate([np.diff(shares) for shares in self.shares])

    @cached_property
    def steps(self) -> Array:
        return self.widths * np.diff(self.bounds)[self.phase_of]

    @cached_property
    def starts(self) -> Array:
        return self.bounds[self.phase_of] + self.begins * np.diff(self.bounds)[self.phase_of]

    @cached_property
    def final(self) -> Array:
        return TO_END @ self.nodes[-1]

    def moved(self, nodes: Array, bounds: Array, jumps: Array) -> "Extremal":
        """By these changes. What follows from the shares alone is not worked out again."""
        path = replace(self, nodes=self.nodes + nodes, bounds=self.bounds + bounds, jumps=self.jumps + jumps)
        for name in ("firsts", "phase_of", "begins", "widths", "_distinct_systems"):
            vars(path)[name] = getattr(self, name)
        return path

    def efforts_near(self, times: Array) -> Array:
        if self.problem.linear.all() and not self.problem.mixed.any():
            return np.broadcast_to(self.problem.moderate, (len(times), self.problem.m))
        return self.guide(times)

    @cached_property
    def _distinct_systems(self) -> tuple[list[Canonical], Indices]:
        """Seasons and pulses bring the same equations round again. With each phase's place among them."""
        distinct = list(dict.fromkeys(self.systems))
        return distinct, np.array([distinct.index(system) for system in self.systems])

    def by_phase(self, method: Callable[..., list[Array]], phase: Indices, y: Array, t: Array) -> list[Array]:
        """Apply a method of `Canonical` to points of the given phases."""
        (systems, places), efforts = self._distinct_systems, self.efforts_near(t)
        results: list[Array] = []
        for place, system in enumerate(systems):
            if (rows := np.flatnonzero(places[phase] == place)).size:
                parts = method(system, y[rows], t[rows], efforts[rows])
                results = results or [np.empty((len(y), *part.shape[1:])) for part in parts]
                for result, part in zip(results, parts, strict=True):
                    result[rows] = part
        return results

    def sample(self, segments: Indices, shares: Array) -> Samples:
        nodes, phase, steps = self.nodes[segments], self.phase_of[segments], self.steps[segments]
        y = np.einsum("ps,psn->pn", GAUSS.values(shares), nodes)
        t = self.starts[segments] + shares * steps
        rates, controls, rent, conditions = self.by_phase(Canonical.values, phase, y, t)
        defect = np.einsum("ps,psn->pn", GAUSS.slopes(shares), nodes - nodes[:, :1]) - steps[:, None] * rates
        return Samples(phase, t, y, rates, controls, rent[:, 0], conditions, defect)

    def sample_all(self, shares: Array) -> Samples:
        count = len(self.nodes)
        return self.sample(np.repeat(np.arange(count), len(shares)), np.tile(shares, count))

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
        shares = [
            subdivided(s, pieces[a:b])
            for s, a, b in zip(self.shares, self.firsts, self.firsts[1:], strict=False)
        ]
        return replace(self, shares=shares, nodes=nodes)

    def normals(self, phases: Indices) -> list[Array]:
        """`Hamiltonian.normals` at the start of these phases, weighted by the jumps there."""
        problem = self.problem
        weights = np.zeros((len(phases), 1 + len(problem.all_constraints)))
        weights[:, 1 : 1 + problem.k] = self.jumps[phases]
        w, t = self.nodes[self.firsts[phases], 0, : problem.n], self.bounds[phases, None]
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
        return int(self.firsts[self.structure.cycle_phase])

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
        weights = self._repeats[self.firsts[:-1]] * np.exp(-problem.delta * self.bounds[:-1])
        along = self._repeats @ self._integrals[:, 1:] + weights @ self.jumps
        if problem.infinite and not self.cycle:
            along += self._end_discount * self.survey.controls[-1, problem.m :] / problem.delta
        if problem.infinite:
            return along
        return (
            np.append(along, np.zeros(len(problem.terminal_constraints)))
            + self._end_discount * self.end.multipliers
        )
