"""A path of states and shadow prices through a sequence of phases."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.junctions import Junction
from solvers.control.indirect.structure import Structure
from solvers.control.problem.scaled import Problem
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.meshes import subdivided
from solvers.numerics.polynomials import GAUSS

Path = Callable[[Array], tuple[Array, Array]]
"""times -> (y, u), a row for each time."""

POINTS = np.append(0.0, GAUSS.stages)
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
class Extremal:
    """Each phase is cut into segments, which keep their shares of it as its ends move."""

    problem: Problem
    structure: Structure
    systems: list[Canonical]
    junctions: list[Junction]
    """One at the start of each phase."""
    shares: list[Array]
    guide: Path
    """Supplies the guess of nonlinear fleets' efforts."""
    bounds: Array
    """The start of each phase, then the end."""
    nodes: Array
    """y by segment, at `POINTS`."""
    jumps: Array
    """The fall in each shadow price at the start of each phase."""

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
        return GAUSS.values([1.0])[0] @ self.nodes[-1]

    def efforts_near(self, times: Array) -> Array:
        if self.problem.linear.all():
            return np.broadcast_to(self.problem.moderate, (len(times), self.problem.m))
        return self.guide(times)[1]

    def by_phase(self, method: Callable[..., list[Array]], phase: Indices, y: Array, t: Array) -> list[Array]:
        """Apply a method of `Canonical` to points that are sorted by phase."""
        efforts, cuts = self.efforts_near(t), np.searchsorted(phase, np.arange(len(self.systems) + 1))
        rows = [slice(a, b) for a, b in pairwise(cuts)]
        parts = [method(system, y[r], t[r], efforts[r]) for system, r in zip(self.systems, rows, strict=True)]
        return [np.concatenate(results) for results in zip(*parts, strict=True)]

    def sample(self, segments: Indices, shares: Array) -> Samples:
        """`segments` must not decrease."""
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
        """A `Path`. It passes over phases of negative length, and stands still after the end."""
        forward = np.flatnonzero(self.steps > 0)
        starts = np.maximum.accumulate(self.starts[forward])
        segments = forward[np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)]
        shares = np.clip((times - self.starts[segments]) / self.steps[segments], 0.0, 1.0)
        y = np.einsum("ps,psn->pn", GAUSS.values(shares), self.nodes[segments])
        return y, self.guide(times)[1]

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

    @cached_property
    def _integrals(self) -> Array:
        """Discounted rent, then each discounted floor multiplier, over the phases."""
        stages, problem = self.sample_all(GAUSS.stages), self.problem
        weights = (self.steps[:, None] * GAUSS.weights).ravel() * np.exp(-problem.delta * stages.t)
        return weights @ np.column_stack([stages.rent, stages.controls[:, problem.m :]])

    @cached_property
    def hamiltonians(self) -> Array:
        """H at each surveyed point."""
        problem, survey = self.problem, self.survey
        w, m = np.split(survey.y, 2, axis=1)
        u = survey.controls[:, : problem.m]
        return problem.hamiltonian.point(problem.to_stocks(w), m, u, survey.t[:, None], problem.theta)[0][
            :, 0
        ]

    @property
    def _end_discount(self) -> float:
        return float(np.exp(-self.problem.delta * self.bounds[-1]))

    @cached_property
    def value(self) -> float:
        problem = self.problem
        if problem.infinite:  # from any point of an optimal path the value to come is H/delta
            remainder = self.hamiltonians[-1] / problem.delta
        else:
            remainder = problem.salvage @ problem.to_stocks(self.final[: problem.n])
        value = float(self._integrals[0] + self._end_discount * remainder)
        return value if abs(value) > 1e-15 else 0.0

    @property
    def floor_costs(self) -> tuple[Array, Array]:
        """-d value / d floor: from contacts along the way, and from the end."""
        problem = self.problem
        along = self._integrals[1:] + np.exp(-problem.delta * self.bounds[:-1]) @ self.jumps
        if problem.infinite:
            lasting = self.survey.controls[-1, problem.m :] / problem.delta
            return along + self._end_discount * lasting, np.zeros(problem.n)
        return along, self._end_discount * self.end_multipliers

    @property
    def ends_on_floor(self) -> Mask:
        on = np.array([kind == "on" for kind in self.systems[-1].phase.kinds[self.problem.m :]])
        return on | np.isin(np.arange(self.problem.n), list(self.structure.pinned))

    @property
    def end_multipliers(self) -> Array:
        return np.where(self.ends_on_floor, self.final[self.problem.n :] - self.problem.salvage, 0.0)
