"""Projections in words: which strategies are safe or, for a stock under its limit, when each rebuilds it."""

from collections.abc import Iterator

import numpy as np

from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording, counted, first_few, joined, percent, rounded
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import ProjectionResult, StrategyResult
from solvers.control.strategies import ConstantCatch
from solvers.schema import Notice

EVEN_ODDS = 0.5


def summarise(request: ProjectionRequest, result: ProjectionResult, say: Wording) -> Summary:
    risks = next(iter(result.strategies.values())).risk
    failures = [
        f"{name}: {counted(strategy.failed_replicates, 'replicate')} failed."
        for name, strategy in result.strategies.items()
        if strategy.failed_replicates
    ]
    notes = [
        *first_few(_tunings(result, say)),
        *first_few(failures),
        f"Each strategy met the same {counted(result.replicates, 'future')}.",
    ]
    if depleted := _depleted(result):
        return _rebuilding(result, depleted, notes, say)
    headline, risky = "No limit was given, so risk was not judged.", []
    if risks:
        risky = [name for name, strategy in result.strategies.items() if strategy.exceeds_risk]
        safe, every = len(result.strategies) - len(risky), len(result.strategies)
        share = f"{safe} of {counted(every, 'strategy', 'strategies')} {'keeps' if safe == 1 else 'keep'}"
        headline = f"{share} the risk within {percent(result.acceptable_risk)}."
    highest = {
        name: [percent(max(s.max_risk.values()))] if risks else [] for name, s in result.strategies.items()
    }
    note = "Risk is the chance that a stock is under its limit, at the time when that is greatest."
    return Summary(
        title="Risk of harvest strategies",
        headline=headline,
        findings=[f"Too risky: {joined(risky)}." if risky else "", *notes],
        tables=[
            _table(
                result,
                ["Highest risk"] * bool(risks),
                highest,
                f"{note} {_limits(result, say)}" if risks else "",
                say,
            )
        ],
    )


def relevant_warnings(result: ProjectionResult) -> list[Notice]:
    """A stock that starts under its limit passes the acceptable risk whatever is done."""
    idle = ("risk-exceeded", "risk-borderline") if _depleted(result) else ()
    return [warning for warning in result.warnings if warning.code not in idle]


def _depleted(result: ProjectionResult) -> list[str]:
    risks = next(iter(result.strategies.values())).risk
    return [stock for stock, risk in risks.items() if risk[0] > EVEN_ODDS]


def _tunings(result: ProjectionResult, say: Wording) -> Iterator[str]:
    for name, strategy in result.strategies.items():
        if isinstance(tuned := strategy.tuned, ConstantCatch):
            yield f'"{name}" was tuned to a catch of {say.stocks(tuned.catch)} {say.per_time}.'
        elif tuned:
            yield f'"{name}" was tuned to an effort of {say.efforts(tuned.effort)}.'


def _limits(result: ProjectionResult, say: Wording) -> str:
    def limit(stock: str, level: float) -> str:
        share = result.relative_limits.get(stock)
        multiple = "" if share in (None, 1) else f"{rounded(share or 0)} \u00d7 "
        relative = "" if share is None else f" ({multiple}each future's own Bmsy)"
        return f"{say.stock(level)} for {say.name(stock)}{relative}"

    return f"The limit is {joined(limit(stock, level) for stock, level in result.limits.items())}."


def _rebuilding(result: ProjectionResult, depleted: list[str], notes: list[str], say: Wording) -> Summary:
    likely = {name: _rebuilt(strategy, EVEN_ODDS) for name, strategy in result.strategies.items()}
    reached = {name: time for name, time in likely.items() if time is not None}
    start, findings = f"{say.names(depleted)} must be rebuilt.", notes
    end = say.moment(next(iter(result.strategies.values())).times[-1])
    headline = f"{start} None of these strategies is likely to do so by {end}."
    if reached:
        quickest = min(reached, key=reached.__getitem__)
        richest = max(reached, key=lambda name: _mean_catch(result.strategies[name]))
        soonest, later = say.moment(reached[quickest]), say.moment(reached[richest])
        headline = f'{start} The quickest strategy, "{quickest}", is likely to do so by {soonest}.'
        findings = [f'Of those that rebuild it, "{richest}" catches most, and takes until {later}.', *notes]

    def when(time: float | None) -> str:
        return f"not by {end}" if time is None else say.moment(time)

    cells = {
        name: [when(likely[name]), when(_rebuilt(strategy, result.acceptable_risk))]
        for name, strategy in result.strategies.items()
    }
    header = [f"Rebuilt with a {percent(1 - risk)} chance" for risk in (EVEN_ODDS, result.acceptable_risk)]
    note = f"Rebuilt means at or above the limit, from then until the horizon. {_limits(result, say)}"
    table = _table(result, header, cells, note, say)
    return Summary(title="Rebuilding plan", headline=headline, findings=findings, tables=[table])


def _rebuilt(strategy: StrategyResult, allowed: float) -> float | None:
    """The time from which no stock's risk passes `allowed` again."""
    unsafe = np.flatnonzero(np.max(list(strategy.risk.values()), axis=0) > allowed)
    return next(iter(strategy.times[max(unsafe, default=-1) + 1 :]), None)


def _mean_catch(strategy: StrategyResult) -> float:
    return sum(spread.mean for spread in strategy.mean_catch.values())


def _table(
    result: ProjectionResult, header: list[str], cells: dict[str, list[str]], note: str, say: Wording
) -> SummaryTable:
    """What each strategy gains, and then the given columns."""
    valued = all(strategy.present_value for strategy in result.strategies.values())
    rows = []
    for name, strategy in result.strategies.items():
        first = sum(fan.p50[0] for fan in strategy.quantiles.catch.values())
        value = [say.money(strategy.present_value.p50)] if valued and strategy.present_value else []
        rows.append([name, rounded(first), rounded(_mean_catch(strategy)), *value, *cells[name]])
    catches = [say.heading(f"Catch in {say.period(0)}"), say.heading(f"Mean catch {say.per_time}")]
    columns = ["Strategy", *catches, *["Median value"] * valued, *header]
    return SummaryTable(title="The strategies", header=columns, rows=rows, note=note)
