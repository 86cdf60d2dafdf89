"""From the outcome of each start to shares and maps."""

import numpy as np

from solvers.dynamics.attractors.limit_sets import Unbounded, kind_of
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.basins.box import Grid
from solvers.dynamics.basins.classification import UNDECIDED, Classified, Classifier
from solvers.dynamics.basins.result import Basin, BasinMap, Shock
from solvers.dynamics.basins.shocks import Tipping
from solvers.dynamics.equilibria.reports import names_of
from solvers.numerics.arrays import Mask


class Tally:
    """The first `count` starts are the sample of the box, and the rest belong to the maps."""

    def __init__(self, classifier: Classifier, ends: Classified, count: int) -> None:
        self._classifier, self._ends, self._count = classifier, ends, count
        self._model, self._outcomes = classifier.field.model, classifier.outcomes
        self._basins = classifier.basins(ends.outcomes)
        numbers = dict.fromkeys(outcome.basin for outcome in self._outcomes)
        ranked = sorted(numbers, key=lambda number: -(self._basins[:count] == number).sum())
        self.places = {number: place for place, number in enumerate(ranked)}
        """Where each basin stands in the result."""
        lost = np.array(
            [*(outcome.lost for outcome in self._outcomes), np.ones(len(self._model.stocks), bool)]
        )
        self.lasting = ~lost[ends.outcomes[:count]]
        """Whether each stock is known to last from each start of the sample."""

    def place(self, outcome: int) -> int | None:
        return None if outcome == UNDECIDED else self.places[self._outcomes[outcome].basin]

    def share(self, chosen: Mask) -> tuple[float, float]:
        """With its standard error. The starts that were inferred count as a sample of those searched."""
        chosen, inferred = chosen[: self._count], self._ends.inferred[: self._count]
        variance = _variance(chosen.mean(), self._count)
        if inferred.any():
            variance += inferred.mean() ** 2 * _variance(chosen[inferred].mean(), self._ends.searched)
        return float(chosen.mean()), float(np.sqrt(variance))

    def basin(self, number: int) -> Basin:
        model, outcome, ends = self._model, self._outcomes[number], self._ends
        inside, end = self._basins == number, outcome.end
        family = sum(other.basin == number for other in self._outcomes) > 1
        # The start that arrived soonest is the surest to be far from any border.
        sure = np.flatnonzero(inside & ~ends.inferred)
        example = ends.starts[sure[ends.windows[sure].argmin()]] if sure.size else outcome.start
        members, counts = np.unique(ends.outcomes[inside] if inside.any() else number, return_counts=True)
        means = [e.mean for e in (self._outcomes[k].end for k in members) if not isinstance(e, Unbounded)]
        share, error = self.share(inside)
        return Basin(
            kind=kind_of(end),
            mean=model.by_stock(np.average(means, axis=0, weights=counts)) if means else None,
            period=end.period if isinstance(end, Orbit) and not family else None,
            family=family,
            lost_stocks=names_of(model, outcome.lost),
            share=share,
            standard_error=error,
            example_start=model.by_stock(example),
        )

    def maps(self, grids: list[Grid]) -> list[BasinMap]:
        stocks, maps = self._model.stocks, []
        for grid, outcomes in zip(
            grids, np.split(self._ends.outcomes[self._count :], len(grids)), strict=True
        ):
            axes = {stocks[k]: levels.tolist() for k, levels in zip(grid.stocks, grid.levels, strict=True)}
            fixed = {s: level for s, level in self._model.by_stock(grid.starts[0]).items() if s not in axes}
            rows = [list(map(self.place, row)) for row in outcomes.reshape(-1, len(grid.levels[0])).tolist()]
            maps.append(BasinMap(axes=axes, fixed=fixed, attractors=rows))
        return maps

    def shock(self, tipping: Tipping) -> Shock:
        return Shock(
            size=tipping.size,
            change=self._model.by_stock(tipping.change),
            state=self._model.by_stock(tipping.state),
            attractor=self.places[self._outcomes[tipping.outcome].basin],
        )


def _variance(share: float, count: int) -> float:
    """Of a binomial share. One more hit and one more miss keep it from being zero at a share of 0 or 1."""
    share = (share * count + 1) / (count + 2)
    return share * (1 - share) / count
