"""Where an ODE's rates change from one formula to another, so that a Taylor step must end.

min, max and abs, and the comparisons in their derivatives, each switch where some a = 0. What is watched
is a / s, where s is the size that a would have if none of its terms cancelled. That is free of units, and
its rounding error is about 1e-16.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca

from solvers.dynamics.integration.ode import Ode
from solvers.numerics.graph import Operations, applied, nodes, replay
from solvers.numerics.kinks import KINKS

SWITCHES = (*KINKS, ca.OP_SIGN, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE)

_Sized = tuple[ca.SX, ca.SX]
"""A subexpression, and the square of its size."""
_SQUARED_SIZES: dict[int, Callable[..., Any]] = {
    **dict.fromkeys((ca.OP_ADD, ca.OP_SUB, ca.OP_FMIN, ca.OP_FMAX), operator.add),
    **dict.fromkeys((ca.OP_NEG, ca.OP_TWICE, ca.OP_FABS), lambda size: size),
    ca.OP_MUL: operator.mul,
    ca.OP_SQ: lambda size: size**2,
    ca.OP_IF_ELSE_ZERO: lambda _, size: size,
}
_NO_CANCELLATION = (ca.OP_EXP, ca.OP_INV, ca.OP_SQRT, ca.OP_POW, ca.OP_CONSTPOW)


def switching(ode: Ode) -> ca.SX:
    """A column with an entry between -2 and 2 or so for each switch that the states or time can reach."""
    moving, found = ca.vertcat(ode.states, ode.time), {}
    for node in nodes(ca.cse(ca.densify(ca.vertcat(ode.rate, ode.pacing))), *SWITCHES):
        operands = [node.dep(k) for k in range(node.n_dep()) if not node.dep(k).is_zero()]
        if ca.depends_on(node, moving):
            found[frozenset(operand.element_hash() for operand in operands)] = operator.sub(
                *[*operands, 0][:2]
            )
    if not found:
        return ca.SX(0, 1)
    switches = ca.vertcat(*found.values())
    return switches / ca.sqrt(squared_sizes(switches, moving) + 1e-300)


def squared_sizes(expressions: ca.SX, scaled: ca.SX | None = None) -> ca.SX:
    """s^2 for each entry of a column. The `scaled` symbols are taken to be of size 1 at least."""
    symbols = ca.symvar(expressions)
    function = ca.Function("sized", [ca.vertcat(ca.SX(0, 1), *symbols)], [ca.densify(expressions)])
    arguments = [(y, y**2 + float(scaled is not None and ca.depends_on(scaled, y))) for y in symbols]
    operations = Operations(lambda code: partial(_sized, code))
    (sized,) = replay(function, [arguments], lambda c: (ca.SX(c), ca.SX(c * c)), operations)
    return ca.vertcat(ca.SX(0, 1), *(square for _, square in sized))


def _sized(code: int, *operands: _Sized) -> _Sized:
    values, squares = zip(*operands, strict=True)
    value = applied(code, *values)
    if code in _SQUARED_SIZES:
        return value, _SQUARED_SIZES[code](*squares)
    if code == ca.OP_DIV:
        return value, squares[0] / values[1] ** 2
    return value, value**2 if code in _NO_CANCELLATION else 1 + value**2
