"""A policy in words. It leads with the first catches, since those are what a manager must decide on."""

from scipy.integrate import trapezoid

from service.reports.summaries.first_catches import NEGLIGIBLE, excess_of, first_catches, opening, table_of
from service.reports.summaries.policy_limits import closed_seasons, table_of_limits, worth_of_limits
from service.reports.summary import Summary
from service.reports.wording import Wording, counted, first_few, joined, rounded
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import Arc, PeriodicState, PolicyResult

LONGEST_PLAN = 4
AT_AN_END = 1e-6
"""A chosen horizon this near an end of its range, in proportion, was stopped by it."""
_OF_A_FLEET = {
    "max": "full effort",
    "min": "least effort",
    "singular": "a balanced (singular) effort",
    "interior": "a smoothly changing effort",
    "floor": "the effort that holds a stock on its floor",
    "constraint": "the effort that a constraint dictates",
    "closed": "closed",
}
_OF_A_CONTROL = {kind: words.replace("effort", "level") for kind, words in _OF_A_FLEET.items()} | {
    "max": "its highest level",
    "min": "its lowest level",
}
_WHY_ONE_METHOD = {
    "kink": "it rests where an equation has a corner (a min, max or abs)",
    "higher-order-arc": "a decision acts on the stocks only through another quantity",
    "chattering": "the ideal policy switches on and off faster than any fleet could",
}
_BROKEN = "When this policy is simulated, it breaks one of your constraints. Do not use it as it stands."


def summarise(request: PolicyRequest, result: PolicyResult, say: Wording) -> Summary:
    catches, codes = first_catches(result), [warning.code for warning in result.warnings]
    caution = "" if result.cross_check.agrees else ", but it is not confirmed"
    worth = f"is worth {say.money(result.value, 6)}{caution}"
    if request.horizon_range:
        worth = f"ends at {say.moment(result.trajectory.times[-1])} and {worth}"
    alerts = [_BROKEN * ("constraint-violated" in codes), excess_of(catches, request, say)]
    arcs = result.pontryagin.arcs if result.pontryagin else {}
    return Summary(
        title="Optimal harvesting policy",
        headline=f"The best policy found {opening(catches, say)}{worth}.",
        alert=" ".join(filter(None, alerts)) or None,
        findings=[
            *worth_of_limits(request, result, say),
            *first_few(_plan(fleet, own, request, say) for fleet, own in arcs.items()),
            *closed_seasons(request, say),
            *_long_run(request, result, say),
            _stepwise(result, say),
            _agreement(result, codes, say),
            *_rivals(result, say),
        ],
        tables=[table_of(result.trajectory, catches, say), table_of_limits(request, result, say)],
    )


def _plan(fleet: str, arcs: list[Arc], request: PolicyRequest, say: Wording) -> str:
    words = _OF_A_CONTROL if fleet in request.resolved.controls else _OF_A_FLEET
    if fleet not in request.resolved.controls and not request.effort_bounds.get(fleet, [0])[0]:
        words = words | {"min": "no fishing"}
    steps = [f"{words[arc.kind]} until {say.moment(arc.end or 0, 3)}" for arc in arcs[:-1]]
    steps.append(words[arcs[-1].kind] + ("" if steps else " throughout"))
    if rest := steps[LONGEST_PLAN:]:
        endless = request.terms.horizon is None and arcs[-1].end is not None
        steps[LONGEST_PLAN:] = ["so on, in a cycle" if endless else counted(len(rest), "more stage")]
    return f"{say.name(fleet)}: {', then '.join(steps)}."


def _long_run(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    if result.pontryagin and (steady := result.pontryagin.steady_state):
        return [
            f"In the long run, {say.each('settles', steady.state)}.",
            f"The policy then keeps {_levels(steady.effort, request, say)}, "
            f"for a rent of {say.money(steady.rent)} {say.per_time}.",
        ]
    if result.pontryagin and (cycle := result.pontryagin.periodic_state):
        return _cycle(cycle, say)
    if request.terms.horizon is None:
        return []
    path = result.trajectory
    last = {
        stock: sizes[-1] * (abs(sizes[-1]) > NEGLIGIBLE * max(map(abs, sizes)))
        for stock, sizes in path.states.items()
    }
    return [
        f"At {say.moment(path.times[-1])}, {say.each('stands', last)}.",
        *(
            f"That is the {which} end that you allowed. A wider range may be worth more."
            for which, end in zip(("earliest", "latest"), request.horizon_range or (), strict=False)
            if abs(path.times[-1] - end) <= AT_AN_END * end
        ),
    ]


def _levels(levels: dict[str, float], request: PolicyRequest, say: Wording) -> str:
    """A control is not in the unit of effort."""
    controls = request.resolved.controls
    return joined(
        f"{say.name(name)} at {(rounded if name in controls else say.effort)(level)}"
        for name, level in levels.items()
    )


def _cycle(cycle: PeriodicState, say: Wording) -> list[str]:
    swings = joined(
        f"{say.name(stock)} between {say.stock(min(sizes))} and {say.stock(max(sizes))}"
        for stock, sizes in cycle.states.items()
    )
    caught = sum(float(trapezoid(rates, cycle.times)) for rates in cycle.catch.values())
    length = say.duration(cycle.period) if say.time_unit else f"{rounded(cycle.period)} units of time"
    every = (say.time_unit or "unit of time") if cycle.period == 1 else length
    return [
        f"In the long run the policy repeats every {every}, with {swings}.",
        f"Each such cycle catches {say.stock(caught)}." if caught > 0 else "",
    ]


def _stepwise(result: PolicyResult, say: Wording) -> str:
    if not (decisions := result.decisions):
        return ""
    interval, lost = say.duration(decisions.interval), say.money(decisions.value_lost)
    return f"Holding effort fixed for {interval} at a time costs {lost}."


def _agreement(result: PolicyResult, codes: list[str], say: Wording) -> str:
    if result.cross_check.agrees:
        return "Two separate methods and a simulation agree on it."
    if result.pontryagin:
        return "The cross-check between two methods did not pass. Read the warnings before you rely on it."
    cause = next((f", because {_WHY_ONE_METHOD[code]}" for code in codes if code in _WHY_ONE_METHOD), "")
    earned = say.money(result.cross_check.resimulated_value, 6)
    return f"Only one of the two methods could find it{cause}. When simulated, it earns {earned}."


def _rivals(result: PolicyResult, say: Wording) -> list[str]:
    # The first release made no wider search.
    check, others = result.global_check, result.alternatives
    if check and check.verdict == "confirmed":
        verdict = "A search over all stock levels found nothing better."
    elif any(warning.code == "search-incomplete" for warning in result.warnings):
        verdict = "The search was not complete, and a better policy may well exist: see the warnings."
    else:
        verdict = "A policy of another shape may still be better."
        verdict = f"Many other schedules were tried, and none beat it. {verdict}" if check else verdict
    runner_up = others and f"The next best policy of another shape is worth {say.money(others[0].value, 6)}."
    return [verdict, runner_up or ""]
