"""The vector that the optimiser moves: [estimated parameters, estimated initial stocks].

Each entry is the logarithm of a magnitude, or for a parameter that may take either sign, asinh of a multiple
of it. Entries are counted from a typical value, so that the vector is the same in any units.
"""

from collections.abc import Collection

import numpy as np

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.starts import measured_sizes, normal_points, scenarios
from solvers.limits import MAX_MAGNITUDE
from solvers.models.expressions import parse
from solvers.numerics.arrays import Array

REACH = 12.0
"""How far the search goes from the typical value where nothing bounds it: a factor of 160,000."""
LINEAR_SHARE = 0.03
"""Within this share of its typical size, a parameter of either sign is on a linear scale."""
_SCATTERS = np.array([0.0, 0.3, 0.6, 0.6, 1.0, 1.0, 1.5, 2.5])


class Unknowns:
    def __init__(self, request: FitRequest, data: Data, either_sign: Collection[str] = ()) -> None:
        model = self.model = request.resolved
        in_growth = set().union(*(parse(text).names for text in model.equations.growth))
        self.parameters = [name for name in request.estimate if name in in_growth]
        self.stocks = list(model.stocks) if request.initial_state == "estimate" else []
        self.names = self.parameters + self.stocks
        self.scenarios = scenarios(model, data, request.estimate, measured_sizes(data, request.initial_state))
        self.typical = self.scenarios[0]
        self.ranges = np.array([*map(request.range_of, self.parameters), *[(0, np.inf)] * len(self.stocks)])
        self.ranges = self.ranges.reshape(-1, 2)
        low, high = self.ranges.T
        guesses = np.array([model.parameters.get(name, 0.0) for name in self.names])
        spans_zero = (low < 0) & (high > 0)
        self.signed = spans_zero & np.isin(self.names, [*request.bounds, *either_sign])
        self.sign_assumed = spans_zero & ~self.signed
        signs = np.where((high <= 0) | (self.sign_assumed & (guesses < 0)), -1.0, 1.0)
        sizes = np.array([self.typical[name] for name in self.names])
        self._unit = np.where(self.signed, LINEAR_SHARE * sizes, signs * sizes)

        ends = np.sort(
            [self.encode(np.clip(end, -MAX_MAGNITUDE, MAX_MAGNITUDE)) for end in (low, high)], axis=0
        )
        centre = np.clip(0.0, *ends)
        guessed = np.where(guesses != 0, np.clip(self.encode(guesses), *ends), centre)
        self.lower = np.maximum(ends[0], np.minimum(centre - REACH, guessed - 1))
        self.upper = np.minimum(ends[1], np.maximum(centre + REACH, guessed + 1))
        self.bounded = np.array([self.lower == ends[0], self.upper == ends[1]])
        """Whether each end of the search is a bound that was stated, and not just the end of its reach."""

        idle = {
            n: float(np.clip(1.0, *request.range_of(n)))
            for n in request.estimate
            if n not in model.parameters
        }
        self._values = np.array(
            [(idle | dict(model.parameters))[name] for name in model.equations.parameters]
        )
        self._places = [model.equations.parameters.index(name) for name in self.parameters]

    def encode(self, values: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            multiples = values / self._unit
            return np.where(self.signed, np.arcsinh(multiples), np.log(np.maximum(multiples, 0)))

    def decode(self, points: Array) -> Array:
        return self._unit * np.where(self.signed, np.sinh(points), np.exp(points))

    def model_parameters(self, values: Array) -> Array:
        """All of the model's parameters, for each row of decoded values."""
        rows = np.tile(self._values, (len(values), 1))
        rows[:, self._places] = values[:, : len(self._places)]
        return rows

    def candidates(self, count: int) -> tuple[Array, Array]:
        """Points scattered about the scenarios, and the log stock sizes that go with each."""
        sizes = np.abs([[scenario[name] for name in self.names] for scenario in self.scenarios])
        guessed = np.array([self.scenarios[-1][name] < 0 for name in self.names], dtype=bool)
        centres = self.encode(sizes * np.where(self.signed, np.where(guessed, -1, 1), np.sign(self._unit)))
        rounds, picks = np.divmod(np.arange(count), len(centres))
        noise, flips = np.split(normal_points(count, 2 * len(self.names)), 2, axis=1)
        scatter = np.where(rounds > 0, _SCATTERS[1 + rounds % (len(_SCATTERS) - 1)], 0.0)
        points = centres[picks] + scatter[:, None] * noise
        points = np.where(self.signed & (flips > 0) & (rounds > 0)[:, None], -points, points)
        # Stated bounds may lie far from every scenario, so what falls outside is folded back in.
        inside = np.minimum(np.abs(noise), (self.upper - self.lower) / 2)
        points = np.where(points < self.lower, self.lower + inside, points)
        points = np.where(points > self.upper, self.upper - inside, points)
        levels = np.log([[scenario[stock] for stock in self.model.stocks] for scenario in self.scenarios])
        return points, levels[picks]
