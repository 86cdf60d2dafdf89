"""Quick numerical evaluation of CasADi functions, for inner loops."""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Array


class Evaluator:
    """Calls a function through fixed NumPy buffers, which skips CasADi's slow argument conversion.

    `evaluate(*arguments)` returns a new array for each result. Trailing arguments that are left out keep
    their last values (zero at first). Column vectors are flat. With `batch`, every argument and result
    gains a leading axis of that length, and arguments broadcast along it.

    The tightest loops write into `arguments`, call `run()` and read `results`, which the next call
    overwrites. An instance must not be shared between threads.
    """

    def __init__(self, function: ca.Function, batch: int | None = None) -> None:
        inputs = [function.sparsity_in(i) for i in range(function.n_in())]
        outputs = [function.sparsity_out(i) for i in range(function.n_out())]
        if not all(sparsity.is_dense() for sparsity in inputs + outputs):
            raise ValueError(f"Function '{function.name()}' has sparse arguments or results: densify them.")
        self.function = function if batch is None else function.map(batch)
        self._buffer, self.run = self.function.buffer()
        self.arguments = [self._attach("set_arg", i, s.shape, batch) for i, s in enumerate(inputs)]
        self.results = [self._attach("set_res", i, s.shape, batch) for i, s in enumerate(outputs)]

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        for buffer, value in zip(self.arguments, arguments, strict=False):
            buffer[...] = value
        self.run()
        return [result.copy() for result in self.results]

    def statistics(self) -> dict[str, Any]:
        """What a solver reports of its latest run."""
        return dict(self._buffer.stats())

    def _attach(self, setter: str, index: int, shape: tuple[int, int], batch: int | None) -> Array:
        rows, columns = shape
        leading = () if batch is None else (batch,)
        memory = np.zeros((batch or 1) * rows * columns)
        if memory.size:
            getattr(self._buffer, setter)(index, memory.data)
        if columns == 1 or not memory.size:
            return memory.reshape(*leading, rows * columns)
        return memory.reshape(*leading, columns, rows).swapaxes(-1, -2)  # CasADi stores by column
