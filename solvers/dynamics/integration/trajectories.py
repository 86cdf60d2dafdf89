"""The path of a fishery under given efforts, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import Rescale, UndefinedRent
from solvers.dynamics.integration.flow import Plan
from solvers.dynamics.integration.logarithms import logs_of
from solvers.dynamics.integration.simulator import Simulator
from solvers.errors import SolverFailure
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array

MAX_ATTEMPTS = 100


@dataclass(frozen=True)
class Trajectory:
    """Arrays have one row a time, and a column for each stock or fleet."""

    times: Array
    """The times that were asked for. After a blow-up: those before it, and then the last moment reached."""
    states: Array
    effort: Array
    catch: Array
    """Per unit time."""
    cumulative_catch: Array
    cumulative_value: Array | None
    """Discounted rent so far. None without economics, or if the rent is undefined somewhere on the path."""
    extinctions: list[tuple[int, float]]
    """(stock, time) whenever a stock reached zero."""
    underflows: list[tuple[int, float]]
    """(stock, time) whenever a stock became too small to compute with, and was set to zero."""
    unbounded: list[int]
    """The stocks that blew up, which ended the path."""

    @property
    def present_value(self) -> float | None:
        return None if self.cumulative_value is None or self.unbounded else float(self.cumulative_value[-1])


def trajectory(
    model: Model,
    initial_state: Array,
    effort: Mapping[str, Schedule | float],
    times: ArrayLike,
    economics: Economics | None = None,
    *,
    tuned: bool = False,
) -> Trajectory:
    """Integrate from time 0 to the last of `times`, which never decrease and need not include 0.

    `tuned` spends longer on compiling, for a model that will be run many times.
    """
    times = np.asarray(times, dtype=float)
    efforts = Efforts.of(model, effort, times[-1])
    ramps = bool(efforts.slopes.any())
    scales = None
    for _ in range(MAX_ATTEMPTS):
        rent = None if economics is None else economics.rent(model)
        plan = Plan(model.fishery, rent, ramps or bool(efforts.levels.any()), ramps)
        simulator = Simulator(plan, model, economics, efforts, times, tuned)
        try:
            simulator.run(logs_of(initial_state), scales)
        except Rescale as better:
            scales = better.scales
        except UndefinedRent:
            economics = scales = None
        else:
            return _collect(simulator, model.p, initial_state, efforts, times)
    raise SolverFailure(
        "The catch or the rent is too large to add up. Use larger units, or a shorter horizon."
    )


def _collect(
    simulator: Simulator, parameters: Array, initial_state: Array, efforts: Efforts, times: Array
) -> Trajectory:
    if simulator.unbounded:
        times = np.append(times[times < simulator.times[-1]], simulator.times[-1])
    rows = np.searchsorted(simulator.times, times)
    effort, logs, totals = efforts.at(times), simulator.logs[rows], simulator.totals[rows]
    cumulative_catch = np.zeros_like(logs)
    cumulative_catch[:, simulator.plan.caught] = np.maximum(totals[:, : len(simulator.plan.caught)], 0.0)
    return Trajectory(
        times=times,
        states=np.where(rows[:, None] == 0, initial_state, np.exp(logs)),
        effort=effort,
        catch=simulator.plan.catch(parameters, logs, effort, times)
        if simulator.plan.caught
        else np.zeros_like(logs),
        cumulative_catch=cumulative_catch,
        cumulative_value=None if simulator.plan.rent is None else totals[:, -1],
        extinctions=simulator.extinctions,
        underflows=simulator.underflows,
        unbounded=simulator.unbounded,
    )
