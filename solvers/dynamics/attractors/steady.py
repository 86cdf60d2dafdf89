"""Whether a path has come to rest, with some stocks perhaps dying out."""

import numpy as np

from solvers.dynamics.attractors.limit_sets import SteadyState
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask

NEAR = 1e-6
"""How close, in logs, a path must have come to an equilibrium."""
FACE_DEPTH = 60.0
"""How far dying stocks' logs are lowered, all alike, to see the face that they leave behind."""
ZERO = 1e-12
"""A rate below this share of the fastest rate is zero."""
NEWTON_STEPS = 40


def onto_face(logs: Array, dying: Mask) -> Array:
    return logs - FACE_DEPTH * dying


def equilibrium_near(motion: Motion, logs: Array, dying: Mask, reach: float) -> tuple[Array, float] | None:
    """An equilibrium of the surviving stocks within `reach`, by Newton's method, and its precision."""
    point, alive, precision = onto_face(logs, dying), ~dying, 0.0
    for count in range(NEWTON_STEPS if alive.any() else 0):
        growth, jacobian = (
            motion.growth(point[None])[0][alive],
            motion.jacobian(point[None])[0][alive][:, alive],
        )
        if not np.isfinite(jacobian).all() or not np.isfinite(growth).all():
            return None
        sizes = np.abs(jacobian).sum(axis=1)
        if (np.abs(growth) > reach * sizes).any():
            return None
        if (np.abs(growth) <= 4e-16 * sizes * (1 + np.abs(point[alive]).max())).all():
            return point, 10 * precision * (count > 3)  # only a multiple root takes so many steps
        sizes[sizes == 0] = 1.0
        step = np.linalg.lstsq(jacobian / sizes[:, None], -growth / sizes, rcond=1e-14)[0]
        if np.abs(jacobian @ step + growth).max() > ZERO * sizes.max():
            return None
        if 0 < precision <= np.abs(step).max():  # rounding has taken over, as it does near a multiple root
            break
        point[alive] += step
        precision = float(np.abs(step).max())
        if np.abs(point - logs)[alive].max() > reach:
            return None
    return point, precision


def steady_state_at(
    motion: Motion, point: Array, precision: float, dying: Mask, rate_scale: float
) -> SteadyState | None:
    """None if a dying stock would recover at this equilibrium."""
    if (~(motion.growth(point[None])[0][dying] <= ZERO * rate_scale)).any():
        return None
    rates, _ = modes(motion, point, dying)
    unstable = bool(
        rates.size and rates.real.max() > ZERO * np.abs(rates).max() + 10 * precision * rate_scale
    )
    state, catch = motion.states(np.where(dying, -np.inf, point)), motion.catch(point[None])[0]
    catch[np.flatnonzero(motion.present)[dying]] = 0.0
    return SteadyState(state, catch, unstable, precision)


def modes(motion: Motion, point: Array, dying: Mask) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of the surviving stocks."""
    rates, vectors = np.linalg.eig(motion.jacobian(point[None])[0][~dying][:, ~dying])
    return rates, vectors


def depends_on_ratios(motion: Motion, logs: Array, dying: Mask, rate_scale: float) -> bool:
    """Whether dying stocks still affect growth however rare they are, so that their decline could reverse."""
    return not (np.abs(motion.jacobian(onto_face(logs, dying)[None])[0][:, dying]) <= ZERO * rate_scale).all()


def circles(motion: Motion, logs: Array, point: Array, dying: Mask) -> bool:
    """Whether the path keeps a measurable distance from a centre, which neither attracts nor repels."""
    rates, _ = modes(motion, point, dying)
    centre = (np.abs(rates.real) < ZERO * np.abs(rates.imag)).any()
    return bool(centre and np.abs(logs - point)[~dying].max() > 1e-9)


def is_marginal(motion: Motion, point: Array, rate_scale: float) -> Mask:
    """The stocks whose growth is zero at `point`, so that for a rare one higher-order terms decide."""
    return np.abs(motion.growth(point[None])[0]) <= ZERO * rate_scale


def is_fading(logs: Array) -> Mask:
    """The stocks that fell at least like a power of time to the very end of a window."""
    return logs[len(logs) * 7 // 8] - logs[-1] > 0.01
