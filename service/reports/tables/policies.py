"""The table of `policies`."""

from bisect import bisect_right

from service.reports.spreadsheet import Block, by_name
from solvers.control.policies.result import Arc, PolicyResult, Span


def blocks(result: PolicyResult) -> list[Block]:
    path = result.trajectory
    arcs = result.pontryagin.arcs if result.pontryagin else {}
    return [
        {"time": path.times}
        | by_name("state", path.states)
        | by_name("effort", path.effort)
        | by_name("arc", {fleet: _arc_kinds(own, path.times) for fleet, own in arcs.items()})
        | by_name("catch", path.catch)
        | by_name("shadow_price", path.shadow_prices)
        | by_name("switching_function", path.switching_functions)
        | by_name("floor_multiplier", path.floor_multipliers)
        | {f"binding.{place}": _within(spans, path.times) for place, spans in enumerate(result.binding)}
    ]


def _arc_kinds(arcs: list[Arc], times: list[float]) -> list[str]:
    """Of the two rows at a switch, the first belongs to the arc that ends there."""
    switches = [arc.start for arc in arcs[1:]]
    following = [*times[1:], times[-1]]
    return [
        arcs[bisect_right(switches, time) - (time == later and time in switches)].kind
        for time, later in zip(times, following, strict=True)
    ]


def _within(spans: list[Span], times: list[float]) -> list[bool]:
    return [any(s.start <= time and (s.end is None or time <= s.end) for s in spans) for time in times]
