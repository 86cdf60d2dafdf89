"""What a rule is worth beside simpler strategies, in the same futures."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.control.programming.stochastic import Solution
from solvers.control.rules.evidence import MOST_STEPS, Trial, mean_and_error
from solvers.control.rules.paths import Paths, calm_path, futures, run, run_together
from solvers.control.rules.problem import pose
from solvers.control.rules.refinement import without_noise
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import Comparison, Performance
from solvers.control.rules.rivals import BROKEN, simple_strategies
from solvers.control.strategies import ConstantEffort, HockeyStick, Rule, Scheduled
from solvers.dynamics.integration.batches.noise import Stream, sigma_rows
from solvers.models.draws import Draws
from solvers.models.model import Model
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array

DRAWN_REPLICATES = 1_000
"""The futures that take a fit's draws in turn."""
RISK_DECIMALS = 6


class Rival(NamedTuple):
    strategy: ConstantEffort | HockeyStick | Scheduled
    rule: Rule


Rivals = dict[str, Rival]
"""By their fields in `Comparison`."""


def rivals_of(model: Model, trial: Trial) -> Rivals:
    constant, stick = simple_strategies(model, trial.paths)
    rivals = {
        "constant_effort": Rival(constant, lambda *_: model.effort_vector(constant.effort)),
        "timetable": _timetable(model, trial),
    }
    if stick:
        rivals["hockey_stick"] = Rival(stick, stick.rule(model, trial.paths.process.interval))
    return rivals


def compare(model: Model, solution: Solution, under_rule: Paths, rivals: Rivals) -> Comparison:
    """Every rival meets the futures that the rule could be followed through."""
    earned = under_rule.values - under_rule.luck(solution)
    process, followed = under_rule.process, np.isfinite(earned)
    limited = [stock for stock, limit in model.by_stock(process.limits).items() if limit]

    def performance(paths: Paths, values: Array, rival: Rival | None) -> Performance:
        value, error = mean_and_error(values[followed])
        shortfall, shortfall_error = mean_and_error((earned - values)[followed])
        risks = process.risks(paths.ends)[:, followed].mean(axis=1)
        return Performance(
            value=value,
            standard_error=error,
            shortfall=shortfall,
            shortfall_error=shortfall_error,
            penalty=process.discount * paths.weights @ risks @ process.penalties,
            max_risk={
                stock: model.by_stock(risks.max(axis=0).round(RISK_DECIMALS))[stock] for stock in limited
            },
            keeps_constraints=(paths.excesses - under_rule.excesses)[followed].mean() <= BROKEN,
            strategy=rival.strategy if rival else None,
        )

    found: dict[str, Performance | None] = dict.fromkeys(Comparison.model_fields)
    runs = run_together(
        process, [one.rule for one in rivals.values()], under_rule.states[0], under_rule.normals
    )
    for (name, rival), paths in zip(rivals.items(), runs, strict=True):
        values = paths.values - paths.luck(solution)
        if np.isfinite(values[followed]).all():
            found[name] = performance(paths, values, rival)
    return Comparison.model_validate(found | {"rule": performance(under_rule, earned, None)})


def drawn_paths(request: RuleRequest, draws: Draws, trial: Trial) -> Paths:
    """The rule in futures that each have one draw's parameters, process noise and first stocks."""
    model, start, periods = request.resolved, trial.paths.states[0, 0], len(trial.paths.rents)
    count = min(DRAWN_REPLICATES, MOST_STEPS // periods)
    starts = start * draws.relative_states(model, count)
    process = replace(
        pose(request, starts, trial.paths.process.absent, draws.parameter_rows(model, count)),
        sigma=sigma_rows(model, request.process_noise, draws, request.decision_interval, count),
    )
    normals = futures(request.seed, Stream.PROCESS, periods, count, len(start))
    return run(process, trial.level.table, starts, normals)


def _timetable(model: Model, trial: Trial) -> Rival:
    """The efforts of the best rule for a world without noise, along its one path in that world."""
    paths, process = trial.paths, trial.paths.process
    tables = [trial.level.table]
    if process.sigma.any():
        coarser = min(trial.level, trial.other, key=lambda level: len(level.solution.basis.nodes))
        tables.append(without_noise(model, coarser))
    # Solving without noise is the harder task, so the rule's own path is a candidate too.
    calm = [calm_path(process, table, paths.states[0, 0], len(paths.rents)) for table in tables]
    efforts = max(calm, key=lambda path: np.nan_to_num(path.values[0], nan=-np.inf)).efforts[:, 0]
    times = (process.interval * np.arange(len(efforts))).tolist()
    effort = {
        fleet: Schedule(times=times, values=e.tolist())
        for fleet, e in zip(model.fleets, efforts.T, strict=True)
    }
    return Rival(Scheduled(kind="schedule", effort=dict(effort)), lambda period, _: efforts[period])
