"""Powers and roots whose derivatives stay finite where their base is zero."""

from collections.abc import Sequence
from functools import partial

import casadi as ca

from solvers.numerics.graph import Operations, applied, nodes, replay

_POWERS = (ca.OP_POW, ca.OP_CONSTPOW, ca.OP_SQRT)
_TRACE = 1e-80
"""Its tenth root is only 1e-8, and its inverse can still be cubed."""


def off_zero(columns: Sequence[ca.SX]) -> list[ca.SX]:
    """The same columns with a trace added to each base. An infinite slope becomes a huge one, of its sign."""
    stacked = ca.densify(ca.vertcat(*columns))
    if next(nodes(stacked, *_POWERS), None) is None:
        return list(columns)

    def operation(code: int, first: ca.SX, *second: ca.SX) -> ca.SX:
        first = first + _TRACE if code in _POWERS else first
        return applied(code, first, *second)

    symbols = ca.symvar(stacked)
    function = ca.Function("powers", [ca.vertcat(*symbols)], [ca.densify(column) for column in columns])
    entries = replay(function, [symbols], ca.SX, Operations(lambda code: partial(operation, code)))
    return [ca.vertcat(ca.SX(0, 1), *column) for column in entries]
