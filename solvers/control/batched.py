"""Evaluate a CasADi function at any number of points."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.models.evaluation import Evaluator
from solvers.models.model import Array

_BATCHES = (64, 8, 1)


class Batched:
    """The first argument has a row for each point; the others have too, or are shared by all points."""

    def __init__(self, name: str, inputs: list[ca.SX], outputs: list[ca.SX]) -> None:
        self.function = ca.Function(name, inputs, [ca.densify(ca.SX(o)) for o in outputs], {"cse": True})
        self._evaluators = [Evaluator(self.function, batch) for batch in _BATCHES]

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        """Each result has the shape (points, rows, columns), or (points, rows) for a column vector."""
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        count, done = len(arrays[0]), 0
        results = [np.empty((count, *result.shape[1:])) for result in self._evaluators[0].results]
        for batch, evaluator in zip(_BATCHES, self._evaluators, strict=True):
            while count - done >= batch:
                rows = slice(done, done + batch)
                for buffer, array in zip(evaluator.arguments, arrays, strict=True):
                    buffer[...] = array[rows] if array.ndim == 2 else array
                evaluator.run()
                for result, buffer in zip(results, evaluator.results, strict=True):
                    result[rows] = buffer
                done += batch
        return results
