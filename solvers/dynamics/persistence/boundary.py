"""The equilibria and cycles that lack some stock, with the rates at which the absent stocks invade."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.dynamics.attractors.limit_sets import Cycle, Irregular, Unbounded
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.equilibria import Equilibria, Equilibrium
from solvers.dynamics.equilibria.linear import linear_growth
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import Motion
from solvers.dynamics.persistence.planar import cycles_around
from solvers.dynamics.persistence.rates import rates_at, rates_over
from solvers.limits import MAX_BOUNDARY_SEARCHES
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import ROOT_PRECISION, SAME_POINT
from solvers.schema import Progress

NEWCOMER = 1e-3
"""The share of its natural size at which an invader is introduced."""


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
    equilibria: Equilibria
    states: list[State]
    irregular: list[Mask]
    """Faces that hold motion which is neither an equilibrium nor a cycle."""
    unbounded: list[Mask]
    complete: bool = True
    """Whether every face that could hold a cycle was searched."""

    @property
    def field(self) -> VectorField:
        return self.equilibria.field


def survey(found: Equilibria, progress: Progress) -> Boundary:
    field = found.field
    states = [_of_point(field, point) for point in found.points if not point.present.all()]
    boundary = Boundary(found, states, [], [])
    # Where growth per head is linear, any average equals the rate at the face's equilibrium.
    if linear_growth(field, np.ones(field.size, dtype=bool)) is not None:
        return boundary
    searched = 0
    for k, state in enumerate(boundary.states):  # the list grows as cycles are found
        if state.present.sum() < 2 or not field.face(state.present).invariant:
            continue
        if (searched := searched + 1) > MAX_BOUNDARY_SEARCHES:
            boundary.complete = False
            break
        progress(k / len(boundary.states), "searching the boundary for cycles")
        for orbit in _orbits_from(field, state, boundary):
            known = (other.orbit.maximum for other in boundary.states if other.orbit is not None)
            if not any(np.allclose(orbit.maximum, maximum, rtol=SAME_POINT, atol=0) for maximum in known):
                boundary.states.append(_of_orbit(field, orbit))
    return boundary


def _orbits_from(field: VectorField, state: State, boundary: Boundary) -> Iterator[Orbit]:
    """The cycles round an equilibrium, or those that follow the invasion of a cycle."""
    if state.point is None:
        starts = [start for start in invasions_of(field, state) if not start.all()]
    else:
        planar = state.present.sum() == 2
        starts = starts_around(state.point, near=state.instability > 0, far=not planar)
        if planar:
            motion = Motion(field.model, field.effort, state.present)
            yield from cycles_around(motion, np.log(state.mean[state.present]))
    for start in starts:
        end = limit_set_of(field, start)
        if isinstance(end, Cycle) and not end.orbit.present.all():  # migration can fill the rest
            yield end.orbit
        elif isinstance(end, Irregular) and end.cause != "heteroclinic" and end.lost.any():
            boundary.irregular.append(~end.lost)
        elif isinstance(end, Unbounded):
            boundary.unbounded.append(start > 0)


def invasions_of(field: VectorField, state: State) -> list[Array]:
    """A start on a cycle for each stock that can invade it. Stocks can coexist there with no equilibrium."""
    if state.orbit is None:
        return []
    newcomers = np.diag(NEWCOMER * field.scales)[state.invasion_rates > 0]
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
    return int((rates.real > ROOT_PRECISION * np.abs(rates).max()).sum())


def _of_point(field: VectorField, point: Equilibrium) -> State:
    return State(point.state, rates_at(field, point), _instability(point), point=point)


def _of_orbit(field: VectorField, orbit: Orbit) -> State:
    return State(orbit.mean, rates_over(field, orbit), orbit.turn.unstable_dimension, orbit=orbit)
