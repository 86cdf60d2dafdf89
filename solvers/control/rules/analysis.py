"""The `harvest-rules` analysis."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from solvers.control.programming.choices import KEPT
from solvers.control.programming.splines import CubicSpline, LinearSpline
from solvers.control.programming.stochastic import Process
from solvers.control.rules import one_stock
from solvers.control.rules.boxes import percentiles
from solvers.control.rules.comparison import Rivals, compare, drawn_paths, rivals_of
from solvers.control.rules.evidence import Trial
from solvers.control.rules.findings import AGREEMENT, cautions, drawn_cautions, failed_checks
from solvers.control.rules.problem import pose
from solvers.control.rules.refinement import MOST_ON_GRID, Report, levels
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import Comparison, RuleCheck, RulePoint, RuleResult, UsualLevels
from solvers.errors import NoSolution, SolverFailure
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Notice, Progress, no_progress

AIM = {1: 1e-4, 2: 5e-4, 3: 1e-3}
"""The error, as a share of the value, at which refinement stops, by stocks. Past three it is AGREEMENT."""
SOLVING, STAGE = 0.8, 0.2
"""The share of the progress that solving takes, and of the rest of it that each stage takes."""


@np.errstate(all="ignore")
def harvest_rule(request: RuleRequest, progress: Progress = no_progress) -> RuleResult:
    """The effort to use at each level of the stocks, when the future is random."""
    model, states, absent, whole = request.resolved, request.state_rows, request.absent, request.whole_states

    progress(0.0, "surveying all stock levels")
    trial = _solve(request, pose(request, states[whole], absent[whole[0]]), states[whole], _paced(progress))
    progress(SOLVING, "comparing with simple strategies")
    rivals = rivals_of(model, trial)
    comparison = compare(model, trial.level.solution, trial.paths, rivals)
    under_draws, drawn_warnings = _under_draws(request, trial, rivals)
    failures = list(failed_checks(trial, comparison, whole))

    progress(0.95, "tabulating")
    level, table, single = trial.level, trial.level.table, len(trial.level.grid.axes) == 1
    fitted = len(level.grid.axes) > MOST_ON_GRID
    found = dict(zip(whole, zip(level.efforts, level.values, strict=True), strict=True))
    found.update(_on_faces(request, states, absent))
    usual = percentiles(trial.paths, [0.05, 0.5, 0.95]).T
    return RuleResult(
        at=[
            RulePoint(state=state, value=found[k][1], effort=model.by_fleet(found[k][0]))
            for k, state in enumerate(request.states)
        ],
        strategy=table.strategy,
        check=RuleCheck(
            agrees=not failures,
            simulated_value=trial.earned[0],
            standard_error=trial.earned[1],
            grid_error=trial.grid_errors.max(),
            state=request.states[whole[0]],
            claimed_value=level.values[0],
            replicates=len(trial.values),
            periods=len(trial.paths.rents),
        ),
        comparison=comparison,
        under_draws=under_draws,
        process_noise=model.by_stock(request.sigma),
        escapement=one_stock.escapement(table) if single else None,
        jumps=one_stock.jumps(table) if single else [],
        outcomes=table.outcomes,
        usual_levels={
            s: UsualLevels(p05=a, p50=b, p95=c) for s, (a, b, c) in zip(model.stocks, usual, strict=True)
        },
        method="fitted" if fitted else "grid",
        warnings=[*drawn_warnings, *failures, *cautions(trial, fitted)],
        parameters=dict(model.parameters),
    )


def _under_draws(
    request: RuleRequest, trial: Trial, rivals: Rivals
) -> tuple[Comparison | None, list[Notice]]:
    if request.draws is None:
        return None, []
    paths, comparison = drawn_paths(request, request.draws, trial), None
    if np.isfinite(paths.values).any():
        comparison = compare(request.resolved, trial.level.solution, paths, rivals)
    return comparison, [*request.draws.warnings, *drawn_cautions(trial, paths, comparison)]


def _paced(progress: Progress) -> Report:
    """The number of stages is not known, so each goes a share of the way that is left."""
    stages = count(1)
    return lambda stage: progress(SOLVING * (1 - (1 - STAGE) ** next(stages)), stage)


def _solve(request: RuleRequest, process: Process, states: Array, report: Report) -> Trial:
    """The first trial that passes the check, or else the one that earns most."""
    trials = []
    for trial in _attempts(request, process, states, report):
        if trial.passes(AGREEMENT):
            break
        trials.append(trial)
    else:
        trial = max(trials, key=lambda tried: np.nan_to_num(tried.earned[0], nan=-np.inf))
    if not (np.isfinite(trial.level.values).all() and np.isfinite(trial.values).any()):
        raise SolverFailure(
            "The stocks could not be followed from the given states. They may grow without bound, or leave "
            "the domain of an expression. Check the model in a simulation."
        )
    if (trial.paths.margins > KEPT).all() and request.constraints:
        raise NoSolution(
            "/constraints",
            "No effort within the bounds ever keeps all the constraints. Loosen one, or a bound.",
        )
    return trial


def _attempts(request: RuleRequest, process: Process, states: Array, report: Report) -> Iterator[Trial]:
    """The usual method, and then the remedies, in order."""
    trial = _refined(request, process, states, CubicSpline, report)
    yield trial
    if len(trial.level.grid.axes) <= MOST_ON_GRID:
        # A cubic overshoots where the value has sharp ridges, and the rule then chases the overshoots.
        trial = _refined(request, process, states, LinearSpline, report)
    else:
        # So does the highest degree, in the corners of its box. It can still confirm the degree before it.
        trial = Trial.of(trial.other, trial.level, states[0], request.seed)
    yield trial
    # Half a pulse is worse than a whole one or none.
    level = replace(trial.level, table=replace(trial.level.table, interpolation="nearest"))
    yield Trial.of(level, trial.other, states[0], request.seed)


def _refined(
    request: RuleRequest, process: Process, states: Array, spline: type[LinearSpline], report: Report
) -> Trial:
    """The first level that agrees closely with the one before it and earns its value, or else the finest."""
    aim = AIM.get(int((~process.absent).sum()), AGREEMENT)
    for coarser, level in pairwise(levels(request.resolved, process, states, report, spline)):
        report("checking the rule in random futures")
        if len(level.grid.axes) == 1:
            level = replace(level, table=one_stock.sharpened(level.table, level.solution))
        trial = Trial.of(level, coarser, states[0], request.seed)
        if trial.passes(aim):
            break
    return trial


def _on_faces(request: RuleRequest, states: Array, absent: Mask) -> Iterator[tuple[int, tuple[Array, float]]]:
    """The effort and value at each state that lacks a stock for good, from the rule without that stock."""
    for missing in np.unique(absent, axis=0):
        if (missing != absent.all(axis=0)).any():
            places = np.flatnonzero((absent == missing).all(axis=1))
            process = pose(request, states[places], missing)
            level = next(levels(request.resolved, process, states[places], lambda stage: None))
            yield from zip(places.tolist(), zip(level.efforts, level.values, strict=True), strict=True)
