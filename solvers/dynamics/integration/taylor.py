"""heyoka's Taylor method, which hands over to CVODES when the equations turn out to be stiff.

A step of length h is y(t + h) = sum of y^(k)(t) h^k / k!, with the derivatives by automatic differentiation,
and with h and the order chosen from the last terms (Biscani and Izzo 2021).
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import casadi as ca
import heyoka as hy
import numpy as np

from solvers.dynamics.integration.cvodes import Cvodes
from solvers.dynamics.integration.ode import Bounds, Course, Ode, finite_rows, outside
from solvers.dynamics.integration.products import with_fewer_products
from solvers.dynamics.integration.translation import kink_events, translate
from solvers.errors import SolverFailure
from solvers.numerics.arrays import Array
from solvers.numerics.batched import RowEvaluator
from solvers.numerics.code_cache import compiled
from solvers.numerics.evaluation import Evaluator

TOLERANCE = 1e-13
STEPS_BETWEEN_CHECKS = 4_000
STEPS_WORTH_AVOIDING = 200_000
"""A step costs a hundredth of one of CVODES, so fewer than these are taken even on a stiff problem."""
STIFF_STEP = 2.0
"""Step times spectral radius. Above it, stability is limiting the step and not accuracy."""
CHATTER = 1e-7
"""Steps below this share of the time left, in equations with switches, mean a rate that jumps to and fro."""
# Sizes in CasADi instructions, past which compiling takes longer than any likely run saves.
LARGEST_TUNED = 150
LARGEST_UNROLLED = 400

_ARRIVED, _PAUSED = hy.taylor_outcome.time_limit, hy.taylor_outcome.step_limit


class Taylor:
    precision = TOLERANCE

    def __init__(self, ode: Ode, tuned: bool) -> None:
        self._ode = ode
        self._size = ode.size
        reduced, constants = hoist_constants(ode)
        self._constants = RowEvaluator(constants)
        self._stepper = compiled(partial(_stepper, reduced, tuned), "integrator", reduced.structure, tuned)
        self._state, self._pars = self._stepper.state, self._stepper.pars

    def run(self, state: Array, course: Course, bounds: Bounds | None = None) -> Array:
        stepper, current, pars, size = self._stepper, self._state, self._pars, self._size
        rows = np.full((len(course.times), len(current)), np.nan)
        current[:size], current[size:] = state, 0.0
        rows[0] = current
        stepper.time = course.times[0]
        by_piece = self._constants(course.inputs)[0][:, : len(pars)]
        for (first, last), constants in zip(course.pieces(), by_piece, strict=True):
            pars[:] = constants
            if last == first + 1:  # the short way, for schedules with thousands of pieces
                outcome = stepper.propagate_until(course.times[last], STEPS_BETWEEN_CHECKS)[0]
                if outcome == _ARRIVED:
                    rows[last] = current
                    continue
                if outcome != _PAUSED:
                    break
            if not self._finish_piece(rows, course, first + 1, last, bounds):
                break
        return finite_rows(rows[:, :size])

    def _finish_piece(self, rows: Array, course: Course, row: int, last: int, bounds: Bounds | None) -> bool:
        """Fill `rows` from `row` to `last`, and say whether the Taylor method should go on."""
        stepper, times = self._stepper, course.times
        while row <= last:
            start = stepper.time = stepper.time  # drops the low half of heyoka's double-length time
            grid = times[row - 1 : last + 1].copy()
            grid[0] = start
            outcome, *_, reached = stepper.propagate_grid(grid, STEPS_BETWEEN_CHECKS)
            rows[row : row + len(reached[1:])] = reached[1:]
            row += len(reached[1:])
            if outcome != _PAUSED:
                return bool(outcome == _ARRIVED)
            while row <= last and times[row] <= stepper.time:
                rows[row] = stepper.update_d_output(times[row])
                row += 1
            state = self._state[: self._size]
            if not course.charge(STEPS_BETWEEN_CHECKS) or outside(state, bounds) or stepper.time == start:
                return False
            if row <= last and self._is_stiff(course, (stepper.time - start) / STEPS_BETWEEN_CHECKS):
                rest = self._cvodes.run(state, course.after(stepper.time), bounds)[1:]
                rows[row : row + len(rest), : self._size] = rest
                return False
        return True

    def _is_stiff(self, course: Course, step: float) -> bool:
        time = self._stepper.time
        if course.times[-1] - time < STEPS_WORTH_AVOIDING * step:
            return False
        (jacobian,) = self._jacobian(self._state[: self._size], course.inputs[course.piece_at(time)], time)
        if not np.isfinite(jacobian).all():
            return True
        stiff = bool(step * np.abs(np.linalg.eigvals(np.atleast_2d(jacobian))).max() > STIFF_STEP)
        if self._stepper.with_events and not stiff and step < CHATTER * (course.times[-1] - time):
            raise SolverFailure(
                "A rate jumps to and fro without end, as one in z/abs(z) does where z stays at zero. "
                "Make the switch gradual, with tanh or with min and max."
            )
        return stiff

    @cached_property
    def _jacobian(self) -> Evaluator:
        ode = self._ode
        jacobian = ca.densify(ca.jacobian(ode.rate, ode.states))
        return Evaluator(ca.Function("jacobian", [ode.states, ode.inputs, ode.time], [jacobian]))

    @cached_property
    def _cvodes(self) -> Cvodes:
        return Cvodes(self._ode)


def _stepper(ode: Ode, tuned: bool) -> Any:
    instructions = ode.function.n_instructions()
    system = translate(replace(ode, rate=with_fewer_products(ode.rate, ca.vertcat(ode.states, ode.time))))
    compact = instructions > LARGEST_UNROLLED  # loops, which are cheap to optimise at any size
    return hy.taylor_adaptive(
        system,
        np.zeros(len(system)),
        tol=TOLERANCE,
        t_events=kink_events(ode, TOLERANCE),
        compact_mode=compact,
        opt_level=int(compact) or (2 if tuned and instructions <= LARGEST_TUNED else 0),
    )


def hoist_constants(ode: Ode) -> tuple[Ode, ca.Function]:
    """The same equations with each subexpression of inputs alone as an input, and the function for those.

    heyoka would carry such a subexpression as a whole Taylor series.
    """
    rates = ca.cse(ca.densify(ca.vertcat(ode.rate, ode.pacing)))
    rates, symbols, values = ca.extract_parametric(rates, ode.inputs, {"extract_trivial": True})
    size = ode.size
    reduced = Ode(ode.states, ca.vertcat(ca.SX(0, 1), *symbols), ode.time, rates[:size, 0], rates[size:, 0])
    return reduced, ca.Function("constants", [ode.inputs], [ca.vertcat(ca.SX(0, 1), *values)])
