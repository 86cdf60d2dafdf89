"""Expressions that are evaluated at many points at once."""

from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.graph import Operations, applied, replay

_FEW = 12
_WIDE, _WIDER = 64, 256
"""Points that each operation takes at once. That costs as much as `_FEW` taken one by one, or twice that."""
_WORTH_WIDENING, _WORTH_WIDENING_AGAIN = 1500, 20_000
"""Points, in the calls that would have gained. By then they have lost about as much as widening costs."""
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
        self.function, self._points, self._points_of_many = function, 0, 0
        self._mapped: dict[int, _Buffers] = {}
        self._wide: dict[tuple[int, ...], _Buffers] = {}

    def __call__(self, *given: Any) -> list[Array]:
        """The first argument has a row for each point."""
        count = len(given[0])
        if count <= _FEW:
            evaluator, buffers, found = self._mapped.get(count) or self._one_by_one(count)
            for buffer, values in zip(buffers, given, strict=False):
                buffer[...] = values
            evaluator.run()
            return [values.copy() for values in found]
        varying = [isinstance(values, np.ndarray) and values.ndim > 1 for values in given]
        evaluator, buffers, found = self._for_many(count, varying)
        width = len(buffers[0])
        results, by_row = [np.empty((count, *values.shape[1:])) for values in found], []
        for buffer, values, varies in zip(buffers, given, varying, strict=False):
            if varies:
                by_row.append((buffer, values))
            else:
                buffer[...] = values
        for start in range(0, count, width):
            rows, size = slice(start, start + width), min(width, count - start)
            for buffer, values in by_row:
                buffer[:size] = values[rows]
            evaluator.run()
            for result, values in zip(results, found, strict=True):
                result[rows] = values[:size]
        return results

    def _for_many(self, count: int, varying: list[bool]) -> _Buffers:
        many = count > 2 * _WIDE
        self._points, self._points_of_many = self._points + count - _FEW, self._points_of_many + many * count
        if self._points <= _WORTH_WIDENING:
            batch = min(-(-count // 8) * 8, _WIDE // 2)
            return self._mapped.get(batch) or self._one_by_one(batch)
        width = _WIDER if many and self._points_of_many > _WORTH_WIDENING_AGAIN else _WIDE
        heights = tuple([width if varies else 1 for varies in varying])
        return self._wide.get(heights) or self._wide.setdefault(heights, _widened(self.function, heights))

    def _one_by_one(self, count: int) -> _Buffers:
        evaluator = Evaluator(self.function, max(count, 1))
        parts = ([values[:count] for values in part] for part in (evaluator.arguments, evaluator.results))
        return self._mapped.setdefault(count, _Buffers(evaluator, *parts))


def _widened(f: ca.Function, heights: tuple[int, ...]) -> _Buffers:
    """`heights` are the rows of each argument. Those that are left out have one, of zeros."""
    width, heights = heights[0], heights + (1,) * (f.n_in() - len(heights))

    def full(entry: ca.MX) -> ca.MX:
        return ca.densify(entry if entry.size1() == width else ca.repmat(entry, width, 1))

    columns = [ca.MX.sym("column", height, 1, f.nnz_in(i)) for i, height in enumerate(heights)]
    inputs = [ca.hcat([ca.MX(height, 0), *own]) for height, own in zip(heights, columns, strict=True)]
    outputs = [ca.hcat([ca.MX(width, 0), *map(full, own)]) for own in replay(f, columns, ca.MX, _ELEMENTWISE)]
    evaluator = Evaluator(ca.Function(f.name(), inputs, outputs))
    arguments = [_by_row(values, heights[i], *f.size_in(i)) for i, values in enumerate(evaluator.arguments)]
    results = [_by_row(values, width, *f.size_out(i)) for i, values in enumerate(evaluator.results)]
    return _Buffers(evaluator, arguments, results)


def _by_row(values: Array, count: int, rows: int, columns: int) -> Array:
    if columns == 1 or not values.size:
        return values.reshape(count, rows * columns)
    return values.reshape(count, columns, rows).swapaxes(1, 2)


class Batched(RowEvaluator):
    """`cse` merges equal terms. That costs 500 evaluations, and makes most functions a tenth quicker."""

    def __init__(self, name: str, inputs: list[ca.SX], outputs: list[ca.SX], cse: bool = False) -> None:
        super().__init__(ca.Function(name, inputs, [ca.densify(output) for output in outputs], {"cse": cse}))
