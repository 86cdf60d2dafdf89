"""A fishery's equilibria under a scatter of efforts: the starting points of every search."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from solvers.assessment.reference_points.community import Community, Point
from solvers.control.problem.scales import natural_scales
from solvers.dynamics.equilibria import find_equilibria
from solvers.dynamics.equilibria.point import Equilibrium, Root, analyse
from solvers.dynamics.faces import VectorField
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import CONVERGED, ROOT_PRECISION

VANISHED = 1e-8
RARE = 1e-3
"""Shares of a stock's typical size under which it has left a community, and may be on its way out."""
SEEDS_PER_COMMUNITY = 3
_EXACT_SAMPLES, _SEARCHED_SAMPLES = 32, 8
_MOST_SEEDS = 400


class Landscape:
    def __init__(self, model: Model, economics: Economics | None, lower: Array, upper: Array) -> None:
        self.model, self.lower, self.upper = model, lower, upper
        self.idle = np.clip(0.0, lower, upper)
        """The least of each effort, and each control as near to zero as it may be."""
        self.fleets = np.array([name not in model.controls for name in model.fleets])
        """Which decisions are efforts, and not controls."""
        self.economics = economics or Economics(discount_rate=0)
        self._communities: dict[tuple[int, ...], Community] = {}
        self._least_fished = find_equilibria(model, self.idle)
        undiscounted = self.economics.model_copy(update={"discount_rate": 0.0})
        self.scales = natural_scales(model, undiscounted, self._typical(), lower, upper, None)

    def _typical(self) -> Array:
        """The largest stocks without fishing. A state that a control drives shows its size at a bound."""
        sizes, points = self._least_fished.field.scales, list(self._least_fished.points)
        far = np.where(self.upper > -self.lower, self.upper, self.lower)
        if (driven := ~self.fleets & np.isfinite(far) & (far != self.idle)).any():
            points += find_equilibria(self.model, np.where(driven, far, self.idle)).points
        largest = np.abs([0 * sizes, *(point.state for point in points)]).max(axis=0)
        return np.where(largest > ROOT_PRECISION * sizes * self.model.signed, largest, sizes)

    def present(self, point: Point) -> tuple[int, ...]:
        return tuple(np.flatnonzero((point.state > 0) | self.model.signed).tolist())

    def scarce(self, point: Point, share: float) -> list[int]:
        """The stocks that are present, but below this share of their typical size."""
        low = (point.state > 0) & (point.state < share * self.scales.stock)
        return np.flatnonzero(low & ~self.model.fishery.signed).tolist()

    def total_effort(self, point: Point) -> float:
        return float(point.effort[self.fleets].sum())

    def community(self, point: Point) -> Community:
        if (present := self.present(point)) not in self._communities:
            self._communities[present] = Community(self.model, self.economics, present, self.scales)
        return self._communities[present]

    def values(self, point: Point) -> Array:
        community = self.community(point)
        return community(community.variables(point))[0]

    def equilibrium(self, point: Point) -> Equilibrium:
        return analyse(VectorField(self.model, point.effort), [Root(point.state, CONVERGED)])[0]

    def is_closed(self, point: Point) -> bool:
        """Whether the absent stocks stay absent: none can invade, migrate in or go on being caught."""
        if not self.community(point).absent:
            return True
        field = VectorField(self.model, point.effort)
        rates = self.values(point)[self.community(point).invasion]
        # At the very edge of invasion, rounding decides the sign of a rate.
        on_edge = np.abs(rates.max()) < CONVERGED * self.scales.rate
        face = field.face(point.state > 0)
        # Beyond a kink an inflow may stop, though the face as a whole lets it in.
        leaks = field.at(point.state).rate[face.leaks] if self.model.fishery.kinked else face.leaks
        return face.defined and not leaks.any() and bool(on_edge or not self.equilibrium(point).invadable)

    def seeds(self, merit: Callable[[Point], float]) -> list[Point]:
        """A few equilibria of each community: the best ones that resist invasion, and one that does not."""
        chosen, taken = [], Counter[tuple[int, ...]]()
        ranked = sorted(
            self._samples, key=lambda sample: (sample[1], -np.nan_to_num(merit(sample[0]), nan=-np.inf))
        )
        for point, invadable in ranked:
            if taken[self.present(point)] < (1 if invadable else SEEDS_PER_COMMUNITY):
                taken[self.present(point)] += 1
                chosen.append(point)
        # Some models, such as exponential growth, have an equilibrium only at special efforts.
        return [
            *chosen,
            Point(self.scales.stock / 2, np.clip(self.scales.effort / 2, self.lower, self.upper)),
        ]

    @cached_property
    def _samples(self) -> list[tuple[Point, bool]]:
        first = self._least_fished
        count = _EXACT_SAMPLES if first.complete and len(first.points) < 30 else _SEARCHED_SAMPLES
        shares = scipy.stats.qmc.Sobol(len(self.lower), seed=0).random(count)
        low = np.maximum(self.lower, self.idle - 2 * self.scales.effort)
        efforts = low + (np.minimum(self.upper, self.idle + 2 * self.scales.effort) - low) * shares**2
        found = [(self.idle, first), *((effort, find_equilibria(self.model, effort)) for effort in efforts)]
        samples = [(Point(p.state, effort), p.invadable) for effort, result in found for p in result.points]
        samples.sort(key=lambda sample: sample[1])
        closed = sum(not invadable for _, invadable in samples)
        return samples[: _MOST_SEEDS if len(self.model.stocks) <= 5 else max(min(closed, _MOST_SEEDS), 10)]
