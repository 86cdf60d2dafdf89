"""What is uncertain, and the random numbers that every strategy shares."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from solvers.dynamics.integration.batches.noise import (
    Noise,
    Stream,
    generator,
    log_shocks,
    per_stock,
    sigma_rows,
)
from solvers.errors import InputError, pointer_to
from solvers.models.draws import Draws, LogSigma
from solvers.models.model import Model, check_names
from solvers.numerics.arrays import Array
from solvers.schema import NonNegative, Number, Schema

Range = tuple[float, float]
_UNBOUNDED = (-math.inf, math.inf)


def _truncated_normal(shares: Array, mean: float, sigma: float, low: float, high: float) -> Array:
    if sigma == 0:
        return np.full(len(shares), mean)
    below, above = ndtr((low - mean) / sigma), ndtr((high - mean) / sigma)
    return mean + sigma * ndtri(np.clip(below + shares * (above - below), 1e-16, 1 - 1e-16))


class Lognormal(Schema):
    """The median is the given value."""

    distribution: Literal["lognormal"]
    """The kind of distribution."""
    sigma: LogSigma
    """The standard deviation of the logarithm."""

    def quantiles(self, shares: Array, value: float, allowed: Range) -> Array:
        most = math.log(allowed[1] / value) if value > 0 else math.inf
        return value * np.exp(_truncated_normal(shares, 0.0, self.sigma, -math.inf, most))


class Normal(Schema):
    """About the given value, and cut off where the model's range for it ends."""

    distribution: Literal["normal"]
    """The kind of distribution."""
    sigma: NonNegative
    """The standard deviation, in the value's own units."""

    def quantiles(self, shares: Array, value: float, allowed: Range) -> Array:
        return _truncated_normal(shares, value, self.sigma, *allowed)


class Uniform(Schema):
    """Anywhere between two values, whatever the given one."""

    distribution: Literal["uniform"]
    """The kind of distribution."""
    low: Number
    """In the value's own units."""
    high: Number
    """In the value's own units."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}). Swap them.")
        return self

    def quantiles(self, shares: Array, value: float, allowed: Range) -> Array:
        return self.low + shares * (self.high - self.low)


Distribution = Annotated[Lognormal | Normal | Uniform, Field(discriminator="distribution")]


class Uncertainty(Schema):
    parameters: dict[str, Distribution] = {}
    """Drawn once for each replicate, independently of each other."""
    initial_state: dict[str, Distribution] = {}
    """By stock, about its value in `initial_state`."""
    draws: Draws | None = None
    """A fit's `draws`, as they are. The replicates take them in turn, with their process noise."""
    process_noise: Noise = 0.0
    """Sigma of a lognormal factor, with mean 1, on each stock at the end of each period: one, or by stock."""
    observation_error: Noise = 0.0
    """Sigma of a lognormal factor, with median 1, on the stock that a control rule sees: one, or by stock."""

    def check(self, model: Model) -> None:
        check_names(self.parameters, model.parameters, "parameter", "/uncertainty/parameters")
        for field in ("initial_state", "process_noise", "observation_error"):
            if isinstance(by_stock := getattr(self, field), dict):
                model.check_stocks(by_stock, f"/uncertainty/{field}")
        if self.draws is not None:
            self.draws.check(model, "/uncertainty/draws")
        for field in ("parameters", "initial_state"):
            for name, given in getattr(self, field).items():
                pointer, (low, high) = pointer_to("/uncertainty", field, name), _range_of(model, name)
                if self.draws is not None and name in self.draws.parameters:
                    raise InputError(pointer, f"{name} has both a distribution and draws. Remove one.")
                if isinstance(given, Uniform) and (given.low < low or given.high > high):
                    raise InputError(pointer, f"{name} must lie between {low:g} and {high:g}. Narrow it.")


def _range_of(model: Model, name: str) -> Range:
    positive = name in model.stocks and name not in model.equations.signed
    return (0.0, math.inf) if positive else model.ranges.get(name, _UNBOUNDED)


@dataclass(frozen=True)
class Futures:
    """Random numbers keyed by the seed and by what they are for, never by the order of use.

    So every strategy meets the same ones, and a further source of uncertainty leaves the others as they were.
    """

    model: Model
    uncertainty: Uncertainty
    replicates: int
    seed: int
    interval: float

    def parameters(self, part: slice = slice(None)) -> Array:
        """A row for each of these replicates."""
        count = len(range(self.replicates)[part])
        return np.reshape([column[part] for column in self._parameters], (-1, count)).T

    @cached_property
    def _parameters(self) -> list[Array]:
        drawn, given = (self.uncertainty.draws or Draws()).parameters, self.uncertainty.parameters
        return [
            np.resize(drawn[name], self.replicates) if name in drawn else self._sample(name, value, given)
            for name, value in self.model.parameters.items()
        ]

    def initial_states(self, state: Array) -> Array:
        columns = [
            self._sample(stock, value, self.uncertainty.initial_state)
            for stock, value in zip(self.model.stocks, state, strict=True)
        ]
        draws = self.uncertainty.draws or Draws()
        return np.column_stack(columns) * draws.relative_states(self.model, self.replicates)

    @cached_property
    def process_sigma(self) -> Array:
        """For a whole period, by stock; with a row a replicate if draws give it."""
        given = self.uncertainty
        return sigma_rows(self.model, given.process_noise, given.draws, self.interval, self.replicates)

    @property
    def observation_sigma(self) -> Array:
        return per_stock(self.model, self.uncertainty.observation_error)

    def log_shocks(self, period: int, length: float) -> Array:
        """A row a replicate. The period is shorter than `interval` only where the horizon cuts it short."""
        sigma = self.process_sigma * math.sqrt(length / self.interval)
        return log_shocks(sigma, self._normals(Stream.PROCESS, period))

    def observed(self, period: int, states: Array) -> Array:
        sigma = self.observation_sigma
        return states * np.exp(sigma * self._normals(Stream.OBSERVATION, period)) if sigma.any() else states

    def _sample(self, name: str, value: float, distributions: dict[str, Distribution]) -> Array:
        if name not in distributions:
            return np.broadcast_to(float(value), self.replicates)
        shares = generator(self.seed, Stream.VALUE, zlib.crc32(name.encode())).random(self.replicates)
        return distributions[name].quantiles(shares, value, _range_of(self.model, name))

    def _normals(self, stream: Stream, period: int) -> Array:
        return generator(self.seed, stream, period).standard_normal((self.replicates, len(self.model.stocks)))
