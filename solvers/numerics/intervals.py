"""Bounds on an expression over a box, by interval arithmetic (Moore 1966).

The true range lies within the bounds, which may be wider where a symbol appears more than once.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from solvers.numerics.graph import Operations, replay

Interval = tuple[float, float]
ANYTHING = (-math.inf, math.inf)


@np.errstate(all="ignore")
def ranges(function: ca.Function, boxes: Sequence[Sequence[Interval]]) -> list[list[Interval]]:
    """Bounds on each entry of each dense result, given those on each entry of each argument."""
    return replay(function, boxes, lambda number: (number, number), _OPERATIONS)


def _hull(*values: float) -> Interval:
    return ANYTHING if any(map(math.isnan, values)) else (min(values), max(values))


def _rising(function: Callable[[float], float], least: float = -math.inf) -> Callable[[Interval], Interval]:
    return lambda a: _hull(*(function(max(end, least)) for end in a))


def _add(a: Interval, b: Interval) -> Interval:
    return _hull(a[0] + b[0], a[1] + b[1])


def _negate(a: Interval) -> Interval:
    return -a[1], -a[0]


def _multiply(a: Interval, b: Interval) -> Interval:
    return _hull(*(p * q if p and q else 0.0 for p in a for q in b))


def _invert(a: Interval) -> Interval:
    if a[0] < 0 < a[1] or a == (0, 0):
        return ANYTHING
    return 1 / a[1] if a[1] else -math.inf, 1 / a[0] if a[0] else math.inf


def _abs(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _power(a: Interval, b: Interval) -> Interval:
    if a[0] < 0 and b[0] == b[1] and b[0] % 1 == 0:
        size = _power(_abs(a), b)
        return (-size[1], size[1]) if b[0] % 2 else size
    return _hull(*(float(np.power(max(p, 0.0), q)) for p in a for q in b))


def _cos(a: Interval) -> Interval:
    if not a[1] - a[0] < math.tau:
        return -1.0, 1.0
    turns = range(math.ceil(a[0] / math.pi), math.floor(a[1] / math.pi) + 1)
    return _hull(*map(math.cos, a), *(-1.0 if turn % 2 else 1.0 for turn in turns))


_KNOWN: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: _add,
    ca.OP_SUB: lambda a, b: _add(a, _negate(b)),
    ca.OP_NEG: _negate,
    ca.OP_TWICE: lambda a: _add(a, a),
    ca.OP_MUL: _multiply,
    ca.OP_DIV: lambda a, b: _multiply(a, _invert(b)),
    ca.OP_INV: _invert,
    ca.OP_SQ: lambda a: _multiply(_abs(a), _abs(a)),
    ca.OP_POW: _power,
    ca.OP_CONSTPOW: _power,
    ca.OP_SQRT: _rising(np.sqrt, 0.0),
    ca.OP_EXP: _rising(np.exp),
    ca.OP_EXPM1: _rising(np.expm1),
    ca.OP_LOG: _rising(np.log, 0.0),
    ca.OP_LOG1P: _rising(np.log1p, -1.0),
    ca.OP_TANH: _rising(np.tanh),
    ca.OP_COS: _cos,
    ca.OP_SIN: lambda a: _cos((a[0] - math.pi / 2, a[1] - math.pi / 2)),
    ca.OP_FABS: _abs,
    ca.OP_FMIN: lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    ca.OP_FMAX: lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    ca.OP_IF_ELSE_ZERO: lambda _, b: _hull(0.0, *b),
}
_OPERATIONS = Operations(lambda code: _KNOWN.get(code, lambda *_: ANYTHING))
