"""A CasADi function, compiled to take many columns at once. Importing this module imports heyoka."""

import casadi as ca
import heyoka as hy

from solvers.dynamics.integration.translation import OPERATIONS
from solvers.numerics.arrays import Array
from solvers.numerics.code_cache import compiled
from solvers.numerics.graph import replay

LARGEST_UNROLLED = 10_000
"""Operations. Past that, compiling takes seconds unless they are put in loops."""


class CompiledColumns:
    """A function of a vector that differs between columns, and of one that they share."""

    def __init__(self, function: ca.Function) -> None:
        own = [hy.expression(f"y{i}") for i in range(function.nnz_in(0))]
        shared = [hy.par[i] for i in range(function.nnz_in(1))]
        (results,) = replay(function, [own, shared], hy.expression, OPERATIONS)
        compact = function.n_instructions() > LARGEST_UNROLLED
        self._function = compiled(hy.cfunc, results, own, compact_mode=compact, opt_level=1)

    def __call__(self, columns: Array, shared: Array) -> Array:
        return self._function(
            columns, pars=shared[: self._function.nparams, None].repeat(columns.shape[1], axis=1)
        )
