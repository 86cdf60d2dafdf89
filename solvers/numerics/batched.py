"""Expressions that are evaluated at many points at once."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import RowEvaluator


class Batched:
    """The first argument has a row for each point; the others have too, or are shared by all points."""

    def __init__(self, name: str, inputs: list[ca.SX], outputs: list[ca.SX]) -> None:
        self.function = ca.Function(name, inputs, [ca.densify(output) for output in outputs], {"cse": True})
        self._evaluate = RowEvaluator(self.function)

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        return self._evaluate(*(np.asarray(argument, dtype=float) for argument in arguments))
