"""An attractor in words."""

from service.reports.summaries.totals import totals_of
from service.reports.summary import Summary
from service.reports.wording import Wording, first_few
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.result import AttractorResult


def summarise(request: AttractorRequest, result: AttractorResult, say: Wording) -> Summary:
    period = say.duration(result.period or 0)
    headlines = {
        "equilibrium": f"In the long run, {say.each('settles', result.mean or {})}.",
        "cycle": f"The stocks settle into a cycle of period {period}.",
        "neutral-cycle": f"The stocks cycle with period {period}, as widely as the start decides.",
        "irregular": "The stocks keep changing, and never repeat.",
        "unbounded": "A stock grows without bound.",
    }
    lows, highs = result.minimum or {}, result.maximum or {}
    caught = sum((result.mean_catch or {}).values())
    return Summary(
        title="Long-run behaviour",
        headline=headlines[result.kind],
        findings=[
            f"Lost on the way: {say.names(result.lost_stocks)}." if result.lost_stocks else "",
            *first_few(
                f"{say.name(stock)} moves between {say.stock(low)} and {say.stock(highs[stock])}."
                for stock, low in lows.items()
                if low < highs[stock]
            ),
            f"The catch averages {say.catch(caught)}." if caught > 0 else "",
            *totals_of(result.conserved, say),
        ],
    )
