"""A harvest rule in words."""

from service.reports.summary import Summary, SummaryTable
from service.reports.wording import Wording, counted, first_few, percent
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import Comparison, Performance, RuleResult

MAX_STATES = 12


def summarise(request: RuleRequest, result: RuleResult, say: Wording) -> Summary:
    first, check = result.at[0], result.check
    jumps = (
        f"The rule jumps at a stock of {say.stock(jump.level)}, from {say.efforts(jump.below)} "
        f"to {say.efforts(jump.above)}."
        for jump in result.jumps
    )
    states = SummaryTable(
        title="The rule at each stock level",
        header=["Stocks", "Best effort", "Expected value"],
        rows=[
            [say.stocks(p.state), say.efforts(p.effort), say.money(p.value)] for p in result.at[:MAX_STATES]
        ],
        note="The CSV table has the whole rule.",
    )
    comparisons = {
        "Simpler strategies, in the same futures": result.comparison,
        "The same, when the fitted parameters are uncertain too": result.under_draws,
    }
    return Summary(
        title="Optimal harvest rule",
        headline=f"At {say.stocks(first.state)} the best effort is {say.efforts(first.effort)}. "
        f"The rule is worth {say.money(first.value)} from there.",
        alert=None if check.agrees else "The rule failed its check. Read the warnings before you rely on it.",
        findings=[
            *_escapement(result, say),
            *first_few(jumps),
            f"In {counted(check.replicates, 'random future')} it earned {say.money(check.simulated_value)}, "
            f"with a standard error of {say.money(check.standard_error, 2)}.",
        ],
        tables=[
            states,
            *(_comparison(title, found, request, say) for title, found in comparisons.items() if found),
        ],
    )


def _escapement(result: RuleResult, say: Wording) -> list[str]:
    if not (aim := result.escapement):
        return []
    closure = f" Fishing is at its least under {say.stock(aim.threshold)}." if aim.threshold else ""
    return [f"The rule aims to leave {say.stock(aim.target)} in the water.{closure}"]


def _comparison(title: str, comparison: Comparison, request: RuleRequest, say: Wording) -> SummaryTable:
    rivals = {
        "This rule": comparison.rule,
        "The best hockey-stick": comparison.hockey_stick,
        "The best constant effort": comparison.constant_effort,
        "The best timetable without noise": comparison.timetable,
    }

    def row(name: str, rival: Performance) -> list[str]:
        risk = [percent(max(rival.max_risk.values()))] if request.limits else []
        called = name if rival.keeps_constraints else f"{name} (breaks a constraint)"
        return [called, say.money(rival.value), say.money(rival.shortfall, 2), *risk]

    return SummaryTable(
        title=title,
        header=["Strategy", "Mean value", "Less than the rule by", *["Highest risk"] * bool(request.limits)],
        rows=[row(name, rival) for name, rival in rivals.items() if rival],
    )
