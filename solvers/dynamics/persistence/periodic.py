"""The solutions of a seasonal model that repeat every year, stable or not: P(u) = u on each face.

P is the period map, and u holds log stocks. For one stock the roots are bracketed on a grid. For more,
Newton's method starts from the equilibria of the equations averaged over the year, and from scattered states.
This is shooting on the period map (Parker and Chua 1989).
"""

import numpy as np
from scipy.optimize import bisect

from solvers.dynamics.attractors.coordinates import motion_of, natural_logs
from solvers.dynamics.attractors.limit_sets import seasons_of
from solvers.dynamics.attractors.orbits import Orbit, close, turn_from
from solvers.dynamics.equilibria.communities import all_faces, chosen_faces
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import Motion
from solvers.limits import MAX_STOCKS_ALL_FACES
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.multistart import roots_from_many, scattered
from solvers.numerics.newton import StoppingRule, solve
from solvers.numerics.tolerances import SAME_POINT

GRID = 2 * np.sinh(np.linspace(-3.0, 2.4, 73))
"""Log sizes of one stock, relative to its natural size."""
NARROWED = 1e-3
"""The share of the grid's step to which a root is bracketed."""
AVERAGED_STARTS, SCATTERED_STARTS = 16, 3
SEASONS = 16
ROUGH = StoppingRule(tolerance=SAME_POINT, iterations=15, longest=10.0)
"""Near enough for shooting to finish."""


def has_all_faces(field: VectorField) -> bool:
    return bool((~field.signed).sum() <= MAX_STOCKS_ALL_FACES)


def invariant_faces(field: VectorField) -> list[Mask]:
    """Smallest first. A large model gets only each stock alone, all of them, and all but one."""
    everyone = np.ones((1, field.size), dtype=bool)
    faces = all_faces(field.signed) if has_all_faces(field) else chosen_faces(everyone, field.signed)
    return [face for face in faces if face.all() or field.face(face).invariant]


@np.errstate(all="ignore")
def periodic_orbits(field: VectorField, faces: list[Mask] | None = None) -> list[Orbit]:
    """Those on the given faces, or on all. The state with no stocks is not among them."""
    period, orbits = field.model.period or 1.0, []
    for present in invariant_faces(field) if faces is None else faces:
        if not present.any():
            continue
        motion, centre = motion_of(field, present), natural_logs(field)[present]
        if motion.size == 1:
            guesses = _bracketed(motion, centre, period)
        else:
            starts = [*_averaged(field, motion, centre), *centre + scattered(SCATTERED_STARTS, motion.size)]
            guesses = _distinct([root for start in starts for root in _newton(motion, start, period)])
        turns = (close(turn_from(motion, guess, period)) for guess in guesses)
        orbits += [Orbit(turn) for turn in turns if turn and turn.resolved]
    return orbits


def _bracketed(motion: Motion, centre: Array, period: float) -> list[Array]:
    def sign(offset: float) -> float:
        """Of the change over a year. A stock that cannot be followed for one has run out or blown up."""
        rows = motion.run(logs := centre + offset, period)
        return 1.0 if (motion.growth(logs[None])[0] if rows is None else rows[-1] - logs)[0] > 0 else -1.0

    changes = np.flatnonzero(np.diff([sign(offset) for offset in GRID]))
    return [centre + bisect(sign, *GRID[k : k + 2], xtol=NARROWED * (GRID[k + 1] - GRID[k])) for k in changes]


def _averaged(field: VectorField, motion: Motion, centre: Array) -> list[Array]:
    seasons = seasons_of(field, SEASONS)
    unit = np.abs(motion.jacobian(np.tile(centre, (SEASONS, 1)), seasons)).mean(axis=0).sum(axis=1)

    def residual(points: Array, _: Indices) -> tuple[Array, Array]:
        logs, times = np.tile(centre + points, (SEASONS, 1)), np.repeat(seasons, len(points))
        growth = motion.growth(logs, times).reshape(SEASONS, *points.shape).mean(axis=0)
        slopes = motion.jacobian(logs, times).reshape(SEASONS, *points.shape, -1).mean(axis=0)
        return growth / unit, slopes / unit[:, None]

    points, converged = roots_from_many(residual, scattered(AVERAGED_STARTS, motion.size))
    return _distinct(list(centre + points[converged]))


def _newton(motion: Motion, start: Array, period: float) -> list[Array]:
    def system(logs: Array) -> tuple[Array, Array]:
        if (turn := turn_from(motion, logs, period)) is None:
            return np.full(motion.size, np.nan), np.full((motion.size, motion.size), np.nan)
        return turn.gap, turn.derivative - np.eye(motion.size)

    root, converged = solve(system, start, ROUGH)
    return [root] if converged else []


def _distinct(points: list[Array]) -> list[Array]:
    return [p for k, p in enumerate(points) if all(np.abs(p - q).max() > SAME_POINT for q in points[:k])]
