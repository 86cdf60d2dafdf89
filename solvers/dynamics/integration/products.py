"""Equations rewritten for a Taylor method, in which a product or a ratio of two series is what costs."""

from collections.abc import Callable

import casadi as ca

from solvers.numerics.graph import Operations, applied, replay


def with_fewer_products(rate: ca.SX, varying: ca.SX) -> ca.SX:
    """Each (c / d) * x with a constant c as c * (x / d), which halves the cost of its Taylor series."""

    def product(a: ca.SX, b: ca.SX) -> ca.SX:
        for ratio, other in ((a, b), (b, a)):
            if ratio.is_op(ca.OP_DIV) and not ca.depends_on(ratio.dep(0), varying):
                return ratio.dep(0) * (other / ratio.dep(1))
        return a * b

    def operation(code: int) -> Callable[..., ca.SX]:
        if code == ca.OP_MUL:
            return product
        return lambda *operands: applied(code, *operands)

    symbols = ca.vertcat(ca.SX(0, 1), *ca.symvar(rate))
    function = ca.Function("rate", [symbols], [ca.densify(rate)])
    return ca.vertcat(ca.SX(0, 1), *replay(function, [symbols.elements()], ca.SX, Operations(operation))[0])
