"""Turn an optimum of the relaxed problem (see `problem.convexity`) into pulses that can really be fished.

An effort on a chord stands for quick switching between its two ends. Pulses of the same mean effort approach
its value as they get shorter.
"""

from dataclasses import replace

import numpy as np

from solvers.control.direct.collocation import collocate
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.refinement import most_intervals
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.meshes import locate, runs, subdivided, thinned

_SWING = 0.02
"""The share by which a pulse may move the stocks. The value lost is about a tenth of its square."""
_MOST_PULSES = 400
_LEAST_DUTY = 3e-3
"""A pulse or a rest shorter than this share of its interval is what the barrier leaves of none."""


def _duties(optimum: Optimum) -> tuple[Array, Mask]:
    """By interval and fleet: the share of time at the chord's high end, and whether it is on the chord."""
    problem = optimum.problem
    duties = (optimum.u - problem.lower) / np.where(
        problem.convex, problem.chord_ends - problem.lower, np.nan
    )
    return duties, (duties > _LEAST_DUTY) & (duties < 1 - _LEAST_DUTY)


def needs_pulses(optimum: Optimum) -> bool:
    """Whether some effort stays on its chord for longer than a switch would explain."""
    return any(b - a > 2 for inside in _duties(optimum)[1][: optimum.shown].T for a, b in runs(inside))


def pulsed(relaxed: Optimum) -> Optimum:
    problem = relaxed.problem
    duties, inside = _duties(relaxed)
    swings = np.where(inside, duties * (1 - duties) * (problem.chord_ends - problem.lower), 0.0).max(axis=1)
    needs = swings * np.diff(relaxed.mesh) / _SWING * np.exp(-problem.delta * relaxed.mesh[:-1] / 3)
    room = min(_MOST_PULSES, most_intervals(problem) / (2 * problem.convex.sum() + 2))
    mesh = subdivided(relaxed.mesh, np.ceil(needs * min(1.0, room / max(needs.sum(), 1.0))).clip(min=1))

    # Each pulse is centred in its interval, which leaves no error of first order.
    middles, halves = (mesh[:-1] + mesh[1:]) / 2, np.diff(mesh)[:, None] / 2
    parents = locate(relaxed.mesh, middles)[0]
    duties, inside = duties[parents], inside[parents]
    switches = np.concatenate([(middles[:, None] + side * duties * halves)[inside] for side in (-1, 1)])

    def guess(times: Array) -> tuple[Array, Array]:
        (w, u), place = relaxed.at(times), locate(mesh, times)[0]
        fishing = np.abs(times - middles[place])[:, None] < duties[place] * halves[place]
        high = np.where(inside[place], fishing, duties[place] > 0.5)
        levels = np.where(high, np.maximum(u, problem.chord_ends), problem.lower)
        return w, np.where(problem.convex, levels, u)

    restrictions = replace(relaxed.restrictions, pulses=True)
    return collocate(problem, thinned(np.union1d(mesh, switches), 1e-9), guess, restrictions=restrictions)
