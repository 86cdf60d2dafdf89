"""Several replicates at once without heyoka: stacked into one system for SciPy's DOP853."""

from itertools import pairwise

import numpy as np
from scipy.integrate import DOP853

from solvers.dynamics.integration import Ode
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.evaluation import Evaluator

TOLERANCE = 1e-11
"""Of the root mean square over the stack, so that each replicate has about 1e-9."""


class StackedBatch:
    size, threads = 256, False

    def __init__(self, ode: Ode) -> None:
        self._evaluate = Evaluator(ode.function, self.size)

    def run(self, states: Array, inputs: Array, times: Array, steps: int) -> tuple[Array, Mask]:
        rows = np.full((len(states), len(times) - 1, *states.shape[1:]), np.nan)
        stiff = np.zeros(len(states), dtype=bool)
        for group, state in enumerate(states):
            self._evaluate.arguments[1][:] = inputs[group].T
            for row, (start, end) in enumerate(pairwise(times)):
                if not np.isfinite(self._rate(start, state.T.ravel())).all():
                    break
                solver = DOP853(self._rate, start, state.T.ravel(), end, rtol=TOLERANCE, atol=TOLERANCE)
                for _ in range(steps // (len(times) - 1)):
                    if solver.step() or solver.status != "running":
                        break
                if solver.status != "finished":
                    stiff[group] = solver.status == "running"
                    break
                state = rows[group, row] = solver.y.reshape(self.size, -1).T
        return rows, stiff

    def _rate(self, time: float, states: Array) -> Array:
        self._evaluate.arguments[0][:] = states.reshape(self.size, -1)
        self._evaluate.arguments[2][:] = time
        self._evaluate.run()
        return self._evaluate.results[0].flatten()
