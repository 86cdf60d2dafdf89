"""One strategy, from the start to the horizon, for all replicates side by side.

    x(t + h) = flow(x(t), E, p, t, h) exp(sigma n - sigma^2 / 2)

h is a period, p a replicate's parameters and n a standard normal number. E is what the strategy sets from
the stocks that it observes at t. `equations.py` has the flow.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from solvers.assessment.projections.limits import Limits
from solvers.assessment.projections.plan import Plan
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.tally import Tally
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import Feedback
from solvers.dynamics.integration.batches.ensemble import Ensemble
from solvers.dynamics.integration.batches.held import TRACE
from solvers.numerics.arrays import Array

NUMBERS_PER_BLOCK = 1_600_000
"""Bounds the memory of the periods that are integrated in one go."""
MOST_PERIODS_PER_BLOCK = 50
REPLICATES_AT_ONCE = 5_120
"""Bounds the memory of the parameters, and of the integrator's work."""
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
        self._plain = plan.plain[plan.present]
        scaled = (starts / plan.scale).T[plan.present]
        self._logs = np.log(np.where(scaled > 0, scaled, NEARLY_EMPTY))
        self._logs[self._plain] = scaled[self._plain] + TRACE
        self._log_remnant = np.log((plan.remnant / plan.scale)[plan.present][plan.mortal])[:, None]
        feedback = plan.strategy if isinstance(plan.strategy, Feedback) else None
        self._rule = feedback and feedback.rule(plan.model, request.decision_interval)
        self._noisy = bool(futures.process_sigma.any())
        self._parts = [slice(k, k + REPLICATES_AT_ONCE) for k in range(0, len(starts), REPLICATES_AT_ONCE)]
        self.tally = Tally(request, limits, self._stocks, plan.equations.caught)

    def complete(self, progress: Callable[[float], None]) -> Tally:
        plan, replicates = self._plan, self._futures.replicates
        ode, periods = plan.equations.ode, len(plan.times) - 1
        stepwise = self._noisy or plan.mortal or self._rule
        fitting = NUMBERS_PER_BLOCK // (ode.states.numel() * replicates)
        block = 1 if stepwise else min(max(fitting, 1), MOST_PERIODS_PER_BLOCK)
        ensemble = Ensemble(ode, replicates)
        for first in range(0, periods, block):
            progress(first / periods)
            self._advance(ensemble, first, min(first + block, periods))
            if not self.tally.alive.any():
                break
        return self.tally

    def _advance(self, ensemble: Ensemble, first: int, last: int) -> None:
        """Through the periods from `first` up to `last`."""
        plan, n, course = self._plan, self._n, self._plan.course(first, last)
        kept = np.searchsorted(course.times, plan.times[first + 1 : last + 1])
        reached = np.zeros((last - first, plan.equations.ode.states.numel(), self._futures.replicates))
        reached[0, :n] = self._logs
        for part, inputs in zip(self._parts, self._inputs(first), strict=True):
            reached[..., part] = ensemble.advance(reached[0, :, part], inputs, course, kept, part)
        self._close(first, reached[:, :n], np.diff(reached[:, n:], axis=0, prepend=0.0))

    def _inputs(self, period: int) -> Iterable[Array]:
        """For each part of the replicates. Those of many parts are made anew each time, to save memory."""
        plan, futures = self._plan, self._futures
        if self._rule:
            efforts = self._rule(period, futures.observed(period, self._stocks.T))
            return (plan.constants(futures.parameters(part), efforts[part]) for part in self._parts)
        if len(self._parts) == 1:
            return [self._all_inputs]
        return (plan.constants(futures.parameters(part), plan.first_efforts) for part in self._parts)

    @cached_property
    def _all_inputs(self) -> Array:
        return self._plan.constants(self._futures.parameters(), self._plan.first_efforts)

    def _close(self, first: int, logs: Array, totals: Array) -> None:
        """Apply the shock, remove the stocks that were fished out, and record the periods from `first` on.

        Arrays are (period, state, replicate). With shocks or such stocks there is one period.
        """
        plan, last = self._plan, logs[-1]
        lengths = np.diff(plan.times[first : first + len(logs) + 1])
        gone = last[plan.mortal] < self._log_remnant
        if self._noisy:
            shocks = self._futures.log_shocks(first, lengths[0]).T[self._present]
            last[self._plain] *= np.exp(shocks[self._plain])
            last += np.where(self._plain[:, None], 0.0, shocks)
        last[plan.mortal] = np.where(gone, self._log_remnant - BURIED, last[plan.mortal])
        scaled = np.exp(logs)
        scaled[:, self._plain] = logs[:, self._plain]
        scaled[np.abs(scaled) > LARGEST] = np.nan
        scaled[-1, plan.mortal] *= ~gone
        stocks = np.zeros((len(logs), *self._stocks.shape))
        stocks[:, self._present] = scaled
        stocks *= plan.scale[:, None]
        caught = plan.equations.caught
        catch = np.maximum(totals[:, : len(caught)], 0) * plan.scale[caught, None]
        value = totals[:, len(caught) : len(caught) + plan.equations.valued].sum(axis=1)
        self.tally.add(lengths, stocks, catch, value * plan.money)
        self.tally.exhausted[[self._present[place] for place in plan.mortal]] |= gone
        self._logs[:], self._stocks[:] = last, stocks[-1]
        self._logs[:, ~self.tally.alive] = self._stocks[:, ~self.tally.alive] = np.nan
