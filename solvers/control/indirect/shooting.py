"""Multiple shooting: Newton's method for the equations of `matching`, on ever finer segments."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from solvers.control.indirect.budget import Budget
from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.junctions import Junction
from solvers.control.indirect.matching import Matching, Residual, Step
from solvers.control.indirect.transversality import ending_of
from solvers.control.tolerances import INSTANT
from solvers.numerics.newton import StoppingRule, newton
from solvers.numerics.polynomials import GAUSS

_STEP_TOLERANCE = 1e-9
"""Of Newton's last step. It keeps what Newton's method leaves well under the defects."""
_REUSE, _MOST_REUSE = 0.01, 0.4
"""The first is for each stock: the more there are, the more a Jacobian costs against a residual."""
DEFECT_TOLERANCE = 2e-8
"""Of each segment, on average. It leaves the checks between the nodes a margin of four."""
_ORDER_IS_CLEAR = 1e-4
"""With a defect below this, a phase that runs backwards does so in the exact solution too."""
_REFINEMENTS = 7
_JACOBIAN = 3  # in passes along the path
_MOST_SEGMENTS = 4000
_MOST_ENTRIES = 3e7  # of the stage matrices together, which bounds memory


def _newton(guess: Extremal, budget: Budget) -> tuple[Extremal, bool]:
    matching, logs = Matching(guess), np.flatnonzero(guess.problem.logarithmic)
    step_for: Callable[[Residual], Step]
    residual_at = lru_cache(maxsize=1)(matching.residual)

    def step_at(path: Extremal) -> Step:
        nonlocal step_for
        budget.charge(path, _JACOBIAN)
        step_for = matching.linearised(path, residual_at(path).end_slopes)
        return simplified_step_at(path)

    def simplified_step_at(path: Extremal) -> Step:
        budget.charge(path, 1)
        return step_for(residual_at(path))

    def move(path: Extremal, step: Step, damping: float) -> Extremal:
        moves = damping * step.nodes
        if damping < 1:  # it may be a scarce stock's fault: a step of d in its log then means 1 + d times it
            moves[..., logs] = np.copysign(np.log1p(np.abs(moves[..., logs])), moves[..., logs])
        nodes, bounds = path.nodes + moves, path.bounds + damping * step.bounds
        return replace(path, nodes=nodes, bounds=bounds, jumps=path.jumps + damping * step.jumps)

    rule = StoppingRule(_STEP_TOLERANCE, reuse=min(_REUSE * guess.problem.n, _MOST_REUSE))
    return newton(step_at, guess, rule, size=Step.size, move=move, simplified_step_at=simplified_step_at)


def shoot(path: Extremal, budget: Budget) -> tuple[Extremal, bool]:
    """The extremal with these arcs, and whether it converged. Stops early if a phase runs backwards."""
    most = min(_MOST_SEGMENTS, _MOST_ENTRIES / (GAUSS.degree * path.nodes.shape[2]) ** 2)
    with np.errstate(all="ignore"):
        for _ in range(_REFINEMENTS):
            path, converged = _newton(path, budget)
            if not converged:
                return path, False
            errors = path.errors
            # The end condition was linearised about the guess, and has to hold about the solution too.
            unmet = np.abs(ending_of(path).linearised(path)[0]).max(initial=0.0)
            if max(errors.max(), unmet) <= DEFECT_TOLERANCE or (
                runs_backwards(path) and errors.max() < _ORDER_IS_CLEAR
            ):
                return path, True
            wanted = np.ceil((4 * errors / DEFECT_TOLERANCE) ** (1 / (GAUSS.degree + 1)))
            pieces = np.clip(wanted, 1, 4).astype(int)
            if pieces.sum() > most:
                break
            path = path.refined(pieces)
    return path, False


def with_switches_held(guess: Extremal, budget: Budget) -> Extremal | None:
    """A better guess, which meets every condition except those that time its bang-bang switches.

    Where s is faint, any inconsistency in a guess drowns it, and Newton's method moves the switches wildly.
    """
    if not any(junction.bang_bang for junction in guess.junctions):
        return None
    held = [
        Junction([], [], [], fixed=True) if junction.bang_bang else junction for junction in guess.junctions
    ]
    path, converged = shoot(replace(guess, junctions=held), budget)
    return replace(path, junctions=guess.junctions) if converged and not runs_backwards(path) else None


def runs_backwards(path: Extremal) -> bool:
    return bool((path.lengths < -INSTANT).any())
