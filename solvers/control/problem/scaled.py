"""A harvesting problem in scaled numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from solvers.control.problem.hamiltonian import LOWEST_LOG, Coordinate, Hamiltonian, hamiltonian_of
from solvers.control.problem.scales import Scales, coordinates_of, natural_scales
from solvers.errors import InputError
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask

# Ratio terms are undefined at exactly zero, so an empty stock that migrants refill starts here.
_NEARLY_EMPTY = 1e-13
COLLOCATION_AGE = 17.0
"""Where collocation ends on an infinite horizon. What comes after weighs exp(-17), or 4e-8."""
SHOOTING_AGE = 12.0
"""Where shooting ends, and the remaining value is taken from the Hamiltonian."""
_WIDEST_SPAN = 1e6
_HARDEST_FISHING = 1e8
NEVER = 99
"""The order of an influence that does not show in two derivatives."""


@dataclass(frozen=True)
class Terms:
    """What the manager asks for, in the manager's units."""

    initial_state: Array
    lower: Array
    upper: Array
    horizon: float | None = None
    stock_floors: Mapping[str, float] = field(default_factory=dict)
    terminal_floors: Mapping[str, float] = field(default_factory=dict)
    salvage_values: Mapping[str, float] = field(default_factory=dict)


class Problem:
    """Every number here is scaled, and every vector of stocks leaves out those that are absent."""

    def __init__(
        self,
        model: Model,
        economics: Economics,
        terms: Terms,
        lookahead: float = 1.0,
        coordinates: tuple[Coordinate, ...] | None = None,
    ) -> None:
        self.model, self.economics, self.terms = model, economics, terms
        state = terms.initial_state
        coordinates = coordinates or coordinates_of(model, economics, state, terms.upper, terms.horizon)
        self.hamiltonian: Hamiltonian = hamiltonian_of(economics.rent(model), coordinates)
        present = self.hamiltonian.present
        self.stocks = tuple(model.stocks[i] for i in present)
        self.n, self.m = len(present), len(model.fleets)
        self.logarithmic = np.array(self.hamiltonian.logarithmic, dtype=bool)

        self.scales = scales = self._scales(state)
        self.delta = economics.discount_rate / scales.rate
        self.fading = self.delta / lookahead
        """How fast the future ceases to matter: slower than discounting if the rent itself grows."""
        self.infinite = terms.horizon is None
        self.horizon = np.inf if terms.horizon is None else terms.horizon * scales.rate
        self.start = np.maximum(state[present] / scales.stock, np.where(self.logarithmic, 0, _NEARLY_EMPTY))
        self.floors = self._by_stock(terms.stock_floors) / scales.stock
        self.terminal_floors = np.maximum(self.floors, self._by_stock(terms.terminal_floors) / scales.stock)
        # Zero is a floor too, for a stock that can reach it.
        self.floored = (self.floors > 0) | ~self.logarithmic
        self.terminally_floored = (self.terminal_floors > 0) | ~self.logarithmic
        self.salvage = self._by_stock(terms.salvage_values) / scales.shadow_price
        numbers = [scales.rate, scales.money, self.delta]
        self.theta = np.concatenate(
            [model.p, economics.coefficients, scales.stock, scales.effort, numbers, self.floors]
        )
        self.lower = terms.lower / scales.effort

    def check_scales(self) -> None:
        """Refuse time scales so far apart that no mesh could hold both."""
        field, span = ("/horizon", self.horizon)
        remedy = "Shorten it, or leave it out for an infinite one."
        if self.infinite:
            field, span = "/economics/discount_rate", 1 / self.delta if self.delta else np.inf
            remedy = "Raise it, or give a horizon."
        if not span <= _WIDEST_SPAN:
            raise InputError(
                field,
                f"This looks over {_WIDEST_SPAN:g} times further ahead than the stocks take to change. "
                f"Check that its unit of time is the model's. {remedy}",
            )
        if not self.scales.fastest <= _HARDEST_FISHING:
            raise InputError(
                "/effort_bounds",
                f"Full effort changes the stocks over {_HARDEST_FISHING:g} times faster than they grow. "
                "Lower the high bounds; far smaller ones already act at once.",
            )
        start = self.to_coordinates(self.start)[None]
        if not np.isfinite(
            np.hstack(self.hamiltonian.dynamics(start, self.moderate, [0.0], self.theta))
        ).all():
            raise InputError(
                "/initial_state",
                "The equations or the rent are undefined or too large here: look for a division by zero, "
                "or the logarithm or root of a negative number.",
            )

    def _scales(self, typical: Array) -> Scales:
        terms = self.terms
        scales = natural_scales(self.model, self.economics, typical, terms.lower, terms.upper, terms.horizon)
        stock = scales.stock[self.hamiltonian.present]
        salvage = float(np.abs(self._by_stock(terms.salvage_values)) @ stock) / (terms.horizon or 1.0)
        return replace(scales, stock=stock, money=max(scales.money, salvage))

    def _by_stock(self, values: Mapping[str, float]) -> Array:
        return np.array([values.get(stock, 0.0) for stock in self.stocks])

    @cached_property
    def upper(self) -> Array:
        """A fleet that changes nothing stays at its lower bound."""
        idle = (self.orders[:, : self.m] == NEVER).all(axis=0) & ~self._samples[0][:, : self.m].any(axis=0)
        return np.where(idle, self.lower, self.terms.upper / self.scales.effort)

    def end_at(self, age: float) -> float:
        """The horizon or, if it is infinite, the time by which the future has faded to exp(-age)."""
        return age / self.fading if self.infinite else self.horizon

    @property
    def least_value(self) -> float:
        """A value below this is as good as zero, so gaps between values count against it."""
        return 1e-3 * min(1.0, self.horizon)

    @cached_property
    def moderate(self) -> Array:
        """An effort between the bounds, of no more than the natural size."""
        return (self.lower + np.minimum(self.upper, self.lower + 1)) / 2

    @property
    def seasonal(self) -> bool:
        return self.model.equations.seasonal or self.economics.seasonal

    @cached_property
    def season(self) -> float:
        """The period of the quickest seasonal term, from how fast it changes against how much."""
        if not self.seasonal:
            return np.inf
        times, lag = np.random.default_rng(0).uniform(0, self.horizon, (2048, 1)), 1e-7 * self.horizon
        w = np.tile(self.to_coordinates(0.7 * self.start), (len(times), 1))
        u = self.moderate
        now, later = (np.hstack(self.hamiltonian.dynamics(w, u, t, self.theta)) for t in (times, times + lag))
        varies = now.std(axis=0) > 1e-9 * np.abs(now).max(axis=0)
        frequency = ((later - now).std(axis=0)[varies] / lag / now.std(axis=0)[varies]).max(initial=0.0)
        return float(2 * np.pi / frequency) if frequency > 0 else np.inf

    @cached_property
    def orders(self) -> Indices:
        """How many time derivatives of each of (s, x) it takes for each of (u, eta) to appear.

        Found at sample points, because the terms that decide it cancel in value, not in form.
        """
        orders = np.full((self.m + self.n, self.m + self.n), NEVER)
        for order in (2, 1, 0):
            level, jacobian = np.abs(self._samples[2 * order]), np.abs(self._samples[2 * order + 1])
            size = level + jacobian.sum(axis=2)
            orders[(jacobian > 1e-11 * size[:, :, None]).any(axis=0)] = order
        return orders

    @cached_property
    def _samples(self) -> list[Array]:
        random = np.random.default_rng(0)
        x, m, eta = random.uniform(0.3, 1.0, (3, 8, self.n))
        times = random.uniform(0, 1, (8, 1)) * (0 if self.infinite else self.horizon)
        u = random.uniform(0.2, 0.8, (8, self.m))
        return [np.nan_to_num(a) for a in self.hamiltonian.influence(x, m, u, eta, times, self.theta)]

    @cached_property
    def linear(self) -> Mask:
        """Which fleets' efforts enter the Hamiltonian linearly."""
        return np.diagonal(self.orders)[: self.m] > 0

    @property
    def twins(self) -> list[tuple[int, int]]:
        """Pairs of fleets whose switching functions are in proportion: either could do the fishing."""
        s, movable = self._samples[0], np.flatnonzero((self.upper > self.lower) & self.linear).tolist()
        return [
            (i, j) for i, j in combinations(movable, 2) if np.linalg.matrix_rank(s[:, [i, j]], rtol=1e-10) < 2
        ]

    def to_coordinates(self, x: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.maximum(x, np.exp(LOWEST_LOG))), x)

    def to_stocks(self, w: Array) -> Array:
        return np.where(self.logarithmic, np.exp(np.clip(w, LOWEST_LOG, 700.0)), w)

    def in_full(self, values: Array) -> Array:
        """Widen the last axis to all of the model's stocks, with zero for those that are absent."""
        full = np.zeros((*values.shape[:-1], len(self.model.stocks)))
        full[..., self.hamiltonian.present] = values
        return full
