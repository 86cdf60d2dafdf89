"""The table of `harvest-rules`: a row for each season and combination of stock levels."""

import numpy as np

from service.reports.spreadsheet import Block, by_name
from solvers.control.rules.result import RuleResult


def blocks(result: RuleResult) -> list[Block]:
    table = result.strategy
    seasons, *levels = (
        a.ravel().tolist() for a in np.meshgrid(range(table.seasons), *table.levels, indexing="ij")
    )
    return [
        ({"season": seasons} if table.seasons > 1 else {})
        | by_name("state", dict(zip(table.stocks, levels, strict=True)))
        | by_name("effort", table.effort)
        | by_name("catch", result.outcomes.catch)
        | {"value": result.outcomes.value}
    ]
