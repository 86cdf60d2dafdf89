"""CasADi's expression graph as heyoka's equations. Importing this module imports heyoka.

A Taylor series cannot see a kink. min, max and abs therefore take the formula that holds at the start of a
step, and an event ends the step just past the switch, from where the next step takes the other formula.
"""

import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import heyoka as hy

from solvers.dynamics.integration.ode import Ode
from solvers.dynamics.integration.switches import switching
from solvers.numerics.graph import nodes, replay

# heyoka logs to standard output, starts a thread a core, and caches code without a practical bound.
hy.set_logger_level_critical()
hy.set_nthreads(1)
hy.llvm_state.set_memcache_limit(2 * 2**20)
if hasattr(hy.llvm_state, "set_diskcache_enabled"):
    hy.llvm_state.set_diskcache_enabled(False)  # `code_cache` takes its place.

OVERSHOOT = 1e4
"""How far past a switch a step ends, in tolerances, to be sure of the side. The error is its square."""
_PACES_A_PACER = 4
"""Each pacer costs as much as a stock. With more to one, their sum would shorten ordinary steps."""

_ZERO = hy.expression(0.0)
OPERATIONS: dict[int, Callable[..., Any]] = {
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
    ca.OP_FMIN: lambda a, b: hy.select(hy.lt(a, b), a, b),
    ca.OP_FMAX: lambda a, b: hy.select(hy.lt(a, b), b, a),
    ca.OP_FABS: lambda a: hy.select(hy.lt(a, _ZERO), -a, a),
    ca.OP_SIGN: lambda a: hy.lt(_ZERO, a) - hy.lt(a, _ZERO),
    ca.OP_LT: hy.lt,
    ca.OP_LE: hy.lte,
    ca.OP_EQ: hy.eq,
    ca.OP_NE: hy.neq,
    ca.OP_NOT: lambda a: hy.eq(a, _ZERO),
    ca.OP_IF_ELSE_ZERO: lambda condition, a: hy.select(condition, a, _ZERO),
}


def is_translatable(ode: Ode) -> bool:
    """Whether a Taylor method suits, given `kink_events`. None would see the kink in sqrt(x^2)."""
    known = {*OPERATIONS, ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT}
    function = ode.function
    if any(function.instruction_id(k) not in known for k in range(function.n_instructions())):
        return False
    return not any(root.dep(0).is_op(ca.OP_SQ) for root in nodes(ode.rate, ca.OP_SQRT, ca.OP_CONSTPOW))


def translate(ode: Ode) -> list[tuple[Any, Any]]:
    """(variable, rate) for each state, and then for the pacers of `pacing`, which start at 0.

    Input i is `hy.par[i]`. heyoka sizes its parameters by the last one that is used, which may be fewer.
    """
    variables, *_ = arguments = _arguments(ode)
    rates = [ode.rate, ca.jtimes(ode.pacing, ode.states, ode.rate) if ode.pacing.numel() else ode.pacing]
    function = ca.Function("rates", [ode.states, ode.inputs, ode.time], list(map(ca.densify, rates)))
    rate, paces = replay(function, arguments, hy.expression, OPERATIONS)
    groups = (paces[first : first + _PACES_A_PACER] for first in range(0, len(paces), _PACES_A_PACER))
    return [*zip(variables, rate, strict=True), *(_pacer(f"z{k}", group) for k, group in enumerate(groups))]


def _pacer(name: str, paces: list[Any]) -> tuple[Any, Any]:
    """z' = ±p (1 + z), where p sums the |paces|. Its series is an exponential's, which holds the step to 1/p.

    The sign is chosen as each step starts, to lead z back to 0: a large state would loosen the tolerance.
    """
    z, pace = hy.expression(name), hy.sum([OPERATIONS[ca.OP_FABS](pace) for pace in paces])
    return z, hy.select(hy.lt(z, _ZERO), pace, -pace) * (1.0 + z)


def kink_events(ode: Ode, tolerance: float) -> list[Any]:
    """The `t_events` of an integrator of `translate(ode)`. They end a step, and never a run."""
    function = ca.Function("switching", [ode.states, ode.inputs, ode.time], [switching(ode)])
    (switches,) = replay(function, _arguments(ode), hy.expression, OPERATIONS)
    return [
        hy.t_event(
            side * switch - OVERSHOOT * tolerance, callback=_go_on, direction=hy.event_direction.positive
        )
        for switch in switches
        for side in (1.0, -1.0)
    ]


def _go_on(*_: Any) -> bool:
    return True


def _arguments(ode: Ode) -> list[list[Any]]:
    variables = [hy.expression(f"y{i}") for i in range(ode.size)]
    return [variables, [hy.par[i] for i in range(ode.inputs.numel())], [hy.time]]
