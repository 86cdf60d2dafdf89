"""The priors of a fit, as residuals: (log quantity - log median) / sigma.

So an estimate is the mode of the posterior of the logarithms, as in SPiCT (Pedersen and Berg 2017), whose
weak default priors a state-space fit has too.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.prior import MedianPrior, Prior
from solvers.assessment.fits.request import DEPLETIONS, FitRequest, key_of
from solvers.assessment.fits.unknowns import Unknowns
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.batched import Batched
from solvers.numerics.graph import nodes

WEAK_SIGMA = 2.0
"""Of every default prior: its central 95% spans a factor of 50 on each side of the median."""
TYPICAL_PROCESS_SIGMA = 0.1
UNSEEN_START = MedianPrior(median=0.7, sigma=0.65)
"""On the initial depletion of a stock that no index sees in the first year: 0.2 to 2.5. Catches alone say
nothing of it, and without this the start drifts to hundreds of times the unfished level."""


def priors_of(request: FitRequest, model: Model, data: Data) -> dict[str, Prior]:
    """The stated ones and the defaults, without any that has nothing to act on."""
    priors = request.stated_priors
    if request.method == "state-space":
        priors = priors | {key: p for key, p in _defaults(request, model).items() if key not in priors}
    unused = {key for key, value in request.held.items() if value == 0}
    for stock, catches in zip(model.stocks, data.catches.T, strict=True):
        if not catches.any() or key_of("catch_sigma", stock) in unused:
            unused |= {key_of("catch_sigma", stock), key_of("fishing_sigma", stock)}
    peeled = request.indices.keys() - {index.name for index in data.indices}
    unused |= {key_of(field, name) for name in peeled for field in ("scale", "sigma")}
    factors = {key: set(request.named_quantities.get(key, [key])) for key in priors}
    return {k: p for k, p in priors.items() if not factors[k] & unused and factors[k] - request.held.keys()}


def _defaults(request: FitRequest, model: Model) -> dict[str, Prior]:
    medians = {key: 1.0 for key, factors in request.named_quantities.items() if len(factors) > 1}
    for name in _exponents(model.fishery):
        if name in request.estimate and name not in request.in_priors:
            low = model.ranges.get(name, (0.0, 0.0))[0]  # Pella and Tomlinson's p has its prior on n = p + 1
            medians |= {f"{name} + {-low:g}": 1 - low} if -math.inf < low < 0 else {name: 1.0}
    for stock in model.stocks:
        if all(index.stock != stock for index in request.indices.values()):
            medians[key_of("process_sigma", stock)] = TYPICAL_PROCESS_SIGMA
    return {key: MedianPrior(median=median, sigma=WEAK_SIGMA) for key, median in medians.items()}


def _exponents(fishery: Fishery) -> list[str]:
    """The parameters in a power to which a stock is raised: the shapes of the production curves."""
    powers = [node for node in nodes(fishery.growth, ca.OP_POW) if ca.depends_on(node.dep(0), fishery.x)]
    names = fishery.equations.parameters
    return [n for n in names if any(ca.depends_on(power.dep(1), fishery.symbols[n]) for power in powers)]


class PointPriors:
    """Those on anything but the stocks, at points whose coordinates after the parameters' are `logs`.

    `offsets` holds what to add to each coordinate, or to zero for a factor that is not among them, to get the
    logarithm of a factor such as "sigma[survey]". A prior with a factor that is not in `offsets` is left out.
    """

    def __init__(
        self,
        request: FitRequest,
        model: Model,
        unknowns: Unknowns,
        priors: Mapping[str, Prior],
        logs: Sequence[str],
        offsets: Mapping[str, float],
    ) -> None:
        named = request.named_quantities
        expressions = tuple(key for key in priors if key not in named)
        products = [key for key in priors if key in named and named[key].keys() <= offsets.keys()]
        self.keys = [*expressions, *products]
        self.centres = np.log([priors[key].median for key in self.keys])
        self.sigmas = np.array([priors[key].sigma for key in self.keys])
        self._unknowns = unknowns
        self._expressions = _logs_of(model.fishery, expressions, unknowns.places) if expressions else None
        powers = [[0] * len(unknowns) + [named[key].get(name, 0) for name in logs] for key in products]
        self._powers = np.array(powers, dtype=float).reshape(len(products), len(unknowns) + len(logs))
        self._constants = np.array([sum(n * offsets[f] for f, n in named[key].items()) for key in products])

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The residuals (point, prior), and their slopes (point, prior, coordinate)."""
        count, size, first = len(points), len(self._unknowns), len(self.keys) - len(self._powers)
        logs, slopes = np.empty((count, len(self.keys))), np.zeros((count, len(self.keys), points.shape[1]))
        logs[:, first:], slopes[:, first:] = points @ self._powers.T + self._constants, self._powers
        if self._expressions is not None:
            logs[:, :first], jacobian = self._expressions(self._unknowns.model_parameters(points))
            chain = self._unknowns.slopes(points)[:, None]
            slopes[:, :first, :size] = jacobian.reshape(count, first, size) * chain
        return (logs - self.centres) / self.sigmas, slopes / self.sigmas[:, None]


@lru_cache(maxsize=16)
def _logs_of(fishery: Fishery, expressions: tuple[str, ...], places: tuple[int, ...]) -> Batched:
    logs = ca.log(ca.vertcat(*map(fishery.expression, expressions)))
    return Batched("priors", [fishery.p], [logs, ca.jacobian(logs, fishery.p)[:, list(places)]])


def depletion_priors(priors: Mapping[str, Prior], model: Model) -> list[tuple[str, bool, int]]:
    """(key, whether it is on the last year, stock) for each prior on a share of the unfished level."""
    return [
        (key, field == DEPLETIONS[1], place)
        for field in DEPLETIONS
        for place, stock in enumerate(model.stocks)
        if (key := key_of(field, stock)) in priors
    ]
