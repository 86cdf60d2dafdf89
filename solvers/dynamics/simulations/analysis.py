"""The `simulations` analysis."""

import numpy as np

from solvers.dynamics.integration.trajectories import Trajectory, trajectory
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.result import Extinction, SimulationResult
from solvers.models.model import Model, named_series
from solvers.schema import Notice, Progress, no_progress


def simulate(request: SimulationRequest, progress: Progress = no_progress) -> SimulationResult:
    model = request.resolved
    start = model.state_vector(request.initial_state)
    times = np.linspace(0.0, request.horizon, request.samples)
    path = trajectory(model, start, request.effort, times, request.economics, tuned=True)
    return SimulationResult(
        warnings=_warnings(model, path, valued=request.economics is not None),
        parameters=dict(model.parameters),
        outcome="unbounded" if path.unbounded else "completed",
        times=path.times.tolist(),
        states=named_series(model.stocks, path.states.T),
        effort=named_series(model.fleets, path.effort.T),
        catch=named_series(model.stocks, path.catch.T),
        cumulative_catch=named_series(model.stocks, path.cumulative_catch.T),
        final_state=model.by_stock(path.states[-1]),
        total_catch=model.by_stock(path.cumulative_catch[-1]),
        present_value=path.present_value,
        extinctions=[Extinction(stock=model.stocks[i], time=time) for i, time in path.extinctions],
    )


def _warnings(model: Model, path: Trajectory, valued: bool) -> list[Notice]:
    warnings = []
    for stock, time in dict(reversed(path.extinctions)).items():
        warnings.append(
            Notice(code="extinction", message=f"{model.stocks[stock]} runs out at time {time:.6g}.")
        )
    for stock, time in dict(reversed(path.underflows)).items():
        message = (
            f"{model.stocks[stock]} becomes too small to compute with at time {time:.6g}, and is set to 0."
        )
        warnings.append(Notice(code="underflow", message=message))
    if path.unbounded:
        names = ", ".join(model.stocks[stock] for stock in path.unbounded)
        message = f"Growth of {names} is without bound. The simulation ends at time {path.times[-1]:.9g}."
        warnings.append(Notice(code="unbounded", message=message))
    elif valued and path.present_value is None:
        message = "The rent is infinite or undefined on part of the path, so there is no present value."
        warnings.append(Notice(code="undefined-value", message=message))
    return warnings
