"""Whether a rule earns the value that it claims, and what it is worth beside simpler strategies."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.control.rules.paths import Paths, futures, periods_until, run
from solvers.control.rules.refinement import Level, without_noise
from solvers.control.rules.result import Comparison, Performance
from solvers.control.rules.rivals import BROKEN, simple_strategies
from solvers.control.strategies import ConstantEffort, HockeyStick, Rule, Scheduled
from solvers.dynamics.integration.batches.noise import Stream
from solvers.models.model import Model
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array

REPLICATES = {1: 256, 2: 1_000}
"""By the number of stocks: the last serves for more too."""
MOST_STEPS = 250_000
"""Replicates times periods, which bounds the memory where decisions are many."""
CHECK_WEIGHT = 5e-3
"""Of the time past the last period of the futures."""
STANDARD_ERRORS = 3.5
"""A true claim is this far from its simulation once in 2,000 times."""
LEAST_STAKE = 1e-3
"""A value may be zero, so an error counts against at least this share of what the fishery could earn."""


def _mean(values: Array) -> tuple[float, float]:
    """And its standard error."""
    return float(values.mean()), float(values.std() / np.sqrt(max(len(values) - 1, 1)))


@dataclass(frozen=True)
class Trial:
    """A level's table in the futures of the check, from the first state."""

    level: Level
    coarser: Level
    paths: Paths

    @classmethod
    def of(cls, level: Level, coarser: Level, start: Array, seed: int) -> "Trial":
        process = level.solution.process
        periods = periods_until(process, CHECK_WEIGHT)
        replicates = min(REPLICATES[min(len(start), max(REPLICATES))], MOST_STEPS // periods)
        normals = futures(seed, Stream.PROCESS, periods, replicates if process.sigma.any() else 1, len(start))
        return cls(level, coarser, run(process, level.table, start, normals))

    @cached_property
    def values(self) -> Array:
        return self.paths.values - self.paths.luck(self.level.solution)

    @cached_property
    def earned(self) -> tuple[float, float]:
        """The mean over the futures that could be followed, and its standard error."""
        return _mean(self.values[np.isfinite(self.values)])

    @cached_property
    def stakes(self) -> Array:
        """What each state's error is measured against: its value or, if more, the money changing hands."""
        paths, flow = self.paths, self.paths.process.space.flow
        stakes = np.maximum(np.abs(self.level.values), LEAST_STAKE * flow.sizes.money / flow.discount_rate)
        stakes[0] = np.fmax(stakes[0], np.nanmean(paths.weights @ np.abs(paths.rents)))
        return stakes

    @property
    def grid_errors(self) -> Array:
        return np.abs(self.level.values - self.coarser.values)

    def passes(self, tolerance: float) -> bool:
        return self.grid_agrees(tolerance) and self.earns_its_value(tolerance)

    def grid_agrees(self, tolerance: float) -> bool:
        return bool((self.grid_errors <= tolerance * self.stakes).all())

    def earns_its_value(self, tolerance: float) -> bool:
        mean, error = self.earned
        near = abs(mean - self.level.values[0]) <= STANDARD_ERRORS * error + tolerance * self.stakes[0]
        return bool(near and np.isfinite(self.values).all())


def compare(model: Model, trial: Trial) -> Comparison:
    """Every strategy meets the futures of the trial."""
    paths, (timetable, efforts) = trial.paths, _timetable(model, trial)
    constant, stick = simple_strategies(model, paths)
    rules: dict[str, tuple[ConstantEffort | HockeyStick | Scheduled, Rule]] = {
        "constant_effort": (constant, lambda *_: model.effort_vector(constant.effort)),
        "timetable": (timetable, lambda period, _: efforts[period]),
    }
    if stick:
        rules["hockey_stick"] = stick, stick.rule(model, paths.process.interval)
    found: dict[str, Performance | None] = {"hockey_stick": None}
    for name, (strategy, rule) in rules.items():
        own = run(paths.process, rule, paths.states[0], paths.normals)
        values = own.values - own.luck(trial.level.solution)
        found[name] = _performance(model, trial, own, values, strategy) if np.isfinite(values).all() else None
    return Comparison(rule=_performance(model, trial, paths, trial.values, None), **found)


def _timetable(model: Model, trial: Trial) -> tuple[Scheduled, Array]:
    """The efforts of the best rule for a world without noise, along its one path in that world."""
    paths, process = trial.paths, trial.paths.process
    if process.sigma.any():
        calm = replace(process, sigma=0 * process.sigma)
        paths = run(calm, without_noise(model, trial.coarser), paths.states[0, 0], paths.normals[:, :1])
    efforts = paths.efforts[:, 0]
    times = (process.interval * np.arange(len(efforts))).tolist()
    effort = {
        fleet: Schedule(times=times, values=e.tolist())
        for fleet, e in zip(model.fleets, efforts.T, strict=True)
    }
    return Scheduled(kind="schedule", effort=dict(effort)), efforts


def _performance(
    model: Model,
    trial: Trial,
    paths: Paths,
    values: Array,
    strategy: ConstantEffort | HockeyStick | Scheduled | None,
) -> Performance:
    process, followed = paths.process, np.isfinite(trial.values)
    value, error = _mean(values[followed])
    shortfall, shortfall_error = _mean((trial.values - values)[followed])
    risks = process.risks(paths.ends[:, followed]).mean(axis=1)
    highest = model.by_stock(risks.max(axis=0))
    return Performance(
        value=value,
        standard_error=error,
        shortfall=shortfall,
        shortfall_error=shortfall_error,
        penalty=process.discount * paths.weights @ risks @ process.penalties,
        max_risk={stock: highest[stock] for stock, limit in model.by_stock(process.limits).items() if limit},
        keeps_constraints=paths.excesses[followed].mean() <= trial.paths.excesses[followed].mean() + BROKEN,
        strategy=strategy,
    )
