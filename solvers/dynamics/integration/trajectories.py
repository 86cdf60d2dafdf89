"""The path of a fishery under given efforts, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.events import Rescale, UndefinedRent
from solvers.dynamics.integration.flow import Plan
from solvers.dynamics.integration.logarithms import logs_of, states_of
from solvers.dynamics.integration.simulator import Simulator
from solvers.errors import SolverFailure
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import CONVERGED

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
    general: bool = False,
) -> Trajectory:
    """Integrate from time 0 to the last of `times`, which never decrease and need not include 0.

    `tuned` spends longer on compiling, for a model that will be run many times. `general` takes the equations
    that suit any schedule: they are slower, but are compiled only once for efforts of several kinds.
    """
    times = np.asarray(times, dtype=float)
    efforts = Efforts.of(model, effort, times[-1])
    scales = None
    for _ in range(MAX_ATTEMPTS):
        rent = None if economics is None else economics.rent(model)
        plan = Plan.of(model.fishery, rent, efforts)
        plan = replace(plan, fishing=True, ramps=True) if general else plan
        simulator = Simulator(plan, model, economics, efforts, times, tuned)
        try:
            simulator.run(logs_of(initial_state, model.fishery.signed), scales)
            simulator.check_scales()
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
    plan = simulator.plan
    catch = plan.catch(parameters, logs, effort, times) if plan.caught else np.zeros_like(logs)
    cumulative_catch = np.zeros_like(logs)
    cumulative_catch[:, plan.caught] = totals[:, : len(plan.caught)]
    # Restocking is a negative catch. A total that is only just below zero is an error of integration.
    slight = cumulative_catch > -CONVERGED * np.abs(cumulative_catch).max(axis=0)
    cumulative_catch[slight & (cumulative_catch < 0)] = 0.0
    return Trajectory(
        times=times,
        states=np.where(rows[:, None] == 0, initial_state, states_of(logs, plan.fishery.signed)),
        effort=effort,
        catch=catch,
        cumulative_catch=cumulative_catch,
        cumulative_value=None if plan.rent is None else totals[:, -1],
        extinctions=simulator.extinctions,
        underflows=simulator.underflows,
        unbounded=simulator.unbounded,
    )
