"""The unfished equilibrium, for many sets of parameters at once.

It solves g(x) / x = 0 with every stock present, by Newton's method in x, which is exact in one step for
Lotka-Volterra terms. Its slopes in the parameters follow from the implicit function theorem.
"""

from dataclasses import replace
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.assessment.coordinates import Coordinates, Kinds, rates_of
from solvers.assessment.fits.unknowns import Unknowns
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.fishery import Fishery
from solvers.models.model import Model, named
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.batched import Batched
from solvers.numerics.newton import StoppingRule, newton_from_many, newton_steps

_GUESS_FACTORS = (3.0, 300.0, 0.1, 1e5)
"""Multiples of the stocks' natural sizes. From above, Newton's method passes over any Allee threshold."""
_LARGEST_FACTOR = 10.0
"""By which one step may change a stock."""
_RULE = StoppingRule(iterations=25)
_PROBE = 1e-3
_CLEAR_OF_ZERO = 4.0
"""A coordinate at which a parameter of either sign has about its typical size."""


class Unfished:
    def __init__(self, model: Model, unknowns: Unknowns, coordinates: Coordinates) -> None:
        self._unknowns, self._coordinates = unknowns, coordinates
        self._equations = _equations_of(model.fishery, coordinates.kinds, unknowns.places)
        self._natural = _natural_logs(model, unknowns)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The stocks' coordinates (point, stock), NaN where there is none, and their slopes in z."""
        unknowns, coordinates = self._unknowns, self._coordinates
        parameters = unknowns.model_parameters(points)
        natural = (
            self._natural[0] + np.where(unknowns.signed, 0, points[:, : len(unknowns)]) @ self._natural[1:]
        )
        levels, left = np.full(natural.shape, np.nan), np.arange(len(points))
        slopes = np.full((*natural.shape, len(unknowns)), np.nan)
        for factor in _GUESS_FACTORS:
            found, by_parameter = self._settle(
                coordinates.encode(factor * np.exp(natural[left])), parameters[left]
            )
            levels[left], slopes[left] = found, by_parameter
            if not (left := left[np.isnan(found[:, 0])]).size:
                break
        return levels, slopes * unknowns.slopes(points)[:, None]

    def _settle(self, guesses: Array, parameters: Array) -> tuple[Array, Array]:
        (count, n), units = guesses.shape, self._coordinates.units
        jacobians, forcing = np.empty((count, n, n)), np.empty((count, n, len(self._unknowns)))

        def steps_at(levels: Array, rows: Indices) -> Array:
            rates, by_level, by_parameter = self._equations(levels, units, parameters[rows])
            jacobians[rows] = by_level.reshape(len(rows), n, n)
            forcing[rows] = by_parameter.reshape(len(rows), *forcing.shape[1:])
            steps = newton_steps(rates, jacobians[rows])
            factors = np.clip(1 + steps, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            return np.where(self._coordinates.positive, np.log(factors), steps.clip(-1, 1))

        levels, settled = newton_from_many(steps_at, guesses, _RULE)
        settled[settled] = (
            np.linalg.det(-jacobians[settled]) > 0
        )  # an unfished stock does not rest on a saddle
        slopes = np.full(forcing.shape, np.nan)
        slopes[settled] = -np.linalg.solve(jacobians[settled], forcing[settled])
        return np.where(settled[:, None], levels, np.nan), slopes


@lru_cache(maxsize=16)
def _equations_of(fishery: Fishery, kinds: Kinds, places: tuple[int, ...]) -> Batched:
    rates = rates_of(fishery, kinds, False)
    still = rates.growth * rates.inverse_slope - rates.absent * rates.y
    slopes = ca.jacobian(still, rates.y), ca.jacobian(still, rates.p)[:, list(places)]
    return Batched("unfished", [rates.y, rates.units, rates.p], [still, *slopes])


def _natural_logs(model: Model, unknowns: Unknowns) -> Array:
    """The stocks' natural log sizes at the point 0, and then their slopes, in which they are linear."""
    centre = np.where(unknowns.signed, _CLEAR_OF_ZERO, np.clip(0.0, unknowns.lower, unknowns.upper))
    steps = np.where(centre + _PROBE > unknowns.upper, -_PROBE, _PROBE)
    rows = unknowns.model_parameters(np.vstack([centre, centre + np.diag(steps)]))
    names = model.equations.parameters
    logs = np.log([natural_scales(replace(model, parameters=named(names, row)), np.zeros(0)) for row in rows])
    slopes = np.where(unknowns.signed[:, None], 0.0, (logs[1:] - logs[0]) / steps[:, None])
    return np.vstack([logs[0] - centre @ slopes, slopes])
