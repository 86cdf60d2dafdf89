"""From the attractors and the persistence test to a verdict on each stock."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solvers.dynamics.attractors.limit_sets import Outcome
from solvers.dynamics.persistence.survival import Survival
from solvers.numerics.arrays import Mask

Status = Literal["survivor", "at-risk", "lost", "undecided"]


class Verdict(NamedTuple):
    attractors: tuple[Outcome, ...]
    stocks: tuple[Status, ...]

    @property
    def sureness(self) -> int:
        """How much it claims. To call a stock safe claims more than to call any number lost."""
        return (len(self.stocks) + 1) * self.stocks.count("survivor") + self.stocks.count("lost")


@dataclass(frozen=True)
class Interval:
    start: float
    end: float
    until: str
    """What ends it: the kind of a special point, `range` or `simulation`."""
    verdict: Verdict


def verdict_of(
    signed: Mask, attractors: tuple[Outcome, ...], survival: Survival | None, settled: bool
) -> Verdict:
    """A survivor is in every attractor, and passed the persistence test. Without evidence it is undecided."""
    bounded = [outcome for outcome in attractors if outcome.kind != "unbounded"]
    present = np.array([outcome.present for outcome in bounded], dtype=bool).reshape(-1, len(signed))
    collapsing = any(outcome.kind == "heteroclinic" for outcome in bounded)
    safe = signed | (survival.safe if survival else False)
    exposed = ~present.all(axis=0) | (survival.at_risk if survival else False) | (collapsing & ~safe)
    somewhere, all_known = present.any(axis=0), settled and 0 < len(bounded) == len(attractors)
    stocks = np.full(len(signed), "undecided")
    stocks[~somewhere & ~safe & all_known] = "lost"
    stocks[somewhere & safe] = "survivor"
    stocks[somewhere & exposed & ~signed] = "at-risk"
    return Verdict(attractors, tuple(stocks.tolist()))
