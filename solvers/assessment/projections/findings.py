"""What a user must know before relying on a projection."""

import math
from collections.abc import Iterator

from solvers.assessment.projections.limits import Limits
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import StrategyResult
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import Feedback, LookUpTable
from solvers.schema import Notice


def request_warnings(request: ProjectionRequest, futures: Futures, limits: Limits) -> Iterator[Notice]:
    uncertainty = request.uncertainty
    if uncertainty.draws is not None:
        yield from uncertainty.draws.warnings
    if limits.without_msy:
        yield Notice(
            code="bmsy-not-found",
            message=f"No MSY was found for {limits.without_msy} of {request.replicates} replicates, so their "
            "relative limits use the Bmsy of the model's own parameters. Narrow the distributions.",
        )
    has_rule = any(isinstance(strategy, Feedback) for strategy in request.strategies.values())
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


def strategy_warnings(request: ProjectionRequest, name: str, result: StrategyResult) -> Iterator[Notice]:
    acceptable = request.acceptable_risk
    margin = 2 * math.sqrt(acceptable * (1 - acceptable) / request.replicates)
    for stock, risk in result.max_risk.items():
        if risk > acceptable:
            time = result.times[result.risk[stock].index(risk, 1)]
            yield Notice(
                code="risk-exceeded",
                message=f"Under '{name}' the risk that {stock} is below {_limit(request, stock)} reaches "
                f"{risk:.1%} at time {time:g}, above the acceptable {acceptable:.1%}.",
            )
        if abs(risk - acceptable) < margin and result.tuned is None:
            yield Notice(
                code="risk-borderline",
                message=f"Under '{name}' the risk to {stock}, {risk:.1%}, is within sampling error of the "
                f"acceptable {acceptable:.1%}. Use more replicates.",
            )
    for stock, share in result.exhausted.items():
        if share > 0:
            message = f"Under '{name}', {stock} is fished to zero in {share:.2%} of the replicates."
            yield Notice(code="stock-exhausted", message=message)
    if result.tuned is not None and result.exceeds_risk:
        yield Notice(
            code="no-safe-level",
            message=f"No level of '{name}' is within the acceptable risk, so the least risky was run. "
            "The risk counts from the first period on, and a stock may need longer to rebuild.",
        )
    strategy = request.strategies[name]
    if isinstance(strategy, LookUpTable) and not math.isclose(
        strategy.decision_interval, request.decision_interval
    ):
        yield Notice(
            code="interval-differs",
            message=f"'{name}' was made for a decision every {strategy.decision_interval:g}, but is "
            f"applied every {request.decision_interval:g}. Set decision_interval to match.",
        )
    if result.failed_replicates:
        yield Notice(
            code="replicates-failed",
            message=f"Under '{name}', {result.failed_replicates} of {request.replicates} replicates grew "
            "without bound or left the domain of the equations. Each is left out from then on, but counts "
            "towards `exceeds_risk`.",
        )


def _limit(request: ProjectionRequest, stock: str) -> str:
    kinds = ((request.limits, ""), (request.relative_limits, " of its Bmsy"))
    return " or ".join(f"{limits[stock]:g}{unit}" for limits, unit in kinds if stock in limits)
