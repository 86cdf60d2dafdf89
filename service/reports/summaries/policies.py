"""A policy in words. It leads with the first catches, since those are what a manager must decide on."""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from service.reports.summary import Summary, Table
from service.reports.wording import Wording, counted, first_few, joined, rounded
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import Arc, PolicyResult, Trajectory

FIRST_PERIODS = 5
MAX_STOCKS = 4
LONGEST_PLAN = 4
FAR_ABOVE = 1.5
"""A catch of this many times the largest past one is outside what the data can vouch for."""
NEGLIGIBLE = 1e-6
"""A catch under this share of the stock's peak is the solver's rounding of no fishing."""
_ARCS = {
    "max": "full effort",
    "min": "least effort",
    "singular": "a balanced (singular) effort",
    "interior": "a smoothly changing effort",
    "floor": "the effort that holds a stock on its floor",
}

Catches = dict[str, list[float]]
"""By stock, the total of each of the first units of time."""


def summarise(request: PolicyRequest, result: PolicyResult, say: Wording) -> Summary:
    catches = _first_catches(result.trajectory)
    caution = "" if result.cross_check.agrees else ", but it is not confirmed"
    worth = f"is worth {say.money(result.value, 6)}{caution}"
    arcs = result.pontryagin.arcs if result.pontryagin else {}
    above_msy = [say.renamed(w.message) for w in result.warnings if w.code == "catch-above-msy"]
    return Summary(
        title="Optimal harvesting policy",
        headline=f"The best policy found {_opening(catches, say)}{worth}.",
        alert=" ".join([*above_msy, *_above_the_past(catches, say)]) or None,
        findings=[
            *first_few(_plan(fleet, own, say) for fleet, own in arcs.items()),
            *_long_run(request, result, say),
            *_costs(request, result, say),
            *_evidence(result, say),
        ],
        tables=[_table(result.trajectory, catches, say)],
    )


def _first_catches(path: Trajectory) -> Catches:
    ends = np.arange(min(FIRST_PERIODS, math.ceil(path.times[-1])) + 1)
    catches = {}
    for stock, rates in path.catch.items():
        totals = np.diff(np.interp(ends, path.times, cumulative_trapezoid(rates, path.times, initial=0)))
        least = NEGLIGIBLE * max(map(abs, path.states[stock]))
        if max(rates) > least:
            catches[stock] = np.where(totals > least, totals, 0.0).tolist()
    return catches


def _opening(catches: Catches, say: Wording) -> str:
    totals = [sum(period) for period in zip(*catches.values(), strict=True)][:2]
    steps = [
        f"{say.stock(total) if total else 'nothing'} in {say.period(k)}" for k, total in enumerate(totals)
    ]
    return f"catches {joined(steps)}. It " if steps else ""


def _above_the_past(catches: Catches, say: Wording) -> list[str]:
    alerts = []
    for stock, past in say.display.largest_past_catch.items():
        if past and (most := max(catches.get(stock, [0]))) > FAR_ABOVE * past:
            alerts.append(
                f"The catch of {say.name(stock)} in {say.period(catches[stock].index(most))}, "
                f"{say.stock(most)}, is {rounded(most / past, 2)} times the largest past catch of "
                f"{say.stock(past)}. Lower the greatest effort, or cap the catch, if that cannot be landed."
            )
    return alerts


def _table(path: Trajectory, catches: Catches, say: Wording) -> Table:
    stocks = list(catches)[:MAX_STOCKS]
    header, columns = [(say.time_unit or "period").capitalize()], []
    for stock in stocks:
        header += [say.heading(f"{say.name(stock)}: {quantity}") for quantity in ("catch", "stock")]
        columns += [catches[stock], np.interp(range(len(catches[stock])), path.times, path.states[stock])]
    rows = [
        [say.period(k).split()[-1], *map(rounded, row)] for k, row in enumerate(zip(*columns, strict=True))
    ]
    note = "Each catch is the total of its row's unit of time, and each stock is at its start."
    return Table(title="The first catches", header=header, rows=rows, note=note)


def _plan(fleet: str, arcs: list[Arc], say: Wording) -> str:
    steps = [f"{_ARCS[arc.kind]} until {say.moment(arc.end or 0, 3)}" for arc in arcs[:-1]]
    steps.append(_ARCS[arcs[-1].kind] + ("" if steps else " throughout"))
    if rest := steps[LONGEST_PLAN:]:
        steps[LONGEST_PLAN:] = [counted(len(rest), "more stage")]
    return f"{say.name(fleet)}: {', then '.join(steps)}."


def _long_run(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    if result.pontryagin and (steady := result.pontryagin.steady_state):
        return [
            f"The stocks settle at {say.stocks(steady.state)}.",
            f"The efforts settle at {say.efforts(steady.effort)}, "
            f"for a rent of {say.money(steady.rent)} {say.per_time}.",
        ]
    if request.horizon is None:
        return []
    last = {stock: sizes[-1] for stock, sizes in result.trajectory.states.items()}
    return [f"At {say.moment(request.horizon)} the stocks are {say.stocks(last)}."]


def _costs(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    costs = [
        f"Each unit added to the floor of {say.name(floor.stock)} costs {say.money(floor.marginal_cost)}."
        for floor in result.floor_costs
        if floor.marginal_cost > 0
    ]
    if decisions := result.decisions:
        interval, lost = say.duration(decisions.interval), say.money(decisions.value_lost)
        costs.append(f"Holding effort fixed for {interval} at a time costs {lost}.")
    return first_few(costs)


def _evidence(result: PolicyResult, say: Wording) -> list[str]:
    rivals = counted(len(result.alternatives), "other local optimum", "other local optima")
    return [
        f"It beats {rivals}." if result.alternatives else "",
        "Two separate methods and a simulation agree on it. A policy of another shape may still be better."
        if result.cross_check.agrees
        else "The cross-check between two methods did not pass. Read the warnings before you rely on it.",
    ]
