"""CVODES through CasADi: backward differences, for stiff equations and wherever heyoka is missing.

A step of length h solves y[n] = sum of a[k] y[n - k] + h b rate(y[n]), with k up to 5
(Hindmarsh and others 2005).
"""

import casadi as ca
import numpy as np

from solvers.dynamics.integration.ode import Bounds, Course, Ode, finite_rows, outside
from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator

MAX_STEPS = 200_000
"""Between two times of a course. A simulation that needs more subdivides the interval."""
BRIEF = 1e-3
BRIEF_STEPS = 10_000
"""In a piece that lasts less than BRIEF of the time passed, more steps than these mean a singularity."""
FEWEST_STEPS = 200
"""Allowed between two times however small the budget."""
FAILURE_COST = 3000
"""A failure and the new start after it take about as long as this many steps."""
_START, _INPUTS = map(ca.integrator_in().index, ("x0", "p"))
_STATES = ca.integrator_out().index("xf")
_OPTIONS = {
    "reltol": 1e-12,
    "abstol": 1e-12,
    "min_step_size": 2.0**-52,  # of a piece's length: ends the approach to a singularity
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}


class Cvodes:
    """Each piece is mapped onto [0, 1], so that one solver serves every piece without inner times."""

    precision = 5e-11

    def __init__(self, ode: Ode) -> None:
        start, length, fraction = ca.SX.sym("start"), ca.SX.sym("length"), ca.SX.sym("fraction")
        rate = length * ode.function(ode.states, ode.inputs, start + length * fraction)[0]
        inputs = ca.vertcat(start, length, ode.inputs)
        self._equations = {"x": ode.states, "p": inputs, "t": fraction, "ode": rate}
        self._across: dict[int, Evaluator] = {}

    def run(self, state: Array, course: Course, bounds: Bounds | None = None) -> Array:
        rows = np.full((len(course.times), len(state)), np.nan)
        rows[0] = state
        for (first, last), inputs in zip(course.pieces(), course.inputs, strict=True):
            times = course.times[first : last + 1]
            steps = BRIEF_STEPS if np.ptp(times) < BRIEF * abs(times[0]) else MAX_STEPS
            if course.budget is not None:  # a call cannot be interrupted, so each time gets its share
                steps = int(min(steps, max(course.budget.steps / (last - first), FEWEST_STEPS)))
            rows[first + 1 : last + 1], taken = self._piece(rows[first], times, inputs, steps)
            if not course.charge(taken) or not np.isfinite(rows[last]).all() or outside(rows[last], bounds):
                break
        return finite_rows(rows)

    def _solver(self, fractions: list[float], steps: int) -> Evaluator:
        if len(fractions) == 1 and steps in self._across:
            return self._across[steps]
        options = _OPTIONS | {"max_num_steps": steps}
        solver = Evaluator(ca.integrator("cvodes", "cvodes", self._equations, 0.0, fractions, options))
        if len(fractions) == 1 and steps in (MAX_STEPS, BRIEF_STEPS):
            self._across[steps] = solver
        return solver

    def _piece(self, state: Array, times: Array, inputs: Array, steps: int) -> tuple[Array, int]:
        """The states at the later times, and about how many steps that took."""
        length = times[-1] - times[0]
        solver = self._solver(((times[1:] - times[0]) / length).tolist(), steps)
        solver.arguments[_START][:] = state
        solver.arguments[_INPUTS][:] = [times[0], length, *inputs]
        reached = solver.results[_STATES]
        reached[...] = np.nan  # a failure leaves the rows before it in place
        uncounted = 0
        try:
            solver.run()
        except RuntimeError as error:  # the count stops at the last time that was reached
            uncounted = FAILURE_COST + steps * ("TOO_MUCH_WORK" in str(error))
        return reached.T, solver.statistics()["nsteps"] + uncounted
