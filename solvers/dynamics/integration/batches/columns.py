"""A CasADi function, compiled to take many columns at once. Importing this module imports heyoka."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca
import heyoka as hy

from solvers.dynamics.integration.translation import OPERATIONS
from solvers.numerics.arrays import Array
from solvers.numerics.code_cache import compiled
from solvers.numerics.cores import meanwhile
from solvers.numerics.graph import replay

LARGEST_UNROLLED = 10_000
"""Operations. Past that, compiling takes seconds unless they are put in loops."""


class CompiledColumns:
    """A function of a vector that differs between columns, and of one that they share.

    It is compiled on another thread, so the caller gains by doing other work before the first use.
    """

    def __init__(self, function: ca.Function) -> None:
        self._code = meanwhile(partial(compiled, partial(_code, function), "columns", function.serialize()))

    def __call__(self, shared: Array, count: int) -> Callable[[Array], Array]:
        code = self._code.result()
        return partial(code, pars=shared[: code.nparams, None].repeat(count, axis=1))


def _code(function: ca.Function) -> Any:
    own = [hy.expression(f"y{i}") for i in range(function.nnz_in(0))]
    shared = [hy.par[i] for i in range(function.nnz_in(1))]
    (results,) = replay(function, [own, shared], hy.expression, OPERATIONS)
    compact = function.n_instructions() > LARGEST_UNROLLED
    # Optimising gains nothing on code without loops.
    return hy.cfunc(results, own, compact_mode=compact, opt_level=int(compact))
