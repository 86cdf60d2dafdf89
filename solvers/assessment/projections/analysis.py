"""The `projections` analysis."""

import math
from collections.abc import Iterator

import numpy as np

from solvers.assessment.projections.plan import Plan
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import ProjectionResult, StrategyResult
from solvers.assessment.projections.run import Run
from solvers.assessment.projections.strategies import HockeyStick
from solvers.assessment.projections.uncertainty import Futures
from solvers.dynamics.integration.batches.ensemble import available_cores
from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.schema import Notice, Progress, no_progress


def project(
    request: ProjectionRequest, progress: Progress = no_progress, threads: int | None = None
) -> ProjectionResult:
    """Run every strategy on the same futures. Results do not depend on `threads` (default: all cores)."""
    model = request.resolved
    futures = Futures(model, request.uncertainty, request.replicates, request.seed)
    starts = futures.initial_states(model.state_vector(request.initial_state))
    if not starts.any():
        raise InputError("/uncertainty/initial_state", "Every stock is drawn as zero. Widen a distribution.")
    warnings = list(_request_warnings(request, futures))

    def run(place: int, name: str, economics: Economics | None) -> StrategyResult:
        strategy = request.strategies[name]
        plan = Plan(model, strategy, starts.mean(axis=0), request.times, economics)
        plan.check_quotas(pointer_to("/strategies", name))
        tally = Run(request, plan, futures, starts).complete(
            threads or available_cores(),
            lambda done: progress((place + done) / len(request.strategies), "projecting"),
        )
        return tally.result(strategy.kind, economics is not None)

    results = {}
    for place, name in enumerate(request.strategies):
        with np.errstate(all="ignore"):
            result = run(place, name, request.economics)
            if result.failed_replicates and request.economics is not None:
                unvalued = run(place, name, None)
                if unvalued.failed_replicates < result.failed_replicates:
                    result = unvalued
                    message = (
                        f"Under '{name}' the rent is undefined on some paths, so it has no present value."
                    )
                    warnings.append(Notice(code="rent-undefined", message=message))
        results[name] = result
        warnings += _strategy_warnings(request, name, result)
    return ProjectionResult(
        strategies=results,
        limits=request.limits,
        acceptable_risk=request.acceptable_risk,
        replicates=request.replicates,
        seed=request.seed,
        warnings=warnings,
        parameters=dict(model.parameters),
    )


def _request_warnings(request: ProjectionRequest, futures: Futures) -> Iterator[Notice]:
    uncertainty = request.uncertainty
    has_rule = any(isinstance(strategy, HockeyStick) for strategy in request.strategies.values())
    observed = bool(futures.observation_sigma.any())
    drawn = uncertainty.parameters or uncertainty.draws or uncertainty.initial_state
    if not (drawn or futures.process_sigma.any() or (observed and has_rule)):
        yield Notice(
            code="no-uncertainty",
            message="Nothing is uncertain, so all replicates are alike and every risk is 0 or 1.",
        )
    if observed and not has_rule:
        yield Notice(
            code="observation-error-unused",
            message="Observation error acts only on control rules, and none of the strategies is one.",
        )


def _strategy_warnings(request: ProjectionRequest, name: str, result: StrategyResult) -> Iterator[Notice]:
    acceptable = request.acceptable_risk
    margin = 2 * math.sqrt(acceptable * (1 - acceptable) / request.replicates)
    for stock, risk in result.max_risk.items():
        if risk > acceptable:
            time = result.times[result.risk[stock].index(risk, 1)]
            yield Notice(
                code="risk-exceeded",
                message=f"Under '{name}' the risk that {stock} is below {request.limits[stock]:g} reaches "
                f"{risk:.1%} at time {time:g}, above the acceptable {acceptable:.1%}.",
            )
        if abs(risk - acceptable) < margin:
            yield Notice(
                code="risk-borderline",
                message=f"Under '{name}' the risk to {stock}, {risk:.1%}, is within sampling error of the "
                f"acceptable {acceptable:.1%}. Use more replicates.",
            )
    for stock, share in result.exhausted.items():
        if share > 0:
            message = f"Under '{name}', {stock} is fished to zero in {share:.2%} of the replicates."
            yield Notice(code="stock-exhausted", message=message)
    if result.failed_replicates:
        yield Notice(
            code="replicates-failed",
            message=f"Under '{name}', {result.failed_replicates} of {request.replicates} replicates grew "
            "without bound or left the domain of the equations. Each is left out from then on, but counts "
            "towards `exceeds_risk`.",
        )
