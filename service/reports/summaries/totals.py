"""The sums of stocks that a model's equations keep constant, in words."""

from service.reports.wording import Wording, first_few, rounded
from solvers.dynamics.equilibria.result import ConservedSum


def totals_of(conserved: list[ConservedSum], say: Wording) -> list[str]:
    return first_few(_sentence(total, say) for total in conserved)


def _sentence(total: ConservedSum, say: Wording) -> str:
    terms = (
        f"{rounded(weight)} {say.name(stock)}".removeprefix("1 ") for stock, weight in total.weights.items()
    )
    level = "whatever it starts at" if total.total is None else say.stock(total.total)
    written = " + ".join(terms).replace("+ \u2212", "\u2212 ")
    return f"The equations keep {written} at {level}."
