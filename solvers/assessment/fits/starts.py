"""First guesses from the data's own magnitudes, so that none is needed and units make no difference."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import scipy
from scipy.special import ndtri

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.request import FitRequest
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.fishery import Equations
from solvers.models.model import Model
from solvers.numerics.arrays import Array

PACE = 0.4
"""A typical rate of change per head per year."""
YEARS_OF_CATCH = 10.0
"""A typical stock, in multiples of its largest yearly catch."""
SCENARIOS = 32
_PACE_SPREAD, _SIZE_SPREAD = 1.0, 1.1


def balanced(model: Model, known: Mapping[str, float], pace: float) -> dict[str, float]:
    """Sizes for the stocks and parameters not `known` at which each term of growth is about pace * stock."""
    unknown = [name for name in (*model.equations.parameters, *model.stocks) if name not in known]
    growth = [
        f"{text} + {pace!r}*{stock}" for stock, text in zip(model.stocks, model.equations.growth, strict=True)
    ]
    # The unknowns stand in the place of stocks, each beside a rate of zero; the rates get unusable names.
    names = (*unknown, *(f"#{stock}" for stock in model.stocks))
    equations = Equations(names, (), tuple(known), ("0",) * len(unknown) + tuple(growth), ())
    sizes = natural_scales(Model(equations, known), np.zeros(0))
    return {**known, **dict(zip(unknown, sizes.tolist(), strict=False))}


def _measured_sizes(data: Data, initial_state: object) -> dict[str, float]:
    """The sizes of the stocks for which the request gives an absolute value."""
    sizes = {s: abs(x) for s, x in initial_state.items() if x} if isinstance(initial_state, dict) else {}
    for index in data.indices:
        if index.given.scale is not None:
            sizes[index.given.stock] = float(np.exp(np.log(index.values).mean())) / index.given.scale
    return sizes


def scenarios(request: FitRequest, model: Model, data: Data) -> list[dict[str, float]]:
    """Sizes for every stock and parameter: the most typical first, then faster or slower, larger or smaller.

    Guesses and the medians of priors make the last scenario, if there are any.
    """
    estimated, measured = request.estimate, _measured_sizes(data, request.initial_state)
    fixed = {name: value for name, value in model.parameters.items() if name not in estimated}
    largest = {stock: catch for stock, catch in model.by_stock(data.catches.max(axis=0)).items() if catch > 0}
    shifts = normal_points(SCENARIOS, 1 + len(largest))
    shifts[0] = 0
    found = []
    for pace, *sizes in shifts.tolist():
        fished = {
            stock: catch * YEARS_OF_CATCH * float(np.exp(_SIZE_SPREAD * (size - pace) / 2**0.5))
            for (stock, catch), size in zip(largest.items(), sizes, strict=True)
        }
        found.append(balanced(model, fished | measured | fixed, PACE * float(np.exp(_PACE_SPREAD * pace))))
    guesses = {name: prior.median for name, prior in request.priors.items() if name in estimated}
    guesses |= {name: value for name, value in model.parameters.items() if name in estimated and value}
    if guesses:
        found.append(balanced(model, measured | fixed | guesses, PACE))
    return found


@lru_cache(maxsize=16)
def normal_points(count: int, dimension: int) -> Array:
    """Evenly spread standard normal points, always the same."""
    return np.asarray(ndtri(scipy.stats.qmc.Sobol(dimension, seed=0).random(count)))
