"""The likelihood of the indices, with each one's scale and sigma at its best for the path."""

from dataclasses import replace

import numpy as np

from solvers.assessment.fits.data import Data
from solvers.assessment.fits.paths import Scheme, equilibria_of, paths_of
from solvers.assessment.fits.unknowns import Unknowns
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.model import named
from solvers.numerics.arrays import Array, Mask

SMALLEST_SIGMA = 1e-6
SHORT_INDEX_SIGMA = 0.05
"""The least sigma of an index so short that the model could pass through it, and so ignore all the others."""
_GUESS_FACTORS = (3.0, 300.0, 0.1, 1e5)
_NEWTON_RUNS = 3
_SETTLED, _VANISHING = 1e-16, 1e-9


class Likelihood:
    """Every method takes many points at once, one a row. An impossible point has NaN residuals."""

    def __init__(self, unknowns: Unknowns, data: Data, initial_state: str | dict[str, float]) -> None:
        self.unknowns, self.data, self.model = unknowns, data, unknowns.model
        self.scheme = Scheme()
        self._initial_state = initial_state
        indices = data.indices
        self.moments = tuple(sorted({0.0, 0.5, 1.0, *(index.given.timing for index in indices)}))
        per_year = len(self.moments) - 1
        self.nodes = np.concatenate(
            [i.years * per_year + self.moments.index(i.given.timing) for i in indices]
        )
        self.counts = np.array([len(index.years) for index in indices])
        self.owner = np.repeat(np.arange(len(indices)), self.counts)
        """The index to which each observation belongs."""
        self.stocks = np.array([index.stock for index in indices])[self.owner]
        self.members = np.eye(len(indices))[self.owner]
        self.observed = np.log(np.concatenate([index.values for index in indices]))
        self.given_scales = np.log([index.given.scale or np.nan for index in indices])
        self.given_sigmas = np.array([index.given.sigma or np.nan for index in indices])
        short = (self.counts - np.isnan(self.given_scales) <= len(unknowns.names)) & (len(indices) > 1)
        self.least_sigmas = np.where(short, SHORT_INDEX_SIGMA, SMALLEST_SIGMA)
        self._guess = self._equilibrium_guess() if initial_state == "unfished" else None

    def paths(self, points: Array, *nudging: Array) -> Array:
        """(point, node, stock). The nodes are the start, and then each year's moments after 0."""
        parameters = self.unknowns.model_parameters(self.unknowns.decode(points))
        starts = self.starts(points, parameters)
        evaluate = paths_of(self.model.fishery, self.data.length, self.moments, self.scheme, bool(nudging))
        stocks = evaluate(starts, parameters, self.data.catches.ravel(), *nudging)
        paths = np.hstack([starts, stocks])
        paths[~((paths >= 0) & (paths < np.inf)).all(axis=1)] = np.nan
        return paths.reshape(len(points), paths.shape[1] // starts.shape[1], starts.shape[1])

    def log_ratios(self, paths: Array) -> Array:
        """log(observed / stock)."""
        return self.observed - np.log(paths[:, self.nodes, self.stocks])

    def log_scales(self, ratios: Array) -> Array:
        return np.where(np.isnan(self.given_scales), ratios @ self.members / self.counts, self.given_scales)

    def centred(self, ratios: Array) -> Array:
        return ratios - self.log_scales(ratios)[:, self.owner]

    def residuals(self, points: Array) -> Array:
        return self.centred(self.log_ratios(self.paths(points)))

    def sigmas(self, residuals: Array) -> Array:
        best = np.maximum(np.sqrt(residuals**2 @ self.members / self.counts), self.least_sigmas)
        return np.where(np.isnan(self.given_sigmas), best, self.given_sigmas)

    def score(self, residuals: Array) -> tuple[Array, Array]:
        """The negative log-likelihood less its constant, and the weight of each residual."""
        sigmas = self.sigmas(residuals)
        weights = 1 / sigmas[:, self.owner]
        scores = np.log(sigmas) @ self.counts + ((residuals * weights) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(scores), scores, np.inf), weights

    def starts(self, points: Array, parameters: Array) -> Array:
        if isinstance(self._initial_state, dict):
            return np.tile(self.model.state_vector(self._initial_state), (len(points), 1))
        if self._guess is None:
            return self.unknowns.decode(points)[:, len(self.unknowns.parameters) :]
        guesses = np.exp(self._guess[0] + np.where(self.unknowns.signed, 0, points) @ self._guess[1:])
        starts, left = np.full(guesses.shape, np.nan), np.arange(len(points))
        for factor in _GUESS_FACTORS:
            found, settled = self._settle(factor * guesses[left], parameters[left])
            starts[left[settled]] = found[settled]
            if not (left := left[~settled]).size:
                break
        return starts

    def _settle(self, states: Array, parameters: Array) -> tuple[Array, Mask]:
        settled, moving = np.zeros(len(states), dtype=bool), np.arange(len(states))
        for _ in range(_NEWTON_RUNS):
            before = states[moving]
            states[moving], change, sign = equilibria_of(self.model.fishery)(before, parameters[moving])
            settled[moving] = (change[:, 0] < _SETTLED) & (sign[:, 0] > 0)
            vanishing = (states[moving] < _VANISHING * before).any(axis=1)
            if not (moving := moving[(change[:, 0] >= _SETTLED) & ~vanishing]).size:
                break
        return states, settled

    def _equilibrium_guess(self) -> Array:
        """The stocks' natural log sizes at the point 0, and then their slopes, in which they are linear."""
        size = len(self.unknowns.names)
        points = np.vstack([np.zeros(size), np.eye(size)])
        centre = np.where(self.unknowns.signed, 4.0, np.clip(0.0, self.unknowns.lower, self.unknowns.upper))
        steps = np.where(centre + 1e-3 > self.unknowns.upper, -1e-3, 1e-3)
        rows = self.unknowns.model_parameters(self.unknowns.decode(centre + points * steps))
        names, idle = self.model.equations.parameters, np.zeros(len(self.model.fleets))
        logs = np.log(
            [natural_scales(replace(self.model, parameters=named(names, row)), idle) for row in rows]
        )
        slopes = np.where(self.unknowns.signed[:, None], 0.0, (logs[1:] - logs[0]) / steps[:, None])
        return np.vstack([logs[0] - centre @ slopes, slopes])
