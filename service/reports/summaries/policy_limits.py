"""What a policy's constraints, floors and closed seasons do, and what they cost."""

from service.reports.summary import SummaryTable
from service.reports.wording import Wording, counted, first_few, joined, rounded
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import PolicyResult, Span
from solvers.control.problem.constraints import Constraint

MAX_SPANS = 3
_HOW_TO_READ = (
    "A limit binds while it holds the policy back. The gain is the present value of loosening it for all "
    "time, per unit, and holds for small changes: for a large one, run the policy again."
)


def written_constraints(request: PolicyRequest) -> list[Constraint]:
    """Those of `constraints`, in the order of the result's `constraint_costs` and `binding`."""
    return [constraint for constraint in request.terms.constraints if not constraint.is_floor]


def worth_of_limits(request: PolicyRequest, result: PolicyResult, say: Wording) -> list[str]:
    """A sentence for each limit that costs something."""
    loosened = [
        f"{_one_more(constraint, request, say)} is worth about {say.money(cost, 3)}."
        for constraint, cost in zip(written_constraints(request), result.constraint_costs, strict=False)
        if cost > 0
    ]
    floors = [
        f"Each unit added to the floor of {say.name(floor.stock)}"
        f"{' at the horizon' * (floor.kind == 'terminal_floors')} costs {say.money(floor.marginal_cost)}."
        for floor in result.floor_costs
        if floor.marginal_cost > 0
    ]
    return first_few([*loosened, *floors])


def _one_more(constraint: Constraint, request: PolicyRequest, say: Wording) -> str:
    """A cap on a plain sum of fleets counts licences."""
    model, (capped, other), text = request.resolved, constraint.form, say.formula(constraint.text)
    terms = {term.strip() for term in (capped or "").split("+")}
    if other or not terms <= set(model.fleets) - set(model.controls):
        return f"Loosening {text} by one unit"
    unit = f" ({say.display.effort_unit})" if say.display.effort_unit else ""
    return f"One more unit of effort{unit} under the cap {text}"


def closed_seasons(request: PolicyRequest, say: Wording) -> list[str]:
    period = request.terms.closures.period
    each = say.time_unit or "unit of time" if period == 1 else f"cycle of {say.duration(period)}"
    return first_few(
        f"The season is closed to {say.name(fleet)} "
        f"{joined(f'from {rounded(a)} to {rounded(b)}' for a, b in seasons)} of each {each}."
        for fleet, seasons in request.closed_seasons.items()
        if seasons
    )


def table_of_limits(request: PolicyRequest, result: PolicyResult, say: Wording) -> SummaryTable:
    found = zip(written_constraints(request), result.binding, result.constraint_costs, strict=False)
    return SummaryTable(
        title="What each constraint costs",
        header=["Constraint", "Binds", "Gain per unit loosened"],
        rows=[
            [say.formula(constraint.text), _when(spans, result, say), say.money(cost, 3)]
            for constraint, spans, cost in found
        ],
        note=_HOW_TO_READ,
    )


def _when(spans: list[Span], result: PolicyResult, say: Wording) -> str:
    def stretch(span: Span) -> str:
        start = say.moment(span.start, 3)
        if span.end is None or span.end >= result.trajectory.times[-1]:
            return f"from {start} on" if span.start else "throughout"
        return f"at {start}" if span.end == span.start else f"from {start} to {say.moment(span.end, 3)}"

    if spans[MAX_SPANS:]:
        return f"{stretch(spans[0])}, and {counted(len(spans) - 1, 'more time')}"
    return joined(map(stretch, spans)) or "never"
