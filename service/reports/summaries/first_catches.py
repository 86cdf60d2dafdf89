"""What a policy asks for in its first years, set against the MSY and against past catches."""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from service.reports.summary import SummaryTable
from service.reports.wording import Wording, joined, rounded
from solvers.assessment.reference_points.analysis import reference_points
from solvers.assessment.reference_points.request import ReferenceRequest
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import PolicyResult, Trajectory
from solvers.errors import SolverFailure

FIRST_PERIODS = 5
MAX_STOCKS = 4
"""The most that get columns, and the most whose MSY is quick enough to find for a report."""
FAR_ABOVE = 1.5
"""A catch of this many times the MSY, or the largest past catch, needs a second thought."""
NEGLIGIBLE = 1e-6
"""A catch under this share of the stock's peak is the solver's rounding of no fishing."""

Catches = dict[str, list[float]]
"""By fished stock, the total of each of the first units of time."""


def first_catches(result: PolicyResult) -> Catches:
    """The path of a policy that settles may end early, and its last catch then goes on."""
    path, settles = result.trajectory, bool(result.pontryagin and result.pontryagin.steady_state)
    end = max(path.times[-1], FIRST_PERIODS if settles else 0)
    times, ends = [*path.times, end], np.arange(min(FIRST_PERIODS, math.ceil(end)) + 1)
    catches = {}
    for stock, rates in path.catch.items():
        totals = np.diff(np.interp(ends, times, cumulative_trapezoid([*rates, rates[-1]], times, initial=0)))
        least = NEGLIGIBLE * max(map(abs, path.states[stock]))
        if max(rates) > least:
            catches[stock] = np.where(totals > least, totals, 0.0).tolist()
    return catches


def opening(catches: Catches, say: Wording) -> str:
    """The start of a headline, up to its second subject."""
    steps = [
        f"{say.stock(total) if total else 'nothing'} in {say.period(k)}"
        for k, total in enumerate(_totals(catches)[:2])
    ]
    return f"catches {joined(steps)}. It " if steps else ""


def table_of(path: Trajectory, catches: Catches, say: Wording) -> SummaryTable:
    header, columns = [(say.time_unit or "period").capitalize()], []
    for stock, totals in list(catches.items())[:MAX_STOCKS]:
        header += [say.heading(f"{say.name(stock)}: {quantity}") for quantity in ("catch", "stock")]
        columns += [totals, np.interp(range(len(totals)), path.times, path.states[stock]).tolist()]
    rows = [
        [say.period(k).split()[-1], *map(rounded, row)] for k, row in enumerate(zip(*columns, strict=True))
    ]
    span = say.time_unit or "period of one unit of time"
    note = f"The catch is the total of each {span}, and the stock is that at its start."
    if rows and path.times[-1] < len(rows) < FIRST_PERIODS:
        note += f" The last is cut short at {say.moment(path.times[-1])}."
    return SummaryTable(title="The first catches", header=header, rows=rows, note=note)


def excess_of(catches: Catches, request: PolicyRequest, say: Wording) -> str | None:
    """An alert, if any of the first catches is far above what lasts or what has been landed before."""
    yardsticks = [("", _totals(catches), "the maximum sustainable yield", _msy(request) if catches else 0.0)]
    for stock, past in say.display.largest_past_catch.items():
        yardsticks.append((f" of {say.name(stock)}", catches.get(stock, []), "the largest past catch", past))
    alerts = [
        f"The catch{whose} in {say.period(totals.index(most))}, {say.stock(most)}, "
        f"is {rounded(most / level, 2)} times {name} of {say.stock(level)}."
        for whose, totals, name, level in yardsticks
        if (most := max(totals, default=0.0)) > FAR_ABOVE * level > 0
    ]
    remedy = "If so much cannot be landed or sold, lower the greatest effort or cap the catch."
    return " ".join([*alerts, remedy]) if alerts else None


def _totals(catches: Catches) -> list[float]:
    return [sum(period) for period in zip(*catches.values(), strict=True)]


def _msy(request: PolicyRequest) -> float:
    """Of all stocks together. It is 0 where there is none to compare with, as in a seasonal model."""
    if request.resolved.stocks[MAX_STOCKS:]:
        return 0.0
    try:
        point = reference_points(ReferenceRequest(model=request.model)).msy
    except (ValueError, SolverFailure):
        return 0.0
    return point.total_catch if point else 0.0
