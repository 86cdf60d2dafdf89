"""A model with its numbers, and the translation between users' names and solvers' vectors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError, pointer_to, suggestion
from solvers.models.expressions import CONSTANTS, ExpressionError, parse
from solvers.models.faults import Faults
from solvers.models.fishery import Equations, Fishery, fishery_of
from solvers.models.schedule import Schedule
from solvers.models.tokens import TIME, left_side, plain
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import ROOT_PRECISION

SAME_SEASON = 1e-4
"""The share of its seasonal swing by which a term may fail to repeat. It lets 6.2832 stand for 2 pi."""
_NEGATIVE = "This is past the limit: it must be at least 0."
NEGATIVE_EFFORT = f"{_NEGATIVE} Only a control may be negative."


@dataclass(frozen=True)
class Model:
    equations: Equations
    parameters: Mapping[str, float]
    """In the order of `equations.parameters`. Only a fit leaves any out."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Where the catalogue bounds a parameter; an end may be infinite."""
    labels: Mapping[frozenset[str], str] = field(default_factory=dict)
    """The source's names for equilibria, by the stocks present."""
    period: float | None = None
    """The equations and the economics repeat after this time."""

    @property
    def stocks(self) -> tuple[str, ...]:
        return self.equations.stocks

    @property
    def fleets(self) -> tuple[str, ...]:
        """Every decision, in the order of the vector of efforts: fleets, then controls."""
        return self.equations.fleets

    @property
    def controls(self) -> tuple[str, ...]:
        """The last of `fleets`, which catch nothing and may be negative."""
        return self.equations.controls

    @cached_property
    def signed(self) -> Mask:
        """By stock: whether it may be negative."""
        return np.array([stock in self.equations.signed for stock in self.stocks])

    @property
    def names(self) -> tuple[str, ...]:
        """All that the model declares."""
        return (*self.stocks, *self.fleets, *self.equations.parameters)

    @cached_property
    def fishery(self) -> Fishery:
        return fishery_of(self.equations)

    @property
    def p(self) -> Array:
        return np.array([self.parameters[name] for name in self.equations.parameters], dtype=float)

    def check_stocks(self, names: Iterable[str], pointer: str) -> None:
        check_names(names, self.stocks, "stock", pointer)

    def check_fleets(self, names: Iterable[str], pointer: str) -> None:
        check_names(names, self.fleets, "fleet or control" if self.controls else "fleet", pointer)

    def check_effort(self, effort: Mapping[str, float | Schedule], pointer: str = "/effort") -> None:
        """Refuse unknown names, and negative values for anything but a control."""
        faults = Faults()
        with faults.gathered():
            self.check_fleets(effort, pointer)
        for fleet, given in effort.items():
            values = given.values if isinstance(given, Schedule) else [given]
            if fleet not in self.controls and min(values) < 0:
                first = next(k for k, value in enumerate(values) if value < 0)
                place = ("values", first) if isinstance(given, Schedule) else ()
                faults.add(InputError(pointer_to(pointer, fleet, *place), NEGATIVE_EFFORT))
        faults.raise_any()

    def check_expression(
        self, text: str, pointer: str, known: Iterable[str] | None = None, rate_of: str | None = None
    ) -> None:
        """Refuse faulty text. It may use time, the constants and the `known` names: by default, all.

        It may start with "dx/dt =" only if it is the `rate_of` that stock.
        """
        declared = self.equations.declared
        allowed = (
            *(self.names if known is None else known),
            TIME,
            *(c for c in CONSTANTS if c not in declared),
        )
        faults = []
        if (stock := left_side(text)[0]) and rate_of is None:
            faults.append(
                "Only a stock's growth can start with a derivative. Give the right-hand side alone."
            )
        elif stock and rate_of and plain(stock) != plain(rate_of):
            faults.append(f"The left side is the rate of '{stock}', but this is the growth of '{rate_of}'.")
        try:
            parse(text, declared, allowed)
        except ExpressionError as error:
            faults.append(str(error))
        if faults:
            raise InputError(pointer, " ".join(faults))

    def check_autonomous(self, analysis: str) -> None:
        if self.equations.seasonal:
            raise InputError(
                "/model",
                f"Time (t) appears in the equations, and {analysis} need equations that do not change "
                "with time. Replace the seasonal terms by their means.",
            )

    def check_periodic(self, analysis: str) -> None:
        """Refuse time in the equations, unless they repeat with the model's period."""
        if not self.equations.seasonal:
            return
        if self.period is None:
            raise InputError(
                "/model",
                f"Time (t) appears in the equations, and {analysis} need equations that repeat. Give the "
                "model its 'period', or replace the terms in t by their means.",
            )
        self.check_repeats(
            ca.vertcat(self.fishery.rate, self.fishery.catch), "The equations do", "/model/period"
        )

    def check_repeats(self, expressions: ca.SX, subject: str, pointer: str) -> None:
        """Compare times one period apart, early and late, at stocks and efforts of many sizes."""
        if self.period is None or len(self.parameters) < len(self.equations.parameters):
            return
        random, function = np.random.default_rng(0), self.fishery.function("repeats", expressions)
        times = self.period * np.append(random.random(64), np.geomspace(1.1, 1000, 32))[None]
        for size in np.geomspace(1e-6, 1e9, 6):
            x, effort = size * random.uniform(0.5, 1, len(self.stocks)), random.random(len(self.fleets))
            now, later = (function(x, effort, self.p, times + shift).full() for shift in (0, self.period))
            with np.errstate(invalid="ignore"):
                allowed = SAME_SEASON * np.ptp(now[:, :64], axis=1) + ROOT_PRECISION * np.abs(now).max(axis=1)
                if (np.abs(later - now) > allowed[:, None]).any():
                    raise InputError(
                        pointer,
                        f"{subject} not repeat with the period {self.period:g}. Correct the period or the "
                        f"terms in t: sin(2*pi*t/{self.period:g}) repeats with it, and a trend never does.",
                    )

    def state_vector(self, state: Mapping[str, float], pointer: str = "/initial_state") -> Array:
        """A value for every stock, in model order."""
        faults = Faults()
        with faults.gathered():
            self.check_stocks(state, pointer)
        # Beside an unknown name, a missing one is the same mistake.
        if (missing := [stock for stock in self.stocks if stock not in state]) and not faults.by_pointer:
            detail = f"No value for {', '.join(missing)}. Give one for every stock (0 if it is absent)."
            faults.add(InputError(pointer_to(pointer, missing[0]), detail))
        for stock, value in state.items():
            if value < 0 and stock not in self.equations.signed:
                detail = f"{_NEGATIVE} Only a state that the model lists in 'signed' may be negative."
                faults.add(InputError(pointer_to(pointer, stock), detail))
        faults.raise_any()
        return np.array([state[stock] for stock in self.stocks], dtype=float)

    def effort_vector(self, effort: Mapping[str, float], pointer: str = "/effort") -> Array:
        """Efforts in model order; a fleet left out does not fish."""
        self.check_effort(effort, pointer)
        return np.array([effort.get(fleet, 0.0) for fleet in self.fleets], dtype=float)

    def by_stock(self, values: ArrayLike) -> dict[str, float]:
        return named(self.stocks, values)

    def by_fleet(self, values: ArrayLike) -> dict[str, float]:
        return named(self.fleets, values)


def named(names: Iterable[str], values: ArrayLike) -> dict[str, float]:
    return dict(zip(names, np.asarray(values, dtype=float).ravel().tolist(), strict=True))


def named_series(names: Iterable[str], rows: ArrayLike) -> dict[str, list[float]]:
    """One row of `rows` a name."""
    return dict(zip(names, np.asarray(rows, dtype=float).tolist(), strict=True))


def check_names(names: Iterable[str], known: Iterable[str], kind: str, pointer: str) -> None:
    allowed = dict.fromkeys(known)
    Faults(
        InputError(
            pointer_to(pointer, name), f"The model has no {kind} '{name}'. {suggestion(name, allowed)}"
        )
        for name in names
        if name not in allowed
    ).raise_any()
