"""The roots of f(x) = 0, face by face: x_i = 0 for the absent stocks, and f_i(x) / x_i = 0 for the others.

Each face is solved exactly or searched, and the result says whether anything can have been missed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from solvers.dynamics.equilibria.communities import all_faces, assemble, chosen_faces
from solvers.dynamics.equilibria.conserved import HeldTotals
from solvers.dynamics.equilibria.linear import linear_growth, solve_linear
from solvers.dynamics.equilibria.point import EmptyFace, Equilibrium, Root, analyse
from solvers.dynamics.equilibria.search import MAX_ROOTS, search_faces
from solvers.dynamics.faces import Face, VectorField
from solvers.dynamics.stability import classify
from solvers.limits import MAX_STOCKS_ALL_FACES, MAX_STOCKS_ALL_LINEAR_FACES
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Progress, no_progress


@dataclass(frozen=True)
class Equilibria:
    field: VectorField
    points: list[Equilibrium]
    """Those with the fewest stocks first."""
    empty_faces: list[EmptyFace]
    """The faces that were examined and hold none."""
    exact: bool
    """Whether every face that was examined was solved exactly, without a search."""
    all_faces: bool
    """Whether every face was examined."""
    crowded: bool = False
    """Whether the search on some face stopped at its limit of roots."""
    assembled: bool = True
    """False if a large model has too many stable states for the invasions of each to be followed."""

    @property
    def complete(self) -> bool:
        return self.exact and self.all_faces


def find_equilibria(
    model: Model, effort: Array, guesses: Sequence[Array] = (), progress: Progress = no_progress
) -> Equilibria:
    """The non-negative equilibria of an autonomous model. `guesses` are further states to search from."""
    field = VectorField(model, effort)
    growth = linear_growth(field, np.ones(field.size, dtype=bool))
    starts = np.array(guesses, dtype=float).reshape(len(guesses), field.size)
    exhaustive = (~model.signed).sum() <= (
        MAX_STOCKS_ALL_FACES if growth is None else MAX_STOCKS_ALL_LINEAR_FACES
    )
    if exhaustive:
        faces, assembled = all_faces(model.signed), True
    else:
        settled, assembled = assemble(field)
        starts = np.vstack([settled, starts])
        faces = chosen_faces(starts > 0, model.signed)

    if growth is None:
        outcomes, exact, crowded = _face_by_face(field, faces, starts, progress)
    else:
        outcomes, exact, crowded = solve_linear(growth, faces), True, False
    points = analyse(field, [outcome for outcome in outcomes if isinstance(outcome, Root)])
    empty_faces = [outcome for outcome in outcomes if isinstance(outcome, EmptyFace)]
    return Equilibria(
        field, _without_edges_of_continua(points), empty_faces, exact, bool(exhaustive), crowded, assembled
    )


def sharing_totals(found: Equilibria, field: VectorField, held: HeldTotals) -> Equilibria:
    """From the equilibria of `held.model` to those of `field`, with their stability among like totals."""
    points, empty_faces = [], list(found.empty_faces)
    for point in found.points:
        if not held.shared_by(point.state):
            empty_faces.append(EmptyFace(point.present, "other-total", point.present))
            continue
        eigenvalues = held.without_pull(point.eigenvalues, point.state)
        if point.type not in ("singular", "continuum"):
            stability, kind = classify(eigenvalues)
            point = replace(point, stability=stability, type=kind)
        points.append(replace(point, eigenvalues=eigenvalues, jacobian=field.at(point.state).jacobian))
    return replace(found, field=field, points=points, empty_faces=empty_faces)


def _face_by_face(
    field: VectorField, faces: Mask, guesses: Array, progress: Progress
) -> tuple[list[Root | EmptyFace], bool, bool]:
    """The outcomes, whether all are exact, and whether some search stopped at its limit."""
    outcomes: dict[int, Sequence[Root | EmptyFace]] = {}
    searched: dict[int, Face] = {}
    exact = True
    for k, present in enumerate(faces):
        face = field.face(present)
        outcomes[k] = [EmptyFace.of(face)]
        if not face.defined:
            exact &= not present.all()
        elif face.leaks.any() and (face.barren or not present.any()):
            continue
        elif not present.any():
            outcomes[k] = [Root(np.zeros(field.size))]
        elif (growth := linear_growth(field, present)) is not None:
            outcomes[k] = solve_linear(growth, present[None])
        else:
            searched, exact = searched | ({} if face.barren else {k: face}), False
    found = search_faces(field, list(searched.values()), guesses, progress)
    outcomes |= {k: roots for k, roots in zip(searched, found, strict=True) if roots}
    return list(chain(*outcomes.values())), exact, any(len(roots) >= MAX_ROOTS for roots in found)


def _without_edges_of_continua(points: list[Equilibrium]) -> list[Equilibrium]:
    """A continuum that is only the edge of one on a larger face is part of that one."""
    continua = [point.present for point in points if point.directions is not None]
    if len(continua) < 2:
        return points
    faces = np.array(continua)

    def is_edge(point: Equilibrium) -> bool:
        neutral = point.present | (point.invasion_rates == 0)
        larger = (faces >= point.present).all(axis=1) & (faces != point.present).any(axis=1)
        return bool((larger & (faces <= neutral).all(axis=1)).any())

    return [point for point in points if point.directions is None or not is_edge(point)]
