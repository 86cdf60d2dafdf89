"""The best schedule on a coarse grid of all stock levels: a policy's rival, and a start in its basin.

`bellman` gives the values. Each stage of the schedule then takes the effort that is best by those values,
from the state that has really been reached. Constraints are exact penalties on the grid, and are kept on that
path.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from solvers.control.problem.constraints import excess
from solvers.control.problem.terms import Closures, Terms
from solvers.control.programming.bellman import Transitions, backward_induction, periodic_values
from solvers.control.programming.box import covering_grid
from solvers.control.programming.choices import KEPT, Choices, EffortSpace, allowed_efforts, best_choices
from solvers.control.programming.grid import Grid
from solvers.control.programming.stages import DISCOUNTED_SPAN, Stages, stages_of
from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask, finite
from solvers.numerics.batched import Batched

NODES = {False: {1: 160, 2: 42}, True: {1: 600, 2: 120, 3: 36}}
"""A side, by whether the search is thorough and by the number of stocks. Twice that if needed."""
MOST_FLOWS = {False: 300_000, True: 2_000_000}
"""Nodes times choices times kinds of stage. It bounds time and memory, and may make the grid coarser."""
FEWEST_NODES = 12
STEPS = 40
"""That a stage may take on average. Past that the equations are too stiff for a grid to be cheap."""
MOST_LOST = 0.1
"""The share of nodes from which no solution can be followed, past which the grid has not seen enough."""
PENALTY = 30.0
"""Times the scale of the value, for breaking a constraint by its own size."""
SLACK = 1e-2
"""How near to a constraint, as a share of its size, an effort is placed."""
SETTLED = 1e-3
"""The error left in an infinite horizon's values, as a share of the value scale."""
RESOLVED = 0.1
"""How far the grid's value may be from its schedule's, as a share of the money that changes hands."""
LEAST_TURNOVER = 0.02
"""That money counts as at least this share of the value scale, since the best may be to do nothing."""
TAIL_SPAN = 9.0
"""An infinite schedule ends at this many times 1/delta, which leaves out 0.01% of its weight."""


@dataclass(frozen=True)
class GridSchedule:
    times: Array
    """From 0 to the horizon, as given or chosen. An infinite one ends where discounting leaves nothing."""
    efforts: Array
    """A row for each stretch between two times."""
    states: Array
    """A row for each time."""
    value: float
    """What the schedule earns when integrated, with the terminal value, to about 1e-4."""
    feasible: bool
    """Whether it keeps every constraint. If not, it is only a start, and its value is no rival."""
    resolved: bool
    """Whether it is feasible and earns about what the grid promised. Only then did the grid see all."""


def grid_schedule(
    model: Model, economics: Economics, terms: Terms, visited: Array, thorough: bool, absent: Mask
) -> GridSchedule | None:
    """None if the problem is too large or too stiff for a grid.

    `visited` has rows of stock levels on good paths. `absent` marks the stocks that are zero for good.
    """
    present = np.flatnonzero(~absent)
    if len(present) not in NODES[thorough]:
        return None
    visited = np.vstack([terms.initial_state, visited[np.isfinite(visited).all(axis=1)]])
    span = terms.horizon or DISCOUNTED_SPAN / economics.discount_rate
    flow = HeldFlow(
        model,
        economics,
        np.abs(visited).max(axis=0),
        terms.lower,
        terms.upper,
        span,
        constraints=excess(terms.constraints, model.fishery),
        absent=absent,
        steps=STEPS,
        compiled=True,
    )
    # A closure changes the efforts that are open, and not the equations.
    seasonal = replace(terms, closures=Closures()).seasonal(model, economics)
    stages = stages_of(terms, model.period, seasonal, flow.sizes.rate, span)
    if stages is None:
        return None
    space = EffortSpace(flow)
    nodes = MOST_FLOWS[thorough] / (len(space.lattice) * len(set(stages.kinds)))
    affordable = int(nodes ** (1 / len(present)))
    if affordable < FEWEST_NODES:
        return None
    usual, found = NODES[thorough][len(present)], None
    with np.errstate(all="ignore"):
        box = covering_grid(space, visited, present, model.signed, stages.times[-1])
        for count in sorted({min(usual, affordable), min(2 * usual, affordable)}):
            programme = _Programme(model, terms, flow, stages, box.with_count(count))
            values = programme.values()
            found = None if values is None else programme.schedule(values)
            if found is None or found.resolved or not found.feasible:
                break
    return found


class _Programme:
    def __init__(self, model: Model, terms: Terms, flow: HeldFlow, stages: Stages, grid: Grid) -> None:
        self._model, self._terms, self._flow, self._stages, self._grid = model, terms, flow, stages, grid
        times, delta = stages.times, flow.discount_rate
        self._lengths = np.diff(times)
        self._discounts = np.exp(-delta * self._lengths)
        self._closed = terms.closures.closed(times[:-1] + self._lengths / 2, len(model.fleets))
        self._lattices = {
            tuple(closed): EffortSpace(flow, closed).lattice for closed in np.unique(self._closed, axis=0)
        }
        self._earliest = terms.shortest_horizon or terms.horizon or np.inf
        self._salvage = terms.terminal_value.symbolic(model.fishery)
        self._value_scale = flow.sizes.money * min(terms.horizon or np.inf, 1 / delta if delta else np.inf)
        if not self._salvage.is_zero():
            self._value_scale += flow.sizes.of(self._salvage)[0]

    def values(self) -> list[Array] | None:
        """At the nodes, for each time."""
        stages = self._stages
        tables = {}
        for kind in set(stages.kinds.tolist()):
            if (table := self._transitions(kind)) is None:
                return None
            tables[kind] = table
        if self._terms.horizon is None:
            cycle = periodic_values(
                [tables[kind] for kind in range(stages.cycle)], SETTLED * self._value_scale
            )
            return cycle and [cycle[k % stages.cycle] for k in range(len(stages.times))]
        endings = [
            self._stopping(self._grid.nodes, time) if time >= self._earliest else None
            for time in stages.times
        ]
        return backward_induction([tables[kind] for kind in stages.kinds], endings)

    def schedule(self, values: list[Array]) -> GridSchedule | None:
        terms, flow = self._terms, self._flow
        times, efforts, states, earned, margin = self._greedy_path(values)
        if terms.horizon is None:
            more, held = self._tails(efforts)
            tails = flow.follow(states[-1], more, held)
            (best,) = best_choices(tails.values[None, :, -1], np.nan_to_num(tails.margins, nan=np.inf)[None])
            last, last_margin = tails.values[best, -1], tails.margins[best]
        else:
            (last,), (last_margin,) = self._ending(states[-1:], times[-1])
        parts = np.append(earned, last) * np.exp(-flow.discount_rate * times)
        if terms.horizon is None:
            times, efforts = np.append(times, more[1:]), np.vstack([efforts, held[best]])
            states = np.vstack([states, tails.states[best, 1:]])
        value = float(parts.sum())
        if not np.isfinite(value):
            return None
        feasible = bool(max(margin, last_margin) <= KEPT)
        (promised,) = self._grid.interpolate(values[0], states[:1])
        close = abs(promised - value) <= RESOLVED * max(
            np.abs(parts).sum(), LEAST_TURNOVER * self._value_scale
        )
        return GridSchedule(times, efforts, states, value, feasible, feasible and bool(close))

    def _choices(self, stage: int, states: Array) -> Choices:
        lattice, start = self._lattices[tuple(self._closed[stage])], self._stages.times[stage]
        return allowed_efforts(self._flow, states, lattice, start, self._lengths[stage], SLACK)

    def _penalised(self, values: Array, margins: Array) -> Array:
        return finite(values) - PENALTY * self._value_scale * np.clip(margins, 0, 1)

    def _transitions(self, stage: int) -> Transitions | None:
        _, reached, earned, margins = self._choices(stage, self._grid.nodes)
        if np.isinf(margins).all(axis=1).mean() > MOST_LOST:
            return None
        moves = self._grid.interpolation(reached.swapaxes(0, 1).reshape(-1, reached.shape[2]))
        return Transitions(
            np.ascontiguousarray(self._penalised(earned, margins).T), moves, self._discounts[stage]
        )

    @cached_property
    def _terminal(self) -> Batched:
        fishery = self._model.fishery
        g = excess(self._terms.terminal_constraints, fishery)
        margin = ca.mmax(ca.vertcat(-1, g / ca.DM(self._flow.sizes.of(g).tolist())))
        return Batched("ending", [fishery.x, fishery.p, fishery.t], [self._salvage, margin])

    def _ending(self, states: Array, time: float) -> tuple[Array, Array]:
        """The terminal value, and the margin of the terminal constraints."""
        values, margins = (column[:, 0] for column in self._terminal(states, self._model.p, [time]))
        return values, np.where(np.isfinite(values), margins, np.inf)

    def _stopping(self, states: Array, time: float) -> Array:
        return self._penalised(*self._ending(states, time))

    def _greedy_path(self, values: list[Array]) -> tuple[Array, Array, Array, Array, float]:
        """Times, efforts, states, each stage's rent discounted to its start, and the largest margin."""
        times, states, taken = self._stages.times, [self._terms.initial_state], []
        for stage, end in enumerate(times[1:]):
            choices = self._choices(stage, states[-1][None])
            reached = choices.states[0]
            later = self._grid.interpolate(values[stage + 1], reached)
            if end == self._terms.horizon:
                later = self._stopping(reached, end)
            worth = choices.values + self._discounts[stage] * later
            if self._earliest <= times[stage] and stage:
                (salvage,), (margin,) = self._ending(states[-1][None], times[stage])
                if margin <= KEPT and salvage >= np.nanmax(worth, initial=-np.inf):
                    break
            (best,) = best_choices(worth, choices.margins)
            states.append(reached[best])
            taken.append((choices.efforts[0, best], choices.values[0, best], choices.margins[0, best]))
        efforts, earned, margins = map(np.array, zip(*taken, strict=True))
        return times[: len(states)], efforts, np.array(states), earned, float(margins.max())

    def _tails(self, efforts: Array) -> tuple[Array, Array]:
        """Times from the end of the stages on, and ways to go on: as on average of late, as last, or idle."""
        times, cycle = self._stages.times, self._stages.cycle
        end = TAIL_SPAN / self._flow.discount_rate
        cycles = efforts.reshape(-1, cycle, efforts.shape[1])
        idle = [self._lattices[tuple(closed)][0] for closed in self._closed[:cycle]]
        ways = np.array([cycles[-max(len(cycles) // 4, 1) :].mean(axis=0), cycles[-1], idle])
        if cycle == 1:
            return np.array([times[-1], end]), ways
        repeats = max(int(np.ceil((end - times[-1]) / times[cycle])), 1)
        lengths = np.tile(self._lengths[:cycle], repeats)
        return times[-1] + np.append(0, np.cumsum(lengths)), np.tile(ways, (1, repeats, 1))
