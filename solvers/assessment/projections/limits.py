"""The level that each stock should not fall under, in each replicate."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.projections.bmsy import own_bmsy
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import ConstantCatch
from solvers.numerics.arrays import Array


@dataclass(frozen=True)
class Limits:
    stocks: list[str]
    levels: Array
    """A row a stock, with a column a replicate or one for all."""
    without_msy: int = 0
    """The replicates whose own Bmsy was not found."""

    @classmethod
    def of(cls, request: ProjectionRequest, futures: Futures) -> "Limits":
        """A stock with a limit of each kind has the higher."""
        model, relative = request.resolved, request.relative_limits
        stocks = list(relative | request.limits)
        levels = np.array([request.limits.get(stock, -np.inf) for stock in stocks]).reshape(-1, 1)
        if not relative:
            return cls(stocks, levels)
        caught = {stock for _, stock in model.equations.targets}
        caught.update(*(s.catch for s in request.strategies.values() if isinstance(s, ConstantCatch)))
        fished = [i for i, stock in enumerate(model.stocks) if stock in caught]
        bmsy, lost = own_bmsy(model, list(relative), fished, futures.parameters())
        levels = np.tile(levels, futures.replicates)
        levels[: len(relative)] = np.maximum(levels[: len(relative)], np.c_[list(relative.values())] * bmsy)
        return cls(stocks, levels, lost)

    @property
    def medians(self) -> dict[str, float]:
        return dict(zip(self.stocks, np.median(self.levels, axis=1).tolist(), strict=True))

    def first(self, replicates: int) -> "Limits":
        return replace(self, levels=self.levels[:, :replicates])
