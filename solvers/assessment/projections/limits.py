"""The level that each stock should not fall under, in each replicate."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.assessment.msy import bmsy_of
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.uncertainty import Futures
from solvers.control.strategies import ConstantCatch
from solvers.errors import NoSolution, pointer_to
from solvers.models.model import Model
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


def own_bmsy(model: Model, stocks: list[str], fished: list[int], parameters: Array) -> tuple[Array, int]:
    """A row for each of `stocks` and a column for each row of parameters; and how many of those have no MSY.

    Those get the Bmsy of the model's own parameters.
    """
    distinct, places = np.unique(parameters, axis=0, return_inverse=True)
    columns = [model.stocks.index(stock) for stock in stocks]
    levels = bmsy_of(model, fished or columns, np.vstack([model.p, distinct]))[:, columns]
    central, own = levels[0], levels[1:][places]
    for stock, level in zip(stocks, central, strict=True):
        if not level > 0:
            raise NoSolution(
                pointer_to("/relative_limits", stock),
                f"{stock} has no positive level at MSY in this model. Give it a level in limits.",
            )
    return np.where(np.isnan(own), central, own).T, int(np.isnan(own).any(axis=1).sum())
