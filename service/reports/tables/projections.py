"""The table of `projections`."""

from service.reports.spreadsheet import Block, by_name
from solvers.assessment.projections.result import ProjectionResult


def blocks(result: ProjectionResult) -> list[Block]:
    return [
        {"strategy": name, "stock": stock, "time": strategy.times, "risk": strategy.risk.get(stock)}
        | by_name("state", dict(fan))
        | by_name("catch", dict(strategy.quantiles.catch.get(stock, {})))
        for name, strategy in result.strategies.items()
        for stock, fan in strategy.quantiles.states.items()
    ]
