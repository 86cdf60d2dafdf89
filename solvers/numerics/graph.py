"""Replays CasADi's expression graph in another arithmetic."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import casadi as ca

Value = TypeVar("Value")


class Operations(dict[int, Callable[..., Any]]):
    """A table for `replay` that makes the entry of any operation from its code."""

    def __init__(self, make: Callable[[int], Callable[..., Any]]) -> None:
        self._make = make

    def __missing__(self, code: int) -> Callable[..., Any]:
        return self._make(code)


def applied(code: int, *operands: Any) -> Any:
    """CasADi's operation with this code, on SX or on MX."""
    kind = ca.MX if isinstance(operands[0], ca.MX) else ca.SX
    return kind.unary(code, *operands) if len(operands) == 1 else kind.binary(code, *operands)


def replay(
    function: ca.Function,
    arguments: Sequence[Sequence[Value]],
    constant: Callable[[float], Value],
    operations: Mapping[int, Callable[..., Any]],
) -> list[list[Value]]:
    """The entries of each dense result of an SX function, computed by `operations` (keyed by ca.OP_*)."""
    work: dict[int, Value] = {}
    results: list[dict[int, Value]] = [{} for _ in range(function.n_out())]
    for k in range(function.n_instructions()):
        code = function.instruction_id(k)
        sources, target = function.instruction_input(k), function.instruction_output(k)
        if code == ca.OP_CONST:
            work[target[0]] = constant(function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            work[target[0]] = arguments[sources[0]][sources[1]]
        elif code == ca.OP_OUTPUT:
            results[target[0]][target[1]] = work[sources[0]]
        else:
            work[target[0]] = operations[code](*(work[source] for source in sources))
    return [[result[i] for i in range(len(result))] for result in results]


def nodes(expression: ca.SX, *codes: int) -> Iterator[ca.SX]:
    """Every subexpression whose operation is one of `codes`."""
    function = ca.Function("nodes", ca.symvar(expression), [expression])
    places = [k for k in range(function.n_instructions()) if function.instruction_id(k) in codes]
    if places:
        subexpressions = function.instructions_sx()
        yield from (subexpressions[k] for k in places)
