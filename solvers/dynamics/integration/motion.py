"""A fishery under constant effort, in the logarithms of the stocks that are present. Runs start at t = 0.

A signed state is always present, and its entry of `logs` is its plain value.
"""

from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration import Bounds, Budget, Course, Ode, integrator_for
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import LOG_LOST, LOG_UNBOUNDED
from solvers.dynamics.integration.flow import Flow, Plan, flow_of
from solvers.dynamics.integration.logarithms import states_of
from solvers.dynamics.integration.ode import outside
from solvers.dynamics.integration.products import with_fewer_products
from solvers.dynamics.integration.simulator import Simulator
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import RowEvaluator

_ONE_PIECE = np.zeros(1, np.intp)


def _column(times: ArrayLike) -> Array:
    """One time for all rows, or one a row."""
    return np.asarray(times, float)[..., None]


class OutOfSteps(Exception):
    """A motion has spent its budget."""


@lru_cache(maxsize=32)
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
        rate = with_fewer_products(ode.rate, ca.vertcat(logs, ode.time))
        rate = ca.vertcat(rate, ca.jtimes(rate[: logs.numel()], logs, tangent))
        return Ode(ca.vertcat(ode.states, tangent), ode.inputs, ode.time, rate, ode.pacing)


@lru_cache(maxsize=64)
def _bounds(signed: tuple[bool, ...], size: int) -> Bounds:
    """Those of a simulation, on the stocks that lead `size` states."""
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    high[: len(signed)] = np.where(signed, np.exp(LOG_UNBOUNDED), LOG_UNBOUNDED)
    low[: len(signed)] = np.where(signed, -high[: len(signed)], LOG_LOST)
    return low, high


class Motion:
    """`logs` always holds the present stocks alone. Methods that evaluate take one row a point."""

    def __init__(self, model: Model, effort: Array, present: Mask, budget: Budget | None = None) -> None:
        self.model, self.effort, self.present, self._budget = model, effort, present, budget
        self.size = int(present.sum())
        self._efforts = Efforts.constant(effort)
        self._p, self.plan = model.p, Plan.of(model.fishery, None, self._efforts, totals=False)
        self._flow = flow_of(self.plan, np.where(present, 0.0, -np.inf), self._p)
        self._derivatives = _Derivatives(self._flow)
        self._inputs = self.plan.inputs(1.0, self._p, None, self._efforts)[0]
        self.signed = self._flow.signed
        """Among the stocks that are present."""
        self._signs = tuple(self.signed.tolist())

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
        rows = self._integrate(self._flow.ode, logs, None, span, fractions)
        return None if rows is None else rows[:, : self.size]

    def carry(self, logs: Array, tangent: Array, span: float) -> tuple[Array, Array] | None:
        """The logs after a span of time, and what has become of a small change in them."""
        rows = self._integrate(self._derivatives.variational, logs, tangent, span, (0.0, 1.0))
        return None if rows is None else (rows[-1, : self.size], rows[-1, -self.size :])

    def simulate(self, logs: Array, times: Array, budget: Budget) -> Simulator:
        """Like `run`, but through extinctions and refills, and so in the logs of every stock."""
        simulator = Simulator(self.plan, self.model, None, self._efforts, times, tuned=False, budget=budget)
        simulator.run(self.all_logs(logs))
        return simulator

    @cached_property
    def _sizes(self) -> Array:
        return natural_scales(self.model, self.effort)[self.model.signed]

    def _integrate(
        self, ode: Ode, logs: Array, tangent: Array | None, span: float, fractions: ArrayLike
    ) -> Array | None:
        """The rows, if all were reached within the bounds of a simulation."""
        state, inputs = np.zeros(ode.size), self._inputs[None].copy()
        state[: self.size], inputs[0, 0] = logs, span
        if tangent is not None:
            state[-self.size :] = tangent
        course = Course(np.asarray(fractions, float), inputs, _ONE_PIECE, self._budget)
        integrator, (low, high) = integrator_for(ode, False), _bounds(self._signs, ode.size)
        if any(self._signs):
            sizes, signed = np.ones(ode.size), np.flatnonzero(self.signed)
            inputs[:, self.plan.sizes] = sizes[signed] = np.maximum(np.abs(logs[signed]), self._sizes)
            if tangent is not None:
                sizes[-self.size :] = sizes[: self.size]
            rows = sizes * integrator.run(state / sizes, course, (low / sizes, high / sizes))
        else:
            rows = integrator.run(state, course, (low, high))
        if self._budget is not None and self._budget.spent:
            raise OutOfSteps
        return rows if len(rows) == len(course.times) and not outside(rows, (low, high)) else None
