"""The largest Lyapunov exponent: the mean growth rate of log |v|, where dv/dt = (dg/du) v along the path.

u holds log stocks and g is growth per head. The tangent v is renormalised as it goes (Benettin, Galgani,
Giorgilli and Strelcyn 1980).
"""

import numpy as np

from solvers.dynamics.attractors.limit_sets import Irregular
from solvers.schema import Progress

BATCHES = 16
STEPS_A_BATCH = 64
SHEAR = 3.0
"""The logarithm of a stretching that regular motion can show too. It bounds the error from below."""
LENGTH = 2.0
"""The whole run, in units of the stretch that the search last looked at."""


def largest_exponent(end: Irregular, progress: Progress) -> tuple[float, float] | None:
    """The exponent per unit time, and its standard error from batch means. None if the path breaks off."""
    motion = end.motion
    logs, alive = end.logs[-1, motion.present], ~end.lost[motion.present]
    if not alive.any() or not np.isfinite(logs).all():
        return None
    step = LENGTH * (end.times[-1] - end.times[0]) / (BATCHES * STEPS_A_BATCH)
    if end.field.model.equations.seasonal and (period := end.field.model.period):
        step = period * max(round(step / period), 1)  # each run starts a year
    floor = np.where(alive, -np.inf, logs)
    tangent, stretches = np.cos(np.arange(motion.size)) * alive, np.zeros((BATCHES + 1) * STEPS_A_BATCH)
    for k in range(len(stretches)):
        progress(0.6 + 0.4 * k / len(stretches), "estimating the Lyapunov exponent")
        if (carried := motion.carry(np.maximum(logs, floor), tangent, step)) is None:
            return None
        logs, tangent = carried[0], carried[1] * alive
        stretches[k] = np.linalg.norm(tangent)
        if not stretches[k]:
            return None
        tangent /= stretches[k]
    # The first batch only turns the tangent into the direction of fastest growth.
    rates = np.log(stretches).reshape(-1, STEPS_A_BATCH).mean(axis=1)[1:] / step
    least_error = SHEAR / (step * BATCHES * STEPS_A_BATCH)
    return float(rates.mean()), float(max(rates.std(ddof=1) / np.sqrt(BATCHES), least_error))
