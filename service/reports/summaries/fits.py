"""A fit in words."""

import re
from collections.abc import Iterator

from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording, first_few, joined, rounded
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult, Interval, StockStatus
from solvers.models.catalogue import CATALOGUE

TITLE = "Model fit and stock status"
MAX_STOCKS = 3
_QUANTITIES = {
    "sigma": "Error",
    "scale": "Catchability",
    "process_sigma": "Process noise",
    "catch_sigma": "Error in the catch",
    "fishing_sigma": "Yearly change in F",
    "initial_depletion": "Initial depletion",
    "final_depletion": "Final depletion",
}
_KEY = re.compile(rf"\b({'|'.join(_QUANTITIES)})\[(.*?)\]")


def summarise(request: FitRequest, result: FitResult, say: Wording) -> Summary:
    if not request.estimate:
        return Summary(
            title=TITLE,
            headline="No parameter was estimated, so this says nothing of the stock's status.",
            findings=[
                "The figure shows only how the given parameters meet the data.",
                "To assess the stock, choose parameters to estimate.",
            ],
        )
    # An earlier release did not say whether a fit was usable.
    usable = result.converged if result.usable is None else result.usable
    year = result.years[-1]
    findings = [
        *first_few(_standing(stock, status, say) for stock, status in result.status.items()),
        f"{say.each(f'ends {year}', result.final_state)}.",
    ]
    return Summary(
        title=TITLE,
        headline=_headline(result, say) if usable else "This fit does not tell the state of the stock.",
        alert=None
        if usable
        else "Do not base a decision on this fit. The warnings give the cause and the remedy.",
        findings=[*(findings if usable else []), *_hindsight(result, say)],
        tables=[
            SummaryTable(
                title="Estimates",
                header=["Quantity", "Estimate", "95% interval"],
                rows=[*_estimates(result, say)],
            ),
            _priors(result, say),
        ],
    )


def table_of_fit(result: FitResult, say: Wording) -> SummaryTable:
    """For a report that stands on this fit. Priors that only tie one error to another are left out."""
    entry = CATALOGUE.get(result.model.name)
    rows = [
        ["Model", entry.title if entry else "The user's own equations"],
        ["Method", result.method],
        ["Years", f"{result.years[0]} to {result.years[-1]}"],
        ["Abundance indices", ", ".join(result.indices)],
        ["Parameters", ", ".join(f"{name} = {rounded(value)}" for name, value in result.parameters.items())],
        *(
            [f"Error in the catch of {say.name(s)}", rounded(sigma, 2)]
            for s, sigma in result.catch_sigma.items()
        ),
        *(
            [f"Prior (95%): {_quantity(key, say)}", _range([*effect.prior_interval])]
            for key, effect in result.prior_effects.items()
            if "] / " not in key
        ),
        *[["Job of the fit", say.display.fit_job or ""]] * bool(say.display.fit_job),
    ]
    return SummaryTable(title="The fit behind it", header=["Input", "Value"], rows=rows)


def _headline(result: FitResult, say: Wording) -> str:
    if len(result.status) != 1:
        return "The model is fitted."
    ((stock, status),) = result.status.items()
    ratio = rounded(status.final_b_over_bmsy, 3)
    return (
        f"{say.name(stock)} ends {result.years[-1]} at {ratio} times the size that gives its largest yield."
    )


def _standing(stock: str, status: StockStatus, say: Wording) -> str:
    side = "below Bmsy (overfished)" if status.final_b_over_bmsy < 1 else "at or above Bmsy"
    return (
        f"{say.name(stock)} is {side}, and was last fished at {rounded(status.f_over_fmsy[-1], 3)} times "
        f"Fmsy. Its maximum sustainable yield is {say.stock(status.msy)} a year."
    )


def _hindsight(result: FitResult, say: Wording) -> list[str]:
    rhos = [
        f"Mohn's rho of {say.name(stock)} is {rounded(peeled.rho_b, 2)} for B/Bmsy and "
        f"{rounded(peeled.rho_f, 2)} for F/Fmsy. Near 0, further years change the estimates little."
        for stock, peeled in result.retrospective.items()
        if peeled.rho_b is not None and peeled.rho_f is not None
    ]
    skill = joined(
        f"{rounded(index.mase, 2)} for {name}" for name, index in result.indices.items() if index.mase
    )
    return [
        *first_few(rhos),
        skill and f"MASE is {skill}. Under 1, the model forecasts better than the last value.",
    ]


def _estimates(result: FitResult, say: Wording) -> Iterator[list[str]]:
    for stock, status in list(result.status.items())[:MAX_STOCKS]:
        whose = f" of {say.name(stock)}" if len(result.states) > 1 else ""
        for name, field, value in (
            (say.heading(f"MSY{whose}"), "msy", status.msy),
            (say.heading(f"Bmsy{whose}"), "bmsy", status.bmsy),
            (f"Fmsy{whose}", "fmsy", status.fmsy),
            (f"Last B/Bmsy{whose}", "b_over_bmsy", status.final_b_over_bmsy),
            (f"Last F/Fmsy{whose}", "f_over_fmsy", status.f_over_fmsy[-1]),
        ):
            yield [name, rounded(value), _range(getattr(status.intervals, field, []))]
    for name, ends in result.intervals.items():
        yield [name, rounded(result.parameters[name]), _range(ends)]
    for stock, sigma in list(result.process_sigma.items())[:MAX_STOCKS]:
        yield [f"Process noise of {say.name(stock)}", rounded(sigma, 2), ""]


def _quantity(key: str, say: Wording) -> str:
    """A prior's key, such as sigma[survey] / process_sigma[x], in words."""

    def in_words(found: re.Match[str]) -> str:
        field, whose = found.groups()
        return f"{_QUANTITIES[field]} of {whose if field in ('sigma', 'scale') else say.name(whose)}"

    return _KEY.sub(in_words, key)


def _priors(result: FitResult, say: Wording) -> SummaryTable:
    return SummaryTable(
        title="How far the data moved each prior",
        header=["Quantity", "Prior (95%)", "Estimate", "95% interval"],
        rows=[
            [
                _quantity(name, say),
                _range([*effect.prior_interval]),
                rounded(effect.estimate, 3),
                _range(effect.interval),
            ]
            for name, effect in result.prior_effects.items()
        ],
        note="Where the two ranges are alike, the estimate rests on the prior and not on the data.",
    )


def _range(ends: Interval) -> str:
    return " to ".join("no bound" if end is None else rounded(end, 3) for end in ends)
