"""A test of persistence in words."""

from service.reports.summaries.totals import totals_of
from service.reports.summary import Summary
from service.reports.wording import Wording
from solvers.dynamics.persistence.request import PersistenceRequest
from solvers.dynamics.persistence.result import PersistenceResult

_HEADLINES = {
    "persistent": "Every stock survives, whatever the start.",
    "not-persistent": "A stock can be lost at this effort.",
    "inconclusive": "The test cannot tell whether every stock survives.",
}


def summarise(request: PersistenceRequest, result: PersistenceResult, say: Wording) -> Summary:
    needy = [stock for stock, dependence in result.mutualism.items() if dependence == "obligate"]
    return Summary(
        title="Persistence",
        headline=_HEADLINES[result.verdict],
        findings=[
            say.renamed(result.reason),
            "The stocks can live together, but only from some starts." if result.reversal_of_outcome else "",
            f"Unable to last without a partner: {say.names(needy)}." if needy else "",
            *totals_of(result.conserved, say),
        ],
    )
