"""The advice sheet: the one page that a manager is handed."""

from service.reports.inputs import table_of_inputs
from service.reports.summaries.fits import table_of_fit
from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording, first_few, joined, percent, rounded
from solvers.assessment.advice.analysis import LIMIT, TRIGGER
from solvers.assessment.advice.request import AdviceRequest
from solvers.assessment.advice.result import AdviceResult
from solvers.assessment.fits.diagnostics import UNUSABLE_CODES
from solvers.assessment.fits.result import Interval

ACCEPTABLE_RISK = 0.05
_NAMES = {"no-catch": "No catch", "current-f": "Current F", "fmsy": "Fmsy", "ices": "ICES rule"}
_HOW_TO_READ = (
    f"Risk is the probability of ending the year under the limit of {LIMIT:g} Bmsy. The ICES rule takes "
    f"Fmsy, less in proportion under {TRIGGER:g} Bmsy, and advises the 35th percentile of that catch."
)


def option_name(name: str) -> str:
    return _NAMES.get(name, name)


def share(probability: float) -> str:
    """No finer than a few hundred draws can tell."""
    return "under 1%" if probability < 0.01 else "over 99%" if probability > 0.99 else f"{probability:.0%}"


def summarise(request: AdviceRequest, result: AdviceResult, say: Wording) -> Summary:
    title = f"Catch advice for {result.year}"
    tables = [_options(result, stock, say) for stock in result.status]
    if not result.usable:
        verdict, *others = result.warnings
        cause = next((w for w in others if w.code in (*UNUSABLE_CODES, "no-status")), verdict)
        return Summary(
            title=title,
            alert=say.warning(verdict)
            if cause is verdict
            else f"These options are no basis for a decision. {say.warning(cause)}",
            headline=f"No catch can be advised for {result.year} from these data.",
            inputs=_basis(request, result, say),
            tables=[
                table.model_copy(update={"title": f"{table.title}: not to be relied on"})
                for table in tables
                if cause.code != "nothing-estimated"
            ],
        )
    advised = result.options["ices"]
    catches = joined(f"{say.stock(float(f'{o.catch:.3g}'))} for {say.name(s)}" for s, o in advised.items())
    return Summary(
        title=title,
        headline=f"The ICES rule advises a catch of no more than {catches} in {result.year}.",
        findings=[
            *first_few(sentence for stock in result.status for sentence in _standing(result, stock, say)),
            "" if say.stock_unit else "Catches are in the unit of the catch data.",
        ],
        tables=tables,
        inputs=_basis(request, result, say),
        warnings=[
            f"Even the advised catch leaves a risk of {share(option.risk)} that {say.name(stock)} ends "
            f"{result.year} under its limit. That is more than the {percent(ACCEPTABLE_RISK)} that is "
            "commonly accepted: consider a rebuilding plan."
            for stock, option in advised.items()
            if option.risk > ACCEPTABLE_RISK
        ],
    )


def _basis(request: AdviceRequest, result: AdviceResult, say: Wording) -> SummaryTable | None:
    """What the advice rests on: the fit's request, or else what its result tells of it."""
    if request.fit:
        return table_of_inputs(request.fit, result, say)
    return table_of_fit(request.fit_result, say) if request.fit_result else None


def _standing(result: AdviceResult, stock: str, say: Wording) -> list[str]:
    status, chances, name = result.assessment[stock], result.status[stock], say.name(stock)
    known = status.intervals.model_dump() if status.intervals else {}
    return [
        f"{name} starts {result.year} at {rounded(status.final_b_over_bmsy, 2)} times Bmsy"
        f"{_within(known.get('b_over_bmsy'), 2)}, the size that gives its largest lasting catch. The "
        f"probability that it is overfished is {share(chances.overfished)}.",
        f"In {result.year - 1} it was fished at {rounded(status.f_over_fmsy[-1], 2)} times Fmsy"
        f"{_within(known.get('f_over_fmsy'), 2)}, and the probability of overfishing is "
        f"{share(chances.overfishing)}. The catch was {say.stock(result.last_catch[stock])}, against an "
        f"MSY of {say.stock(status.msy)}{_within(known.get('msy'), 3)}.",
    ]


def _within(ends: Interval | None, digits: int) -> str:
    span = " to ".join("no limit" if end is None else rounded(end, digits) for end in ends or [])
    return span and f" (95%: {span})"


def _options(result: AdviceResult, stock: str, say: Wording) -> SummaryTable:
    last, rows = result.last_catch[stock], []
    for name, by_stock in result.options.items():
        option = by_stock[stock]
        change = f"{option.catch / last - 1:+.0%}".replace("-", "\u2212") if last else ""
        ratios = (f"{ratio:.2f}" for ratio in (option.f_over_fmsy, option.b_over_bmsy))
        catch = rounded(option.catch, 3 if name in _NAMES else 6)
        rows.append([option_name(name), catch, change, *ratios, share(option.risk)])
    return SummaryTable(
        title=f"Catch options for {say.name(stock)} in {result.year}",
        header=[
            "Option",
            say.heading("Catch"),
            f"Against {result.year - 1}",
            "F/Fmsy",
            "B/Bmsy after",
            "Risk",
        ],
        rows=rows,
        note=_HOW_TO_READ if stock == list(result.status)[-1] else "",
    )
