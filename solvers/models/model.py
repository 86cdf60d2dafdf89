"""A model with its numbers, and the translation between users' names and solvers' vectors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError, pointer_to, suggestion
from solvers.models.expressions import TIME, ExpressionError, parse
from solvers.models.fishery import Equations, Fishery, fishery_of
from solvers.numerics.arrays import Array


@dataclass(frozen=True)
class Model:
    equations: Equations
    parameters: Mapping[str, float]
    """In the order of `equations.parameters`. Only a fit leaves any out."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Where the catalogue bounds a parameter; an end may be infinite."""
    labels: Mapping[frozenset[str], str] = field(default_factory=dict)
    """The source's names for equilibria, by the stocks present."""

    @property
    def stocks(self) -> tuple[str, ...]:
        return self.equations.stocks

    @property
    def fleets(self) -> tuple[str, ...]:
        return self.equations.fleets

    @property
    def fishery(self) -> Fishery:
        return fishery_of(self.equations)

    @property
    def p(self) -> Array:
        return np.array([self.parameters[name] for name in self.equations.parameters], dtype=float)

    def check_stocks(self, names: Iterable[str], pointer: str) -> None:
        check_names(names, self.stocks, "stock", pointer)

    def check_fleets(self, names: Iterable[str], pointer: str) -> None:
        check_names(names, self.fleets, "fleet", pointer)

    def check_autonomous(self, analysis: str) -> None:
        if self.equations.seasonal:
            raise InputError(
                "/model",
                f"Time (t) appears in the equations, and {analysis} need equations that do not change "
                "with time. Replace the seasonal terms by their means.",
            )

    def state_vector(self, state: Mapping[str, float], pointer: str = "/initial_state") -> Array:
        """A value for every stock, in model order."""
        self.check_stocks(state, pointer)
        if missing := [stock for stock in self.stocks if stock not in state]:
            raise InputError(
                pointer_to(pointer, missing[0]),
                f"No value for {', '.join(missing)}. Give one for every stock (0 if it is absent).",
            )
        return np.array([state[stock] for stock in self.stocks], dtype=float)

    def effort_vector(self, effort: Mapping[str, float], pointer: str = "/effort") -> Array:
        """Efforts in model order; a fleet left out does not fish."""
        self.check_fleets(effort, pointer)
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


def check_expression(text: str, known: Iterable[str], pointer: str) -> None:
    """Refuse text that does not parse, or that uses a name other than `known` and time."""
    try:
        names = parse(text).names
    except ExpressionError as error:
        raise InputError(pointer, str(error)) from None
    allowed = dict.fromkeys(known)
    if unknown := sorted(names - allowed.keys() - {TIME}):
        raise InputError(
            pointer,
            f"'{unknown[0]}' is not a name that this expression can use. If it is a parameter, give its "
            f"value in the parameters of a custom model. {suggestion(unknown[0], allowed)}",
        )
