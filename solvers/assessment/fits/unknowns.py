"""The estimated parameters, as the coordinates z that the optimisers move.

    value = origin + unit exp(z)    the origin is 0, or the lower end of a shape's range
    value = unit sinh(z)            for a parameter that may take either sign

The unit is a typical value, so that z is the same whatever the user's units.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from solvers.assessment.fits.request import FitRequest
from solvers.limits import MAX_MAGNITUDE
from solvers.models.model import Model
from solvers.numerics.arrays import Array

REACH = 12.0
"""How far the search goes from the typical value where nothing bounds it: a factor of 160,000."""
SCALE_REACH = 100.0
"""The same for the logarithm of an index's scale."""
LINEAR_SHARE = 0.03
"""Within this share of its typical size, a parameter of either sign is on a linear scale."""
ON_BOUND = 1e-6
"""A coordinate this near an end of its range is at that end."""


class Unknowns:
    def __init__(
        self, request: FitRequest, model: Model, typical: Mapping[str, float], either_sign: Collection[str]
    ) -> None:
        names = self.names = [name for name in request.estimate if name in request.in_growth]
        self.places = tuple(model.equations.parameters.index(name) for name in names)
        self.ranges = np.array([request.range_of(name) for name in names]).reshape(-1, 2)
        low, high = self.ranges.T
        guesses = np.array([model.parameters.get(name, 0.0) for name in names])
        positive = np.isin(names, list(request.priors))
        self._origin = np.where(positive, 0.0, [_origin_of(request, name) for name in names])
        spans_zero = (low < 0) & (high > 0) & (self._origin == 0) & ~positive
        self.signed = spans_zero & np.isin(names, [*request.bounds, *either_sign])
        self.sign_assumed = spans_zero & ~self.signed
        signs = np.where(((high <= 0) & (self._origin == 0)) | (self.sign_assumed & (guesses < 0)), -1.0, 1.0)
        sizes = np.array([typical[name] for name in names])
        self._unit = np.where(self.signed, LINEAR_SHARE * sizes, signs * sizes - self._origin)

        ends = np.sort([self.encode(end.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)) for end in (low, high)], axis=0)
        centre = np.clip(0.0, *ends)
        guessed = np.where(guesses != 0, np.clip(self.encode(guesses), *ends), centre)
        guessed = np.where(np.isfinite(guessed), guessed, centre)
        self.lower = np.maximum(ends[0], np.minimum(centre - REACH, guessed - 1))
        self.upper = np.minimum(ends[1], np.maximum(centre + REACH, guessed + 1))
        self.bounded = np.array([self.lower == ends[0], self.upper == ends[1]])
        """Whether each end of the search is a bound that was stated, and not just the end of its reach."""

        idle = {name: float(np.clip(1.0, *request.range_of(name))) for name in request.estimate}
        self._values = np.array([(idle | dict(model.parameters))[n] for n in model.equations.parameters])

    def __len__(self) -> int:
        return len(self.names)

    def encode(self, values: Array) -> Array:
        multiples = (values - self._origin) / self._unit
        return np.where(self.signed, np.arcsinh(multiples), np.log(np.maximum(multiples, 0)))

    def decode(self, points: Array) -> Array:
        """Points may hold further coordinates after those of the parameters."""
        z = points[..., : len(self)]
        return np.asarray(self._origin + self._unit * np.where(self.signed, np.sinh(z), np.exp(z)))

    def slopes(self, points: Array) -> Array:
        """d value / dz."""
        z = points[..., : len(self)]
        return np.asarray(self._unit * np.where(self.signed, np.cosh(z), np.exp(z)))

    def values(self, points: Array) -> Array:
        """Decoded, and kept just inside their ranges, whose ends a model may exclude."""
        low, high = self.ranges.T.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)
        return np.clip(self.decode(points), np.nextafter(low, high), high)

    def model_parameters(self, points: Array) -> Array:
        """All of the model's parameters, for each row of points."""
        rows = np.tile(self._values, (len(points), 1))
        rows[:, self.places] = self.values(points)
        return rows

    def centres(self, scenarios: Sequence[Mapping[str, float]]) -> Array:
        """The point of each scenario. A parameter of either sign takes its sign in the last."""
        values = np.array([[scenario[name] for name in self.names] for scenario in scenarios])
        signs = np.where(self.signed, np.where(values[-1] < 0, -1, 1), np.sign(self._unit))
        return self.encode(np.where(self._origin == 0, np.abs(values) * signs, values))


def _origin_of(request: FitRequest, name: str) -> float:
    """A shape whose range has a negative end passes through zero, once a prior keeps it from that end."""
    low = request.resolved.ranges.get(name, (0.0, 0.0))[0]
    informed = request.method == "state-space" or name in request.in_priors
    return low if informed and -np.inf < low < 0 else 0.0
