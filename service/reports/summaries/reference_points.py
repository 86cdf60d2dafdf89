"""Reference points in words."""

from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording
from solvers.assessment.reference_points.request import ReferenceRequest
from solvers.assessment.reference_points.result import ReferencePoint, ReferenceResult

NEGLIGIBLE = 1e-6
"""A rent under this share of the largest is the solver's rounding of none, as at open access."""


def summarise(request: ReferenceRequest, result: ReferenceResult, say: Wording) -> Summary:
    named = {
        "Maximum sustainable yield (MSY)": result.msy,
        "Maximum economic yield (MEY)": result.mey,
        "Open access": result.open_access,
        "Best at the discount rate": next(iter(result.optimal), None),
    }
    points = {name: point for name, point in named.items() if point}
    least = NEGLIGIBLE * max((abs(point.rent or 0) for point in points.values()), default=0)

    def cells(point: ReferencePoint) -> list[str]:
        rent = [] if point.rent is None else [say.money(point.rent if abs(point.rent) > least else 0)]
        return [say.stock(point.total_catch), say.efforts(point.effort), say.stocks(point.state), *rent]

    rent = [f"Rent {say.per_time}"] if request.economics else []
    table = SummaryTable(
        title="Reference points",
        header=["Point", f"Catch {say.per_time}", "Effort", "Stocks", *rent],
        rows=[[name, *cells(point)] for name, point in points.items()],
    )
    findings = [f"{name} loses {say.names(p.lost_stocks)}." for name, p in points.items() if p.lost_stocks]
    findings += [
        f"{name} is unstable under constant effort."
        for name, p in points.items()
        if p.stability == "unstable"
    ]
    return Summary(
        title="Reference points", headline=_headline(result.msy, say), findings=findings, tables=[table]
    )


def _headline(msy: ReferencePoint | None, say: Wording) -> str:
    if msy is None:
        return "No largest lasting catch was found."
    price = f", but it loses {say.names(msy.lost_stocks)}" if msy.lost_stocks else ""
    return f"The largest lasting catch is {say.catch(msy.total_catch)}{price}."
