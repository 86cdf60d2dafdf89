"""Equilibria in words."""

from service.reports.summaries.totals import totals_of
from service.reports.summary import Summary
from service.reports.wording import Wording, counted, first_few
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.equilibria.result import EquilibriaResult


def summarise(request: EquilibriaRequest, result: EquilibriaResult, say: Wording) -> Summary:
    stable = [point for point in result.equilibria if point.stability == "stable"]
    found = counted(len(result.equilibria), "equilibrium", "equilibria")
    return Summary(
        title="Equilibria",
        headline=f"Of {found}, {len(stable) or 'none'} {'are' if stable[1:] else 'is'} stable."
        if result.equilibria
        else "No equilibrium was found at this effort.",
        findings=[
            *first_few(f"{say.each('can settle', point.state)}." for point in stable),
            "Which of them is reached depends on the start." if stable[1:] else "",
            *totals_of(result.conserved, say),
            "The method guarantees that there is no other."
            if result.complete
            else "Others are not ruled out.",
        ],
    )
