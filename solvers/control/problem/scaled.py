"""A harvesting problem in scaled numbers."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.control.problem.constraints import Constraint, floor, without_repeats
from solvers.control.problem.convexity import chord_ends
from solvers.control.problem.coordinates import Coordinate, coordinates_of, typical_state
from solvers.control.problem.hamiltonian import LOWEST_LOG, Hamiltonian, Layout, hamiltonian_of
from solvers.control.problem.influence import Influence
from solvers.control.problem.scales import Scales, natural_scales
from solvers.control.problem.terms import Terms
from solvers.dynamics.integration.absence import absent_stocks
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask

NEARLY_EMPTY = 1e-13
"""Ratio terms are undefined at exactly zero, so an empty stock that is filled later starts here."""
COLLOCATION_AGE = 17.0
"""Where collocation ends on an infinite horizon. What comes after weighs exp(-17), or 4e-8."""
SHOOTING_AGE = 12.0
"""Where shooting ends, and the remaining value is taken from the Hamiltonian."""
_SETTLING = 8.0
"""The scaled time that a seasonal policy is first given to reach its cycle."""
_LEAST_CYCLES = 4
_CONSTANT = 1e-9
"""A term that varies in time by less than this share has no season."""
_LEAST_LEVEL = 1e-3
"""A level below this share of its constraint's natural size is no measure of that constraint."""


class Problem:
    """Every number here is scaled, and every vector of stocks leaves out those that are absent.

    There are n stocks, m fleets and k constraints on the way. `lookahead` lengthens the part of an infinite
    horizon that is solved for.
    """

    def __init__(
        self,
        model: Model,
        economics: Economics,
        terms: Terms,
        coordinates: tuple[Coordinate, ...] | None = None,
    ) -> None:
        self.model, self.economics, self.terms, self.lookahead = model, economics, terms, 1.0
        state = self.typical = terms.initial_state
        if coordinates is None:
            absent = absent_stocks(model, state, terms.lower, terms.upper, terms.horizon or np.inf)
            self.typical = typical_state(model, economics, terms, absent)
            coordinates = coordinates_of(model, economics, terms, self.typical, absent)
        self.constraints, self.terminal_constraints = self._constraints(coordinates)
        along, at_end = (tuple(c.form for c in own) for own in (self.constraints, self.terminal_constraints))
        layout = Layout(economics.rent(model), coordinates, along, at_end, terms.terminal_value.expression)
        self.hamiltonian = hamiltonian_of(layout)
        present = self.hamiltonian.present
        self.stocks = tuple(model.stocks[i] for i in present)
        self.n, self.m, self.k = len(present), len(model.fleets), len(self.constraints)
        self.logarithmic = np.array(self.hamiltonian.logarithmic, dtype=bool)
        self.signed, self.absent = model.signed[present], np.array(coordinates) == "absent"
        self.equalities = np.array([c.equality for c in self.all_constraints], dtype=bool)

        self.scales, self.units = self._scales()
        scales, self.theta = self.scales, self._theta(self.scales, self.units)
        self.delta = economics.discount_rate / scales.rate
        self.infinite = terms.horizon is None
        self.horizon = np.inf if terms.horizon is None else terms.horizon * scales.rate
        """The longest allowed, if it is chosen."""
        self.shortest = terms.shortest_horizon * scales.rate if terms.shortest_horizon else self.horizon
        self.closures = terms.closures.scaled(scales.rate)
        self.period = self.closures.period
        self.start = state[present] / scales.stock
        self.start[(self.start == 0) & ~self.signed] = NEARLY_EMPTY

        lower, upper = terms.lower / scales.effort, terms.upper / scales.effort
        span = self.period if self.infinite else self.horizon
        self.influence = Influence(self.hamiltonian, self.theta, lower, upper, span)
        self.lower, self.upper = lower, np.where(self.influence.idle, lower, upper)
        self.movable = self.upper > self.lower

    def looking_ahead(self, lookahead: float) -> "Problem":
        wider = copy(self)
        wider.lookahead = lookahead
        return wider

    @property
    def all_constraints(self) -> tuple[Constraint, ...]:
        return (*self.constraints, *self.terminal_constraints)

    def _constraints(self, coordinates: tuple[Coordinate, ...]) -> tuple[tuple[Constraint, ...], ...]:
        """Those that can bind, on the way and at the end. Zero is a floor too, where it can be reached."""
        kinds = dict(zip(self.model.stocks, coordinates, strict=True))
        zeros = [
            floor(stock, 0.0, "/effort_bounds") for stock, kind in kinds.items() if kind == "exhaustible"
        ]
        positive = {s for s, kind in kinds.items() if kind != "exhaustible"} - set(
            self.model.equations.signed
        )

        def can_bind(constraint: Constraint) -> bool:
            plus, minus = constraint.form
            return not (
                plus is None and minus in positive and constraint.level >= 0 and not constraint.equality
            )

        along = without_repeats([*filter(can_bind, self.terms.constraints), *zeros])
        return along, without_repeats(list(filter(can_bind, self.terms.terminal_constraints)), along)

    def _theta(self, scales: Scales, units: Array) -> Array:
        prices = [self.terms.terminal_value.prices.get(stock, 0.0) for stock in self.stocks]
        numbers = [scales.rate, scales.money, self.economics.discount_rate / scales.rate]
        levels = [constraint.level for constraint in self.all_constraints]
        scaled = [scales.stock, scales.effort, numbers, prices / scales.shadow_price, levels, units]
        return np.concatenate([self.model.p, self.economics.coefficients, *scaled])

    def _scales(self) -> tuple[Scales, Array]:
        """With each constraint's unit: its level if that will do, so that its slack is a share of it."""
        terms, system, n = self.terms, self.hamiltonian, self.n
        scales = natural_scales(
            self.model, self.economics, self.typical, terms.lower, terms.upper, terms.horizon
        )
        scales = replace(scales, stock=scales.stock[system.present])
        levels = np.abs([constraint.level for constraint in self.all_constraints])
        theta, end = self._theta(scales, np.ones(len(levels))), [(terms.horizon or 0.0) * scales.rate]
        # How much each changes as one stock or effort at a time is halved.
        x, u = np.split(1 - np.eye(1 + n + self.m)[:, 1:] / 2, [n], axis=1)
        worth, at_end = system.ending(x, end, theta)
        values = np.hstack([worth, system.margins(x, u, end, theta)[0], at_end])
        worth, natural = np.split(2 * np.nansum(np.abs(values[1:] - values[0]), axis=0), [1])
        bare = [constraint.bounds(self.stocks) is not None for constraint in self.all_constraints]
        units = np.where(levels > np.where(bare, 0, _LEAST_LEVEL) * natural, levels, natural)
        money = scales.money * max(1.0, float(worth[0]) / (end[0] or 1.0))
        return replace(scales, money=money), np.where(np.isfinite(units) & (units > 0), units, 1.0)

    @cached_property
    def seasonal(self) -> bool:
        return self.terms.seasonal(self.model, self.economics)

    @property
    def periodic(self) -> bool:
        """Whether the policy can only tend to a cycle."""
        return self.infinite and self.seasonal

    @property
    def stationary(self) -> bool:
        """Whether the policy may tend to a steady state."""
        return self.infinite and not self.seasonal

    @property
    def free_end(self) -> bool:
        return self.shortest < self.horizon

    @property
    def fading(self) -> float:
        """How fast the future ceases to matter: slower than discounting if the rent itself grows."""
        return self.delta / (self.lookahead if self.stationary else 1.0)

    @property
    def shooting_end(self) -> float:
        if self.periodic:
            settling = self.lookahead * max(_SETTLING, _LEAST_CYCLES * self.period)
            cycles = min(settling, SHOOTING_AGE / self.delta) / self.period
            return self.period * max(_LEAST_CYCLES, int(np.ceil(cycles)))
        return SHOOTING_AGE / self.fading if self.infinite else self.horizon

    @property
    def collocation_end(self) -> float:
        """Far enough past `shooting_end` that cutting an infinite horizon short does not show there."""
        if self.periodic:
            return 2 * self.shooting_end
        return COLLOCATION_AGE / self.fading if self.infinite else self.horizon

    @property
    def least_value(self) -> float:
        """A value below this is as good as zero, so gaps between values count against it."""
        return 1e-3 * min(1.0, self.horizon)

    def efforts_within(self, reach: float | Array) -> tuple[Array, Array]:
        """The bounds, drawn in to `reach` natural efforts from doing nothing."""
        idle = np.clip(0.0, self.lower, self.upper)
        return np.maximum(self.lower, idle - reach), np.minimum(self.upper, idle + reach)

    @cached_property
    def moderate(self) -> Array:
        """An effort between the bounds, of no more than the natural size."""
        return np.mean(self.efforts_within(1.0), axis=0)

    @cached_property
    def season(self) -> float:
        """The period of the quickest seasonal term, from how fast it changes against how much."""
        if not self.seasonal:
            return np.inf
        span = self.period if self.infinite else self.horizon
        times, lag = np.random.default_rng(0).uniform(0, span, (2048, 1)), 1e-7 * span
        x = np.tile(0.7 * np.where(np.abs(self.start) > NEARLY_EMPTY, self.start, 1.0), (len(times), 1))
        now, later = (self.terms_at(x, self.moderate, t) for t in (times, times + lag))
        varies = now.std(axis=0) > _CONSTANT * np.abs(now).max(axis=0)
        frequency = ((later - now).std(axis=0)[varies] / lag / now.std(axis=0)[varies]).max(initial=0.0)
        return float(2 * np.pi / frequency) if frequency > 0 else np.inf

    def terms_at(self, x: Array, u: Array, t: Array) -> Array:
        """Rows of (w', rent, c)."""
        dynamics = self.hamiltonian.dynamics(self.to_coordinates(x), u, t, self.theta)
        return np.hstack([*dynamics, self.slack(x, u, t)])

    def slack(self, x: Array, u: Array, t: Array) -> Array:
        """c by point: how far each constraint is from binding, as a share of its unit."""
        return self.hamiltonian.margins(x, u, t, self.theta)[0]

    def breaches(self, slack: Array, at_end: bool = False) -> Array:
        """How far each constraint on the way, or each terminal one, is broken. Negative if it has room."""
        return np.where(np.split(self.equalities, [self.k])[at_end], np.abs(slack), -slack)

    def ending(self, x: Array, t: Array) -> tuple[Array, Array]:
        """By point: the discounted terminal value, and the worst breach of a terminal constraint."""
        worth, slack = self.hamiltonian.ending(x, t[:, None], self.theta)
        return np.exp(-self.delta * t) * worth[:, 0], self.breaches(slack, True).max(axis=1, initial=0.0)

    @cached_property
    def orders(self) -> Indices:
        """See `influence`. Rows and columns are the fleets, then the constraints."""
        return self.influence.orders()

    @cached_property
    def linear(self) -> Mask:
        """Which fleets' efforts enter the Hamiltonian linearly."""
        return np.diagonal(self.orders)[: self.m] > 0

    @cached_property
    def chord_ends(self) -> Array:
        curved = self.movable & ~self.linear
        return chord_ends(self.hamiltonian, self.theta, self.influence, self.lower, self.upper, curved)

    @cached_property
    def convex(self) -> Mask:
        """The fleets whose effort brings increasing returns, from its low bound to its chord's end."""
        return self.chord_ends > self.lower

    @cached_property
    def relaxed(self) -> Hamiltonian:
        """What collocation solves: the same, but with chords where returns increase."""
        chords = tuple((j, self.lower[j], self.chord_ends[j]) for j in np.flatnonzero(self.convex).tolist())
        return hamiltonian_of(replace(self.hamiltonian.layout, chords=chords))

    @cached_property
    def holders(self) -> Mask:
        """By constraint and fleet: whether the effort is in the constraint, and can move to keep it."""
        return (self.orders[self.m :, : self.m] == 0) & self.movable

    @cached_property
    def mixed(self) -> Mask:
        """The constraints of order 0. The others are on stocks alone."""
        return np.asarray(self.holders.any(axis=1))

    @cached_property
    def undefined_below_zero(self) -> Mask:
        """The stocks of which the equations take a root or a logarithm, unless carried as logarithms."""
        if self.logarithmic.all():
            return ~self.logarithmic
        x = np.where(np.eye(self.n, dtype=bool), -1e-3, 1.0)
        defined = np.isfinite(self.terms_at(x, self.moderate, np.zeros(1))).all(axis=1)
        return ~defined & ~self.logarithmic & ~self.signed

    @cached_property
    def zero_floors(self) -> Mask:
        """The constraints that only keep a stock from going below zero."""
        plain = [(c.bounds(self.stocks), c.level) for c in self.constraints]
        return np.array(
            [bool(on and not self.signed[on[0]] and level == 0) for on, level in plain], dtype=bool
        )

    def per_unit_of(self, given: Constraint) -> Array:
        """Takes the multipliers of `all_constraints` to that of one that was given, in its own unit.

        It is zero for one that was dropped as a repeat.
        """
        kept = self.constraints if given in self.terms.constraints else ()
        reverse = [
            c in kept and c.equality and (c.form, c.level) == (given.form[::-1], -given.level)
            for c in self.all_constraints
        ]
        return (
            np.array([c.pointer == given.pointer for c in self.all_constraints], dtype=float) - reverse
        ) / self.units

    def breaks(self, end: float) -> Array:
        """The times before `end` that must be nodes of any mesh: changes of season, and a cycle's periods."""
        changes = self.closures.changes(end)
        if not self.periodic:
            return changes
        return np.union1d(changes, self.period * np.arange(1, round(end / self.period)))

    def to_coordinates(self, x: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.maximum(x, np.exp(LOWEST_LOG))), x)

    def to_stocks(self, w: Array) -> Array:
        return np.where(self.logarithmic, np.exp(np.minimum(np.maximum(w, LOWEST_LOG), 700.0)), w)

    def in_full(self, values: Array) -> Array:
        """Widen the last axis to all of the model's stocks, with zero for those that are absent."""
        full = np.zeros((*values.shape[:-1], len(self.model.stocks)))
        full[..., self.hamiltonian.present] = values
        return full
