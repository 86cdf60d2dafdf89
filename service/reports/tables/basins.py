"""The table of `basins`: the attractors, the smallest shock, and then every cell of the maps."""

from itertools import product

from service.reports.spreadsheet import Block, by_name
from solvers.dynamics.basins.result import BasinsResult


def blocks(result: BasinsResult) -> list[Block]:
    rows: list[Block] = [
        {
            "part": "attractor",
            "attractor": place,
            "kind": basin.kind,
            "lost_stocks": " ".join(basin.lost_stocks),
        }
        | {"share": basin.share, "standard_error": basin.standard_error}
        | by_name("start", basin.example_start)
        | by_name("mean", basin.mean)
        for place, basin in enumerate(result.attractors)
    ]
    if shock := result.smallest_shock:
        rows.append(
            {"part": "shock", "attractor": shock.attractor, "size": shock.size}
            | by_name("start", shock.state)
        )
    for number, chart in enumerate(result.maps):
        cells = zip(*product(*reversed(chart.axes.values())), strict=True)
        levels = dict(zip(reversed(chart.axes), map(list, cells), strict=True))
        places = [place for row in chart.attractors for place in row]
        rows.append(
            {"part": "map", "map": number, "attractor": places} | by_name("start", levels | chart.fixed)
        )
    return rows
