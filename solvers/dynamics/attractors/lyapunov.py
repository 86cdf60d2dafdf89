"""The largest Lyapunov exponent, from a tangent vector renormalised as it goes (Benettin's method)."""

import numpy as np

from solvers.dynamics.attractors.fates import Wandering

BATCHES = 16
STEPS_A_BATCH = 64
LENGTH = 2.0
"""The whole run, in units of the stretch that the search last looked at."""


def largest_exponent(fate: Wandering) -> tuple[float, float] | None:
    """The exponent per unit time, and its standard error from batch means. None if the path breaks off."""
    motion = fate.motion
    logs, alive = fate.logs[-1, motion.present], ~fate.lost[motion.present]
    if not alive.any() or not np.isfinite(logs).all():
        return None
    step = LENGTH * (fate.times[-1] - fate.times[0]) / (BATCHES * STEPS_A_BATCH)
    floor = np.where(alive, -np.inf, logs)
    tangent, stretches = np.cos(np.arange(motion.size)) * alive, np.zeros((BATCHES + 1) * STEPS_A_BATCH)
    for k in range(len(stretches)):
        if (carried := motion.carry(np.maximum(logs, floor), tangent, step)) is None:
            return None
        logs, tangent = carried[0], carried[1] * alive
        stretches[k] = np.linalg.norm(tangent)
        if not stretches[k]:
            return None
        tangent /= stretches[k]
    # The first batch only turns the tangent into the direction of fastest growth.
    rates = np.log(stretches).reshape(-1, STEPS_A_BATCH).mean(axis=1)[1:] / step
    return float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(BATCHES))
