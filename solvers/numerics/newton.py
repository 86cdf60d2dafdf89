"""Newton's method for F(y) = 0: y <- y + damping * step, where F'(y) step = -F(y).

`newton` follows one start and `newton_from_many` a batch. Both stop on the size of the step, which no scaling
of the equations can change. For starts that are far from any root, see `multistart`. The damping and its
test are from Deuflhard, Newton Methods for Nonlinear Problems (2004).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import issparse
from scipy.sparse.linalg import splu

from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.tolerances import NEWTON_STEP, RANK

Point = TypeVar("Point")
Step = TypeVar("Step")

LEAST_DAMPING = 1e-3
ROUNDING_ALLOWANCE = 100
"""A step within this many tolerances that no damping improves on is held up by rounding alone."""


@dataclass(frozen=True)
class StoppingRule:
    """Converged once a step is shorter than `tolerance`. That last step is still taken."""

    tolerance: float = NEWTON_STEP
    iterations: int = 30
    longest: float = math.inf
    """Give up at a step as long as this."""
    growth: float = math.inf
    """Give up at a step this many times as long as the one before it."""
    reuse: float = 0.0
    """A Jacobian is kept while each simplified step is shorter than this share of the one before it."""


DEFAULT_RULE = StoppingRule()


class Iterate(NamedTuple, Generic[Point]):
    point: Point
    converged: bool


def _largest_entry(step: Any, _: Any) -> float:
    return float(np.abs(step).max(initial=0.0))


def _added(point: Any, step: Any, damping: float) -> Any:
    return point + damping * step


def newton(
    step_at: Callable[[Point], Step | None],
    start: Point,
    rule: StoppingRule = DEFAULT_RULE,
    *,
    size: Callable[[Step, Point], float] = _largest_entry,
    move: Callable[[Point, Step, float], Point] = _added,
    simplified_step_at: Callable[[Point], Step] | None = None,
) -> Iterate[Point]:
    """Points and steps are arrays, or whatever `size(step, point)` and `move(point, step, damping)` take.

    `step_at` gives Newton's step; where there is none it gives None or raises LinAlgError.
    `simplified_step_at` gives the step at a trial point with the Jacobian that `step_at` used last. With it,
    each step is damped until it shortens the next. Without it, steps are whole unless `move` limits them.
    """
    point, damping, previous = start, 1.0, math.inf
    for _ in range(rule.iterations):
        try:
            step = step_at(point)
        except np.linalg.LinAlgError:
            break
        if step is None or not (length := size(step, point)) < min(rule.longest, rule.growth * previous):
            break
        if length < rule.tolerance:
            return Iterate(move(point, step, 1.0), True)
        previous, damping = length, min(1.0, 4 * damping)
        trial = move(point, step, damping)
        while simplified_step_at:
            following = simplified_step_at(trial)
            if (left := size(following, point)) < (1 - damping / 4) * length:
                while damping == 1 and rule.tolerance <= left < rule.reuse * length:
                    further = move(trial, following, 1.0)
                    if not (after := size(step := simplified_step_at(further), further)) < left:
                        break
                    trial, following, length, left = further, step, left, after
                if damping == 1 and left < rule.tolerance:
                    return Iterate(move(trial, following, 1.0), True)
                break
            if (damping := damping / 3) < LEAST_DAMPING:
                return Iterate(point, length < ROUNDING_ALLOWANCE * rule.tolerance)
            trial = move(point, step, damping)
        point = trial
    return Iterate(point, False)


def factorised(matrix: Any) -> Callable[[Array], Array]:
    """Solves matrix @ x = b for any b. Raises LinAlgError if the matrix is square and singular.

    The matrix is dense or sparse. If it is not square, x is the shortest least-squares solution.
    """
    if issparse(matrix):
        try:
            return splu(matrix.tocsc()).solve
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("The matrix is not finite.")
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        return np.linalg.pinv(matrix, rcond=RANK).__matmul__
    factors, pivots, singular = dgetrf(matrix)
    if singular:
        raise np.linalg.LinAlgError("The matrix is singular.")
    return lambda sides: dgetrs(factors, pivots, sides)[0]


def solve(
    system: Callable[[Array], tuple[Array, Any]], start: Array, rule: StoppingRule = DEFAULT_RULE
) -> Iterate[Array]:
    """The damped method for a `system` that gives the residuals and their Jacobian, dense or sparse."""
    inverse: Callable[[Array], Array]

    def step_at(point: Array) -> Array:
        nonlocal inverse
        errors, jacobian = system(point)
        inverse = factorised(jacobian)
        return -inverse(errors)

    return newton(step_at, start, rule, simplified_step_at=lambda trial: -inverse(system(trial)[0]))


def newton_from_many(
    steps_at: Callable[[Array, Indices], Array], starts: Array, rule: StoppingRule = DEFAULT_RULE
) -> tuple[Array, Mask]:
    """Where each row of `starts` ends, and whether it converged. Steps are measured against 1 + |point|.

    `steps_at(points, rows)` gives the steps of the starts numbered `rows`, already shortened if need be.
    A start is given up at a step that is not finite.
    """
    points, converged, rows = starts.copy(), np.zeros(len(starts), dtype=bool), np.arange(len(starts))
    previous = np.full(len(starts), np.inf)
    for _ in range(rule.iterations):
        if not rows.size:
            break
        steps = steps_at(points[rows], rows)
        lengths = (np.abs(steps) / (1 + np.abs(points[rows]))).max(axis=1, initial=0.0)
        usable = lengths < np.minimum(rule.longest, rule.growth * previous)
        points[rows[usable]] += steps[usable]
        converged[rows] = done = lengths < rule.tolerance
        rows, previous = rows[usable & ~done], lengths[usable & ~done]
    return points, converged


def newton_steps(errors: Array, jacobians: Array) -> Array:
    """Newton's step for each row of residuals; NaN where the Jacobian is singular or not finite."""
    usable = np.all(np.isfinite(jacobians), axis=(1, 2))
    usable[usable] = np.linalg.slogdet(jacobians[usable])[0] != 0
    steps = np.full(errors.shape, np.nan)
    steps[usable] = -np.linalg.solve(jacobians[usable], errors[usable][..., None])[..., 0]
    return steps
