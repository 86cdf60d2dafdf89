"""One strategy, from the start to the horizon, for all replicates side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvers.assessment.projections.limits import Limits
from solvers.assessment.projections.plan import Plan
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.tally import Tally
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import Feedback
from solvers.dynamics.integration.batches.ensemble import Ensemble
from solvers.dynamics.integration.batches.held import TRACE
from solvers.dynamics.integration.logarithms import states_of
from solvers.numerics.arrays import Array

NUMBERS_PER_BLOCK = 8_000_000
"""Bounds the memory of the periods that are integrated in one go."""
MOST_PERIODS_PER_BLOCK = 50
WORTH_TUNING = 50_000
"""Replicate-periods from which optimised code repays its compiling."""
LARGEST = 1e108
"""Past this multiple of its scale, a stock has blown up."""
NEARLY_EMPTY = 1e-13
"""Where an empty stock that migrants refill starts, relative to its scale."""
BURIED = 20.0
"""How far under the remnant the logarithm of a stock that is fished out is put, to end its fishery."""


class Run:
    def __init__(
        self, request: ProjectionRequest, plan: Plan, futures: Futures, limits: Limits, starts: Array
    ) -> None:
        self._request, self._plan, self._futures = request, plan, futures
        self._present, self._n = plan.present, len(plan.present)
        self._stocks = starts.T.copy()
        self._plain = plan.plain[plan.present, None]
        scaled = (starts / plan.scale).T[plan.present]
        self._logs = np.where(self._plain, scaled + TRACE, np.log(np.where(scaled > 0, scaled, NEARLY_EMPTY)))
        self._log_remnant = np.log((plan.remnant / plan.scale)[plan.present][plan.mortal])[:, None]
        self._parameters = futures.parameters()
        self._inputs = plan.constants(self._parameters, plan.first_efforts)
        feedback = plan.strategy if isinstance(plan.strategy, Feedback) else None
        self._rule = feedback and feedback.rule(plan.model, request.decision_interval)
        self._noisy = bool(futures.process_sigma.any())
        self.tally = Tally(request, limits, self._stocks)

    def complete(self, threads: int, progress: Callable[[float], None]) -> Tally:
        plan, replicates = self._plan, self._futures.replicates
        ode, periods = plan.equations.ode, len(plan.times) - 1
        states = np.zeros((ode.states.numel(), replicates))
        stepwise = self._noisy or plan.mortal or self._rule
        block = 1 if stepwise else min(max(NUMBERS_PER_BLOCK // states.size, 1), MOST_PERIODS_PER_BLOCK)
        with ThreadPoolExecutor(threads) as pool:
            ensemble = Ensemble(ode, replicates, pool, threads, replicates * periods >= WORTH_TUNING)
            for first in range(0, periods, block):
                progress(first / periods)
                last = min(first + block, periods)
                self._decide(first)
                course = plan.course(first, last)
                kept = np.searchsorted(course.times, plan.times[first + 1 : last + 1])
                states[: self._n] = self._logs
                totals = states[self._n :]
                for period, reached in enumerate(ensemble.advance(states, self._inputs, course, kept), first):
                    self._close(period, reached[: self._n], reached[self._n :] - totals)
                    totals = reached[self._n :]
                if not self.tally.alive.any():
                    break
        return self.tally

    def _decide(self, period: int) -> None:
        if self._rule:
            observed = self._futures.observed(period, self._stocks.T)
            self._inputs = self._plan.constants(self._parameters, self._rule(period, observed))

    def _close(self, period: int, logs: Array, totals: Array) -> None:
        """Apply the period's shock, remove the stocks that were fished out, and record it."""
        plan, length = self._plan, self._plan.times[period + 1] - self._plan.times[period]
        gone = np.zeros(logs.shape, dtype=bool)
        gone[plan.mortal] = logs[plan.mortal] < self._log_remnant
        if self._noisy:
            shocks = self._futures.log_shocks(period, length).T[self._present]
            logs = np.where(self._plain, logs * np.exp(shocks), logs + shocks)
        logs[plan.mortal] = np.where(gone[plan.mortal], self._log_remnant - BURIED, logs[plan.mortal])
        logs[:, (np.abs(states_of(logs, self._plain)) > LARGEST).any(axis=0) | ~self.tally.alive] = np.nan
        self._logs = logs
        catch, exhausted = np.zeros(self._stocks.shape), np.zeros(self._stocks.shape, dtype=bool)
        self._stocks[self._present] = states_of(logs, self._plain) * plan.scale[self._present, None] * ~gone
        caught = plan.equations.caught
        catch[caught] = np.maximum(totals[: len(caught)], 0) * plan.scale[caught, None]
        exhausted[self._present] = gone
        self.tally.add(length, self._stocks, catch, totals[len(caught)] * plan.money, exhausted)
