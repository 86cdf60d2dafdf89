"""A constraint in one form, however it was spelled:  plus - minus <= level."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from solvers.errors import InputError
from solvers.models.expressions import parse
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

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(parse(side).names for side in self.form if side))


def left_side(form: Form, fishery: Fishery) -> ca.SX:
    """plus - minus, in the fishery's symbols."""
    plus, minus = (fishery.expression(side) if side else ca.SX(0) for side in form)
    return plus - minus


def floor(stock: str, level: float, pointer: str) -> Constraint:
    return Constraint((None, stock), -level, False, pointer, f"{stock} >= {level:g}")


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
    return Constraint((plus, minus), high - low, relation.group() in ("=", "=="), pointer, text.strip())


def _term(side: str, model: Model) -> tuple[str | None, float]:
    """A side as an expression, or as a number if it names nothing."""
    if parse(side).names:
        return " ".join(side.split()), 0.0
    return None, float(ca.evalf(model.fishery.expression(side)))
