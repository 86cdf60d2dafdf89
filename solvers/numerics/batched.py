"""Expressions that are evaluated at many points at once."""

from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.graph import Operations, applied, replay

_WIDTH = 64
"""Points that each operation takes at once. That costs as much as `_FEW` points taken one by one."""
_FEW = 16
_WORTH_WIDENING = 1500
"""Points beyond the few of each call. Taking this many one by one costs about as much as widening."""
_ELEMENTWISE = Operations(lambda code: partial(applied, code))


class RowEvaluator:
    """Evaluates an SX function on any number of rows. An argument with one axis is shared by all rows.

    CasADi's interpreter spends most of its time choosing each operation, so a function that is much used is
    rebuilt with operations on whole columns. Its results stay the same to the last bit.
    """

    def __init__(self, function: ca.Function) -> None:
        self.function, self._points = function, 0
        self._mapped: dict[int, Evaluator] = {}

    @cached_property
    def _wide(self) -> tuple[Evaluator, list[Array], list[Array]]:
        f = self.function
        inputs = [ca.MX.sym("rows", _WIDTH, f.nnz_in(i)) for i in range(f.n_in())]
        entries = replay(f, [ca.horzsplit(given) for given in inputs], _column_of, _ELEMENTWISE)
        outputs = [ca.densify(ca.horzcat(ca.MX(_WIDTH, 0), *columns)) for columns in entries]
        evaluator = Evaluator(ca.Function(f.name(), inputs, outputs))

        def by_row(values: Array, rows: int, columns: int) -> Array:
            if columns == 1 or not values.size:
                return values.reshape(_WIDTH, rows * columns)
            return values.reshape(_WIDTH, columns, rows).swapaxes(1, 2)

        arguments = [by_row(values, *f.size_in(i)) for i, values in enumerate(evaluator.arguments)]
        return (
            evaluator,
            arguments,
            [by_row(values, *f.size_out(i)) for i, values in enumerate(evaluator.results)],
        )

    def _for(self, count: int) -> tuple[Evaluator, list[Array], list[Array]]:
        if count > _FEW and self._points > _WORTH_WIDENING:
            return self._wide
        batch = max(count, 1) if count <= _FEW else -(-count // 8) * 8
        if not (evaluator := self._mapped.get(batch)):
            evaluator = self._mapped[batch] = Evaluator(self.function, batch)
        return evaluator, evaluator.arguments, evaluator.results

    def __call__(self, *given: Any) -> list[Array]:
        """The first argument has a row for each point."""
        count = len(given[0])
        self._points += max(count - _FEW, 0)
        evaluator, buffers, found = self._for(min(count, _WIDTH))
        if count <= _WIDTH:
            for buffer, values in zip(buffers, given, strict=False):
                buffer[:count] = values
            evaluator.run()
            return [values[:count].copy() for values in found]
        results, varying = [np.empty((count, *values.shape[1:])) for values in found], []
        for buffer, values in zip(buffers, given, strict=False):
            if np.ndim(values) > 1:
                varying.append((buffer, values))
            else:
                buffer[:] = values
        for start in range(0, count, _WIDTH):
            rows, size = slice(start, start + _WIDTH), min(_WIDTH, count - start)
            for buffer, values in varying:
                buffer[:size] = values[rows]
            evaluator.run()
            for result, values in zip(results, found, strict=True):
                result[rows] = values[:size]
        return results


def _column_of(constant: float) -> ca.MX:
    return ca.MX(ca.Sparsity.dense(_WIDTH), constant)


class Batched(RowEvaluator):
    def __init__(self, name: str, inputs: list[ca.SX], outputs: list[ca.SX]) -> None:
        super().__init__(ca.Function(name, inputs, [ca.densify(output) for output in outputs], {"cse": True}))
