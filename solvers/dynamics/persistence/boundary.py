"""The equilibria and cycles that lack some stock, with the rates at which the absent stocks invade."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

from solvers.dynamics.attractors.fates import Cycle, Escape, Wandering
from solvers.dynamics.attractors.search import fate_of
from solvers.dynamics.equilibria import Equilibria, Equilibrium
from solvers.dynamics.equilibria.linear import linear_growth
from solvers.dynamics.faces import VectorField, limit
from solvers.dynamics.motion import Motion
from solvers.dynamics.orbits import Orbit
from solvers.dynamics.persistence.planar import cycles_around
from solvers.dynamics.stability import PRECISION
from solvers.limits import MAX_BOUNDARY_SEARCHES
from solvers.models.model import Array, Indices, Mask
from solvers.schema import Progress

ZERO_ON_CYCLE = 1e-8
"""An average below this share of the average size is zero."""


@dataclass(frozen=True)
class State:
    """An equilibrium or a cycle."""

    mean: Array
    invasion_rates: Array
    """NaN for the stocks that are present."""
    instability: int
    """The number of unstable directions within its own face."""
    point: Equilibrium | None = None
    orbit: Orbit | None = None

    @property
    def present(self) -> Mask:
        return self.mean > 0

    @property
    def best_rate(self) -> float:
        """The fastest invader's; NaN if that is not known."""
        rates = self.invasion_rates[~self.present]
        return float(np.nanmax(rates) if (rates > 0).any() else rates.max())


@dataclass
class Boundary:
    states: list[State] = field(default_factory=list)
    irregular: list[Mask] = field(default_factory=list)
    """Faces that hold motion which is neither an equilibrium nor a cycle."""
    unbounded: list[Mask] = field(default_factory=list)
    complete: bool = True
    """Whether every face that could hold a cycle was searched."""


def survey(found: Equilibria, progress: Progress) -> Boundary:
    vector_field = found.field
    boundary = Boundary([_of_point(point) for point in found.points if not point.present.all()])
    # Where growth per head is linear, any average equals the rate at the face's equilibrium.
    if linear_growth(vector_field, np.ones(vector_field.size, dtype=bool)) is not None:
        return boundary
    searched = 0
    for k, state in enumerate(boundary.states):  # the list grows as cycles are found
        if state.present.sum() < 2 or not vector_field.face(state.present).invariant:
            continue
        if (searched := searched + 1) > MAX_BOUNDARY_SEARCHES:
            boundary.complete = False
            break
        progress(k / len(boundary.states), "searching the boundary for cycles")
        for orbit in _orbits_from(vector_field, state, boundary):
            known = (other.orbit.maximum for other in boundary.states if other.orbit is not None)
            if not any(np.allclose(orbit.maximum, maximum, rtol=1e-5, atol=0) for maximum in known):
                boundary.states.append(_of_orbit(vector_field, orbit))
    return boundary


def _orbits_from(vector_field: VectorField, state: State, boundary: Boundary) -> Iterator[Orbit]:
    """The cycles round an equilibrium, or those that follow the invasion of a cycle."""
    if state.point is None:
        starts = [start for start in invasions_of(vector_field, state) if not start.all()]
    else:
        planar = state.present.sum() == 2
        starts = starts_around(state.point, near=state.instability > 0, far=not planar)
        if planar:
            motion = Motion(vector_field.model, vector_field.effort, state.present)
            yield from cycles_around(motion, np.log(state.mean[state.present]))
    for start in starts:
        fate = fate_of(vector_field, start)
        if isinstance(fate, Cycle) and not fate.orbit.present.all():  # migration can fill the rest
            yield fate.orbit
        elif isinstance(fate, Wandering) and fate.cause != "heteroclinic" and fate.lost.any():
            boundary.irregular.append(~fate.lost)
        elif isinstance(fate, Escape):
            boundary.unbounded.append(start > 0)


def invasions_of(vector_field: VectorField, state: State) -> list[Array]:
    """A start on a cycle for each stock that can invade it. Stocks can coexist there with no equilibrium."""
    if state.orbit is None:
        return []
    newcomers = np.diag(1e-3 * vector_field.scales)[state.invasion_rates > 0]
    return list(state.orbit.states[0] + newcomers)


def starts_around(point: Equilibrium, near: bool, far: bool) -> list[Array]:
    """Starts on the equilibrium's own face, in two opposite directions."""
    tilt = np.cos(1 + 2.4 * np.arange(len(point.state)))
    distances = [0.01, -0.01] * near + [2.0, -2.0] * far
    return [point.state * np.exp(distance * tilt) for distance in distances]


def _instability(point: Equilibrium) -> int:
    block = point.jacobian[np.ix_(point.present, point.present)]
    if not block.size or not np.isfinite(block).all():
        return 0
    rates = np.linalg.eigvals(block)
    return int((rates.real > PRECISION * np.abs(rates).max()).sum())


def _of_point(point: Equilibrium) -> State:
    rates, absent = point.invasion_rates.copy(), np.flatnonzero(~point.present)
    block = point.jacobian[np.ix_(absent, absent)]
    for place, sources in _supplied(block[None]):
        growth = np.linalg.eigvals(block[np.ix_(sources, sources)]).real.max()
        rates[absent[place]] = growth * (abs(growth) > PRECISION * np.abs(block).max())
    return State(point.state, rates, _instability(point), point=point)


def _of_orbit(vector_field: VectorField, orbit: Orbit) -> State:
    states, absent = orbit.states[:-1], np.flatnonzero(~orbit.present)
    blocks = vector_field.linearise(states).jacobian[:, absent][:, :, absent]
    along = np.einsum("kii->ki", blocks).copy()
    for place in np.flatnonzero(~np.isfinite(along).all(axis=0)).tolist():
        stock = absent[place]
        nearby = np.array([vector_field.introductions(state, stock) for state in states])
        slopes = vector_field.linearise(nearby.reshape(-1, vector_field.size)).jacobian[:, stock, stock]
        along[:, place] = limit(slopes.reshape(nearby.shape[:2]).T)
    means = along.mean(axis=0)
    for place, sources in _supplied(blocks):
        means[place] = _floquet_exponent(blocks[:, sources][:, :, sources], orbit.period)
    rates = np.full(vector_field.size, np.nan)
    rates[absent] = np.where(np.abs(means) < ZERO_ON_CYCLE * np.abs(along).mean(axis=0), 0.0, means)
    return State(orbit.mean, rates, orbit.turn.unstable_dimension, orbit=orbit)


def _supplied(blocks: Array) -> list[tuple[int, Indices]]:
    """Each absent stock that gains from other absent ones, as by migration, with all of its sources.

    Such stocks invade together, at the rate of their joint linear system.
    """
    links = (blocks > 0).any(axis=0) & ~np.eye(blocks.shape[1], dtype=bool)
    if not links.any() or not np.isfinite(blocks).all():
        return []
    reach = np.isfinite(shortest_path(links, unweighted=True))
    return [(place, np.flatnonzero(row)) for place, row in enumerate(reach) if row.sum() > 1]


def _floquet_exponent(blocks: Array, period: float) -> float:
    """The largest, of dz/dt = A(t) z with A sampled evenly over a period; to second order in the spacing."""
    product, growth = np.eye(blocks.shape[1]), 0.0
    for factor in expm(blocks * period / len(blocks)):
        product = factor @ product
        size = np.abs(product).max()
        product, growth = product / size, growth + np.log(size)
    return float((growth + np.log(np.abs(np.linalg.eigvals(product)).max())) / period)
