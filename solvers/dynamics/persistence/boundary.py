"""The equilibria, cycles and irregular motion that lack some stock.

Equilibria f(x) = 0, or in a seasonal model the solutions with x(t + period) = x(t), are solved for face by
face. Whatever else attracts within a face is found by simulation from beside them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from solvers.dynamics.attractors.coordinates import motion_of, to_logs
from solvers.dynamics.attractors.limit_sets import Irregular, LimitSet, Unbounded, same_limit_set
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.search import IRREGULAR_COST, limit_set_of
from solvers.dynamics.equilibria import Equilibria, find_equilibria
from solvers.dynamics.equilibria.linear import linear_growth
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence import invasions, starts
from solvers.dynamics.persistence.periodic import has_all_faces, invariant_faces, periodic_orbits
from solvers.dynamics.persistence.planar import cycles_around
from solvers.dynamics.persistence.rates import rates_at
from solvers.dynamics.persistence.states import State
from solvers.limits import MAX_BOUNDARY_SEARCHES
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Progress

MOST_SEARCHES = 4 * MAX_BOUNDARY_SEARCHES
"""Each boundary state takes about four."""


@dataclass(frozen=True)
class Boundary:
    field: VectorField
    states: list[State]
    """The equilibria and cycles."""
    interior: list[State]
    """The equilibria or yearly solutions that hold every stock."""
    singular: list[State]
    """The state with no stocks, where the equations are undefined there."""
    unbounded: list[Mask]
    """Faces on which stocks grow without bound."""
    all_faces: bool
    exact: bool = False
    """Whether the equilibria were solved for without a search."""
    linear: bool = False
    """Whether growth per head is linear. Any average then equals the rate at the face's equilibrium."""
    complete: bool = True
    """Whether no search stopped at its limit."""
    irregular: tuple[State, ...] = ()
    unsettled: tuple[Mask, ...] = ()
    """Faces that hold motion whose invasion rates cannot be measured."""

    @property
    def exhaustive(self) -> bool:
        return self.all_faces and self.complete

    @cached_property
    def loops(self) -> list[list[State]]:
        return invasions.loops(self.states)

    @property
    def has_deep_decline(self) -> bool:
        singular = (*self.singular, *(s for s in self.states if not s.point or s.point.type == "singular"))
        return any(starts.sinks_before_turning(self.field, state) for state in singular)


@np.errstate(all="ignore")
def survey(source: Equilibria | VectorField, progress: Progress, interior: bool = True) -> Boundary:
    """From a model's equilibria if they are at hand, or else from its vector field.

    Without `interior`, the yearly solutions that hold every stock are not sought.
    """
    if isinstance(source, VectorField) and source.model.equations.seasonal:
        faces = [face for face in invariant_faces(source) if interior or not face.all()]
        far = [
            start for face in faces if face.any() and not face.all() for start in starts.outside(source, face)
        ]
        return _explored(_yearly(source, faces), far, progress)
    if isinstance(source, VectorField):
        source = find_equilibria(source.model, source.effort, progress=lambda _, stage: progress(0.0, stage))
    boundary = _steady(source)
    return boundary if boundary.linear else _explored(boundary, [], progress)


def _steady(found: Equilibria) -> Boundary:
    field = found.field
    states = [State.of_point(field, point) for point in found.points]
    boundary = [state for state in states if not state.present.all()]
    undefined = any(face.cause == "undefined" and not face.present.any() for face in found.empty_faces)
    empty = np.zeros((1, field.size))
    origin = State("equilibrium", empty[0] > 0, empty[0], np.zeros(1), empty, np.nan * empty[0])
    return Boundary(
        field,
        boundary,
        [state for state in states if state.present.all()],
        [origin] if undefined else [],
        list(_without_an_end(found, boundary)),
        found.all_faces,
        found.exact,
        linear=linear_growth(field, np.ones(field.size, dtype=bool)) is not None,
        complete=not found.crowded,
    )


def _without_an_end(found: Equilibria, states: list[State]) -> Iterator[Mask]:
    """A face on which the stocks stay bounded holds an equilibrium that none of its stocks can invade."""
    if found.field.size == 1 or not states:
        return
    present = np.array([state.present for state in states])
    invading = np.array([state.invasion_rates > 0 for state in states])
    for empty in found.empty_faces:
        if empty.cause in ("undefined", "not-invariant", "other-total"):
            continue
        face, within = empty.present, (present <= empty.present).all(axis=1)
        if within.any() and invading[within][:, face].any(axis=1).all() and found.field.face(face).invariant:
            points = [state.point for state in compress(states, np.ravel(within)) if state.point]
            if all((rates_at(found.field, point, face)[face] > 0).any() for point in points):
                yield face


def _yearly(field: VectorField, faces: list[Mask]) -> Boundary:
    states = [State.of_orbit(field, orbit) for orbit in periodic_orbits(field, faces)]
    origin = [] if field.signed.any() else [State.of_empty_seasons(field)]
    return Boundary(
        field,
        origin * any(not face.any() for face in faces)
        + [state for state in states if not state.present.all()],
        [state for state in states if state.present.all()],
        [] if field.face(field.signed).defined else origin,
        [],
        has_all_faces(field),
    )


def _explored(boundary: Boundary, further: list[Array], progress: Progress) -> Boundary:
    """With all that simulations reach from `further` starts, and from each state as it is found."""
    field, states, unbounded = boundary.field, list(boundary.states), list(boundary.unbounded)
    known: list[LimitSet] = [state.orbit for state in states if state.orbit]
    irregular, unsettled, work, done = [], [], 0, 0.0

    def follow(start: Array) -> LimitSet | None:
        return limit_set_of(field, start, lambda *_: progress(done, "searching the boundary"))

    def searches() -> Iterator[tuple[Mask, LimitSet | None]]:
        nonlocal done
        for k, state in enumerate(states):  # the list grows as cycles are found
            done = max(done, k / len(states))
            orbits = _planar_cycles(field, state)
            yield from ((state.present, orbit) for orbit in orbits)
            yield from ((state.present, follow(s)) for s in _starts_beside(field, state, bool(orbits)))
        yield from ((~field.absent(start), follow(start)) for start in further)

    for face, end in searches():
        if isinstance(end, Unbounded):
            unbounded.append(face)
        elif end is None:
            unsettled.append(face)
        elif not end.present.all() and not any(same_limit_set(end, other, field) for other in known):
            known.append(end)  # one with every stock was filled by migration
            if isinstance(end, Orbit):
                states.append(State.of_orbit(field, end))
            elif isinstance(end, Irregular) and end.cause == "recurrent":
                irregular.append(State.of_irregular(field, end))
            elif isinstance(end, Irregular) and end.cause != "heteroclinic":
                unsettled.append(end.present)
        if (work := work + (IRREGULAR_COST if isinstance(end, Irregular) else 1)) > MOST_SEARCHES:
            boundary = replace(boundary, complete=False)
            break
    return replace(
        boundary, states=states, unbounded=unbounded, irregular=tuple(irregular), unsettled=tuple(unsettled)
    )


def _is_planar(field: VectorField, state: State) -> bool:
    return bool(state.present.sum() == 2 and not field.model.equations.seasonal)


def _planar_cycles(field: VectorField, state: State) -> list[Orbit]:
    if not (state.point and _is_planar(field, state) and field.face(state.present).invariant):
        return []
    return cycles_around(motion_of(field, state.present), to_logs(field, state.mean)[state.present])


def _starts_beside(field: VectorField, state: State, encircled: bool) -> list[Array]:
    """To find what lies round a state in its own face, and what follows the invasion of a cycle."""
    chosen = [start for start in starts.invasions(field, state) if field.absent(start).any()]
    planar = _is_planar(field, state)
    distances = [starts.NEAR] * bool(state.instability and not (planar and (state.orbit or encircled)))
    distances += [starts.FAR] * bool(state.point and not planar)
    if distances and state.present.sum() >= 2 and field.face(state.present).invariant:
        chosen += starts.around(field, state.samples[0], *distances)
    return chosen
