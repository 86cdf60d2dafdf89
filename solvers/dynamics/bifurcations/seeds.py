"""Starts for the branches of f(x, p) = 0. A branch reaches an end of the range, meets another, or is closed.

So there are three kinds: the roots x at each end; a step along the second null vector of [df/dx, df/dp] at a
crossing (Keller's branch switching); and roots (x, p) from scattered starts, with p as an unknown.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.family import GENERIC, Family
from solvers.dynamics.bifurcations.special import Special
from solvers.dynamics.equilibria import Equilibria, find_equilibria
from solvers.dynamics.equilibria.communities import all_faces
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.curves import correct
from solvers.numerics.multistart import roots_from_many, scattered

STARTS_PER_STOCK = 32
START_BUDGET = 4000
WITHIN_REACH = 12.0
"""Further out, in log stocks, the equations may only be fading to zero."""
ARRIVALS = np.log([1e-3, 1e-5])
"""Sizes at which to look for a stock that has just invaded."""
SIDESTEP = 0.01
"""How far from a crossing the other branch is sought."""
NEAR, EXACT = 2e-3, 1e-7
"""How far a start may be from a known branch that holds it: between its samples, and at its end."""


@dataclass(frozen=True)
class Seed:
    present: Mask
    point: Array
    remoteness: int = 0
    """How far its branch is from being stable. A large model's remote branches are left out."""
    tolerance: float = NEAR
    """Within this distance of a known branch, it is on that branch."""


def slices(family: Family) -> list[tuple[float, Equilibria]]:
    """All the equilibria at the two ends of the range, and for a large model in between."""
    (length,) = family.lengths
    positions = [0.0, length, GENERIC * length] if family.large else [0.0, length]
    return [(position, find_equilibria(*family.member(np.array([position])))) for position in positions]


def from_slice(family: Family, position: float, found: Equilibria) -> list[Seed]:
    at_end = position in (0, family.lengths[0])
    return [
        Seed(
            point.present,
            family.point(point.state, position),
            point.unstable_dimension,
            EXACT if at_end and point.type != "degenerate" else NEAR,
        )
        for point in found.points
        if point.directions is None
    ]


def without_stocks(family: Family) -> list[Seed]:
    """The one equilibrium of a seasonal model that is not treated as a cycle."""
    return [] if family.model.signed.any() else [Seed(family.model.signed, np.zeros(family.size + 1))]


def from_scatter(family: Family) -> list[Seed]:
    """Newton's method with the parameter free, which is drawn to an isola however narrow that is."""
    faces = [face for face in all_faces(family.model.signed) if face.any() and family.face(face).invariant]
    if not faces:
        return []
    counts = [min(STARTS_PER_STOCK * int(face.sum()), START_BUDGET // len(faces)) for face in faces]
    present = np.repeat(faces, counts, axis=0)
    settings = np.repeat([family.setting(face) for face in faces], counts, axis=0)
    half = family.lengths[0] / 2

    def unfolded(points: Array) -> Array:
        """The last unknown is an angle, which keeps the parameter inside its range."""
        return np.column_stack([points[:, :-1], half * (1 + np.sin(points[:, -1] / half))])

    def residual(points: Array, starts: Indices) -> tuple[Array, Array]:
        errors, slopes = family.balances(unfolded(points), settings[starts])
        slopes[:, :, -1] *= np.cos(points[:, -1:] / half)
        return errors, slopes

    angles = half * np.arcsin(np.random.default_rng(0).uniform(-1, 1, len(present)))
    points, converged = roots_from_many(
        residual, np.column_stack([scattered(*present.shape) * present, angles])
    )
    points = unfolded(points)
    converged &= (np.abs(points[:, :-1]).max(axis=1) < WITHIN_REACH) & (
        np.abs(points[:, -1] - half) < half - NEAR
    )
    return [
        Seed(face, point, family.size + 1)
        for face, point in zip(present[converged], points[converged], strict=True)
    ]


def from_crossing(family: Family, branch: Branch, special: Special) -> list[Seed]:
    """A start on the other branch through a transcritical point or a pitchfork."""
    if special.kind not in ("transcritical", "pitchfork") or special.block is None:
        return []
    present = branch.present
    if special.block.absent:
        present = family.joined(present, special.stocks)
        normal = np.eye(family.size + 1)[special.stocks[0]]
        arriving = np.append(present & ~branch.present, False)
        attempts = [(np.where(arriving, size, special.point), normal) for size in ARRIVALS]
    else:
        k = int(special.place)
        along = branch.curve.tangents[k]
        normal = np.linalg.svd(np.vstack([branch.curve.system(special.point)[1], along]))[2][-1]
        attempts = [(special.point + side * SIDESTEP * normal, normal) for side in (1, -1)]
    setting = family.setting(present)
    for guess, normal in attempts:
        found = correct(lambda point: family.balance(point, setting), guess, normal)
        if found and 0 <= found.point[-1] <= family.lengths[0]:
            return [Seed(present, found.point, 0 if special.changes_stability else 2)]
    return []
