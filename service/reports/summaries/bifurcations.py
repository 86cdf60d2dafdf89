"""A bifurcation diagram in words."""

from service.reports.summaries.totals import totals_of
from service.reports.summary import Summary
from service.reports.wording import Wording, first_few, joined, rounded
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.bifurcations.result import BifurcationsResult

MAX_INTERVALS = 12


def summarise(request: BifurcationsRequest, result: BifurcationsResult, say: Wording) -> Summary:
    parameter = say.name(result.parameter)
    if not result.intervals:
        points = joined(rounded(point.value, 5) for point in result.points if point.changes_stability)
        where = f"where {parameter} is {points}" if points else f"nowhere in this range of {parameter}"
        return Summary(
            title="Tipping points",
            headline=f"A steady state changes its stability {where}.",
            findings=["What happens in the long run was not asked for, so no stock is shown to be safe."],
        )
    changes = joined(rounded(interval.start, 5) for interval in result.intervals[1:])
    stretches = (
        f"From {rounded(interval.start)} to {rounded(interval.end)}: {say.renamed(interval.summary)}"
        for interval in result.intervals
    )
    return Summary(
        title="Tipping points",
        headline=f"The long-run outcome changes where {parameter} is {changes}."
        if changes
        else f"The long-run outcome is the same over this range of {parameter}.",
        findings=[*first_few(stretches, MAX_INTERVALS), *totals_of(result.conserved, say)],
    )
