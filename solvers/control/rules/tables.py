"""A solution as the table that users get."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from solvers.control.programming.grid import Grid
from solvers.control.programming.stochastic import NodePolicy, Process, Solution
from solvers.control.rules.result import Outcomes
from solvers.control.strategies import LookUpTable, Rule
from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices

DIGITS = 7


def rounded(values: Array) -> Array:
    """To significant digits, which halves the size of a result."""
    power = 10.0 ** np.clip(DIGITS - 1 - np.floor(np.log10(np.abs(values))), -300, 22)
    return np.nan_to_num(np.round(values * power) / power)


@dataclass(frozen=True)
class Table:
    model: Model
    process: Process
    present: Indices
    levels: list[Array]
    """For each stock that is present."""
    policy: NodePolicy
    interpolation: Literal["linear", "nearest"] = "linear"

    @classmethod
    def on_grid(
        cls, model: Model, solution: Solution, grid: Grid, policy: NodePolicy | None = None
    ) -> "Table":
        """`policy` is that at the grid's nodes, if it is known."""
        process = solution.process
        if policy is None:
            found = [solution.decide(season, grid.nodes) for season in range(process.seasons)]
            policy = NodePolicy(*map(np.array, zip(*found, strict=True)))
        return cls(model, process, grid.present, [axis.nodes for axis in grid.axes], policy)

    def __call__(self, period: int, states: Array) -> Array:
        """A `Rule`: the very one that a projection of `strategy` follows."""
        return self._rule(period, states)

    @cached_property
    def _rule(self) -> Rule:
        return self.strategy.rule(self.model, self.process.interval)

    @cached_property
    def strategy(self) -> LookUpTable:
        model, space = self.model, self.process.space
        efforts = np.clip(rounded(self.policy.efforts), space.lower, space.upper).reshape(
            -1, len(model.fleets)
        )
        return LookUpTable.model_construct(
            kind="look-up-table",
            stocks=[model.stocks[stock] for stock in self.present],
            levels=[levels.tolist() for levels in self.levels],
            effort={
                f: e.tolist()
                for f, e in zip(model.fleets, efforts.T, strict=True)
                if e.any() or f in self._free
            },
            interpolation=self.interpolation,
            seasons=self.process.seasons,
            decision_interval=self.process.interval,
        )

    @property
    def outcomes(self) -> Outcomes:
        model, process, space = self.model, self.process, self.process.space
        states = np.zeros((self.policy.values.shape[1], len(model.stocks)))
        states[:, self.present] = list(product(*self.levels))
        starts = np.repeat(np.arange(process.seasons) * process.interval, len(states))
        states, efforts = np.tile(states, (process.seasons, 1)), np.vstack(list(self.policy.efforts))
        catch = {}
        for stock in model.stocks:
            if any(
                caught == stock and fleet in self.strategy.effort for fleet, caught in model.equations.targets
            ):
                landings = Economics(prices={stock: 1 / process.interval}, discount_rate=0)
                sizes = space.flow.sizes
                flow = HeldFlow(
                    model, landings, sizes.stocks, space.lower, space.upper, sizes.span, absent=process.absent
                )
                catch[stock] = rounded(flow.hold(states, efforts, starts, process.interval).values).tolist()
        return Outcomes(value=rounded(self.policy.values.ravel()).tolist(), catch=catch)

    @property
    def _free(self) -> list[str]:
        return [self.model.fleets[k] for k in self.process.space.free]
