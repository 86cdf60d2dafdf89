"""Basins of attraction in words."""

from service.reports.summaries.totals import totals_of
from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording, counted, percent
from solvers.dynamics.basins.request import BasinsRequest
from solvers.dynamics.basins.result import Basin, BasinsResult

MAX_BASINS = 12
_KINDS = {
    "equilibrium": "a steady state",
    "cycle": "a cycle",
    "neutral-cycle": "a cycle",
    "irregular": "irregular motion",
    "unbounded": "growth without bound",
}


def summarise(request: BasinsRequest, result: BasinsResult, say: Wording) -> Summary:
    rows = [
        [_outcome(basin, say).removeprefix("a "), say.stocks(basin.mean or {}), percent(basin.share)]
        for basin in result.attractors[:MAX_BASINS]
    ]
    undecided = (
        f"The end of {percent(result.undecided)} of the starts was not found. They do not count as surviving."
    )
    return Summary(
        title="Which starts survive",
        headline=f"Every stock survives from {percent(result.survival)} of the starts in this range.",
        alert=undecided if result.undecided else None,
        findings=[
            *_today(result, say),
            *totals_of(result.conserved, say),
            f"The share rests on {counted(result.starts, 'start')}, "
            f"and has a standard error of {percent(result.survival_standard_error)}.",
        ],
        tables=[
            SummaryTable(
                title="Where the starts end", header=["Outcome", "Mean stocks", "Share of starts"], rows=rows
            )
        ],
    )


def _outcome(basin: Basin, say: Wording) -> str:
    if basin.mean and len(basin.lost_stocks) == len(basin.mean):
        return "the loss of every stock"
    return _KINDS[basin.kind] + (f" without {say.names(basin.lost_stocks)}" if basin.lost_stocks else "")


def _today(result: BasinsResult, say: Wording) -> list[str]:
    if result.initial_attractor is None:
        return []
    end = f"The starting stocks end in {_outcome(result.attractors[result.initial_attractor], say)}."
    if not (shock := result.smallest_shock):
        return [end, "No start that was tried ends elsewhere."]
    other = _outcome(result.attractors[shock.attractor], say)
    change = f"one of {percent(shock.size)}, to {say.stocks(shock.state)}"
    return [end, f"The smallest shock that changes this is {change}. It leads to {other}."]
