"""Several replicates at once in heyoka's SIMD lanes. Importing this module imports heyoka.

    y(t + h) = the sum of y_k h^k up to the order p,    h = (tolerance / |y_p|)^(1/p), roughly

y_k are the Taylor coefficients, which heyoka gets from the equations by automatic differentiation.
"""

import copy
from functools import lru_cache

import casadi as ca
import heyoka as hy
import numpy as np

from solvers.dynamics.integration import Ode
from solvers.dynamics.integration.taylor import LARGEST_UNROLLED
from solvers.dynamics.integration.translation import OPERATIONS, kink_events, translate
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.code_cache import compiled
from solvers.numerics.graph import replay

TOLERANCE = 1e-9
"""Of a step, times the number of periods that are run in one go, which is 50 at most."""
LARGEST_UNROLLED_FUNCTION = 10_000
"""Operations. Past that, compiling takes seconds unless they are put in loops."""


class TaylorBatch:
    """Each lane has its own steps, so a replicate's result does not depend on its neighbours."""

    size = 16

    def __init__(self, stepper: hy.taylor_adaptive_batch_dbl) -> None:
        self._stepper = stepper

    def run(self, states: Array, inputs: Array, times: Array, steps: int) -> tuple[Array, Mask]:
        stepper, width = self._stepper, states.shape[1]
        state, pars, clock = stepper.state, stepper.pars, stepper.time
        padded = np.zeros((len(states), *state.shape))
        padded[:, :width], padded[:, -1] = states, len(times) - 1
        inputs, clocks = inputs[:, : len(pars)], np.empty((len(states), self.size))
        rows = np.empty((len(states), len(times) - 1, width, self.size))
        grid, start, end = np.repeat(times[:, None], self.size, axis=1), float(times[0]), float(times[-1])
        for group in range(len(states)):  # the hot loop: whatever can be done outside it, is
            state[:], pars[:] = padded[group], inputs[group]
            stepper.set_time(start)
            if len(times) == 2:
                stepper.propagate_until(end, steps)
            else:
                rows[group] = stepper.propagate_grid(grid, steps)[1][1:, :width]
            padded[group], clocks[group] = state, clock
        rows[:, -1] = padded[:, :width]
        late = (clocks != end).any(axis=1)
        rows[late] = np.nan
        return rows, late & np.isfinite(padded).all(axis=(1, 2))


def taylor_batch(ode: Ode, tuned: bool, thread: int) -> TaylorBatch:
    """The one of that thread. `tuned` takes five times as long to compile and runs twice as fast."""
    steppers = _steppers(ode, tuned)
    while len(steppers) <= thread:
        steppers.append(copy.copy(steppers[0]))
    return TaylorBatch(steppers[thread])


@lru_cache(maxsize=8)
def _steppers(ode: Ode, tuned: bool) -> list[hy.taylor_adaptive_batch_dbl]:
    # heyoka takes the tolerance relative to the largest state, so a constant one widens it. That lengthens
    # the steps, whereas a wider `tol` would only lower their order.
    system = [*translate(ode), (hy.expression("allowance"), hy.expression(0.0))]
    compact = ode.function.n_instructions() > LARGEST_UNROLLED
    stepper = compiled(
        hy.taylor_adaptive_batch,
        system,
        np.zeros((len(system), TaylorBatch.size)),
        tol=TOLERANCE,
        t_events=kink_events(ode, TOLERANCE, batch=True),
        compact_mode=compact,
        opt_level=2 if tuned else 0,
        fast_math=tuned,  # Multiplies by reciprocals, which saves a sixth of the time.
    )
    return [stepper]


class CompiledColumns:
    """A function of a vector that differs between columns, and of one that they share."""

    def __init__(self, function: ca.Function) -> None:
        own = [hy.expression(f"y{i}") for i in range(function.nnz_in(0))]
        shared = [hy.par[i] for i in range(function.nnz_in(1))]
        (results,) = replay(function, [own, shared], hy.expression, OPERATIONS)
        compact = function.n_instructions() > LARGEST_UNROLLED_FUNCTION
        self._function = compiled(hy.cfunc, results, own, compact_mode=compact, opt_level=1)

    def __call__(self, columns: Array, shared: Array) -> Array:
        return self._function(
            columns, pars=shared[: self._function.nparams, None].repeat(columns.shape[1], axis=1)
        )
