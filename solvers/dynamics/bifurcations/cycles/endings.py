"""The ways in which a branch of cycles y(s), s in [0, 1], ends inside the range.

y(s) - y(s + 1/2) tends to zero at a Hopf point, and where a doubled cycle meets its parent. At the other ends
the parameter comes to a halt while the log period or a log stock runs off (Kuznetsov, Elements of Applied
Bifurcation Theory).
"""

import math
from typing import Literal

import numpy as np

from solvers.dynamics.bifurcations.cycles.collocation import Collocation, Cycle, Solution
from solvers.dynamics.bifurcations.cycles.samples import Sample
from solvers.numerics.arrays import Array

CycleEnd = Literal[
    "range",
    "hopf",
    "period-doubling",
    "homoclinic",
    "stock-lost",
    "near-extinction",
    "infinity",
    "neutral",
    "closed",
    "stalled",
]

FLAT = 1e-5
"""The drift along the axis, for a unit step in logarithms, at which an asymptote is believed."""
HALTING = 30 * FLAT
"""A step that moves further along the axis than this is not near an asymptote."""
VANISHED, EXPLODED = -8.0, 25.0
"""The peaks, in log stocks, past which a stock may be leaving, and is growing without bound."""
LEAVING = -0.1
"""The change of such a stock's mean log, for a unit step, that shows it to be leaving."""
WIDE_SWING = 2.0
"""In log stocks. A family of cycles at one value of the parameter is followed until it is this wide."""
STEEP_PERIOD = 0.5
"""A log period that changes faster, for a unit step, is heading for a saddle and not for a doubling."""
ON_CHORD = 0.1
"""A cycle within this share of a step's length from that step lies on the branch."""
AT_REST = 1e-2
"""The least speed, in ranges per period, of a cycle that is about to meet an equilibrium."""
NEAR_HOPF, NEAR_DOUBLING = 4e-3, 0.04
"""How near to these ends a branch is followed. The mesh's lack of symmetry rounds off the second."""
HOPF_SWING = 0.04
"""In log stocks. A wider cycle whose halves become alike is ending in a doubling."""
FEWEST_FOR_TREND, FEWEST_FOR_LOOP = 4, 8
"""The cycles that a branch needs before it can be seen to run off, and to come back to its start."""
SMALLEST_SWING = 1e-6
"""In log stocks. A smaller cycle is an equilibrium."""
VERTICAL = 1e-7
"""Cycles whose positions on the axis differ by less form a family at one value of the parameter."""
STEADY_PERIOD = 1e-3
"""The change of the log period, for a unit step, below which the period has settled."""


def asymmetry(problem: Collocation, cycle: Cycle) -> Array:
    """How the two halves of the period differ. They become alike at a Hopf point and at a doubling."""
    if problem.seasons(cycle) % 2:  # half of it is no period of the model
        return np.zeros(1)
    return cycle.mesh.asymmetry(cycle.logs)


def collapse(problem: Collocation, cycle: Cycle, tangent: Cycle) -> float:
    """The step after which the two halves of the period would be alike."""
    gap = asymmetry(problem, cycle)
    if gap @ gap < SMALLEST_SWING**2:
        return math.inf
    change = tangent.mesh.asymmetry(tangent.logs)
    return float(-(gap @ gap) / (gap @ change)) if gap @ change < 0 else math.inf


def ending(problem: Collocation, there: Solution, samples: list[Sample], depth: float) -> CycleEnd | None:
    cycle, tangent, sample = there.cycle, there.tangent, samples[-1]
    amplitude = (sample.highest - sample.lowest).max()
    left = collapse(problem, cycle, tangent)
    if left < NEAR_HOPF and amplitude < HOPF_SWING and not problem.seasons(cycle):
        return "hopf"
    if left < NEAR_DOUBLING * min(amplitude, 1) and abs(tangent.vector[-2]) < STEEP_PERIOD:
        return "period-doubling"
    if sample.lowest.min() < depth:
        return "near-extinction"
    if _closes(samples):
        return "closed"
    if len(samples) < FEWEST_FOR_TREND:
        return None
    if (
        np.ptp([s.position for s in samples]) < VERTICAL
        and sample.floquet.stability != "stable"
        and amplitude > WIDE_SWING
    ):
        return "neutral"
    if sample.highest.max() > EXPLODED:
        return "infinity"
    if abs(sample.position - samples[-2].position) > HALTING:
        return None
    heading = cycle.mesh.mean(tangent.logs)
    steady = abs(tangent.position) < FLAT and abs(tangent.vector[-2]) < STEADY_PERIOD
    if (
        steady
        and (
            (sample.highest < VANISHED) & (heading < LEAVING) & ~problem.family.model.signed[problem.present]
        ).any()
    ):
        return "stock-lost"
    rates = problem.growth(cycle, slice(None))[0]
    speeds = np.abs(rates * np.exp(cycle.logs - sample.highest)).max(axis=2)
    resting = speeds.min() * cycle.period < AT_REST * min(amplitude, 1)
    return "homoclinic" if resting and abs(tangent.position) < FLAT * tangent.vector[-2] else None


def _closes(samples: list[Sample]) -> bool:
    """Whether the last step passed through the first cycle again."""
    if len(samples) < FEWEST_FOR_LOOP:
        return False
    first, second, before, last = (samples[k].signature for k in (0, 1, -2, -1))
    chord, gap = last - before, first - before
    share = gap @ chord / (chord @ chord)
    near = np.linalg.norm(gap - share * chord) < ON_CHORD * np.linalg.norm(chord)
    return bool(0 < share <= 1 and near and chord @ (second - first) > 0)
