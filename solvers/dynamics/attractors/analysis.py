"""The `attractors` analysis: where a start ends up, with the measurements of what it reaches."""

from typing import Any, NamedTuple

import numpy as np

from solvers.dynamics.attractors.coordinates import to_logs, to_states
from solvers.dynamics.attractors.limit_sets import (
    Irregular,
    LimitSet,
    SteadyState,
    Unbounded,
    kind_of,
    mean_invasion_rates,
)
from solvers.dynamics.attractors.lyapunov import largest_exponent
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.recurrence import swings_of
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.result import AttractorResult, StockPath
from solvers.dynamics.attractors.search import Search
from solvers.dynamics.equilibria.conserved import HeldTotals
from solvers.dynamics.equilibria.point import Root, analyse
from solvers.dynamics.equilibria.reports import conserved_reports, names_of
from solvers.dynamics.equilibria.result import ComplexNumber
from solvers.dynamics.faces import VectorField
from solvers.dynamics.stability import Spectrum
from solvers.models.model import Model, named_series
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import ROOT_PRECISION, TINY
from solvers.schema import Notice, Progress, no_progress

ORBIT_POINTS = 500
PATH_POINTS = 2000
SWINGS_SHOWN = 40
STALLED = 1e-9
"""The share of its natural size below which a stock at a non-hyperbolic point may only be pausing."""
VISIBLE = 1e-3
"""The share of its range by which a stock must move for a figure to show it."""
CHAOTIC = 3.0
"""The standard errors by which a Lyapunov exponent must pass zero."""
WEAKLY_ATTRACTING = 1e-3
"""A cycle that draws its neighbours in by less than this share in a period."""

_WARNINGS = {
    "unstable-equilibrium": "This equilibrium is unstable: the start lies exactly on a path into it, or the "
    "cycle around it is too small to measure. The slightest disturbance can lead elsewhere.",
    "non-hyperbolic": "The approach is slower than exponential, or the attractor is one of a continuum. "
    "The smallest change of a parameter or an effort can change the outcome.",
    "stalled": "A stock is almost zero and changes too slowly to follow. It may yet recover, or be lost.",
    "coarse-range": "The cycle has bursts so brief against its period that its range and means are rough.",
    "invadable": "A stock that is absent from the start could invade this equilibrium.",
    "slow-convergence": "The cycle attracts very weakly, so it takes thousands of periods to reach.",
    "neutral-cycle": "Every nearby start has a cycle of its own, so the range and period depend on the "
    "start and change with any disturbance.",
    "heteroclinic-cycle": "The stocks take turns to collapse, deeper and longer each time. The path tends "
    "to a loop on the boundary, so a real stock would be lost. The means do not converge.",
    "repeated-extinction": "A stock keeps running out and being refilled. Such motion may be periodic, but "
    "it is not smooth, and is not refined into a cycle.",
    "not-settled": "The path had neither settled nor repeated when the search ended.",
    "search-cut-short": "The path became too costly or too large to follow, so this is where it had got to, "
    "and not a sure verdict. Look for rates that differ by many powers of ten.",
    "collapse-too-deep": "A stock collapsed too far to compute, though it could recover. In the equations "
    "this may be a cycle, a loop on the boundary or a growing oscillation. A real stock would be lost.",
    "not-chaotic": "The Lyapunov exponent cannot be told from zero, or is below it. The motion is "
    "quasi-periodic, or a cycle too long to find, or still settling.",
    "estimated-range": "The range and means of irregular motion are those of a finite run, and chaos that "
    "lasts this long can still be transient.",
    "underflow": "A stock became too small to compute with, and was set to 0.",
}


class Measured(NamedTuple):
    fields: dict[str, Any]
    """Of the result. Those by stock are still arrays."""
    flags: dict[str, bool]
    """Whether each warning applies."""


def attractor(request: AttractorRequest, progress: Progress = no_progress) -> AttractorResult:
    model = request.resolved
    start = model.state_vector(request.initial_state)
    field = VectorField(model, model.effort_vector(request.effort))
    search = Search(field, start)
    end = search.run(lambda fraction, stage: progress(0.6 * fraction, stage))
    progress(0.6, "measuring the attractor")
    fields, flags = _measure(field, search, end, progress)
    lost = [] if isinstance(end, Unbounded) else names_of(model, search.path.ever_present & ~end.present)
    flags["underflow"] = bool(search.path.underflows) and not lost
    return AttractorResult(
        warnings=_losses(model, end, lost)
        + [Notice(code=c, message=_WARNINGS[c]) for c in flags if flags[c]],
        parameters=dict(model.parameters),
        kind=kind_of(end),
        effort=model.by_fleet(field.effort),
        lost_stocks=lost,
        approach=_approach(field, start, search.path.history),
        conserved=conserved_reports(model, search.conserved, request.initial_state),
        **{key: model.by_stock(v) if isinstance(v, np.ndarray) else v for key, v in fields.items()},
    )


def _losses(model: Model, end: LimitSet, lost: list[str]) -> list[Notice]:
    if isinstance(end, Unbounded):
        names = ", ".join(model.stocks[stock] for stock in end.stocks)
        message = f"Growth of {names} {'is' if end.sure else 'seems to be'} without bound."
        return [Notice(code="unbounded", message=message)]
    message = f"From this start, {', '.join(lost)} will be lost."
    return [Notice(code="extinction", message=message)] if lost else []


@np.errstate(all="ignore")
def _measure(field: VectorField, search: Search, end: LimitSet, progress: Progress) -> Measured:
    if isinstance(end, SteadyState):
        return _equilibrium(field, search, end)
    if isinstance(end, Orbit):
        return _cycle(field.model, search.held, end)
    if isinstance(end, Irregular):
        return _irregular(field.model, end, progress)
    return Measured({}, {"search-cut-short": not end.sure})


def _equilibrium(field: VectorField, search: Search, steady: SteadyState) -> Measured:
    if field.model.equations.seasonal:
        eigenvalues, invasion_rates = np.empty(0, complex), mean_invasion_rates(field, steady)
    else:
        (point,) = analyse(search.field, [Root(steady.state, max(steady.precision, ROOT_PRECISION))])
        eigenvalues, invasion_rates = point.eigenvalues, point.invasion_rates
        eigenvalues = search.held.without_pull(eigenvalues, steady.state) if search.held else eigenvalues
    fields: dict[str, Any] = dict.fromkeys(("minimum", "maximum", "mean"), steady.state) | {
        "mean_catch": steady.catch,
        "eigenvalues": _complex(eigenvalues) if eigenvalues.size else None,
        "orbit": path_of(field.model, np.zeros(1), steady.state[None]),
    }
    marginal = bool((eigenvalues.real == 0).any()) or steady.precision > ROOT_PRECISION
    faint = steady.present & ~field.signed & (steady.state < STALLED * field.scales)
    flags = {
        "unstable-equilibrium": steady.unstable,
        "non-hyperbolic": marginal,
        "stalled": marginal and bool(faint.any()),
        "invadable": bool((~search.path.ever_present & (invasion_rates > 0)).any()),
    }
    return Measured(fields, flags)


def _cycle(model: Model, held: HeldTotals | None, orbit: Orbit) -> Measured:
    turn, multipliers = orbit.turn, orbit.multipliers
    trivial = int(not model.equations.seasonal)
    if held:
        exponents = np.log(multipliers[trivial:] + np.finfo(float).tiny)
        kept = np.isin(exponents, held.without_pull(exponents, orbit.mean, orbit.period))
        multipliers = np.append(multipliers[:trivial], multipliers[trivial:][kept])
    fields = {
        "period": orbit.period,
        "minimum": orbit.minimum,
        "maximum": orbit.maximum,
        "mean": orbit.mean,
        "mean_catch": orbit.mean_catch,
        "floquet_multipliers": _complex(multipliers),
        "residual": turn.residual,
        "orbit": path_of(model, orbit.times, orbit.states, ORBIT_POINTS),
    }
    attraction = 1 - np.abs(multipliers[trivial:]).max(initial=0.0)
    flags = {
        "neutral-cycle": orbit.neutral,
        "coarse-range": not orbit.well_sampled,
        "non-hyperbolic": not orbit.neutral and attraction <= turn.blur,
        "slow-convergence": not orbit.neutral and attraction < WEAKLY_ATTRACTING,
    }
    return Measured(fields, flags)


def _irregular(model: Model, end: Irregular, progress: Progress) -> Measured:
    exponent = largest_exponent(end, progress) if end.cause == "recurrent" else None
    shown = _opening(end.logs)
    fields = {
        "minimum": end.states.min(axis=0),
        "maximum": end.states.max(axis=0),
        "mean": end.mean,
        "mean_catch": end.weights @ (np.nan_to_num(end.catch) * end.present),
        "orbit": path_of(model, end.times[:shown] - end.times[0], end.states[:shown], 2 * PATH_POINTS),
    }
    if exponent is not None:
        fields |= {"lyapunov_exponent": exponent[0], "lyapunov_standard_error": exponent[1]}
    elif end.cause == "heteroclinic":
        fields["lyapunov_exponent"] = 0.0  # in logs, neighbours part only in proportion to the time passed
    flags = {
        "heteroclinic-cycle": end.cause == "heteroclinic",
        "repeated-extinction": end.cause == "intermittent",
        "not-settled": exponent is None and end.cause not in ("heteroclinic", "intermittent"),
        "search-cut-short": end.cause == "cut-short",
        "collapse-too-deep": end.cause == "too-deep",
        "not-chaotic": exponent is not None and exponent[0] < CHAOTIC * exponent[1],
        "estimated-range": True,
    }
    return Measured(fields, flags)


def _approach(field: VectorField, start: Array, windows: list[tuple[Array, Array]]) -> StockPath:
    times = np.concatenate([np.zeros(1), *(times[1:] for times, _ in windows)])
    states = np.concatenate([start[None], *(to_states(field, logs[1:]) for _, logs in windows)])
    # Leave out the long flat tail that it took to be sure.
    moving = (np.abs(states - states[-1]) > VISIBLE * np.ptp(states, axis=0)).any(axis=1)
    shown = int(np.searchsorted(times, 1.5 * times[moving].max(initial=0.0))) + 1
    shown = _opening(to_logs(field, states[:shown] + np.finfo(float).tiny))
    return path_of(field.model, times[:shown], states[:shown], PATH_POINTS)


def _opening(logs: Array) -> int:
    """How many rows hold as many swings as a figure can show."""
    count = len(logs)
    while swings_of(logs[:count]) > SWINGS_SHOWN:
        count = count * 3 // 4
    return count


def path_of(model: Model, times: Array, states: Array, points: int = ORBIT_POINTS) -> StockPath:
    """At most `points` of the rows, spread evenly along the curve as a figure would show it."""
    keep = np.arange(len(times))
    if len(times) > points:
        steps = np.abs(np.diff(states, axis=0) / (np.ptp(states, axis=0) + TINY)).max(axis=1)
        length = np.append(0.0, np.cumsum(steps)) / (steps.sum() or 1.0) + (times - times[0]) / np.ptp(times)
        keep = np.searchsorted(length, np.linspace(0.0, length[-1], points)).clip(max=len(times) - 1)
    keep = keep[np.unique(times[keep], return_index=True)[1]]
    return StockPath(times=times[keep].tolist(), states=named_series(model.stocks, states[keep].T))


def _complex(values: Spectrum) -> list[ComplexNumber]:
    return [ComplexNumber(re=value.real, im=value.imag) for value in values.tolist()]
