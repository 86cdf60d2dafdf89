"""The table of `attractors`."""

from service.reports.spreadsheet import Block, by_name
from solvers.dynamics.attractors.result import AttractorResult


def blocks(result: AttractorResult) -> list[Block]:
    return [
        {"part": part, "time": path.times} | by_name("state", path.states)
        for part, path in (("approach", result.approach), ("orbit", result.orbit))
        if path
    ]
