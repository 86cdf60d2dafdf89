"""IPOPT for a programme of like stages, each tied to the last variables of the one before.

    minimise   sum of cost(v_k, p_k)   where   rows(end of v_(k-1), v_k, p_k) lie within their bounds

Its parameters are what the first stage follows, those that all stages share, and then each stage's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Indices

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "acceptable_tol": 1e-6,
    "acceptable_iter": 8,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 2,  # AMF: twice as fast as the default on large webs, and free of METIS
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "bound_mult_init_method": "mu-based",
    # Where discounting flattens the cost, a long step can wreck the rows. This bounds how far they may stray.
    "theta_max_fact": 2.0,
}


@dataclass(frozen=True)
class Setting:
    """How IPOPT starts and when it stops."""

    barrier: float
    tolerance: float
    iterations: int


class Block:
    """One stage. `inputs` are (previous, variables, own parameters, shared ones). It is linear in the
    first."""

    def __init__(self, inputs: list[ca.SX], cost: ca.SX, rows: ca.SX) -> None:
        previous, variables = inputs[:2]
        self.sizes, self.height = [symbols.numel() for symbols in inputs], rows.numel()
        weight, multipliers = ca.SX.sym("weight"), ca.SX.sym("multipliers", rows.numel())
        jacobian = ca.jacobian(rows, ca.vertcat(previous, variables))
        hessian = ca.triu(ca.hessian(weight * cost + ca.dot(multipliers, rows), variables)[0])
        self.jacobian_sparsity, self.hessian_sparsity = jacobian.sparsity(), hessian.sparsity()
        cost, rows, shared = ca.densify(cost), ca.densify(rows), {"cse": True}
        self.cost = ca.Function("cost", inputs, [cost])
        self.rows = ca.Function("rows", inputs, [rows])
        self.gradient = ca.Function("gradient", inputs, [cost, ca.densify(ca.gradient(cost, variables))])
        self.jacobian = ca.Function("jacobian", inputs, [rows, ca.vec(jacobian.nz[:])], shared)
        self.hessian = ca.Function("hessian", [*inputs, weight, multipliers], [ca.vec(hessian.nz[:])], shared)


def staged_solver(
    stage: Block, last: Block | None, count: int, ties: Sequence[int], setting: Setting
) -> ca.Function:
    """`last` is added to the last stage. After its rows come v_k[i] - v_(k-1)[i] for each i in `ties`."""
    n, width, own, shared = stage.sizes
    x, p = ca.MX.sym("x", width * count), ca.MX.sym("p", n + shared + own * count)
    variables = ca.reshape(x, width, count)
    columns = [ca.horzcat(p[:n], variables[-n:, :-1]), variables, ca.reshape(p[n + shared :], own, count)]
    tie = (np.arange(count - 1)[:, None] * width + np.array(ties, dtype=int)).ravel()
    differences = x[(tie + width).tolist()] - x[tie.tolist()] if tie.size else ca.MX(0, 1)
    height = stage.height * count + (last.height if last else 0) + tie.size
    weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", height)

    parts, top = [], 0
    for block, first in ((stage, 0), (last, count - 1)) if last else ((stage, 0),):
        inputs = [*(column[:, first:] for column in columns), p[n : n + shared]]
        prices = ca.reshape(
            multipliers[top : top + block.height * (count - first)], block.height, count - first
        )
        parts.append(_laid_out(block, inputs, weight, prices, top, first))
        top += block.height * (count - first)
    costs, rows, gradient_costs, gradients, jacobian_rows, jacobians, hessians = zip(*parts, strict=True)
    tied = (
        np.tile(top + np.arange(tie.size), 2),
        np.append(tie, tie + width),
        np.repeat([-1.0, 1.0], tie.size),
    )
    jacobian = _sparse((height, x.numel()), [*jacobians, tied])
    hessian = sum(
        (_sparse((x.numel(), x.numel()), [part]) for part in hessians[1:]),
        _sparse((x.numel(), x.numel()), hessians[:1]),
    )

    push = min(1e-2, 10 * setting.barrier)
    ipopt = {"mu_init": setting.barrier, "bound_push": push, "bound_frac": push}
    ipopt |= {"tol": setting.tolerance, "max_iter": setting.iterations}
    options = {
        "grad_f": ca.Function("nlp_grad_f", [x, p], [sum(gradient_costs), sum(gradients)]),
        "jac_g": ca.Function("nlp_jac_g", [x, p], [ca.vertcat(*jacobian_rows, differences), jacobian]),
        "hess_lag": ca.Function("nlp_hess_l", [x, p, weight, multipliers], [hessian]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "ipopt": _OPTIONS | ipopt,
    }
    problem = {"x": x, "p": p, "f": sum(costs), "g": ca.vertcat(*rows, differences)}
    return ca.nlpsol("staged", "ipopt", problem, options)


_Entries = tuple[Indices, Indices, ca.MX]
"""The rows, columns and values of a sparse matrix."""


def _laid_out(
    block: Block, inputs: list[ca.MX], weight: ca.MX, multipliers: ca.MX, top: int, first: int
) -> tuple[ca.MX, ca.MX, ca.MX, ca.MX, ca.MX, _Entries, _Entries]:
    """The block's functions at every stage from `first` on, with its rows starting at `top`."""
    (n, width, _, _), count = block.sizes, inputs[1].shape[1]

    def mapped(function: ca.Function, *more: ca.MX) -> list[ca.MX]:
        repeated = [False, False, False, True, True, False][: function.n_in()]
        return [ca.vec(out) for out in function.map(count, repeated, []).call([*inputs, *more])]

    def along_diagonal(sparsity: ca.Sparsity, step: int, row: int, column: int) -> tuple[Indices, Indices]:
        rows, columns = (np.array(indices, dtype=int) for indices in sparsity.get_triplet())
        shifts = np.arange(count)[:, None]
        return (row + rows + shifts * step).ravel(), (column + columns + shifts * width).ravel()

    costs, gradient = mapped(block.gradient)
    rows, slopes = mapped(block.jacobian)
    (curvatures,) = mapped(block.hessian, weight, multipliers)
    left = first * width
    return (
        ca.sum1(mapped(block.cost)[0]),
        mapped(block.rows)[0],
        ca.sum1(costs),
        ca.vertcat(ca.MX.zeros(left), gradient),
        rows,
        (*along_diagonal(block.jacobian_sparsity, block.height, top, left - n), slopes),
        (*along_diagonal(block.hessian_sparsity, width, left, left), curvatures),
    )


def _sparse(shape: tuple[int, int], parts: Sequence[_Entries]) -> ca.MX:
    """Entries in negative columns belong to what the first stage follows, and are dropped."""
    rows, columns = (np.concatenate([part[axis] for part in parts]) for axis in range(2))
    order = np.lexsort((rows, columns))
    order = order[columns[order] >= 0]
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    sparsity = ca.Sparsity(*shape, starts.tolist(), rows[order].tolist())
    entries = ca.vertcat(*(part[2] for part in parts))
    return ca.sparsity_cast(entries[order.tolist()], sparsity) if order.size else ca.MX(sparsity)
