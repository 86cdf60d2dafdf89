"""The table of `simulations`."""

from service.reports.spreadsheet import Block, by_name
from solvers.dynamics.simulations.result import SimulationResult


def blocks(result: SimulationResult) -> list[Block]:
    return [
        {"time": result.times}
        | by_name("state", result.states)
        | by_name("effort", result.effort)
        | by_name("catch", result.catch)
        | by_name("cumulative_catch", result.cumulative_catch)
    ]
