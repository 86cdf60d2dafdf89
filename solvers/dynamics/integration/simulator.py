"""Integration through the moments at which stocks run out, are refilled or blow up."""

import math
from dataclasses import replace

import numpy as np

from solvers.dynamics.integration import Budget, Course, has_heyoka, integrator_for, stiff_integrator_for
from solvers.dynamics.integration.absence import absent_stocks
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import (
    LOG_LOST,
    LOG_OVERFLOWING,
    LOG_TINY,
    LOG_UNBOUNDED,
    MOMENT,
    TOTAL_RANGE,
    Breakdown,
    Rescale,
    UndefinedRent,
    bounds_of,
    runaways,
)
from solvers.dynamics.integration.flow import CLEAR_INFLOW, LEAST_INFLOW, Flow, Plan, flow_of
from solvers.dynamics.integration.logarithms import states_of
from solvers.errors import SolverFailure
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask

SUBDIVISIONS = 64
SMALLEST_SCALE = 1e-290
MAX_SEGMENTS = 20_000


class Simulator:
    """One attempt at a path. Inside it, time is measured in a power of two near the horizon."""

    def __init__(
        self,
        plan: Plan,
        model: Model,
        economics: Economics | None,
        efforts: Efforts,
        times: Array,
        tuned: bool,
        budget: Budget | None = None,
    ) -> None:
        self._budget, self._efforts, self._horizon = budget, efforts, float(times[-1])
        self._signed = plan.fishery.signed
        self.plan, self._model, self._p, self._tuned = plan, model, model.p, tuned
        self._unit = 2.0 ** math.ceil(math.log2(times[-1]))
        grid = np.unique(np.concatenate([efforts.starts, times]))
        inputs = plan.inputs(self._unit, self._p, economics, efforts)
        self._course = Course(grid / self._unit, inputs, np.searchsorted(grid, efforts.starts))
        self._flows: dict[bytes, Flow] = {}
        self._stiff = False
        self._segments: list[tuple[Array, Array, Array]] = []
        self.extinctions: list[tuple[int, float]] = []
        self.underflows: list[tuple[int, float]] = []
        self.unbounded: list[int] = []

    @np.errstate(all="ignore")
    def run(self, logs: Array, scales: Array | None = None) -> None:
        """Fill `times`, `logs` and `totals` with every point that was passed while the budget lasted.

        `scales` are those of the totals, and then the sizes of the signed states.
        """
        self._time, self._logs, self._totals = 0.0, logs.copy(), np.zeros(self.plan.totals)
        self._record()
        scales = self._guess_scales() if scales is None else scales
        self._scales, self._sizes = scales[: self.plan.totals], scales[self.plan.totals :]
        self._first_sizes = self._sizes
        self._course.inputs[:, self.plan.scales] = self._scales
        while self._time < self._course.times[-1] and not self.unbounded and not self._spent:
            if len(self._segments) > MAX_SEGMENTS:
                raise SolverFailure("Stocks run out and are refilled too many times. Shorten the horizon.")
            self._segment()
        times, self.logs, totals = (np.concatenate(part) for part in zip(*self._segments, strict=True))
        self.times, self.totals = times * self._unit, totals * self._scales

    @property
    def _spent(self) -> bool:
        return self._budget is not None and self._budget.spent

    def check_scales(self) -> None:
        """After a run, raise `Rescale` if a total or a signed state stayed too faint to be accurate."""
        largest = np.abs(np.hstack([self.totals, self.logs[:, self._signed]])).max(axis=0)
        scales = np.append(self._scales, self._first_sizes)
        faint = (largest > SMALLEST_SCALE) & (largest < TOTAL_RANGE[0] * scales)
        if faint.any():
            raise Rescale(np.where(faint, largest, scales))

    def _guess_scales(self) -> Array:
        """A signed state's size is that at the start, and is raised as it grows."""
        sizes = np.abs(self._logs[self._signed])
        sizes[sizes == 0] = sizes.max(initial=0.0) * TOTAL_RANGE[0] or TOTAL_RANGE[0]
        if not self.plan.totals:
            return sizes
        flow, inputs = self._flow(), self._course.inputs.max(axis=0)
        inputs[len(inputs) - len(self._model.fleets) :] = 0.0
        guess = np.abs(flow.rates_at(self._logs[flow.present], inputs, 0.0)[-1]) * self._unit / 10
        return np.append(np.where(np.isfinite(guess) & (guess > SMALLEST_SCALE), guess, 1.0), sizes)

    def _record(self) -> None:
        self._segments.append((np.array([self._time]), self._logs[None].copy(), self._totals[None]))

    def _flow(self) -> Flow:
        empty = np.isneginf(self._logs)
        if (key := empty.tobytes()) not in self._flows:
            bounds = self._efforts.lowest, self._efforts.highest
            watched = empty & ~absent_stocks(self._model, np.where(empty, 0.0, 1.0), *bounds, self._horizon)
            self._flows[key] = flow_of(
                self.plan, self._logs, self._p, tuple(np.flatnonzero(watched).tolist())
            )
        return self._flows[key]

    def _rates(self) -> tuple[Flow, list[Array]]:
        flow = self._flow()
        inputs = self._course.inputs[self._course.piece_at(self._time)]
        return flow, flow.rates_at(self._logs[flow.present], inputs, self._time)

    def _segment(self) -> None:
        """Go on to the end or the next event."""
        flow = self._settle()
        if self.unbounded:
            return
        self._sizes = np.maximum(self._sizes, np.abs(self._logs[self._signed]))
        self._course.inputs[:, self.plan.sizes] = self._sizes
        course = self._course.after(self._time) if self._time else self._course
        while (stop := self._advance(flow, course)) is not None and not self._spent:
            end, beyond = stop
            if end - self._time <= MOMENT:
                self._resolve(flow, end, beyond)
                return
            inputs = course.inputs[course.piece_at(self._time)]
            course = Course.steady(np.unique(np.linspace(self._time, end, SUBDIVISIONS + 1)), inputs)

    def _settle(self) -> Flow:
        """Seed the empty stocks that are being refilled, and remove those that cannot last an instant."""
        if not (flow := self._flow()).absent:
            return flow
        least = np.zeros(len(self._logs))
        for turn in range(2 * len(self._logs) + 1):
            flow, (growth, inflow, terms, _) = self._rates()
            if not turn:  # what flows in only from a seed, down a chain of stages, counts however small
                least[flow.watched] = LEAST_INFLOW * (inflow > 0)
            if (arriving := inflow > np.maximum(least[flow.watched], CLEAR_INFLOW * terms)).any():
                refilled = np.array(flow.watched)[arriving]
                # CVODES takes rounding in a net inflow for error, unless the seed is well above it.
                amounts = inflow if has_heyoka() else np.fmax(inflow, terms)
                seeds = np.log(amounts[arriving]) + math.log(MOMENT) + math.log(self._unit)
                self._logs[refilled] = np.where(np.isfinite(seeds), seeds, LOG_TINY)
            elif not self._remove(
                flow, np.isneginf(growth) & ~flow.signed & bool(flow.absent), self.extinctions
            ):
                break
        if flow.absent:
            self.unbounded = np.array(flow.present, int)[np.isposinf(growth)].tolist()
        return flow

    def _remove(self, flow: Flow, gone: Mask, record: list[tuple[int, float]]) -> bool:
        for stock in np.array(flow.present, int)[gone].tolist():
            self._logs[stock] = -np.inf
            record.append((stock, self._time * self._unit))
        return bool(gone.any())

    def _advance(self, flow: Flow, course: Course) -> tuple[float, Array | None] | None:
        """Move along the course while all is well. Return the first time that is not, and any state there."""
        count, (low, high) = len(flow.present), bounds_of(flow, self.plan.totals)
        state = np.zeros(len(low))
        state[:count], state[count : count + self.plan.totals] = self._logs[flow.present], self._totals
        signed = np.flatnonzero(flow.signed)
        state[signed] /= self._sizes
        if not len(state):
            rows = np.zeros((len(course.times), 0))
        else:
            integrator = (
                stiff_integrator_for(flow.ode) if self._stiff else integrator_for(flow.ode, self._tuned)
            )
            course = course if self._budget is None else replace(course, budget=self._budget)
            rows = integrator.run(state, course, (low, high))
        events = np.logical_or.reduce((rows[1:] < low) | (rows[1:] > high), axis=1)
        rows[:, signed] *= self._sizes
        good = int(events.argmax()) + 1 if events.any() else len(rows)
        self._keep(flow, course.times[1:good], rows[1:good])
        if good == len(course.times):
            return None
        return float(course.times[good]), rows[good] if good < len(rows) else None

    def _keep(self, flow: Flow, times: Array, rows: Array) -> None:
        if len(times):
            count, logs = len(flow.present), np.full((len(times), len(self._logs)), -np.inf)
            logs[:, flow.present] = rows[:, :count]
            totals = rows[:, count : count + self.plan.totals]
            self._segments.append((times, logs, totals))
            self._time, self._logs, self._totals = float(times[-1]), logs[-1].copy(), totals[-1]

    def _resolve(self, flow: Flow, end: float, beyond: Array | None) -> None:
        """Act on whatever happens in the moment before `end`."""
        if beyond is not None:
            self._cross(flow, end, beyond)
            return
        present, inputs = np.array(flow.present, int), self._course.inputs[self._course.piece_at(self._time)]
        logs = self._logs[present]
        rising, falling = runaways(flow, logs, inputs, self._time, self._unit)
        self.unbounded = present[rising].tolist()
        if self.unbounded:
            return
        logs = np.where(flow.signed, 0.0, logs)
        if not falling.any() and not self._stiff and logs.min(initial=0.0) > LOG_OVERFLOWING:
            self._stiff = True  # the Taylor series may be at fault, and not the equations
        elif self._remove(flow, falling, self.extinctions) or not self._pass_transient(flow, inputs):
            tiniest = (logs < LOG_TINY) & (logs == logs.min(initial=0.0))
            if not falling.any() and not self._remove(flow, tiniest, self.underflows):
                raise UndefinedRent if self.plan.rent is not None else self._breakdown()
            self._stiff, self._time = False, end
            self._record()

    def _cross(self, flow: Flow, end: float, row: Array) -> None:
        """Step to the first state that is out of bounds, or at which an empty stock is being refilled."""
        large = np.abs(row[len(flow.present) :][: self.plan.totals]) > TOTAL_RANGE[1]
        if large.any():
            raise Rescale(
                np.append(np.where(large, TOTAL_RANGE[1] ** 2, 1.0) * self._scales, self._first_sizes)
            )
        self._keep(flow, np.array([end]), row[None])
        sizes = np.where(self._signed, np.log(np.abs(self._logs)), self._logs)
        self.unbounded = np.flatnonzero(sizes > LOG_UNBOUNDED).tolist()
        self._remove(flow, (sizes[flow.present] < LOG_LOST) & ~flow.signed, self.underflows)

    def _pass_transient(self, flow: Flow, inputs: Array) -> bool:
        """Pass through a first transient that is far quicker than a moment, in ever longer pieces."""
        if self._time:
            return False
        times = np.append(0.0, np.geomspace(1e-290, MOMENT, 100))
        self._advance(flow, Course(times, np.tile(inputs, (100, 1)), np.arange(100)))
        return self._time > 0

    def _breakdown(self) -> Breakdown:
        state = ", ".join(
            f"{k} = {v:.6g}" for k, v in self._model.by_stock(states_of(self._logs, self._signed)).items()
        )
        error = Breakdown(
            "/model",
            f"The equations cannot be followed past time {self._time * self._unit:.6g}, where {state}. "
            "Look for a division by zero; a logarithm, root or power of a negative number; "
            "or stocks so large that their growth is lost in rounding.",
        )
        error.logs = self._logs
        return error
