"""The rule, solved on finer and finer grids until its value settles.

A survey over all stock levels picks the basins. Each later grid is laid about the paths of the rule before
it, so a box whose edge matters moves, and the change in value shows that as well as the error of the spacing.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.control.programming.box import covering_grid
from solvers.control.programming.fitted import FittedPolynomial
from solvers.control.programming.grid import Grid
from solvers.control.programming.splines import CubicSpline, LinearSpline
from solvers.control.programming.stochastic import Process, Solution, policy_iteration
from solvers.control.rules import boxes
from solvers.control.rules.paths import Paths, futures, periods_until, run
from solvers.control.rules.tables import Table
from solvers.control.strategies import Rule
from solvers.dynamics.integration.batches.noise import Stream, generator
from solvers.models.model import Model
from solvers.numerics.arrays import Array

MOST_ON_GRID = 3
NODES = {1: (60, 70, 140, 280, 560), 2: (24, 28, 42, 64, 96), 3: (14, 16, 22, 30, 38)}
"""A side, by the number of stocks, from the survey on."""
DEGREES = {4: (2, 3, 4, 6, 8), 5: (2, 3, 4, 5, 6), 6: (2, 2, 3, 4, 5)}
STATES_A_TERM, FEWEST_STATES = 10, 1_000
TABLE_SIZE = 16_000
"""The entries of a fitted rule's last table. Those before it have a tenth."""
MOST_CHOICES = 2_000_000
"""Nodes times seasons times efforts on the lattice. It bounds the memory."""
SURVEY, SETTLED = 1e-3, 2e-5
"""The gain in value, as a share, at which policy iteration stops: in a survey, and after it."""
SURVEY_ITERATIONS, ITERATIONS, CALM_ITERATIONS = 30, 12, 5
"""The most. The last is for the rule without noise, which starts from the one with it."""
PILOT_PATHS, PILOT_WEIGHT = 96, 0.05
"""The paths that place the next grid, and the weight of the time that they leave out."""
LEAST_PILOT_SIGMA = 0.1
"""A polynomial needs states around the paths, even where the paths have no noise."""


Report = Callable[[str], None]
"""Told of each stage as it begins."""


@dataclass(frozen=True)
class Level:
    grid: Grid
    solution: Solution
    table: Table
    efforts: Array
    values: Array
    """At the states that were asked for, like the efforts."""


def levels(
    model: Model, process: Process, asked: Array, report: Report, spline: type[LinearSpline] = CubicSpline
) -> Iterator[Level]:
    """Ever finer solutions, after a survey. Half of the paths that place them start at `asked[0]`."""
    present = np.flatnonzero(~process.absent) if not process.absent.all() else np.array([0])
    box = covering_grid(process.space, asked, present, model.signed, process.space.flow.sizes.span)
    box = boxes.with_room_for_noise(box, process.sigma)
    if len(present) > MOST_ON_GRID:
        return _fitted(model, process, asked, box, report)
    return _on_grids(model, process, asked, box, spline, report)


def without_noise(model: Model, level: Level) -> Table:
    """The rule that would be best on the same nodes if there were no noise."""
    basis, process = level.solution.basis.with_sigma(np.zeros(len(model.stocks))), level.solution.process
    solution, policy = policy_iteration(
        process, basis, (level.solution, level.table), SURVEY / 10, CALM_ITERATIONS
    )
    return Table.on_grid(model, solution, level.grid, None if isinstance(basis, FittedPolynomial) else policy)


def _on_grids(
    model: Model, process: Process, asked: Array, box: Grid, spline: type[LinearSpline], report: Report
) -> Iterator[Level]:
    n = len(box.axes)
    most = (MOST_CHOICES / process.seasons / len(process.space.lattice)) ** (1 / n)
    shrink = min(most / NODES[n][2], 1)
    first, *counts = (max(round(count * shrink), 5) for count in NODES[n] if count * shrink < most + 1)
    grid = box.with_count(first)
    solution, policy = policy_iteration(
        process, LinearSpline(grid, process.sigma), None, SURVEY, SURVEY_ITERATIONS
    )
    table = Table.on_grid(model, solution, grid, policy)
    for count in counts:
        report(f"solving at {count} levels of each stock")
        grid = boxes.focused_grid(box, _pilot(process, table, asked), asked).with_count(count)
        basis = spline(grid, process.sigma)
        solution, policy = policy_iteration(process, basis, (solution, table), SETTLED, ITERATIONS)
        table = Table.on_grid(model, solution, grid, policy)
        yield Level(grid, solution, table, *solution.decide(0, asked))


def _fitted(model: Model, process: Process, asked: Array, box: Grid, report: Report) -> Iterator[Level]:
    n, random = len(box.axes), generator(0, Stream.SEARCH, 0)
    exploring = replace(process, sigma=np.maximum(1.2 * process.sigma, LEAST_PILOT_SIGMA))
    constant = process.space.efforts(random.uniform(0, 0.6, (PILOT_PATHS, len(process.space.free))))
    paths, earlier = _pilot(exploring, lambda period, states: constant, asked), None
    for place, degree in enumerate(DEGREES[n]):
        report(f"fitting a value of degree {degree}")
        grid = boxes.fitted_box(box, paths, asked)
        count = max(STATES_A_TERM * math.comb(n + degree, n), FEWEST_STATES)
        basis = FittedPolynomial(
            grid, process.sigma, boxes.scattered_states(grid, paths, count, random), degree
        )
        solution, _ = policy_iteration(process, basis, earlier, SURVEY / 10, ITERATIONS)
        size = TABLE_SIZE / process.seasons / (10 if place < 3 else 1)
        grid = grid.with_count(max(int(size ** (1 / n)), 3))
        table = Table.on_grid(model, solution, grid)
        if place > 1:
            yield Level(grid, solution, table, *solution.decide(0, asked))
        paths, earlier = _pilot(exploring, table, asked), (solution, table)


def _pilot(process: Process, rule: Rule, asked: Array) -> Paths:
    count = PILOT_PATHS if process.sigma.any() else 2 * min(len(asked), PILOT_PATHS // 2)
    starts = asked[
        np.append(np.zeros(count // 2, int), np.linspace(0, len(asked) - 1, count // 2).round().astype(int))
    ]
    return run(
        process,
        rule,
        starts,
        futures(0, Stream.SEARCH, periods_until(process, PILOT_WEIGHT), count, asked.shape[1]),
        rough=True,
    )
