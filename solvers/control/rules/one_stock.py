"""A rule for one stock in a few numbers: where it jumps, and what it leaves in the sea."""

from dataclasses import replace

import numpy as np

from solvers.control.programming.stochastic import NodePolicy, Solution
from solvers.control.rules.result import Escapement, Jump
from solvers.control.rules.tables import Table
from solvers.numerics.arrays import Array

JUMP = 0.1
"""A change of effort across a cell, in shares, that is looked into; and what is left of it at a true jump."""
BEND = 0.004
"""How far, in shares, an effort may be off the line between its neighbours before its cells are divided."""
PARTS, DIVISIONS = 8, 3
MOST_DIVIDED = 24
"""Cells at a time."""
LEAST_VALUE = 1e-5
"""Where the value is under this share of its highest, a jump means nothing."""


def _states(table: Table, levels: Array) -> Array:
    return np.outer(levels, np.arange(len(table.model.stocks)) == table.present[0])


def _steps(table: Table) -> Array:
    """By season and cell: the change in effort, in shares."""
    values = np.abs(table.policy.values)
    steps = np.abs(np.diff(table.process.space.shares(table.policy.efforts), axis=1)).max(axis=2)
    return steps * (values[:, 1:] > LEAST_VALUE * np.nanmax(values))


def sharpened(table: Table, solution: Solution) -> Table:
    """With more levels where the rule is steep or bends, so that interpolation does not blur it."""
    for division in range(DIVISIONS):
        (levels,), policy = table.levels, table.policy
        urgency = _steps(table).max(axis=0) / JUMP
        if not division:
            bends = np.abs(np.diff(table.process.space.shares(policy.efforts), 2, axis=1)).max(axis=(0, 2))
            urgency += np.convolve(bends / BEND, [1, 1]) * (urgency > 0)  # the cells on both sides of a bend
        cells = np.argsort(-urgency)[: min((urgency > 1).sum(), MOST_DIVIDED)]
        if not len(cells):
            break
        more = np.linspace(levels[cells], levels[cells + 1], PARTS + 1)[1:-1].ravel()
        found = [solution.decide(season, _states(table, more)) for season in range(table.process.seasons)]
        efforts, values = map(np.array, zip(*found, strict=True))
        order = np.argsort(levels := np.append(levels, more))
        efforts, values = np.hstack([policy.efforts, efforts]), np.hstack([policy.values, values])
        table = replace(table, levels=[levels[order]], policy=NodePolicy(efforts[:, order], values[:, order]))
    return table


def jumps(table: Table) -> list[Jump]:
    """Of a sharpened table."""
    (levels,), efforts, named = table.levels, table.policy.efforts, table.model.by_fleet
    return [
        Jump(
            level=levels[k : k + 2].mean(),
            season=season,
            below=named(efforts[season, k]),
            above=named(efforts[season, k + 1]),
        )
        for season, k in np.argwhere(_steps(table) > JUMP).tolist()
    ]


def escapement(table: Table) -> Escapement | None:
    """The highest stable level to which a cycle of seasons, without noise, returns the stock."""
    (levels,), process, stock = table.levels, table.process, table.present[0]
    states = _states(table, levels)
    for season in range(process.seasons):
        start = season * process.interval
        states = process.space.flow.hold(states, table(season, states), start, process.interval).states
    gains = states[:, stock] - levels
    crossings = np.flatnonzero((gains[:-1] > 0) & (gains[1:] <= 0))
    if not len(crossings):
        return None
    k = crossings[-1]
    if (table.policy.efforts[:, k : k + 2] == process.space.idle).all() or not table.model.equations.targets:
        return None
    target = levels[k] + (levels[k + 1] - levels[k]) * gains[k] / (gains[k] - gains[k + 1])
    resting = np.flatnonzero((table.policy.efforts[0, : k + 1] == process.space.idle).all(axis=1))
    return Escapement(target=target, threshold=levels[resting[-1]] if len(resting) else None)
