"""Exact equilibria of the faces on which per-capita growth is linear: intercept + slopes @ x = 0.

These are the equations of Lotka and Volterra. A regular matrix gives one solution, which is an equilibrium
if it is positive, and a singular one gives none or a continuum (Hofbauer and Sigmund 1998).
"""

from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from solvers.dynamics.equilibria.point import EmptyFace, Root
from solvers.dynamics.faces import VectorField
from solvers.dynamics.magnitudes import turnover
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.tolerances import RANK, ROOT_PRECISION, ROUNDING

SOLUTION_NOISE = 10 * ROUNDING
"""A stock below this share of the terms that make it up is zero: the face's solution lies on its edge."""
FLAT_RANK = 10 * RANK
"""Looser than the test that called a face singular, so that its flat is never empty."""


class LinearGrowth(NamedTuple):
    intercept: Array
    slopes: Array
    gross_intercept: Array


@lru_cache(maxsize=512)
def _coefficients(fishery: Fishery, present: tuple[bool, ...]) -> Evaluator | None:
    """None unless every rate on the face is its own stock times a linear function, whatever the numbers."""
    if fishery.signed.any():
        return None
    x, zero = fishery.x, ca.SX.zeros(len(present))
    rate, gross = ca.substitute(
        [fishery.rate, turnover(fishery)], [x], [x * ca.DM(list(map(float, present)))]
    )
    jacobian = ca.jacobian(rate, x)
    if jacobian.nnz() and not ca.is_linear(ca.vec(jacobian.nz[:]), x):
        return None
    if not all(ca.substitute(rate[i], x[i], ca.SX(0)).is_zero() for i in range(len(present))):
        return None
    if not all(rate[i].is_zero() for i, here in enumerate(present) if not here):
        return None
    own_slope = ca.densify(ca.diag(jacobian))
    slopes = ca.jacobian(own_slope, x) * (1 - np.eye(len(present)) / 2)
    outputs = ca.substitute([own_slope, slopes, ca.diag(ca.jacobian(gross, x))], [x], [zero])
    return Evaluator(fishery.function("linear_growth", *outputs))


def linear_growth(field: VectorField, present: Mask) -> LinearGrowth | None:
    """The coefficients on a face, and so on all of its own faces, if growth is linear there."""
    evaluate = _coefficients(field.model.fishery, tuple(present.tolist()))
    if evaluate is None:
        return None
    intercept, slopes, gross = evaluate(0.0, field.effort, field.p)
    if not np.isfinite(slopes.sum() + intercept.sum() + gross.sum()):
        return None
    intercept[np.abs(intercept) <= ROUNDING * gross] = 0
    return LinearGrowth(intercept, slopes.reshape(field.size, field.size), np.abs(gross))


def solve_linear(growth: LinearGrowth, faces: Mask) -> list[Root | EmptyFace]:
    """The outcome on each face (a row of `faces`), all solved together."""
    # Absent stocks get the equation x = 0. Scaling columns and then rows removes the units.
    matrices = growth.slopes * (faces[:, :, None] & faces[:, None, :])
    np.einsum("kii->ki", matrices)[~faces] = 1
    columns = _or_one(np.abs(matrices).max(axis=1))
    matrices /= columns[:, None, :]
    rows = _or_one(np.abs(matrices).max(axis=2))
    matrices /= rows[:, :, None]
    targets, gross = -growth.intercept * faces / rows, growth.gross_intercept * faces / rows

    regular = np.linalg.svd(matrices, compute_uv=False)[:, -1] > RANK
    inverses = np.linalg.inv(np.where(regular[:, None, None], matrices, np.eye(faces.shape[1])))
    solutions = _times(inverses, targets)
    noise = SOLUTION_NOISE * _times(np.abs(inverses), gross + _times(np.abs(matrices), np.abs(solutions)))
    solutions[np.abs(solutions) <= noise] = 0
    states = solutions / columns
    feasible = ((states > 0) == faces).all(axis=1)

    outcomes: list[Root | EmptyFace] = []
    for k, (face, state) in enumerate(zip(faces, states, strict=True)):
        if not regular[k]:
            outcomes.append(_singular_face(face, matrices[k], targets[k], columns[k]))
        elif feasible[k]:
            outcomes.append(Root(state))
        elif (negative := state < 0).any():
            outcomes.append(EmptyFace(face, "negative", negative, state))
        else:
            outcomes.append(EmptyFace(face, "merged", face & (state == 0), state))
    return outcomes


def _singular_face(face: Mask, matrix: Array, target: Array, columns: Array) -> Root | EmptyFace:
    """Either no solution, or a flat of them that may cross the face."""
    if (stuck := ~matrix.any(axis=1) & (target != 0)).any():
        return EmptyFace(face, "unbalanced", stuck)
    matrix, unit = matrix[np.ix_(face, face)], np.abs(target).max() or 1.0
    target = target[face] / unit
    particular = np.linalg.lstsq(matrix, target, rcond=RANK)[0]
    misfit = np.abs(matrix @ particular - target) > ROOT_PRECISION
    if misfit.any():
        blamed = face.copy()
        blamed[face] = misfit
        return EmptyFace(face, "unbalanced", blamed)
    flat = null_space(matrix, rcond=FLAT_RANK)
    # The point of the flat whose smallest stock is largest, up to 1.
    size, dimension = flat.shape
    deepest = linprog(
        [0] * dimension + [-1],
        A_ub=np.column_stack([-flat, np.ones(size)]),
        b_ub=particular,
        bounds=[(None, None)] * dimension + [(None, 1)],
    )
    if not deepest.success or deepest.x[-1] <= ROOT_PRECISION:
        return EmptyFace(face, "negative", face)
    state, directions = np.zeros(len(face)), np.zeros((dimension, len(face)))
    state[face], directions[:, face] = (particular + flat @ deepest.x[:-1]) * unit, flat.T
    return Root(state / columns, directions=directions / columns)


def _or_one(values: Array) -> Array:
    return np.where(values > 0, values, 1.0)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
