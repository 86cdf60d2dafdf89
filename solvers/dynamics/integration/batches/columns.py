"""A CasADi function evaluated for many columns of arguments.

With nothing to compile, there are two ways. NumPy takes a microsecond for each operation and little for each
column, and CasADi's interpreter is the reverse.
"""

import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from solvers.dynamics.integration import has_heyoka
from solvers.numerics.arrays import Array
from solvers.numerics.batched import RowEvaluator

FEW_COLUMNS = 256
"""Up to here CasADi is the quicker."""

_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_TWICE: lambda a: a + a,
    ca.OP_SQ: lambda a: a * a,
    ca.OP_INV: lambda a: 1.0 / a,
    ca.OP_SQRT: np.sqrt,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TANH: np.tanh,
    ca.OP_FABS: np.abs,
    ca.OP_FMIN: np.fmin,
    ca.OP_FMAX: np.fmax,
}


class Columns:
    """`function` takes a vector that differs between columns and one that they share, and gives one."""

    def __init__(self, function: ca.Function) -> None:
        self._function, self._few = function, RowEvaluator(function)
        self._program = [
            (code, *self._operands(k, code))
            for k, code in enumerate(map(function.instruction_id, range(function.n_instructions())))
        ]

    def __call__(self, columns: Array, shared: Array) -> Array:
        if columns.shape[1] <= FEW_COLUMNS:
            return self._few(columns.T, shared)[0].T
        results = np.empty((self._function.nnz_out(0), columns.shape[1]))
        work: list[Any] = [None] * self._function.sz_w()
        for code, target, a, b in self._program:
            if operation := _OPERATIONS.get(code):
                work[target] = operation(work[a]) if b is None else operation(work[a], work[b])
            elif code == ca.OP_OUTPUT:
                results[target] = work[a]
            else:
                work[target] = a if code == ca.OP_CONST else (columns, shared)[a][b]
        return results

    def _operands(self, k: int, code: int) -> tuple[int, Any, Any]:
        function = self._function
        target, sources = function.instruction_output(k)[-1], function.instruction_input(k)
        if code == ca.OP_CONST:
            return target, np.float64(function.instruction_constant(k)), None
        return target, sources[0], sources[1] if len(sources) > 1 else None


def columns_of(function: ca.Function, compiled: bool) -> Callable[[Array, Array], Array]:
    if compiled and has_heyoka():
        from solvers.dynamics.integration.batches.taylor import CompiledColumns

        return CompiledColumns(function)
    return Columns(function)
