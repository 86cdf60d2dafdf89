"""A fishery under constant effort, in the logarithms of the stocks that are present. Runs start at t = 0.

A signed state is always present, and its entry of `logs` is its plain value.
"""

from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration import Budget, Course, Ode, integrator_for
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import LOG_LOST, LOG_UNBOUNDED
from solvers.dynamics.integration.flow import Flow, Plan, flow_of
from solvers.dynamics.integration.logarithms import states_of
from solvers.dynamics.integration.ode import outside
from solvers.dynamics.integration.simulator import Simulator
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import RowEvaluator


def _column(times: ArrayLike) -> Array:
    """One time for all rows, or one a row."""
    return np.asarray(times, float)[..., None]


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
        self._efforts = Efforts.constant(effort)
        self._p, self.plan = model.p, Plan.of(model.fishery, None, self._efforts, totals=False)
        self._flow = flow_of(self.plan, np.where(present, 0.0, -np.inf), self._p)
        self._derivatives = _derivatives_of(self._flow)
        self._inputs = self.plan.inputs(1.0, self._p, None, self._efforts)[0]
        self.signed = self._flow.signed
        """Among the stocks that are present."""

    @cached_property
    def precision(self) -> float:
        return integrator_for(self._flow.ode, False).precision

    def growth(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        return self._derivatives.growth(logs, self._inputs, _column(times))[0]

    def jacobian(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        (slopes,) = self._derivatives.jacobian(logs, self._inputs, _column(times))
        return slopes.reshape(len(logs), self.size, self.size)

    def catch(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        """Per unit time, of every stock."""
        return self._flow.catch_at(logs, self.effort, self._p, _column(times))[0]

    def all_logs(self, logs: Array) -> Array:
        """Of every stock, with minus infinity for those absent."""
        full = np.full((*logs.shape[:-1], len(self.present)), -np.inf)
        full[..., self.present] = logs
        return full

    def states(self, logs: Array) -> Array:
        """Of every stock."""
        return states_of(self.all_logs(logs), self.model.fishery.signed)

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
        simulator = Simulator(self.plan, self.model, None, self._efforts, times, tuned=False, budget=budget)
        simulator.run(self.all_logs(logs))
        return simulator

    @cached_property
    def _sizes(self) -> Array:
        return natural_scales(self.model, self.effort)[self.model.signed]

    def _course(self, span: float, fractions: ArrayLike) -> Course:
        inputs = np.concatenate([[span], self._inputs[1:]])[None]
        return Course(np.asarray(fractions, float), inputs, np.zeros(1, np.intp), budget=self._budget)

    def _integrate(self, ode: Ode, logs: Array, tail: Array, course: Course) -> Array | None:
        """The rows, if all were reached within the bounds of a simulation."""
        state = np.concatenate([logs, np.zeros(ode.states.numel() - self.size - len(tail)), tail])
        low, high = np.full(len(state), -np.inf), np.full(len(state), np.inf)
        low[: self.size], high[: self.size] = LOG_LOST, LOG_UNBOUNDED
        sizes = np.ones(len(state))
        if (signed := np.flatnonzero(self.signed)).size:
            low[signed], high[signed] = -np.exp(LOG_UNBOUNDED), np.exp(LOG_UNBOUNDED)
            course.inputs[:, self.plan.sizes] = sizes[signed] = np.maximum(np.abs(logs[signed]), self._sizes)
            sizes[len(state) - len(tail) :] = sizes[: len(tail)]
        rows = sizes * integrator_for(ode, False).run(state / sizes, course, (low / sizes, high / sizes))
        if self._budget is not None and self._budget.spent:
            raise OutOfSteps
        return rows if len(rows) == len(course.times) and not outside(rows, (low, high)) else None
