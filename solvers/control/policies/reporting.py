"""The result, in the user's names and units."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.extremal import Extremal
from solvers.control.policies import findings
from solvers.control.policies.decisions import best_decisions
from solvers.control.policies.evidence import Evidence
from solvers.control.policies.long_run import on_cycle
from solvers.control.policies.paths import (
    PolicyPath,
    efforts_in_units,
    snapped,
    stocks_in_units,
    times_in_units,
    trajectory_of,
)
from solvers.control.policies.result import (
    Alternative,
    Arc,
    ArcKind,
    Collocation,
    FloorContact,
    FloorCost,
    PeriodicState,
    PolicyResult,
    Pontryagin,
    Series,
    Span,
    SteadyState,
)
from solvers.control.policies.search import Search
from solvers.control.policies.verification import Solution
from solvers.control.problem.constraints import Constraint
from solvers.control.problem.scaled import Problem
from solvers.control.problem.steady_states import Stationary, distinct
from solvers.control.tolerances import INSTANT, NEAR_CONSTRAINT, RESIDUAL
from solvers.models.model import named, named_series
from solvers.numerics.meshes import runs

_MOST_ALTERNATIVES = 2


def report(
    solutions: list[Solution], found: Search, evidence: Evidence, decision_interval: float | None
) -> PolicyResult:
    best, *others = solutions = solutions[: 1 + _MOST_ALTERNATIVES]
    optimum, audit, problem = best.collocation, best.audit, best.collocation.problem
    warnings = [] if audit else [findings.missing_extremal(best)]
    warnings += findings.about_cross_check(evidence.cross_check, optimum.converged)
    warnings += findings.about_stocks(problem, best, evidence.path)
    warnings += findings.about_search(solutions, found, evidence.global_check)
    decisions = None
    if decision_interval:
        decisions = best_decisions(optimum, best.value, decision_interval)
        warnings += findings.about_decisions(decisions, optimum.value_scale * problem.scales.value)

    costs = (audit.extremal if audit else optimum).constraint_costs * problem.scales.value

    def cost(constraint: Constraint) -> float:
        return max(0.0, float(costs @ problem.per_unit_of(constraint)))

    given = (*problem.terms.constraints, *problem.terms.terminal_constraints)
    texts = [constraint for constraint in problem.terms.constraints if not constraint.is_floor]
    steady = distinct([*filter(None, [best.steady_state]), *found.steady_states])
    return PolicyResult(
        value=best.value * problem.scales.value,
        optimality="local",
        pontryagin=pontryagin_of(audit, best.steady_state, evidence.path) if audit else None,
        collocation=collocation_of(optimum),
        cross_check=evidence.cross_check,
        global_check=evidence.global_check,
        final_time=None if problem.infinite else times_in_units(problem, evidence.path.t[-1:]).item(),
        trajectory=trajectory_of(problem, evidence.shown, with_multipliers=bool(audit)),
        schedule=evidence.schedule,
        steady_states=[steady_state_in_units(problem, state) for state in steady],
        alternatives=[alternative_of(other) for other in others],
        floor_costs=[_floor_cost(floor, cost(floor)) for floor in given if floor.is_floor],
        constraint_costs=[cost(constraint) for constraint in texts],
        binding=[_binding(best, constraint) for constraint in texts],
        decisions=decisions,
        warnings=warnings,
        parameters=dict(problem.model.parameters),
    )


def _floor_cost(floor: Constraint, cost: float) -> FloorCost:
    kind = floor.pointer.split("/")[1]
    return FloorCost.model_validate(
        {"stock": floor.form[1], "kind": kind, "level": 0.0 - floor.level, "marginal_cost": cost}
    )


def _binding(solution: Solution, given: Constraint) -> list[Span]:
    optimum, problem = solution.collocation, solution.collocation.problem
    spans = []
    for j in np.flatnonzero(problem.per_unit_of(given)).tolist():
        if solution.audit:
            extremal = solution.audit.extremal
            times, places = _junction_times(extremal), _contacts(extremal, j)
        else:
            times = times_in_units(problem, optimum.mesh[: optimum.shown + 1]).tolist()
            times[-1] = None if problem.stationary else times[-1]
            places = runs(optimum.margins[0][: optimum.shown, :, j].min(axis=1) < NEAR_CONSTRAINT)
        spans += [Span(start=times[a] or 0.0, end=times[b]) for a, b in places]
    return spans


def _periodic_state(problem: Problem, path: PolicyPath) -> PeriodicState:
    cycle = trajectory_of(problem, path.last_cycle, with_multipliers=False)
    # Told from the start of a pulse, or from that of a period, which lies inside the last cycle.
    period, origin = cycle.times[-1] - cycle.times[0], cycle.times[0]
    if problem.periodic:
        period = round(path.cycle / problem.period) * problem.terms.closures.period
        origin = period * (cycle.times[-1] // period)
    times = np.array(cycle.times) - origin
    split = int(np.searchsorted(times, 1e-9 * period)) - 1

    def turned(series: Series) -> Series:
        shifted = {name: [*values[split + 1 :], *values[: split + 1]] for name, values in series.items()}
        wrap = -times[split] / (times[split + 1] - times[split])
        edge = {
            name: values[split] + wrap * (values[split + 1] - values[split])
            for name, values in series.items()
        }
        return {name: [edge[name], *shifted[name], edge[name]] for name in series}

    return PeriodicState(
        period=period,
        times=np.maximum.accumulate(
            np.concatenate([[0], times[split + 1 :], times[: split + 1] + period, [period]]).clip(0, period)
        ).tolist(),
        states=turned(cycle.states),
        effort=turned(cycle.effort),
        catch=turned(cycle.catch),
        shadow_prices=turned(cycle.shadow_prices),
    )


def steady_state_in_units(problem: Problem, steady: Stationary) -> SteadyState:
    scales, model = problem.scales, problem.model
    return SteadyState(
        state=model.by_stock(problem.in_full(steady.x * scales.stock)),
        effort=model.by_fleet(efforts_in_units(problem, steady.u)),
        shadow_prices=named(problem.stocks, steady.m * scales.shadow_price),
        rent=steady.rent * scales.money,
    )


def pontryagin_of(audit: Audit, steady: Stationary | None, path: PolicyPath) -> Pontryagin:
    extremal, problem = audit.extremal, audit.extremal.problem
    prices = extremal.nodes[0, 0, problem.n :] * problem.scales.shadow_price
    return Pontryagin(
        value=extremal.value * problem.scales.value,
        arcs={fleet: _arcs(extremal, j) for j, fleet in enumerate(problem.model.fleets)},
        initial_shadow_prices=named(problem.stocks, prices),
        steady_state=steady_state_in_units(problem, steady) if steady else None,
        periodic_state=_periodic_state(problem, path) if extremal.cycle and on_cycle(extremal) else None,
        floor_contacts=list(_floor_contacts(extremal)),
        checks=audit.checks,
    )


def _junction_times(extremal: Extremal) -> list[float | None]:
    times: list[float | None] = times_in_units(extremal.problem, extremal.bounds.clip(min=0)).tolist()
    return [*times[:-1], None if extremal.problem.infinite and not extremal.cycle else times[-1]]


def _arc_kind(extremal: Extremal, phase: int, fleet: int) -> ArcKind:
    problem, system = extremal.problem, extremal.systems[phase]
    kind = system.kinds[fleet]
    if kind == "closed":
        return "closed"
    if kind != "free":
        return "max" if kind == "max" and problem.upper[fleet] > problem.lower[fleet] else "min"
    for channel in (c for c in system.active if c >= problem.m):
        if problem.orders[channel, fleet] == problem.orders[channel, system.free].min():
            return "floor" if problem.constraints[channel - problem.m].is_floor else "constraint"
    return "singular" if problem.linear[fleet] else "interior"


def _arcs(extremal: Extremal, fleet: int) -> list[Arc]:
    lasting = np.flatnonzero(extremal.lengths > INSTANT).tolist()
    groups = [
        (kind, next(phases)) for kind, phases in groupby(lasting, lambda p: _arc_kind(extremal, p, fleet))
    ]
    times = _junction_times(extremal)
    ends = [*(times[phase] for _, phase in groups[1:]), times[-1]]
    return [
        Arc(kind=kind, start=start or 0.0, end=end)
        for (kind, _), start, end in zip(groups, [0.0, *ends], ends, strict=False)
    ]


def _contacts(extremal: Extremal, constraint: int) -> list[tuple[int, int]]:
    """The phases at whose starts each contact with a constraint begins and ends."""
    channel, phases = extremal.problem.m + constraint, extremal.structure.phases
    touches = [(p, p) for p, phase in enumerate(phases) if channel in phase.touches]
    slack, contacts = extremal.survey.conditions[:, channel], list[tuple[int, int]]()
    for start, end in sorted([*touches, *runs([phase.kinds[channel] == "on" for phase in phases])]):
        # With no multiplier, a path can run along a constraint in a phase that is off it.
        between = range(contacts[-1][1] if contacts else 0, start)
        if contacts and slack[np.isin(extremal.survey.phase, between)].max(initial=0) <= RESIDUAL:
            start = contacts.pop()[0]
        contacts.append((start, end))
    return contacts


def _floor_contacts(extremal: Extremal) -> Iterator[FloorContact]:
    problem, times = extremal.problem, _junction_times(extremal)
    floors = [
        (str(c.form[1]), j)
        for j, c in enumerate(problem.constraints)
        if c.is_floor and c.form[1] in problem.stocks
    ]
    for stock, j in sorted(floors, key=lambda floor: problem.stocks.index(floor[0])):
        jumps = np.append(extremal.jumps[:, j], 0.0) * problem.scales.value / problem.units[j]
        for a, b in _contacts(extremal, j):
            yield FloorContact(
                stock=stock,
                start=times[a] or 0.0,
                end=times[b],
                entry_jump=jumps[a],
                exit_jump=jumps[b] * (b > a),
            )


def collocation_of(optimum: Optimum) -> Collocation:
    problem, count = optimum.problem, optimum.shown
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
    w = optimum.w[optimum.shown - 1, -1]
    return Alternative(
        value=solution.value * problem.scales.value,
        long_run_state=problem.model.by_stock(stocks_in_units(problem, w)),
        lost_stocks=findings.lost_stocks(problem, problem.to_stocks(w)),
    )
