"""Say which floor no policy can meet."""

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.errors import NoSolution, pointer_to


def refuse_unmet_floors(nearest: Optimum) -> None:
    """`nearest` is the path that falls least short of the floors."""
    problem = nearest.problem
    lowest, final = nearest.x.min(axis=(0, 1)), nearest.x[-1, -1]
    rows = [
        ("stock_floors", problem.floors, lowest, "falls to"),
        ("terminal_floors", problem.terminal_floors, final, "ends at"),
    ]
    misses = [
        (1 - reached[i] / floors[i], field, stock, floors[i], reached[i], verb, problem.scales.stock[i])
        for field, floors, reached, verb in rows
        for i, stock in enumerate(problem.stocks)
        if getattr(problem.terms, field).get(stock) and reached[i] < floors[i]
    ]
    if misses:
        _, field, stock, floor, reached, verb, size = max(misses)
        raise NoSolution(
            pointer_to(f"/{field}", stock),
            f"No policy was found that meets the floor of {floor * size:.6g} on {stock}. In the nearest one, "
            f"{stock} {verb} about {reached * size:.4g}. Lower the floor, or widen the effort bounds.",
        )
    if (emptied := np.flatnonzero(lowest < 0)).size:
        raise NoSolution(
            "/effort_bounds",
            f"The least effort takes more {problem.stocks[emptied[0]]} than there is. Lower the low bounds.",
        )
