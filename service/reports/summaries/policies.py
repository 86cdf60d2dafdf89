"""A policy in words. It leads with the first catches, since those are what a manager must decide on."""

from service.reports.summaries.first_catches import excess_of, first_catches, opening, table_of
from service.reports.summary import Summary
from service.reports.wording import Wording, counted, first_few
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import Arc, PolicyResult

LONGEST_PLAN = 4
_ARCS = {
    "max": "full effort",
    "min": "least effort",
    "singular": "a balanced (singular) effort",
    "interior": "a smoothly changing effort",
    "floor": "the effort that holds a stock on its floor",
}


def summarise(request: PolicyRequest, result: PolicyResult, say: Wording) -> Summary:
    catches = first_catches(result)
    caution = "" if result.cross_check.agrees else ", but it is not confirmed"
    worth = f"is worth {say.money(result.value, 6)}{caution}"
    arcs = result.pontryagin.arcs if result.pontryagin else {}
    return Summary(
        title="Optimal harvesting policy",
        headline=f"The best policy found {opening(catches, say)}{worth}.",
        alert=excess_of(catches, request, say),
        findings=[
            *first_few(_plan(fleet, own, say) for fleet, own in arcs.items()),
            *_long_run(request, result, say),
            *_costs(request, result, say),
            *_evidence(result, say),
        ],
        tables=[table_of(result.trajectory, catches, say)],
    )


def _plan(fleet: str, arcs: list[Arc], say: Wording) -> str:
    steps = [f"{_ARCS[arc.kind]} until {say.moment(arc.end or 0, 3)}" for arc in arcs[:-1]]
    steps.append(_ARCS[arcs[-1].kind] + ("" if steps else " throughout"))
    if rest := steps[LONGEST_PLAN:]:
        steps[LONGEST_PLAN:] = [counted(len(rest), "more stage")]
    return f"{say.name(fleet)}: {', then '.join(steps)}."


def _long_run(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    if result.pontryagin and (steady := result.pontryagin.steady_state):
        return [
            f"In the long run, {say.each('settles', steady.state)}.",
            f"The effort is then {say.efforts(steady.effort)}, "
            f"for a rent of {say.money(steady.rent)} {say.per_time}.",
        ]
    if request.horizon is None:
        return []
    last = {stock: sizes[-1] for stock, sizes in result.trajectory.states.items()}
    return [f"At {say.moment(request.horizon)}, {say.each('stands', last)}."]


def _costs(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    costs = [
        f"Each unit added to the floor of {say.name(floor.stock)} costs {say.money(floor.marginal_cost)}."
        for floor in result.floor_costs
        if floor.marginal_cost > 0
    ]
    if decisions := result.decisions:
        interval, lost = say.duration(decisions.interval), say.money(decisions.value_lost)
        costs.append(f"Holding effort fixed for {interval} at a time costs {lost}.")
    return first_few(costs)


def _evidence(result: PolicyResult, say: Wording) -> list[str]:
    rivals = counted(len(result.alternatives), "other local optimum", "other local optima")
    return [
        f"It beats {rivals}." if result.alternatives else "",
        "Two separate methods and a simulation agree on it. A policy of another shape may still be better."
        if result.cross_check.agrees
        else "The cross-check between two methods did not pass. Read the warnings before you rely on it.",
    ]
