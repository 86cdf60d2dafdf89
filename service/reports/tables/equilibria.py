"""The table of `equilibria`."""

from service.reports.spreadsheet import Block, by_name, heading
from solvers.dynamics.equilibria.result import EquilibriaResult


def blocks(result: EquilibriaResult) -> list[Block]:
    rows = [
        {"label": point.label, "stability": point.stability, "type": point.type}
        | {"largest_real_part": max((z.re for z in point.eigenvalues), default=None)}
        | by_name("state", point.state)
        | by_name("catch", point.catch)
        for point in result.equilibria
    ]
    return [heading("label", "stability", "type", "largest_real_part"), *rows]
