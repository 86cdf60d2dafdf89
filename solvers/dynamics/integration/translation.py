"""CasADi's expression graph as heyoka's equations. Importing this module imports heyoka."""

import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import heyoka as hy

from solvers.dynamics.integration.ode import Ode
from solvers.numerics.graph import nodes, replay

# heyoka logs to standard output, starts a thread a core, and caches code without a practical bound.
hy.set_logger_level_critical()
hy.set_nthreads(1)
hy.llvm_state.set_memcache_limit(16 * 2**20)
if hasattr(hy.llvm_state, "set_diskcache_enabled"):
    hy.llvm_state.set_diskcache_enabled(False)

_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_TWICE: lambda a: 2.0 * a,
    ca.OP_SQ: lambda a: a**2.0,
    ca.OP_INV: lambda a: 1.0 / a,
    ca.OP_SQRT: hy.sqrt,
    ca.OP_EXP: hy.exp,
    ca.OP_EXPM1: hy.expm1,
    ca.OP_LOG: hy.log,
    ca.OP_LOG1P: hy.log1p,
    ca.OP_SIN: hy.sin,
    ca.OP_COS: hy.cos,
    ca.OP_TANH: hy.tanh,
}


def is_smooth(ode: Ode) -> bool:
    """Whether a Taylor method suits. It would run straight through a kink such as sqrt(x^2)."""
    known = {*_OPERATIONS, ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT}
    function = ode.function
    if any(function.instruction_id(k) not in known for k in range(function.n_instructions())):
        return False
    return not any(root.dep(0).is_op(ca.OP_SQ) for root in nodes(ode.rate, ca.OP_SQRT, ca.OP_CONSTPOW))


def translate(ode: Ode) -> list[tuple[Any, Any]]:
    """(variable, rate) for each state and then each pacing rate. Input i is `hy.par[i]`.

    heyoka sizes its parameters by the last one that is used, which may be fewer than the inputs.
    """
    variables = [hy.expression(f"y{i}") for i in range(ode.states.numel() + ode.pacing.numel())]
    inputs = [hy.par[i] for i in range(ode.inputs.numel())]
    rate, pacing = replay(ode.function, [variables, inputs, [hy.time]], hy.expression, _OPERATIONS)
    return list(zip(variables, rate + pacing, strict=True))
