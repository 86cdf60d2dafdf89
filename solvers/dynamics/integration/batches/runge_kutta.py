"""The explicit Runge-Kutta pair of orders 5 and 4 of Cash and Karp (1990), for many lanes at once.

    y' = f(y, s, own, shared)   from s = 0 to each lane's own duration

A lane is one solution, with its own inputs and step sizes. Nothing need be compiled and kinks need no events,
so this suits many short, rough solutions. Stiff lanes run out of steps.
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.integration.batches.columns import columns_of
from solvers.numerics.arrays import Array

_STAGES = (
    (),
    (1 / 5,),
    (3 / 40, 9 / 40),
    (3 / 10, -9 / 10, 6 / 5),
    (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
    (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
)
_FIFTH = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
_FOURTH = np.array([2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4])
SAFETY, SHRINK, GROW = 0.85, 0.1, 6.0
"""A step is the one that would just meet the tolerance, times the first, within the other two factors."""
SHORTEST_STEP = 1e-13
"""As a share of the duration. A lane that needs less has blown up or left the domain of its equations."""
SLOWEST_LANE = 10
"""One lane may take this many times the steps that are allowed on average."""


class RungeKutta:
    """`system` takes (y, s, own, shared). It gives f, the size that each error is compared with, a number to
    watch at the end of each step and one to watch at its start.

    Use `runge_kutta`, which keeps one instance a system.
    """

    def __init__(self, system: ca.Function, compiled: bool) -> None:
        y, s, own, shared = system.sx_in()
        h, slopes = ca.SX.sym("h"), list[ca.SX]()

        def mixed(weights: tuple[float, ...] | Array) -> ca.SX:
            return h * sum((float(w) * k for w, k in zip(weights, slopes, strict=True)), ca.SX(0))

        for weights in _STAGES:
            slopes.append(system(y + mixed(weights), s + sum(weights) * h, own, shared)[0])
        reached = y + mixed(_FIFTH)
        _, sizes, at_end, _ = system(reached, s + h, own, shared)
        watched = ca.fmax(at_end, system(y, s, own, shared)[3])
        error = ca.sumsqr(mixed(_FIFTH - _FOURTH) / sizes)
        results = ca.cse(ca.densify(ca.vertcat(watched, reached, error)))
        self._step = columns_of(ca.Function("step", [ca.vertcat(y, s, h, own), shared], [results]), compiled)

    def solve(
        self,
        y: Array,
        own: Array,
        shared: Array,
        durations: Array,
        first: float,
        tolerance: float,
        steps: int,
    ) -> tuple[Array, Array]:
        """The last y, and the largest of the watched numbers. Both are NaN where a lane failed.

        Lanes are columns. `first` is the first step to try, and `steps` how many a lane may take on average.
        """
        n, count = y.shape
        # Rows: duration, watched, y, s, h, own. Those from y on are the argument of a step.
        work = np.empty((n + 4 + len(own), count))
        work[0], work[1], work[2 : n + 2], work[n + 2], work[n + 4 :] = durations, -np.inf, y, 0.0, own
        work[n + 3] = np.minimum(durations, first)
        results, lanes, allowed = np.full((n + 1, count), np.nan), np.arange(count), steps * count
        for _ in range(steps * SLOWEST_LANE):
            duration, s, h = work[0], work[n + 2], work[n + 3]
            tried = self._step(work[2:], shared)
            accepted = tried[-1] <= tolerance**2
            np.maximum(tried[0], work[1], out=tried[0])
            np.copyto(work[1 : n + 2], tried[:-1], where=accepted)
            s += h * accepted
            allowed -= len(lanes)
            errors, least = tried[-1], SHORTEST_STEP * duration
            arrived = duration - s <= least
            if (ended := arrived | ~(h > least)).any():
                done, going = np.flatnonzero(arrived), np.flatnonzero(~ended)
                results[:, lanes[done]] = work[1 : n + 2].take(done, axis=1)
                lanes, work, errors = lanes[going], work.take(going, axis=1), errors[going]
            if not len(lanes) or allowed <= 0:
                break
            factors = np.minimum(np.fmax(SAFETY * (tolerance**2 / errors) ** 0.1, SHRINK), GROW)
            work[n + 3] = np.minimum(factors * work[n + 3], work[0] - work[n + 2])
        return results[1:], results[0]


def runge_kutta(system: ca.Function, compiled: bool) -> RungeKutta:
    return _from_text(system.serialize(), compiled)


@lru_cache(maxsize=16)
def _from_text(system: str, compiled: bool) -> RungeKutta:
    return RungeKutta(ca.Function.deserialize(system), compiled)
