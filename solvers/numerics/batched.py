"""Expressions that are evaluated at many points at once."""

from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.graph import Operations, applied, replay

_WIDTH = 64
"""Points that each operation takes at once. That costs as much as `_FEW` points taken one by one."""
_FEW = 12
_WORTH_WIDENING = 1500
"""Points beyond the few of each call. Taking this many one by one costs about as much as widening."""
_ELEMENTWISE = Operations(lambda code: partial(applied, code))


class _Buffers(NamedTuple):
    """Each array has a row for each point, unless the points share it."""

    evaluator: Evaluator
    arguments: list[Array]
    results: list[Array]


class RowEvaluator:
    """Evaluates an SX function on any number of rows. All but arrays of rows are shared by the rows.

    CasADi's interpreter spends most of its time choosing each operation, so a function that is much used is
    rebuilt with operations on whole columns. Its results stay the same to the last bit.
    """

    def __init__(self, function: ca.Function) -> None:
        self.function, self._points = function, 0
        self._mapped: dict[int, _Buffers] = {}
        self._wide: dict[tuple[bool, ...], _Buffers] = {}

    def __call__(self, *given: Any) -> list[Array]:
        """The first argument has a row for each point."""
        count = len(given[0])
        if count <= _FEW:
            evaluator, buffers, found = self._mapped.get(count) or self._one_by_one(count)
            for buffer, values in zip(buffers, given, strict=False):
                buffer[...] = values
            evaluator.run()
            return [values.copy() for values in found]
        self._points += count - _FEW
        varying = tuple([isinstance(values, np.ndarray) and values.ndim > 1 for values in given])
        if self._points > _WORTH_WIDENING:
            evaluator, buffers, found = self._wide.get(varying) or self._widened(varying)
        else:
            batch = min(-(-count // 8) * 8, _WIDTH)
            evaluator, buffers, found = self._mapped.get(batch) or self._one_by_one(batch)
        results, by_row = [np.empty((count, *values.shape[1:])) for values in found], []
        for buffer, values, varies in zip(buffers, given, varying, strict=False):
            if varies:
                by_row.append((buffer, values))
            else:
                buffer[...] = values
        for start in range(0, count, _WIDTH):
            rows, size = slice(start, start + _WIDTH), min(_WIDTH, count - start)
            for buffer, values in by_row:
                buffer[:size] = values[rows]
            evaluator.run()
            for result, values in zip(results, found, strict=True):
                result[rows] = values[:size]
        return results

    def _one_by_one(self, count: int) -> _Buffers:
        evaluator = Evaluator(self.function, max(count, 1))
        parts = ([values[:count] for values in part] for part in (evaluator.arguments, evaluator.results))
        return self._mapped.setdefault(count, _Buffers(evaluator, *parts))

    def _widened(self, varying: tuple[bool, ...]) -> _Buffers:
        f = self.function
        heights = [_WIDTH if i < len(varying) and varying[i] else 1 for i in range(f.n_in())]
        columns = [ca.MX.sym("column", height, 1, f.nnz_in(i)) for i, height in enumerate(heights)]
        entries = replay(f, columns, ca.MX, _ELEMENTWISE)
        inputs = [ca.hcat([ca.MX(height, 0), *own]) for height, own in zip(heights, columns, strict=True)]
        outputs = [ca.hcat([ca.MX(_WIDTH, 0), *map(_full_column, own)]) for own in entries]
        evaluator = Evaluator(ca.Function(f.name(), inputs, outputs))
        arguments = [_by_row(v, heights[i], *f.size_in(i)) for i, v in enumerate(evaluator.arguments)]
        results = [_by_row(v, _WIDTH, *f.size_out(i)) for i, v in enumerate(evaluator.results)]
        return self._wide.setdefault(varying, _Buffers(evaluator, arguments, results))


def _full_column(entry: ca.MX) -> ca.MX:
    return ca.densify(entry if entry.size1() == _WIDTH else ca.repmat(entry, _WIDTH, 1))


def _by_row(values: Array, count: int, rows: int, columns: int) -> Array:
    if columns == 1 or not values.size:
        return values.reshape(count, rows * columns)
    return values.reshape(count, columns, rows).swapaxes(1, 2)


class Batched(RowEvaluator):
    """`cse` merges equal terms. That costs 500 evaluations, and makes most functions a tenth quicker."""

    def __init__(self, name: str, inputs: list[ca.SX], outputs: list[ca.SX], cse: bool = False) -> None:
        super().__init__(ca.Function(name, inputs, [ca.densify(output) for output in outputs], {"cse": cse}))
