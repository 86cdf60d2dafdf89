"""The random part of a time step, which projections and harvest rules share.

Effort is held for a period. At its end each stock is multiplied by exp(sigma n - sigma^2/2), where n is a
standard normal number, so the factor has mean 1. Numbers are keyed by the seed, their purpose and the period,
never by the order of use: whatever takes the same seed meets the same futures.
"""

from enum import IntEnum
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag

from solvers.models.draws import Draws, LogSigma
from solvers.models.model import Model
from solvers.numerics.arrays import Array


def _kind_of(noise: Any) -> str:
    return "by-stock" if isinstance(noise, dict) else "all-stocks"


Noise = Annotated[
    Annotated[LogSigma, Tag("all-stocks")] | Annotated[dict[str, LogSigma], Tag("by-stock")],
    Discriminator(_kind_of),
]


class Stream(IntEnum):
    VALUE, PROCESS, OBSERVATION, SEARCH = range(4)


def per_stock(model: Model, given: float | dict[str, float]) -> Array:
    """One number for all stocks, or numbers by stock with zero for the rest."""
    return np.array([given.get(s, 0.0) if isinstance(given, dict) else given for s in model.stocks])


def sigma_rows(
    model: Model, given: float | dict[str, float], draws: Draws | None, interval: float, count: int
) -> Array:
    """Process noise for a period, by stock; with a row for each of `count` futures if draws give it.

    Draws give it for the stocks that `given` does not set. Theirs is per unit time.
    """
    is_set = given if isinstance(given, dict) else model.stocks if given else ()
    drawn = {} if draws is None else {s: v for s, v in draws.process_sigma.items() if s not in is_set}
    columns = [
        np.resize(drawn[stock], count) * np.sqrt(interval) if stock in drawn else sigma
        for stock, sigma in zip(model.stocks, per_stock(model, given), strict=True)
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def generator(seed: int, stream: Stream, key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, key)))


def log_shocks(sigma: Array, normals: Array) -> Array:
    return sigma * normals - sigma**2 / 2
