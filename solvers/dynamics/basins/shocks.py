"""The smallest shock: minimise |(x - x0) / s| over the starts x in the box that end elsewhere than x0.

s holds the stocks' levels at x0. The nearest such start of the sample gives a first bound. Batches in ever
narrower cones round the best direction improve it, and bisection by the attractor search confirms it.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.basins.box import Box
from solvers.dynamics.basins.classification import UNDECIDED, Classified, Classifier
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.schema import Progress

CONES = (2.0, 0.5, 0.2, 0.05, 0.02)
"""The scatter of each round's directions, in about radians, and of its lengths."""
TRIALS = 256
SEARCHES_A_ROUND = 12
BISECTIONS = 12
MOST_CONFIRMED = 8


@dataclass(frozen=True)
class Tipping:
    state: Array
    change: Array
    size: float
    outcome: int


def smallest_shock(
    classifier: Classifier, box: Box, home: int | None, sample: Classified, progress: Progress
) -> Tipping | None:
    """`home` is the outcome of the box's initial state."""
    if box.initial is None or home is None or home == UNDECIDED:
        return None
    search = _ShockSearch(classifier, box, box.initial, home)
    shocks, random = search.tipping(sample), np.random.default_rng(0)
    if not len(shocks):
        return None
    for k, scatter in enumerate(CONES):
        progress(k / len(CONES), "seeking the smallest shock")
        shocks = _by_size(np.vstack([shocks, search.within_cone(shocks[0], scatter, random)]))
    # The smallest lie so near a border that the batches may have erred, so ever larger ones are tried.
    ranks = np.unique(np.geomspace(1, len(shocks), MOST_CONFIRMED).astype(int)) - 1
    return next(filter(None, (search.bisected(shock, progress) for shock in shocks[ranks])), None)


def _by_size(shocks: Array) -> Array:
    return shocks[np.argsort(np.linalg.norm(shocks, axis=1))]


class _ShockSearch:
    """A shock holds the relative changes of the stocks that have a range."""

    def __init__(self, classifier: Classifier, box: Box, initial: Array, home: int) -> None:
        self._classifier, self._initial, self._varying = classifier, initial, box.varying
        self._home = classifier.outcomes[home].basin
        self._units = np.where((initial == 0) | classifier.field.signed, box.high - box.low, initial)
        ends = np.array([np.minimum(box.low, initial), np.maximum(box.high, initial)])
        self._low, self._high = self._shocks(ends)

    def _shocks(self, states: Array) -> Array:
        return (states - self._initial)[:, self._varying] / self._units[self._varying]

    def _changes(self, shocks: Array) -> Array:
        changes = np.zeros((*shocks.shape[:-1], len(self._initial)))
        changes[..., self._varying] = shocks * self._units[self._varying]
        return changes

    def _differ(self, outcomes: Indices) -> Mask:
        return (outcomes != UNDECIDED) & (self._classifier.basins(outcomes) != self._home)

    def tipping(self, ends: Classified) -> Array:
        """The shocks that lead to those starts which end elsewhere, smallest first."""
        return _by_size(self._shocks(ends.starts[self._differ(ends.outcomes)]))

    def within_cone(self, best: Array, scatter: float, random: np.random.Generator) -> Array:
        """Shocks that tip the stocks, among random ones near `best` and no larger."""
        size = np.linalg.norm(best)
        trials = best + size * scatter * random.standard_normal((TRIALS, len(best))) / np.sqrt(len(best))
        lengths = size * (1 - min(scatter, 1.0) * random.random((TRIALS, 1)) ** 2)
        trials *= lengths / np.linalg.norm(trials, axis=1, keepdims=True)
        starts = self._initial + self._changes(
            trials[((self._low < trials) & (trials < self._high)).all(axis=1)]
        )
        return self.tipping(self._classifier.classify(starts, searches=SEARCHES_A_ROUND))

    def bisected(self, shock: Array, progress: Progress) -> Tipping | None:
        """The least part of a shock that still tips the stocks. None if the whole of it does not."""
        found, harmless, trial = None, 0 * shock, shock
        for _ in range(BISECTIONS + 1):
            progress(1.0, "confirming the smallest shock")
            change = self._changes(trial)
            outcome = self._classifier.follow(self._initial + change)
            if self._differ(np.array([outcome]))[0]:
                shock, found = (
                    trial,
                    Tipping(self._initial + change, change, float(np.linalg.norm(trial)), outcome),
                )
            elif found is None:
                break
            else:
                harmless = trial
            trial = (harmless + shock) / 2
        return found
