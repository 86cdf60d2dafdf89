"""A constraint in one form, however it was spelled:  plus - minus <= level."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from solvers.errors import InputError
from solvers.models.fishery import Fishery
from solvers.models.model import Model

_RELATION = re.compile("<=|>=|=<|=>|==|[<>=\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}]")
_AT_LEAST = (">=", "=>", ">", "\N{GREATER-THAN OR EQUAL TO}")

Form = tuple[str | None, str | None]
"""(plus, minus) as expressions. It holds no level, so what is compiled for it serves any."""


@dataclass(frozen=True)
class Constraint:
    form: Form
    level: float
    equality: bool
    pointer: str
    """The field of the request that it came from."""
    text: str
    names: frozenset[str]

    @property
    def is_floor(self) -> bool:
        """Whether it was given as a floor, or is the floor of zero, and not as a text."""
        return not self.pointer.startswith(("/constraints", "/terminal_constraints"))

    def bounds(self, stocks: Sequence[str]) -> tuple[int, float] | None:
        return bounded_stock(self.form, stocks)


def bounded_stock(form: Form, stocks: Sequence[str]) -> tuple[int, float] | None:
    """For a plain floor or ceiling: which of the stocks it is on, and 1 for a floor or -1 for a ceiling."""
    plus, minus = form
    side = plus or minus
    return None if (plus and minus) or side not in stocks else (stocks.index(side), 1.0 if minus else -1.0)


def without_repeats(
    constraints: Sequence[Constraint], held: Sequence[Constraint] = ()
) -> tuple[Constraint, ...]:
    """The tightest of each form, unless one of `held` is as tight. Two that leave no room become an equality.

    Repeats would share a multiplier between them in no particular way.
    """
    kept: dict[Form, Constraint] = {}
    conflicting: list[Constraint] = []  # with an equality: they stay, to be named when no policy is found
    levels = {constraint.form: constraint.level for constraint in held}
    for constraint in sorted(constraints, key=lambda c: (not c.equality, c.level)):
        form, reverse = constraint.form, kept.get(constraint.form[::-1])
        if reverse and reverse.level == -constraint.level:
            kept[reverse.form] = replace(reverse, equality=True)
        elif form in kept:
            conflicting += [constraint] * (
                constraint.level < kept[form].level
                or (constraint.equality and constraint.level != kept[form].level)
            )
        elif constraint.equality or constraint.level < levels.get(form, np.inf):
            kept[form] = constraint
    return (*(kept[form] for form in sorted(kept, key=str)), *conflicting)


def left_side(form: Form, fishery: Fishery) -> ca.SX:
    """plus - minus, in the fishery's symbols."""
    plus, minus = (fishery.expression(side) if side else ca.SX(0) for side in form)
    return plus - minus


def excess(constraints: Sequence[Constraint], fishery: Fishery) -> ca.SX:
    """A column of g <= 0. An equality gives two."""
    sides = [(left_side(c.form, fishery) - c.level, c.equality) for c in constraints]
    return ca.vertcat(ca.SX(0, 1), *(g for g, _ in sides), *(-g for g, equality in sides if equality))


def floor(stock: str, level: float, pointer: str) -> Constraint:
    return Constraint((None, stock), -level, False, pointer, f"{stock} >= {level:g}", frozenset([stock]))


def read_constraint(text: str, model: Model, pointer: str, known: Iterable[str] | None = None) -> Constraint:
    """`known` are the names that it may use: by default, all of the model's."""
    relations = list(_RELATION.finditer(text))
    if len(relations) != 1:
        advice = "Write a chain as two constraints." if relations else "Write it as in 'E <= 10'."
        raise InputError(pointer, f"A constraint has one <= or >=, and this has {len(relations)}. {advice}")
    (relation,) = relations
    # Spaces in place of what is cut keep the positions in a message right.
    sides = [text[: relation.start()], " " * relation.end() + text[relation.end() :]]
    for side in sides:
        model.check_expression(side, pointer, known)
    lesser, greater = reversed(sides) if relation.group() in _AT_LEAST else sides
    (plus, low), (minus, high) = (_term(side, model) for side in (lesser, greater))
    if not np.isfinite(high - low):
        raise InputError(pointer, "One side has no finite value. Look for a division by zero.")
    names = frozenset().union(*(model.equations.parse(side).names for side in sides))
    return Constraint(
        (plus, minus), high - low, relation.group() in ("=", "=="), pointer, text.strip(), names
    )


def _term(side: str, model: Model) -> tuple[str | None, float]:
    """A side as an expression, or as a number if it names nothing."""
    if model.equations.parse(side).names:
        return " ".join(side.split()), 0.0
    return None, float(ca.evalf(model.fishery.expression(side)))
