"""The explicit Runge-Kutta pair of orders 5 and 4 of Cash and Karp (1990), for many lanes at once.

    y' = f(y, s, own, shared)   from s = 0 to each lane's own duration

A lane is one solution, with its own inputs and step sizes. Nothing need be compiled and kinks need no events,
so this suits many short, rough solutions. Stiff lanes run out of steps.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from solvers.dynamics.integration import has_heyoka
from solvers.dynamics.integration.batches.lanes import worth_dropping
from solvers.numerics.arrays import Array
from solvers.numerics.batched import Batched

_STAGES = (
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

Columns = Callable[[Array, int], Callable[[Array], Array]]
"""From what the lanes share, and their number, to a function of their columns."""


class RungeKutta:
    """`system` takes (y, s, own, shared). It gives f, the size that each error is compared with, a number to
    watch at the end of each step and one to watch at its start.
    """

    def __init__(self, system: ca.Function, compiled: bool) -> None:
        y, s, own, shared = system.sx_in()
        h = ca.SX.sym("h")
        slopes, _, _, at_start = system(y, s, own, shared)

        def mixed(weights: tuple[float, ...] | Array) -> ca.SX:
            return h * ca.mtimes(slopes, ca.SX(ca.DM(weights)))

        for weights in _STAGES:
            slopes = ca.horzcat(slopes, system(y + mixed(weights), s + sum(weights) * h, own, shared)[0])
        reached = y + mixed(_FIFTH)
        _, sizes, at_end, _ = system(reached, s + h, own, shared)
        watched = ca.fmax(at_end, at_start)
        error = ca.sumsqr(mixed(_FIFTH - _FOURTH) / sizes)

        # The whole control of the step is in the function, since each call to NumPy costs as much as a step.
        most, duration, tolerance = ca.SX.sym("most"), ca.SX.sym("duration"), ca.SX.sym("tolerance")
        before = ca.vertcat(most, y, s)
        after = ca.if_else(error <= tolerance**2, ca.vertcat(ca.fmax(most, watched), reached, s + h), before)
        factor = ca.if_else(error <= np.inf, SAFETY * (tolerance**2 / error) ** 0.1, 0)
        following = ca.fmin(h * ca.fmin(ca.fmax(factor, SHRINK), GROW), duration - after[-1])
        results = ca.densify(ca.vertcat(after, following * (SHORTEST_STEP * duration < following)))
        inputs = [ca.vertcat(before, h, duration, own), ca.vertcat(shared, tolerance)]
        self._step = _on_columns(inputs, results, compiled)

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
        # Rows: watched, y, s, h, duration, own. A lane that has ended takes steps of length zero.
        work = np.empty((n + 4 + len(own), count))
        work[0], work[1 : n + 1], work[n + 1], work[n + 3], work[n + 4 :] = -np.inf, y, 0.0, durations, own
        work[n + 2], shared = np.minimum(durations, first), np.append(shared, tolerance)
        ends, lanes, allowed = np.empty((n + 2, count)), np.arange(count), steps * count
        step = self._step(shared, count)
        for _ in range(steps * SLOWEST_LANE):
            work[: n + 3] = step(work)
            allowed -= (going := int(np.count_nonzero(work[n + 2])))
            if not going or allowed <= 0:
                break
            if worth_dropping(going, len(lanes)):
                ends[:, lanes], kept = work[: n + 2], work[n + 2].nonzero()[0]
                lanes, work, step = lanes[kept], work.take(kept, axis=1), self._step(shared, going)
        ends[:, lanes] = work[: n + 2]
        ends[:, ~(durations - ends[-1] <= SHORTEST_STEP * durations)] = np.nan
        return ends[1:-1], ends[0]


def _on_columns(inputs: list[ca.SX], results: ca.SX, compiled: bool) -> Columns:
    if compiled and has_heyoka():
        from solvers.dynamics.integration.batches.columns import CompiledColumns

        return CompiledColumns(ca.Function("step", inputs, [results]))
    on_rows = Batched("step", inputs, [results], cse=True)
    return lambda shared, _: lambda columns: on_rows(columns.T, shared)[0].T
