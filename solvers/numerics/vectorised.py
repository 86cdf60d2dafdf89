"""Expressions that are evaluated at hundreds or thousands of points, with one column a point."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator

FEWEST_FOR_NUMPY = 400
"""With fewer points, the cost of each call to NumPy outweighs its speed."""
_BATCH_MULTIPLE = 4
_UFUNCS: dict[int, Callable[..., Array]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_TWICE: lambda a: 2 * a,
    ca.OP_SQ: np.square,
    ca.OP_INV: np.reciprocal,
    ca.OP_SQRT: np.sqrt,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TANH: np.tanh,
}
_Instruction = tuple[int, list[int], list[int], float]


class Vectorised:
    """Arguments and results are (entry, point), with matrices flattened by row. One column serves all points.

    Few points go through CasADi's interpreter, and many through NumPy, one operation at a time.
    """

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        given, wanted = ([ca.vec(ca.densify(part).T) for part in parts] for parts in (inputs, outputs))
        self._function = ca.Function("f", [ca.vertcat(*given)], [ca.vertcat(*wanted)], {"cse": True})
        self._inputs, self._outputs = (
            [slice(*ends) for ends in pairwise(accumulate((part.numel() for part in parts), initial=0))]
            for parts in (given, wanted)
        )
        self._evaluators: dict[int, Evaluator] = {}

    def __call__(self, *arguments: Array) -> list[Array]:
        count = arguments[0].shape[1]
        if count >= FEWEST_FOR_NUMPY and self._instructions is not None:
            results = self._by_numpy(self._instructions, [row for part in arguments for row in part], count)
        else:
            results = self._by_casadi(arguments, count)
        return [results[entries] for entries in self._outputs]

    def _by_casadi(self, arguments: Sequence[Array], count: int) -> Array:
        batch = max(-(-count // _BATCH_MULTIPLE) * _BATCH_MULTIPLE, 1) if count > 1 else 1
        evaluator = self._evaluators.get(batch) or Evaluator(self._function, batch)
        if count < FEWEST_FOR_NUMPY:
            self._evaluators[batch] = evaluator
        for entries, values in zip(self._inputs, arguments, strict=True):
            evaluator.arguments[0][:count, entries] = values.T
        evaluator.run()
        return evaluator.results[0][:count].T.copy()

    def _by_numpy(self, instructions: list[_Instruction], entries: list[Array], count: int) -> Array:
        work: dict[int, Array | np.float64] = {}
        results = np.empty((self._outputs[-1].stop, count))
        for code, sources, targets, constant in instructions:
            if code == ca.OP_CONST:
                work[targets[0]] = np.float64(constant)
            elif code == ca.OP_INPUT:
                work[targets[0]] = entries[sources[1]]
            elif code == ca.OP_OUTPUT:
                results[targets[1]] = work[sources[0]]
            else:
                work[targets[0]] = _UFUNCS[code](*[work[source] for source in sources])
        return results

    @cached_property
    def _instructions(self) -> list[_Instruction] | None:
        """None if there is an operation that the table lacks."""
        f = self._function
        codes = [f.instruction_id(k) for k in range(f.n_instructions())]
        if set(codes) - {*_UFUNCS, ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT}:
            return None
        return [
            (code, f.instruction_input(k), f.instruction_output(k), f.instruction_constant(k))
            for k, code in enumerate(codes)
        ]
