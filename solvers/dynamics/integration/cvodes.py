"""CVODES through CasADi: backward differences, for stiff equations and wherever heyoka is missing."""

import casadi as ca
import numpy as np

from solvers.dynamics.integration.ode import Bounds, Course, Ode, finite_rows, outside
from solvers.errors import SolverFailure
from solvers.models.evaluation import Evaluator
from solvers.models.model import Array

MAX_STEPS = 2_000_000
"""Between two times of a course."""
_START, _INPUTS = map(ca.integrator_in().index, ("x0", "p"))
_STATES = ca.integrator_out().index("xf")
_OPTIONS = {
    "reltol": 1e-12,
    "abstol": 1e-12,
    "max_num_steps": MAX_STEPS,
    "min_step_size": 1e-18,  # of a piece's length: ends the approach to a singularity
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}


class Cvodes:
    """Each piece is mapped onto [0, 1], so that one solver serves every piece without inner times."""

    def __init__(self, ode: Ode) -> None:
        start, length, fraction = ca.SX.sym("start"), ca.SX.sym("length"), ca.SX.sym("fraction")
        rate = length * ode.function(ode.states, ode.inputs, start + length * fraction)[0]
        inputs = ca.vertcat(start, length, ode.inputs)
        self._equations = {"x": ode.states, "p": inputs, "t": fraction, "ode": rate}
        self._across = self._solver([1.0])

    def run(self, state: Array, course: Course, bounds: Bounds | None = None) -> Array:
        rows = np.full((len(course.times), len(state)), np.nan)
        rows[0] = state
        for (first, last), inputs in zip(course.pieces(), course.inputs, strict=True):
            rows[first + 1 : last + 1] = self._piece(rows[first], course.times[first : last + 1], inputs)
            if not np.isfinite(rows[last]).all() or outside(rows[last], bounds):
                break
        return finite_rows(rows)

    def _solver(self, fractions: list[float]) -> Evaluator:
        return Evaluator(ca.integrator("cvodes", "cvodes", self._equations, 0.0, fractions, _OPTIONS))

    def _piece(self, state: Array, times: Array, inputs: Array) -> Array:
        length = times[-1] - times[0]
        solver = self._across if len(times) == 2 else self._solver(((times[1:] - times[0]) / length).tolist())
        solver.arguments[_START][:] = state
        solver.arguments[_INPUTS][:] = [times[0], length, *inputs]
        reached = solver.results[_STATES]
        reached[...] = np.nan  # a failure leaves the rows before it in place
        try:
            solver.run()
        except RuntimeError as error:
            if "CV_TOO_MUCH_WORK" in str(error):
                raise SolverFailure(
                    f"The integrator took {MAX_STEPS:,} steps without reaching the next sample. "
                    "Shorten the horizon, or ask for more samples."
                ) from None
        return reached.T
