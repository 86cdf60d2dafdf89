"""Moves every replicate along one course: in batches on the free cores, and singly where a batch gives up."""

from typing import Protocol

import numpy as np

from solvers.dynamics.integration import Course, Ode, has_heyoka, integrator_for, stiff_integrator_for
from solvers.dynamics.integration.batches.stacked import StackedBatch
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.cores import free_cores, spread

STEPS_PER_TIME = 2_000
"""Past this many steps for each time that is wanted, the equations count as stiff."""
WORK_A_THREAD = 200_000
"""Replicates, times periods, times operations. With less, threads mostly wait for the interpreter's lock."""
MOST_VAIN_RETRIES = 20
"""In a row. Then the equations are at fault, and CVODES is slow to confirm each blow-up."""


class Batch(Protocol):
    size: int
    """The lanes of a group, which take their steps together."""
    threads: bool
    """Whether several may run it at once, and gain by that."""

    def run(self, states: Array, inputs: Array, times: Array, steps: int) -> tuple[Array, Mask]:
        """From (group, state, lane) at the first time to (group, later time, state, lane).

        A group that did not arrive ends in NaN. The second result marks those that ran out of steps.
        """


def _batch(ode: Ode) -> Batch:
    if has_heyoka():
        from solvers.dynamics.integration.batches.taylor import TaylorBatch
        from solvers.dynamics.integration.translation import is_translatable

        if is_translatable(ode):
            return TaylorBatch(ode)
    return StackedBatch(ode)


def _grouped(columns: Array, size: int) -> Array:
    return np.ascontiguousarray(columns.reshape(len(columns), columns.shape[1] // size, size).swapaxes(0, 1))


class Ensemble:
    """Which replicates share a group never depends on the number of threads, so neither do the results."""

    def __init__(self, ode: Ode, replicates: int) -> None:
        self._ode, self._batch = ode, _batch(ode)
        self._stiff = np.zeros(replicates, dtype=bool)
        self._vain_retries = 0

    def advance(
        self, states: Array, inputs: Array, course: Course, kept: Indices, part: slice = slice(None)
    ) -> Array:
        """(time, state, replicate) at the `kept` places in the course's times. NaN once a replicate fails.

        `states` and `inputs` have a column for each replicate in `part`. The course's inputs follow these.
        """
        reached = np.full((len(kept), *states.shape), np.nan)
        alive, known_stiff = np.isfinite(states).all(axis=0), self._stiff[part]
        lanes, size = np.flatnonzero(alive & ~known_stiff), self._batch.size
        groups = np.append(lanes, np.repeat(lanes[-1:], -len(lanes) % size)).reshape(-1, size)

        def work(share: Indices) -> None:
            batch, place = self._batch, share.ravel()
            columns = slice(place[0], place[-1] + 1) if (np.diff(place) == 1).all() else place  # is quicker
            current = _grouped(states[:, place], size)
            given = _grouped(
                np.vstack([inputs[:, place], np.empty((course.inputs.shape[1], len(place)))]), size
            )
            for (first, last), shared in zip(course.pieces(), course.inputs, strict=True):
                given[:, len(inputs) :] = shared[:, None]
                with np.errstate(all="ignore"):
                    rows, stiff = batch.run(
                        current, given, course.times[first : last + 1], STEPS_PER_TIME * (last - first)
                    )
                known_stiff[share[stiff]] = True
                current = rows[:, -1]
                wanted = slice(*np.searchsorted(kept, [first, last], side="right"))
                by_time = rows.transpose(1, 2, 0, 3)[kept[wanted] - first - 1]
                reached[wanted, :, columns] = by_time.reshape(len(by_time), len(states), len(place))

        worth = len(lanes) * len(kept) * self._ode.function.n_instructions() // WORK_A_THREAD
        shares = np.array_split(groups, max(min(free_cores(), worth * self._batch.threads), 1))
        spread(work, [share for share in shares if share.size])
        for lane in np.flatnonzero(alive & ~np.isfinite(reached[-1]).all(axis=0)):
            rows = self._singly(states[:, lane], inputs[:, lane], course, known_stiff[lane])
            reached[:, :, lane] = rows[kept]
        return reached

    def _singly(self, state: Array, inputs: Array, course: Course, stiff: bool) -> Array:
        integrator = stiff_integrator_for(self._ode) if stiff else integrator_for(self._ode)
        every = np.hstack([np.tile(inputs, (len(course.inputs), 1)), course.inputs])
        course = Course(course.times, every, course.starts)
        found = integrator.run(state, course)
        retry = len(found) < len(course.times) and self._vain_retries < MOST_VAIN_RETRIES
        if retry and integrator is not (fallback := stiff_integrator_for(self._ode)):
            # The Taylor series may be at fault, as that of t^p is at 0, and not the equations.
            found = max(found, fallback.run(state, course), key=len)
            self._vain_retries = self._vain_retries + 1 if len(found) < len(course.times) else 0
        rows = np.full((len(course.times), len(state)), np.nan)
        rows[: len(found)] = found
        return rows
