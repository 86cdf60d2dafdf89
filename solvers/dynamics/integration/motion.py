"""An autonomous fishery under constant effort, in the logarithms of the stocks that are present."""

from dataclasses import replace
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration import Budget, Course, Ode, integrator_for
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import LOG_LOST, LOG_UNBOUNDED
from solvers.dynamics.integration.flow import Flow, Plan, flow_of
from solvers.dynamics.integration.simulator import Simulator
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.evaluation import RowEvaluator

TRIAL_PARTS = 128
PATIENCE = 2000


class OutOfSteps(Exception):
    """A motion has spent its budget."""


class _Derivatives:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self.growth = self._evaluator(flow.growth)

    def _evaluator(self, output: ca.SX) -> RowEvaluator:
        ode = self._flow.ode
        return RowEvaluator(
            ca.Function("motion", [self._flow.logs, ode.inputs, ode.time], [ca.densify(output)])
        )

    @cached_property
    def jacobian(self) -> RowEvaluator:
        return self._evaluator(ca.jacobian(self._flow.growth, self._flow.logs))

    @cached_property
    def variational(self) -> Ode:
        """The flow with one tangent vector appended, so that its size grows only as the model's does."""
        ode, logs = self._flow.ode, self._flow.logs
        tangent = ca.SX.sym("tangent", logs.numel())
        rate = ca.vertcat(ode.rate, ca.jtimes(ode.rate[: logs.numel()], logs, tangent))
        return Ode(ca.vertcat(ode.states, tangent), ode.inputs, ode.time, rate, ode.pacing)


@lru_cache(maxsize=32)
def _derivatives_of(flow: Flow) -> _Derivatives:
    return _Derivatives(flow)


class Motion:
    """`logs` always holds the present stocks alone. Methods that evaluate take one row a point."""

    def __init__(self, model: Model, effort: Array, present: Mask, budget: Budget | None = None) -> None:
        self.model, self.effort, self.present, self._budget = model, effort, present, budget
        self.size = int(present.sum())
        self._p, self.plan = model.p, Plan(model.fishery, None, fishing=False, ramps=False)
        self._flow = flow_of(self.plan, np.where(present, 0.0, -np.inf), self._p)
        self._derivatives = _derivatives_of(self._flow)
        self._inputs = self.plan.inputs(1.0, self._p, None, Efforts.constant(effort))[0]

    @cached_property
    def precision(self) -> float:
        return integrator_for(self._flow.ode, False).precision

    def growth(self, logs: Array) -> Array:
        return self._derivatives.growth(logs, self._inputs)[0]

    def jacobian(self, logs: Array) -> Array:
        return self._derivatives.jacobian(logs, self._inputs)[0].reshape(len(logs), self.size, self.size)

    def catch(self, logs: Array) -> Array:
        """Per unit time, of every stock."""
        return self._flow.catch_at(logs, self.effort, self._p, np.zeros(1))[0]

    def all_logs(self, logs: Array) -> Array:
        """Of every stock, with minus infinity for those absent."""
        full = np.full((*logs.shape[:-1], len(self.present)), -np.inf)
        full[..., self.present] = logs
        return full

    def states(self, logs: Array) -> Array:
        """Of every stock."""
        return np.exp(self.all_logs(logs))

    def run(self, logs: Array, span: float, fractions: ArrayLike = (0.0, 1.0)) -> Array | None:
        """The logs at rising fractions (from 0) of a span; None if a stock runs out or blows up."""
        rows = self._integrate(self._flow.ode, logs, np.empty(0), self._course(span, fractions))
        return None if rows is None else rows[:, : self.size]

    def carry(self, logs: Array, tangent: Array, span: float) -> tuple[Array, Array] | None:
        """The logs after a span of time, and what has become of a small change in them."""
        rows = self._integrate(self._derivatives.variational, logs, tangent, self._course(span, (0.0, 1.0)))
        return None if rows is None else (rows[-1, : self.size], rows[-1, -self.size :])

    def simulate(self, logs: Array, times: Array, budget: Budget) -> Simulator:
        """Like `run`, but through extinctions and refills, and so in the logs of every stock."""
        efforts = Efforts.constant(self.effort)
        simulator = Simulator(self.plan, self.model, None, efforts, times, tuned=False, budget=budget)
        simulator.run(self.all_logs(logs))
        return simulator

    def affordable(self, logs: Array, span: float) -> float:
        """The share of a span that can be integrated with a bounded amount of work. It may be 0."""
        course = replace(self._course(span, np.linspace(0.0, 1.0, TRIAL_PARTS + 1)), patience=PATIENCE)
        rows, within = self._rows(self._flow.ode, logs, np.empty(0), course)
        return float(course.times[len(rows) - 1 if within.all() else within.argmin()])

    def _course(self, span: float, fractions: ArrayLike) -> Course:
        inputs = np.concatenate([[span], self._inputs[1:]])[None]
        return Course(np.asarray(fractions, float), inputs, np.zeros(1, np.intp), budget=self._budget)

    def _integrate(self, ode: Ode, logs: Array, tail: Array, course: Course) -> Array | None:
        rows, within = self._rows(ode, logs, tail, course)
        return rows if len(rows) == len(course.times) and within.all() else None

    def _rows(self, ode: Ode, logs: Array, tail: Array, course: Course) -> tuple[Array, Mask]:
        """The rows that were reached, and whether each is within the bounds of a simulation."""
        state = np.concatenate([logs, np.zeros(ode.states.numel() - self.size - len(tail)), tail])
        low, high = np.full(len(state), -np.inf), np.full(len(state), np.inf)
        low[: self.size], high[: self.size] = LOG_LOST, LOG_UNBOUNDED
        rows = integrator_for(ode, False).run(state, course, (low, high))
        if self._budget is not None and self._budget.spent:
            raise OutOfSteps
        return rows, np.logical_and.reduce((rows >= low) & (rows <= high), axis=1)
