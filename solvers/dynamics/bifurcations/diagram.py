"""Every branch of equilibria f(x, p) = 0 over the range of p, joined up at their special points.

Each is traced on its own face by pseudo-arclength continuation (Keller 1977). In log stocks, a branch that
loses a stock is an asymptote, which ends at a transcritical point of the smaller face.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from solvers.dynamics.bifurcations import seeds
from solvers.dynamics.bifurcations.branch import Branch, examine
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.seeds import Seed
from solvers.dynamics.bifurcations.special import Special
from solvers.dynamics.equilibria import Equilibria
from solvers.dynamics.equilibria.communities import all_faces
from solvers.dynamics.equilibria.point import EmptyFace, Root, analyse
from solvers.limits import MAX_BRANCHES
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.continuation import AXIS_STEP, FLAT, asymptote, trace
from solvers.numerics.curves import Curve, correct
from solvers.numerics.tolerances import FLAT_DIRECTION, SAME_POINT
from solvers.schema import Progress, no_progress

RUNAWAY = 0.02
"""On an asymptote, a log stock whose share of the tangent passes this is one that runs away."""
SAME_VALUE = 1e-9
"""Two points of one branch are distinct if their positions on the axis differ by more."""
SAME_LIMIT = 1e-2
"""For the stocks at the end of an asymptote, which settle more slowly than the parameter may."""


@dataclass
class Diagram:
    family: Family
    branches: list[Branch] = field(default_factory=list)
    specials: list[Special] = field(default_factory=list)
    partial: bool = False
    """Whether branches were left out, because the model is large or they are too many."""
    continuum: bool = False
    """Whether some equilibria form a continuum all along the range."""
    untraced: bool = False
    """Whether some start gave no branch."""

    def equilibria_at(self, position: float) -> Equilibria | None:
        """All of them, read off the branches, which saves a search. None if the branches may lack some."""
        family, ends = self.family, {end for branch in self.branches for end in branch.curve.ends}
        if self.partial or self.continuum or self.untraced or ends & {"stalled", "out-of-reach"}:
            return None
        if family.period or family.held:
            return None
        roots, across = [], np.eye(family.size + 1)[-1]
        for branch in self.branches:
            points = branch.points
            for k in np.flatnonzero(np.diff(points[:, -1] > position)):
                chord = points[k + 1] - points[k]
                guess = points[k] + chord * (position - points[k, -1]) / chord[-1]
                found = correct(branch.curve.system, guess, across)
                if found is None or np.abs(found.point - guess).max() > np.abs(chord).max():
                    return None
                roots.append(Root(family.states(found.point, branch.present)))
        occupied = {((root.state > 0) | family.model.signed).tobytes() for root in roots}
        empty = [
            EmptyFace.of(family.face(f))
            for f in all_faces(family.model.signed)
            if f.tobytes() not in occupied
        ]
        field = family.field_at(position)
        return Equilibria(field, analyse(field, roots), empty, exact=False, all_faces=True)


def draw(family: Family, progress: Progress = no_progress) -> Diagram:
    large = family.large
    progress(0, "finding starts")
    slices = [] if family.period else seeds.slices(family)
    continua = [any(point.directions is not None for point in found.points) for _, found in slices]
    diagram = Diagram(family, partial=large, continuum=bool(slices) and all(continua))
    diagram.untraced = any(continua) or any(found.crowded for _, found in slices)
    waiting = [seed for position, found in slices for seed in seeds.from_slice(family, position, found)]
    waiting += seeds.without_stocks(family) if family.period else [] if large else seeds.from_scatter(family)
    while waiting := [seed for seed in waiting if not large or seed.remoteness <= 1]:
        if len(diagram.branches) == MAX_BRANCHES:
            diagram.partial = True
            break
        progress(1 - 1 / (1 + len(diagram.branches) / 2 ** min(family.size, 6)), "following the branches")
        seed = waiting.pop(min(range(len(waiting)), key=lambda k: waiting[k].remoteness))
        if not family.face(seed.present).invariant:
            continue
        curve = _curve_through(family, seed)
        # At a pole in the parameter, rounding makes the equations seem to hold for any stocks.
        if curve is None or ("stalled" in curve.ends and np.ptp(curve.points[:, -1]) < FLAT):
            diagram.untraced = True
            continue
        if family.held and not family.held.shared_by(family.states(curve.points[0], seed.present)):
            continue
        if any(
            _retraces(curve, known.curve)
            for known in diagram.branches
            if (known.present == seed.present).all()
        ):
            continue
        branch = examine(family, seed.present, curve)
        diagram.branches.append(branch)
        waiting = _off(waiting, [branch]) + _off(_branching_off(family, branch), diagram.branches)
    diagram.branches.sort(key=lambda b: (b.present.sum(), (~b.present).tolist(), b.points[:, -1].min()))
    _join(diagram)
    return diagram


def _curve_through(family: Family, seed: Seed) -> Curve | None:
    """Most branches that lack a stock do not depend on the parameter, and need no steps."""
    setting, (length,) = family.setting(seed.present), family.lengths
    system, along = partial(family.balance, setting=setting), np.eye(family.size + 1)[-1]
    if not system(seed.point)[1][:, -1].any() and (start := correct(system, seed.point, along)):
        points = np.tile(start.point, (math.ceil(length / AXIS_STEP) + 1, 1))
        points[:, -1] = np.linspace(0, length, len(points))
        errors, slopes = family.balances(points, setting)
        same = (errors == errors[0]).all() and (slopes == slopes[0]).all()
        if same and np.linalg.svd(system(start.point)[1], compute_uv=False)[-1] > FLAT_DIRECTION:
            return Curve(system, points, np.tile(along, (len(points), 1)), ("range", "range"))
    return trace(system, seed.point, family.lengths)


def _retraces(curve: Curve, known: Curve) -> bool:
    """Interpolation is coarse along an asymptote, so a start there can seem to be new."""
    rows = len(curve.points) // 3, 2 * len(curve.points) // 3
    return all(known.passes_through(curve.points[k], curve.tangents[k]) for k in rows)


def _off(candidates: list[Seed], branches: list[Branch]) -> list[Seed]:
    """Those that lie on none of the branches."""
    by_face: dict[bytes, list[int]] = defaultdict(list)
    for k, seed in enumerate(candidates):
        by_face[seed.present.tobytes()].append(k)
    known: set[int] = set()
    for branch in branches:
        if rows := by_face.get(branch.present.tobytes()):
            distances = branch.curve.distances(np.array([candidates[k].point for k in rows]))
            for k, distance in zip(rows, distances, strict=True):
                if distance <= candidates[k].tolerance:
                    known.add(k)
    return [seed for k, seed in enumerate(candidates) if k not in known]


def _branching_off(family: Family, branch: Branch) -> list[Seed]:
    if family.period:  # the branches that meet it are of cycles
        return []
    found = [seed for special in branch.specials for seed in seeds.from_crossing(family, branch, special)]
    for end in (0, -1):
        if branch.curve.ends[end] == "asymptote":
            limit, vanishing, exploding = _runaways(family, branch, end)
            if not exploding.any() and 0 < limit[-1] < family.lengths[0]:
                remoteness = int(branch.unstable_dimension[end]) * 2
                found.append(Seed(branch.present & ~vanishing, limit, remoteness))
    return found


def _runaways(family: Family, branch: Branch, end: int) -> tuple[Array, Mask, Mask]:
    """The point that an end tends to, the stocks that vanish on the way, and those that explode."""
    heading = branch.curve.tangents[end, :-1] * (-1 if end == 0 else 1)
    limit = asymptote(branch.curve, end, len(heading))
    vanishing, exploding = (heading < -RUNAWAY) & ~family.model.signed, np.abs(heading) > RUNAWAY
    exploding &= ~vanishing
    limit[:-1] = np.where(vanishing, 0, np.where(exploding, branch.curve.points[end, :-1], limit[:-1]))
    return limit, vanishing, exploding


def _join(diagram: Diagram) -> None:
    """List each special point once, with all the branches that meet there."""
    for number, branch in enumerate(diagram.branches):
        for special in branch.specials:
            _enter(diagram, special, number)
    for number, branch in enumerate(diagram.branches):
        for end in (0, -1):
            if branch.curve.ends[end] == "asymptote":
                _close(diagram, number, end)
        for special in diagram.specials:
            if special.kind == "pitchfork" and (special.present == branch.present).all():
                passes = branch.curve.distances(special.point[None])[0] < seeds.NEAR
                special.branches = sorted({*special.branches, number} if passes else special.branches)
    diagram.specials.sort(key=lambda special: (special.position, special.present.sum()))


def _duplicate(diagram: Diagram, special: Special) -> Special | None:
    """The same point, as it was seen from another branch or in another group of stocks."""
    for other in diagram.specials:
        if (other.present != special.present).any() or (other.kind == "hopf") != (special.kind == "hopf"):
            continue
        gaps = np.abs(other.point - special.point)
        reach = SAME_LIMIT if special.block is None else SAME_POINT
        if gaps.max() < reach and gaps[-1] < (
            SAME_VALUE if special.branches == other.branches else SAME_POINT
        ):
            return other
    return None


def _enter(diagram: Diagram, special: Special, number: int) -> Special:
    special.branches = [number]
    known = _duplicate(diagram, special)
    if known is None:
        diagram.specials.append(special)
        return special
    known.branches = sorted({*known.branches, number})
    if special.block is not None and special.kind == known.kind:
        known.stocks = np.union1d(known.stocks, special.stocks)
    return known


def _close(diagram: Diagram, number: int, end: int) -> None:
    """An asymptote ends at a transcritical point of a smaller face, or else at a point of its own."""
    branch, (length,) = diagram.branches[number], diagram.family.lengths
    limit, vanishing, exploding = _runaways(diagram.family, branch, end)
    limit[-1] = np.clip(limit[-1], 0, length)
    left = branch.present & ~vanishing
    # Extrapolation leaves an error of about the square of the drift that remained.
    residual = float(branch.curve.tangents[end, -1] ** 2)
    stocks = np.flatnonzero(exploding if exploding.any() else vanishing)
    special = Special("infinity" if exploding.any() else "boundary", left, limit, residual, stocks)
    special.changes_stability = not branch.unstable_dimension[end]
    if _duplicate(diagram, special) or (FLAT < limit[-1] < length - FLAT and not branch.vertical):
        limit = _enter(diagram, special, number).point
    elif not branch.vertical:
        limit[-1] = length * round(limit[-1] / length)
    if not exploding.any():
        branch.limits[end] = (limit, left)
