"""Kinks (min, max and abs) in CasADi expressions, made smooth in one of three ways.

Each kink has a switching expression a: the argument of abs, or p - q for min(p, q) and max(p, q).

    on a side s = sign(a):   |a| = s a                max(p, q) = p (1 + s)/2 + q (1 - s)/2
    rounded to a width w:    |a| ~ sqrt(a^2 + w^2)    max(p, q) ~ (p + q + sqrt(a^2 + w^2))/2
    lifted to a size v:      |a| = v                  max(p, q) = (p + q + v)/2

and min(p, q) likewise. The first is exact for as long as a keeps its sign. The second is the smoothing of
Chen, Harker, Kanzow and Smale, whose error is at most w. The third leaves v = |a| to an optimiser's
constraints.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import casadi as ca

from solvers.numerics.graph import Operations, applied, nodes, replay

KINKS = (ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS)


class Sided(NamedTuple):
    """Columns have one entry for each distinct kink. A kink comes after those inside it."""

    expressions: list[ca.SX]
    sides: ca.SX
    """Symbols for +1 or -1. The expressions are the true ones while sides * switching >= 0."""
    switching: ca.SX
    """Smooth as well: in terms of the sides of the kinks inside."""
    true_switching: ca.SX
    """With the true functions inside, so that its signs are the sides at a point."""


class Smoothed(NamedTuple):
    expressions: list[ca.SX]
    widths: ca.SX
    """Symbols, each in the unit of its kink's switching expression."""
    true_switching: ca.SX
    """In the same order as in `Sided`. Its typical size along a path gives a width that is free of units."""


class Lifted(NamedTuple):
    expressions: list[ca.SX]
    magnitudes: ca.SX
    """Symbols. The expressions are the true ones where these equal the sizes of `switching`."""
    switching: ca.SX
    true_switching: ca.SX


def has_kinks(expression: ca.SX) -> bool:
    return next(nodes(expression, *KINKS), None) is not None


def sided(expressions: Sequence[ca.SX], variables: ca.SX | None = None) -> Sided:
    """Each kink held on one side. If `variables` are given, kinks that none of them moves are left in."""

    def held(code: int, p: ca.SX, q: ca.SX, side: ca.SX) -> ca.SX:
        if code == ca.OP_FABS:
            return side * p
        weight = (1 + side) / 2 if code == ca.OP_FMAX else (1 - side) / 2
        return weight * p + (1 - weight) * q  # not (p + q)/2 + ..., which loses the smaller in rounding

    return Sided(*_rewrite(expressions, variables, "side", held))


def smoothed(expressions: Sequence[ca.SX], variables: ca.SX | None = None) -> Smoothed:
    """Each kink rounded off. If `variables` are given, kinks that none of them moves are left in."""

    def rounded(code: int, p: ca.SX, q: ca.SX, width: ca.SX) -> ca.SX:
        return _with_gap(code, p, q, ca.sqrt((p - q) ** 2 + width**2))

    rewritten, widths, _, true_switching = _rewrite(expressions, variables, "width", rounded)
    return Smoothed(rewritten, widths, true_switching)


def lifted(expressions: Sequence[ca.SX], variables: ca.SX | None = None) -> Lifted:
    """Each kink in terms of a symbol for |a|. Given `variables`, kinks that none of them moves stay."""
    return Lifted(*_rewrite(expressions, variables, "magnitude", _with_gap))


def _with_gap(code: int, p: ca.SX, q: ca.SX, gap: ca.SX) -> ca.SX:
    return gap if code == ca.OP_FABS else (p + q + (gap if code == ca.OP_FMAX else -gap)) / 2


_Pair = tuple[ca.SX, ca.SX]
"""A subexpression as rewritten, and as it was."""


def _rewrite(
    expressions: Sequence[ca.SX],
    variables: ca.SX | None,
    name: str,
    formula: Callable[[int, ca.SX, ca.SX, ca.SX], ca.SX],
) -> tuple[list[ca.SX], ca.SX, ca.SX, ca.SX]:
    """The expressions with `formula(code, p, q, symbol)` for each kink; the symbols; the switching, twice."""
    column = ca.vertcat(ca.SX(0, 1), *(ca.vec(ca.densify(ca.SX(e))) for e in expressions))
    if not has_kinks(column):
        return list(expressions), ca.SX(0, 1), ca.SX(0, 1), ca.SX(0, 1)
    found: dict[tuple[int, int], tuple[ca.SX, ca.SX, ca.SX]] = {}
    zero = ca.SX(0)

    def kink(code: int, p: _Pair, q: _Pair = (zero, zero)) -> _Pair:
        true = ca.fabs(p[1]) if code == ca.OP_FABS else ca.SX.binary(code, p[1], q[1])
        if true.is_constant() or (variables is not None and not ca.depends_on(true, variables)):
            return true, true
        if p[1].is_zero() or (q[1].element_hash(), p[1].element_hash()) in found:
            p, q = q, p
        key = p[1].element_hash(), q[1].element_hash()
        found.setdefault(key, (ca.SX.sym(f"{name}{len(found)}"), p[0] - q[0], p[1] - q[1]))
        return formula(code, p[0], q[0], found[key][0]), true

    def operation(code: int, *operands: _Pair) -> _Pair:
        if code in KINKS:
            return kink(code, *operands)
        return applied(code, *(pair[0] for pair in operands)), applied(code, *(pair[1] for pair in operands))

    symbols = ca.symvar(column)
    function = ca.Function("kinked", [ca.vertcat(ca.SX(0, 1), *symbols)], [ca.cse(column)])
    operations = Operations(lambda code: partial(operation, code))
    (pairs,) = replay(function, [[(s, s) for s in symbols]], lambda c: (ca.SX(c), ca.SX(c)), operations)
    entries = iter(pairs)
    rewritten = [
        ca.reshape(ca.vertcat(ca.SX(0, 1), *(next(entries)[0] for _ in range(e.numel()))), *e.shape)
        for e in expressions
    ]
    made, switching, true = (ca.vertcat(ca.SX(0, 1), *(row[k] for row in found.values())) for k in range(3))
    return rewritten, made, switching, true
