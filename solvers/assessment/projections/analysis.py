"""The `projections` analysis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from solvers.assessment.projections.findings import request_warnings, strategy_warnings
from solvers.assessment.projections.limits import Limits
from solvers.assessment.projections.plan import Plan
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import ProjectionResult, StrategyResult
from solvers.assessment.projections.run import Run
from solvers.assessment.projections.tuning import tune
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import Strategy, Tunable
from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.numerics.arrays import Array
from solvers.numerics.cores import on_threads
from solvers.schema import Notice, Progress, no_progress

USUAL_TRIALS = 40
"""That tuning takes. It only paces the progress."""


@np.errstate(all="ignore")
def project(
    request: ProjectionRequest, progress: Progress = no_progress, threads: int | None = None
) -> ProjectionResult:
    """Run every strategy on the same futures. Results do not depend on `threads` (default: free cores)."""
    model = request.resolved
    futures = Futures(model, request.uncertainty, request.replicates, request.seed, request.decision_interval)
    starts = futures.initial_states(model.state_vector(request.initial_state))
    if not starts.any() and any(request.initial_state.values()):
        raise InputError("/uncertainty/initial_state", "Every stock is drawn as zero. Widen a distribution.")
    limits = Limits.of(request, futures)
    warnings, results = list(request_warnings(request, futures, limits)), {}
    for place, name in enumerate(request.strategies):

        def report(done: float, stage: str, place: int = place) -> None:
            progress((place + done) / len(request.strategies), stage)

        with on_threads(threads):
            results[name], notices = _Projector(request, name, futures, limits, starts, report).assess()
        warnings += [*notices, *strategy_warnings(request, name, results[name])]
    return ProjectionResult(
        strategies=results,
        limits=limits.medians,
        relative_limits=request.relative_limits,
        acceptable_risk=request.acceptable_risk,
        replicates=request.replicates,
        seed=request.seed,
        warnings=warnings,
        parameters=dict(model.parameters),
    )


@dataclass(frozen=True)
class _Projector:
    """Of the strategy with this name."""

    request: ProjectionRequest
    name: str
    futures: Futures
    limits: Limits
    starts: Array
    progress: Progress

    def assess(self) -> tuple[StrategyResult, list[Notice]]:
        strategy, economics = self.request.strategies[self.name], self.request.economics
        tuned, notices = None, list[Notice]()
        if isinstance(strategy, Tunable) and strategy.tune:
            tuned, notices = self._tuned(strategy)
            strategy = tuned
        begun = 0.0 if tuned is None else 0.9
        result = self._run(
            strategy, economics, lambda done: self.progress(begun + (1 - begun) * done, "projecting")
        )
        if result.failed_replicates and economics is not None:
            unvalued = self._run(strategy, None)
            if unvalued.failed_replicates < result.failed_replicates:
                result = unvalued
                message = (
                    f"Under '{self.name}' the rent is undefined on some paths, so it has no present value."
                )
                notices.append(Notice(code="rent-undefined", message=message))
        return result.model_copy(update={"tuned": tuned}), notices

    def _tuned(self, strategy: Tunable) -> tuple[Tunable, list[Notice]]:
        model, economics, trials = self.request.resolved, self.request.economics, count()

        def trial(factor: float, replicates: int) -> StrategyResult:
            self.progress(0.9 * min(next(trials) / USUAL_TRIALS, 1), "tuning")
            few = replace(
                self,
                futures=replace(self.futures, replicates=replicates),
                limits=self.limits.first(replicates),
                starts=self.starts[:replicates],
            )
            return few._run(strategy.scaled(factor, model), economics)

        factor, levels_off = tune(trial, self.request.replicates, economics is not None)
        message = (
            f"Under '{self.name}' the gain levels off as fishing rises, and no limit stops it, so the tuned "
            "level is only where more adds nothing. Give limits, or costs."
        )
        return strategy.scaled(factor, model), [Notice(code="tuning-unbounded", message=message)] * levels_off

    def _run(
        self,
        strategy: Strategy,
        economics: Economics | None,
        progress: Callable[[float], None] = lambda done: None,
    ) -> StrategyResult:
        request = self.request
        plan = Plan(request.resolved, strategy, np.abs(self.starts).mean(axis=0), request.times, economics)
        plan.check_quotas(pointer_to("/strategies", self.name))
        tally = Run(request, plan, self.futures, self.limits, self.starts).complete(progress)
        return tally.result(strategy.kind, economics is not None)
