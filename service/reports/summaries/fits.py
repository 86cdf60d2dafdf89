"""A fit in words."""

from service.reports.summary import Summary, Table
from service.reports.wording import Wording, first_few, rounded
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult, StockStatus

TITLE = "Model fit and stock status"


def summarise(request: FitRequest, result: FitResult, say: Wording) -> Summary:
    if not request.estimate:
        return Summary(
            title=TITLE,
            headline="No parameter was estimated, so this says nothing of the stock's status.",
            findings=[
                "The figure shows how the given parameters meet the data. Any status in it is theirs alone.",
                "To assess the stock, choose parameters to estimate.",
            ],
        )
    year, headline = result.years[-1], "The model is fitted."
    if len(result.status) == 1:
        ((stock, status),) = result.status.items()
        ratio = rounded(status.final_b_over_bmsy, 3)
        headline = f"{say.name(stock)} ends {year} at {ratio} times the size that gives its largest yield."
    estimates = [
        [name, rounded(result.parameters[name]), _range(ends)] for name, ends in result.intervals.items()
    ]
    return Summary(
        title=TITLE,
        headline=headline if result.converged else "The fit did not converge. Do not rely on it.",
        findings=[
            *first_few(_standing(stock, status, say) for stock, status in result.status.items()),
            f"{say.each(f'ends {year}', result.final_state)}.",
        ],
        tables=[Table(title="Estimates", header=["Quantity", "Estimate", "95% interval"], rows=estimates)],
    )


def _standing(stock: str, status: StockStatus, say: Wording) -> str:
    side = "below Bmsy (overfished)" if status.final_b_over_bmsy < 1 else "at or above Bmsy"
    return (
        f"{say.name(stock)} is {side}, and was last fished at {rounded(status.f_over_fmsy[-1], 3)} times "
        f"Fmsy. Its maximum sustainable yield is {say.stock(status.msy)} a year."
    )


def _range(ends: list[float | None]) -> str:
    return " to ".join("no bound" if end is None else rounded(end, 3) for end in ends)
