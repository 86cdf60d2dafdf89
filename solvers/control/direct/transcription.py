"""The nonlinear programme of Radau collocation, with effort constant on each interval.

Variables, interval by interval:   u (fleets), then w at each of the three stages (stocks each)
Constraints:                       the defects of each interval, then u[k] - u[k-1] if efforts can be tied
Parameters:                        start, salvage, terminal floors, theta, then (t, h, end weight) by interval

Derivatives are taken once, for one interval, and laid side by side. A programme of any length then takes
milliseconds to build, so the mesh can change freely.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import casadi as ca
import numpy as np

from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.numerics.arrays import Indices
from solvers.numerics.polynomials import RADAU

Goal = Literal["value", "floors"]
"""Maximise the present value, or minimise the shortfall below the floors."""

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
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
}


@dataclass(frozen=True)
class Setting:
    """How IPOPT starts and when it stops."""

    barrier: float
    tolerance: float
    iterations: int
    straying: float = 1e4
    """How far the defects may grow on the way: this times the larger of 1 and those of the guess."""


@dataclass(frozen=True)
class _Interval:
    """Functions of (previous w, variables, (t, h, end weight), shared parameters)."""

    cost: ca.Function
    defects: ca.Function
    gradient: ca.Function
    jacobian: ca.Function
    hessian: ca.Function
    jacobian_sparsity: ca.Sparsity
    hessian_sparsity: ca.Sparsity


def _shortfall(x: ca.SX, floors: ca.SX) -> ca.SX:
    return ca.sumsqr(ca.if_else(floors > 0, ca.fmax(0, 1 - x / floors), ca.fmin(0, x)))


@lru_cache(maxsize=8)
def _interval(system: Hamiltonian, goal: Goal) -> _Interval:
    n = system.stocks
    previous, u, w = ca.SX.sym("previous", n), ca.SX.sym("u", system.fleets), ca.SX.sym("w", n, RADAU.degree)
    t, h, end_weight = ca.SX.sym("t"), ca.SX.sym("h"), ca.SX.sym("end_weight")
    salvage, terminal_floors = ca.SX.sym("salvage", n), ca.SX.sym("terminal_floors", n)
    stocks = ca.Function("stocks", [system.w], [system.x_of_w])
    slopes = ca.mtimes(ca.horzcat(previous, w), RADAU.slopes(RADAU.stages).T)
    cost, rows = ca.SX(0), []
    for i, (stage, weight) in enumerate(zip(RADAU.stages, RADAU.weights, strict=True)):
        rate, rent = system.dynamics.function(w[:, i], u, t + stage * h, system.theta)
        # Dividing by 1 + h keeps long intervals from dominating the measure of infeasibility.
        rows.append((slopes[:, i] - h * rate) / (1 + h))
        if goal == "value":
            cost -= weight * h * ca.exp(-system.delta * (t + stage * h)) * rent
        else:
            cost += weight * _shortfall(stocks(w[:, i]), system.floors) / 10
    if goal == "value":
        cost -= end_weight * ca.exp(-system.delta * (t + h)) * ca.dot(salvage, stocks(w[:, -1]))
    else:
        cost += end_weight * _shortfall(stocks(w[:, -1]), terminal_floors)

    variables, defects = ca.vertcat(u, ca.vec(w)), ca.vertcat(*rows)
    inputs = [
        previous,
        variables,
        ca.vertcat(t, h, end_weight),
        ca.vertcat(salvage, terminal_floors, system.theta),
    ]
    cost_weight, multipliers = ca.SX.sym("cost_weight"), ca.SX.sym("multipliers", defects.numel())
    jacobian = ca.jacobian(defects, ca.vertcat(previous, variables))
    hessian = ca.triu(ca.hessian(cost_weight * cost + ca.dot(multipliers, defects), variables)[0])
    return _Interval(
        ca.Function("cost", inputs, [ca.densify(cost)]),
        ca.Function("defects", inputs, [ca.densify(defects)]),
        ca.Function("gradient", inputs, [ca.densify(cost), ca.densify(ca.gradient(cost, variables))]),
        ca.Function("jacobian", inputs, [ca.densify(defects), ca.vec(jacobian.nz[:])], {"cse": True}),
        ca.Function("hessian", [*inputs, cost_weight, multipliers], [ca.vec(hessian.nz[:])], {"cse": True}),
        jacobian.sparsity(),
        hessian.sparsity(),
    )


def _along_diagonal(
    block: ca.Sparsity, count: int, row_step: int, column_step: int
) -> tuple[Indices, Indices]:
    rows, columns = (np.array(indices, dtype=int) for indices in block.get_triplet())
    shifts = np.arange(count)[:, None]
    return (rows + shifts * row_step).ravel(), (columns + shifts * column_step).ravel()


def _sparse(shape: tuple[int, int], rows: Indices, columns: Indices, entries: ca.MX) -> ca.MX:
    """Entries in negative columns belong to the fixed start, and are dropped."""
    order = np.lexsort((rows, columns))
    order = order[columns[order] >= 0]
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    sparsity = ca.Sparsity(*shape, starts.tolist(), rows[order].tolist())
    return ca.sparsity_cast(entries[order.tolist()], sparsity) if order.size else ca.MX(sparsity)


@lru_cache(maxsize=24)
def programme(system: Hamiltonian, goal: Goal, intervals: int, tied: bool, setting: Setting) -> ca.Function:
    n, m, block = system.stocks, system.fleets, _interval(system, goal)
    width, height = m + RADAU.degree * n, RADAU.degree * n
    shared = 2 * n + system.theta.numel()
    x, p = ca.MX.sym("x", width * intervals), ca.MX.sym("p", n + shared + 3 * intervals)
    variables = ca.reshape(x, width, intervals)
    previous = ca.horzcat(p[:n], variables[-n:, :-1])
    inputs = [previous, variables, ca.reshape(p[n + shared :], 3, intervals), p[n : n + shared]]
    ties = ca.vec(variables[:m, 1:] - variables[:m, :-1]) if tied else ca.MX(0, 1)

    def mapped(function: ca.Function, *more: ca.MX) -> list[ca.MX]:
        repeated = [False, False, False, True, *(argument.is_scalar() for argument in more)]
        return [ca.vec(out) for out in function.map(intervals, repeated, []).call([*inputs, *more])]

    cost = ca.sum1(mapped(block.cost)[0])
    constraints = ca.vertcat(mapped(block.defects)[0], ties)
    costs, gradient = mapped(block.gradient)

    defects, entries = mapped(block.jacobian)
    rows, columns = _along_diagonal(block.jacobian_sparsity, intervals, height, width)
    tie = np.arange(ties.numel())
    earlier = tie // m * width + tie % m
    rows = np.concatenate([rows, np.tile(height * intervals + tie, 2)])
    columns = np.concatenate([columns - n, earlier, earlier + width])
    entries = ca.vertcat(entries, -ca.DM.ones(tie.size), ca.DM.ones(tie.size))
    jacobian = _sparse((constraints.numel(), x.numel()), rows, columns, entries)

    cost_weight, multipliers = ca.MX.sym("cost_weight"), ca.MX.sym("multipliers", constraints.numel())
    (entries,) = mapped(
        block.hessian, cost_weight, ca.reshape(multipliers[: height * intervals], height, intervals)
    )
    hessian = _sparse(
        (x.numel(), x.numel()), *_along_diagonal(block.hessian_sparsity, intervals, width, width), entries
    )

    push = min(1e-2, 10 * setting.barrier)
    ipopt = {"mu_init": setting.barrier, "bound_push": push, "bound_frac": push}
    ipopt |= {"tol": setting.tolerance, "max_iter": setting.iterations, "theta_max_fact": setting.straying}
    options = {
        "grad_f": ca.Function("nlp_grad_f", [x, p], [ca.sum1(costs), gradient]),
        "jac_g": ca.Function("nlp_jac_g", [x, p], [ca.vertcat(defects, ties), jacobian]),
        "hess_lag": ca.Function("nlp_hess_l", [x, p, cost_weight, multipliers], [hessian]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "ipopt": _OPTIONS | ipopt,
    }
    return ca.nlpsol("collocation", "ipopt", {"x": x, "p": p, "f": cost, "g": constraints}, options)
