"""Whether a path has come to an equilibrium, with some stocks perhaps dying out.

In log stocks u, du/dt = g(u), where g is growth per head. A steady state has g_i(u) = 0 for each surviving
stock, and g_j(u) <= 0 in the limit u_j -> -inf for each dying one. The eigenvalues of dg/du among the
survivors decide its stability. This is Lyapunov's first method.
"""

import numpy as np

from solvers.dynamics.attractors.limit_sets import SteadyState
from solvers.dynamics.attractors.orbits import MEASURABLE
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.newton import StoppingRule, newton
from solvers.numerics.tolerances import ROUNDING

NEAR = 1e-6
"""How close, in logs, a path must have come to an equilibrium."""
FACE_DEPTH = 60.0
"""How far dying stocks' logs are lowered, all alike, to see the face that they leave behind."""
ZERO_RATE = 1e-12
"""A rate below this share of the fastest rate is zero."""
EPSILON = 4e-16
"""The rounding error of growth per head, relative to its slopes and the logs that they multiply."""
FADING = 0.01
"""The least fall in a log over the last eighth of a window. A decline like 1/t falls by more."""
LOOK_AHEAD = np.append(0.0, np.geomspace(1.0, 1e4, 9))
"""In units of the model's fastest time scale."""
SIMPLE_ROOT_STEPS = 3
"""From close by, only a multiple root takes more steps of Newton's method."""
ERROR_A_STEP = 10.0
"""The error of a multiple root, at most, in units of the last step towards it."""
CURVATURE = 10.0
"""How far an error in a root can move its eigenvalues, in units of the fastest rate."""
TO_ROUNDING = StoppingRule(tolerance=EPSILON**2, iterations=60)
"""The steps go on until rounding ends them, because at a multiple root they only halve."""


def onto_face(logs: Array, dying: Mask) -> Array:
    return logs - FACE_DEPTH * dying


def equilibrium_near(motion: Motion, logs: Array, dying: Mask, reach: float) -> tuple[Array, float] | None:
    """An equilibrium of the surviving stocks within `reach`, by Newton's method, and its precision."""
    point, alive = onto_face(logs, dying), ~dying
    lengths: list[float] = []

    def step_at(survivors: Array) -> Array | None:
        point[alive] = survivors
        growth, slopes = motion.growth(point[None])[0][alive], motion.jacobian(point[None])[0]
        slopes = slopes[alive][:, alive]
        sizes = np.abs(slopes).sum(axis=1)
        near = (np.abs(growth) <= reach * sizes) & (np.abs(survivors - logs[alive]) <= reach)
        if not near.all() or not np.isfinite(sizes).all():
            return None
        if (np.abs(growth) <= EPSILON * sizes * (1 + np.abs(survivors).max())).all():
            return 0 * survivors
        sizes[sizes == 0] = 1.0
        step = np.linalg.lstsq(slopes / sizes[:, None], -growth / sizes, rcond=ROUNDING)[0]
        if np.abs(slopes @ step + growth).max() > ZERO_RATE * sizes.max():
            return None
        lengths.append(float(np.abs(step).max()))
        return 0 * step if lengths[-1] > min(lengths) else step

    if alive.any() and not newton(step_at, point[alive], TO_ROUNDING).converged:
        return None
    return point, ERROR_A_STEP * min(lengths) if len(lengths) > SIMPLE_ROOT_STEPS else 0.0


def steady_state_at(
    motion: Motion, point: Array, precision: float, dying: Mask, rate_scale: float
) -> SteadyState | None:
    """None if a dying stock would recover at this equilibrium."""
    if (~(motion.growth(point[None])[0][dying] <= ZERO_RATE * rate_scale)).any():
        return None
    rates, _ = modes(motion, point, dying)
    unstable = bool(
        rates.size and rates.real.max() > ZERO_RATE * np.abs(rates).max() + CURVATURE * precision * rate_scale
    )
    state, catch = motion.states(np.where(dying, -np.inf, point)), motion.catch(point[None])[0]
    present = motion.present.copy()
    present[motion.present] = ~dying
    catch[motion.present & ~present] = 0.0
    return SteadyState(state, present, catch, unstable, precision)


def modes(motion: Motion, point: Array, dying: Mask) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of the surviving stocks."""
    rates, vectors = np.linalg.eig(motion.jacobian(point[None])[0][~dying][:, ~dying])
    return rates, vectors


def depends_on_ratios(motion: Motion, logs: Array, dying: Mask, rate_scale: float) -> bool:
    """Whether dying stocks still affect growth however rare they are, so that their decline could reverse."""
    return not (
        np.abs(motion.jacobian(onto_face(logs, dying)[None])[0][:, dying]) <= ZERO_RATE * rate_scale
    ).all()


def keep_declining(motion: Motion, logs: Array, dying: Mask, rate_scale: float) -> bool:
    """Whether dying stocks whose ratios matter decline in every direction that their present rates lead to.

    One that declines more slowly than another comes to outnumber it, and may then recover.
    """
    growth = mean_growth(motion, _direction(logs, dying)) * dying
    ahead = (_direction(logs + time / rate_scale * growth, dying) for time in LOOK_AHEAD)
    return all((mean_growth(motion, point)[dying] <= ZERO_RATE * rate_scale).all() for point in ahead)


def mean_growth(motion: Motion, logs: Array) -> Array:
    """Growth per head. With seasons it is that over the coming year, and NaN if the year is not completed."""
    if not (period := motion.model.equations.seasonal and motion.model.period):
        return np.asarray(motion.growth(logs[None])[0])
    rows = motion.run(logs, period) if np.isfinite(logs).all() else None
    return np.nan * logs if rows is None else (rows[-1] - logs) / period


def _direction(logs: Array, dying: Mask) -> Array:
    """The dying stocks in the same order and ratios, but not too far apart or too deep to compute with."""
    order = np.flatnonzero(dying)[np.argsort(-logs[dying])]
    gaps = np.minimum(-np.diff(logs[order], prepend=np.inf), FACE_DEPTH)
    direction = logs.copy()
    direction[order] = -FACE_DEPTH - np.cumsum(gaps)
    return direction


def circles(motion: Motion, logs: Array, point: Array, dying: Mask) -> bool:
    """Whether the path keeps a measurable distance from a centre, which neither attracts nor repels."""
    rates, _ = modes(motion, point, dying)
    centre = (np.abs(rates.real) < ZERO_RATE * np.abs(rates.imag)).any()
    return bool(centre and np.abs(logs - point)[~dying].max() > MEASURABLE)


def is_marginal(motion: Motion, point: Array, rate_scale: float) -> Mask:
    """The stocks whose growth is zero at `point`, so that for a rare one higher-order terms decide."""
    return np.abs(motion.growth(point[None])[0]) <= ZERO_RATE * rate_scale


def is_fading(logs: Array) -> Mask:
    """The stocks that fell at least like a power of time to the very end of a window."""
    return logs[len(logs) * 7 // 8] - logs[-1] > FADING
