"""A model with its numbers, and the translation between users' names and solvers' vectors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError, pointer_to, suggestion
from solvers.models.expressions import CONSTANTS, TIME, ExpressionError, parse
from solvers.models.fishery import Equations, Fishery, fishery_of
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array, Mask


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

    @property
    def signed(self) -> Mask:
        """By stock: whether it may be negative."""
        return np.array([stock in self.equations.signed for stock in self.stocks])

    @property
    def names(self) -> tuple[str, ...]:
        """All that the model declares."""
        return (*self.stocks, *self.fleets, *self.equations.parameters)

    @property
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
        self.check_fleets(effort, pointer)
        for fleet, given in effort.items():
            values = given.values if isinstance(given, Schedule) else [given]
            if fleet not in self.controls and min(values) < 0:
                first = next(place for place, value in enumerate(values) if value < 0)
                raise InputError(
                    pointer_to(pointer, fleet, *(("values", first) if isinstance(given, Schedule) else ())),
                    "This is past the limit: it must be at least 0. Only a control may be negative.",
                )

    def check_expression(self, text: str, pointer: str, known: Iterable[str] | None = None) -> None:
        """Refuse faulty text. It may use time and the `known` names: by default, all of the model's."""
        check_expression(text, self.names if known is None else known, pointer, self.names)

    def check_autonomous(self, analysis: str) -> None:
        if self.equations.seasonal:
            raise InputError(
                "/model",
                f"Time (t) appears in the equations, and {analysis} need equations that do not change "
                "with time. Replace the seasonal terms by their means.",
            )

    def check_periodic(self, analysis: str) -> None:
        if self.equations.seasonal and self.period is None:
            raise InputError(
                "/model",
                f"Time (t) appears in the equations, and {analysis} need equations that repeat. Give the "
                "model its 'period', or replace the terms in t by their means.",
            )

    def state_vector(self, state: Mapping[str, float], pointer: str = "/initial_state") -> Array:
        """A value for every stock, in model order."""
        self.check_stocks(state, pointer)
        if missing := [stock for stock in self.stocks if stock not in state]:
            raise InputError(
                pointer_to(pointer, missing[0]),
                f"No value for {', '.join(missing)}. Give one for every stock (0 if it is absent).",
            )
        for stock, value in state.items():
            if value < 0 and stock not in self.equations.signed:
                raise InputError(
                    pointer_to(pointer, stock),
                    "This is past the limit: it must be at least 0. Only a state that the model lists in "
                    "'signed' may be negative.",
                )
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
    for name in names:
        if name not in allowed:
            raise InputError(
                pointer_to(pointer, name), f"The model has no {kind} '{name}'. {suggestion(name, allowed)}"
            )


def check_expression(text: str, known: Iterable[str], pointer: str, declared: Iterable[str] = ()) -> None:
    """Refuse text that does not parse, or that uses a name other than `known`, time and the constants.

    A constant that is among the `declared` names is no longer one.
    """
    try:
        expression = parse(text)
    except ExpressionError as error:
        raise InputError(pointer, str(error)) from None
    allowed = dict.fromkeys(known)
    unknown = expression.names - allowed.keys() - {TIME} - (CONSTANTS.keys() - set(declared))
    for name in sorted(unknown, key=expression.columns.__getitem__):
        raise InputError(
            pointer,
            f"'{name}' is not a name that this expression can use (character {expression.columns[name]}). "
            "If it is a parameter, give its value in the parameters of a custom model. "
            f"{suggestion(name, allowed)}",
        )
