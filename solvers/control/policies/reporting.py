"""Translate the two methods' solutions into the user's names and units."""

from itertools import groupby

import numpy as np

from solvers.control.direct.collocation import Optimum
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.policies.findings import lost_stocks
from solvers.control.policies.paths import (
    efforts_in_units,
    shown_intervals,
    snapped,
    stocks_in_units,
    times_in_units,
)
from solvers.control.policies.result import (
    Alternative,
    Arc,
    ArcKind,
    Collocation,
    FloorContact,
    FloorCost,
    Pontryagin,
    SteadyState,
)
from solvers.control.policies.verification import Solution
from solvers.control.problem.scaled import Problem
from solvers.control.problem.steady_states import Stationary
from solvers.control.tolerances import INSTANT
from solvers.models.model import named, named_series
from solvers.numerics.meshes import runs


def steady_state_in_units(problem: Problem, steady: Stationary) -> SteadyState:
    scales, model = problem.scales, problem.model
    return SteadyState(
        state=model.by_stock(problem.in_full(steady.x * scales.stock)),
        effort=model.by_fleet(efforts_in_units(problem, steady.u)),
        shadow_prices=named(problem.stocks, steady.m * scales.shadow_price),
        rent=steady.rent * scales.money,
    )


def pontryagin_of(audit: Audit, steady: Stationary | None) -> Pontryagin:
    extremal, problem = audit.extremal, audit.extremal.problem
    prices = extremal.nodes[0, 0, problem.n :] * problem.scales.shadow_price
    return Pontryagin(
        value=extremal.value * problem.scales.value,
        arcs={fleet: _arcs(extremal, j) for j, fleet in enumerate(problem.model.fleets)},
        initial_shadow_prices=named(problem.stocks, prices),
        steady_state=steady_state_in_units(problem, steady) if steady else None,
        floor_contacts=[contact for i in range(problem.n) for contact in _contacts(extremal, i)],
        checks=audit.checks,
    )


def _junction_times(extremal: Extremal) -> list[float | None]:
    times: list[float | None] = times_in_units(extremal.problem, extremal.bounds.clip(min=0)).tolist()
    return [*times[:-1], extremal.problem.terms.horizon]


def _arc_kind(extremal: Extremal, phase: int, fleet: int) -> ArcKind:
    problem, system = extremal.problem, extremal.systems[phase]
    kind = system.phase.kinds[fleet]
    if kind != "free":
        return "max" if kind == "max" and problem.upper[fleet] > problem.lower[fleet] else "min"
    for floor in (c for c in system.phase.active if c >= problem.m):
        if problem.orders[floor, fleet] == problem.orders[floor, system.free].min():
            return "floor"
    return "singular" if problem.linear[fleet] else "interior"


def _arcs(extremal: Extremal, fleet: int) -> list[Arc]:
    lasting = np.flatnonzero(np.diff(extremal.bounds) > INSTANT).tolist()
    groups = [
        (kind, next(phases)) for kind, phases in groupby(lasting, lambda p: _arc_kind(extremal, p, fleet))
    ]
    times = _junction_times(extremal)
    ends = [*(times[phase] for _, phase in groups[1:]), times[-1]]
    return [
        Arc(kind=kind, start=start or 0.0, end=end)
        for (kind, _), start, end in zip(groups, [0.0, *ends], ends, strict=False)
    ]


def _contacts(extremal: Extremal, stock: int) -> list[FloorContact]:
    problem, times = extremal.problem, _junction_times(extremal)
    channel, phases = problem.m + stock, [system.phase for system in extremal.systems]
    jumps = np.append(extremal.jumps[:, stock], 0.0) * problem.scales.shadow_price[stock]
    spans = [(p, p) for p, phase in enumerate(phases) if channel in phase.touches]
    spans += runs(np.array([phase.kinds[channel] == "on" for phase in phases]))
    return [
        FloorContact(
            stock=problem.stocks[stock],
            start=times[a] or 0.0,
            end=times[b],
            entry_jump=jumps[a],
            exit_jump=jumps[b] * (b > a),
        )
        for a, b in sorted(spans)
    ]


def collocation_of(optimum: Optimum) -> Collocation:
    problem, count = optimum.problem, shown_intervals(optimum)
    w = np.vstack([optimum.nodes[0, 0], optimum.w[:count, -1]])
    u = snapped(problem, optimum.u[np.minimum(np.arange(count + 1), count - 1)])
    return Collocation(
        value=optimum.value * problem.scales.value,
        converged=optimum.converged,
        intervals=len(optimum.u),
        iterations=optimum.iterations,
        times=times_in_units(problem, optimum.mesh[: count + 1]).tolist(),
        states=named_series(problem.model.stocks, stocks_in_units(problem, w).T),
        effort=named_series(problem.model.fleets, efforts_in_units(problem, u).T),
    )


def alternative_of(solution: Solution) -> Alternative:
    optimum, problem = solution.collocation, solution.collocation.problem
    w = optimum.w[shown_intervals(optimum) - 1, -1]
    return Alternative(
        value=solution.value * problem.scales.value,
        long_run_state=problem.model.by_stock(stocks_in_units(problem, w)),
        lost_stocks=lost_stocks(problem, problem.to_stocks(w)),
    )


def floor_costs_of(solution: Solution) -> list[FloorCost]:
    problem = solution.collocation.problem
    along, at_end = (solution.audit.extremal if solution.audit else solution.collocation).floor_costs
    # At the horizon only the higher of a stock's two floors can bind.
    separate = problem.terminal_floors > problem.floors
    costs = {"stock_floors": along + at_end * ~separate, "terminal_floors": at_end * separate}
    in_units = {
        kind: named(problem.stocks, c.clip(min=0) * problem.scales.shadow_price) for kind, c in costs.items()
    }
    return [
        FloorCost(stock=stock, kind=kind, level=level, marginal_cost=in_units[kind].get(stock, 0.0))
        for kind in ("stock_floors", "terminal_floors")
        for stock, level in getattr(problem.terms, kind).items()
    ]
