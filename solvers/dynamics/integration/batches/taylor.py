"""Several replicates at once in heyoka's SIMD lanes. Importing this module imports heyoka."""

import copy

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
        padded[:, :width] = states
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


def taylor_batches(ode: Ode, count: int, tuned: bool) -> list[TaylorBatch]:
    """One for each thread. `tuned` takes five times as long to compile and runs half as fast again."""
    system = translate(ode)
    compact = ode.function.n_instructions() > LARGEST_UNROLLED
    stepper = compiled(
        hy.taylor_adaptive_batch,
        system,
        np.zeros((len(system), TaylorBatch.size)),
        tol=TOLERANCE,
        t_events=kink_events(ode, TOLERANCE, batch=True),
        compact_mode=compact,
        opt_level=2 if tuned else 0,
    )
    return [TaylorBatch(copy.copy(stepper)) for _ in range(count)]


class CompiledColumns:
    """As `Columns`. It takes about 50 ms to compile, and then runs five to twenty times as fast."""

    def __init__(self, function: ca.Function) -> None:
        own = [hy.expression(f"y{i}") for i in range(function.nnz_in(0))]
        shared = [hy.par[i] for i in range(function.nnz_in(1))]
        (results,) = replay(function, [own, shared], hy.expression, OPERATIONS)
        compact = function.n_instructions() > LARGEST_UNROLLED_FUNCTION
        self._function = compiled(hy.cfunc, results, own, compact_mode=compact, opt_level=0)

    def __call__(self, columns: Array, shared: Array) -> Array:
        return self._function(
            columns, pars=shared[: self._function.nparams, None].repeat(columns.shape[1], axis=1)
        )
