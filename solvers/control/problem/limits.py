"""Refuse a scaled problem that no mesh could hold."""

import numpy as np

from solvers.control.problem.scaled import Problem
from solvers.errors import InputError

_WIDEST_SPAN = 1e6
"""In the stocks' natural times. Past it, one mesh cannot hold both the start and the end."""
_HARDEST_FISHING = 1e8
"""Times the stocks' own rates. Past it, a burst is shorter than the rounding of time."""
MOST_SEASONS = 600
"""Openings and closings, or quarters of a period, in the time that is solved for."""


def check_limits(problem: Problem) -> None:
    _check_scales(problem)
    start = problem.to_coordinates(problem.start)[None]
    if not np.isfinite(
        np.hstack(problem.hamiltonian.dynamics(start, problem.moderate, [0.0], problem.theta))
    ).all():
        raise InputError(
            "/initial_state",
            "The equations or the rent are undefined or too large here: look for a division by zero, "
            "or the logarithm or root of a negative number.",
        )
    if seasons(problem) > MOST_SEASONS:
        raise InputError(
            "/closed_seasons" if problem.closures.spans else "/model/period",
            f"The policy would have to follow more than {MOST_SEASONS} changes of season. Shorten the "
            "horizon, or replace seasons that are brief beside the stocks' growth by their means.",
        )


def seasons(problem: Problem) -> float:
    each = max(len(problem.closures.edges), 4 * problem.periodic)
    return each * problem.collocation_end / problem.period


def _check_scales(problem: Problem) -> None:
    field, span = "/horizon_range" if problem.free_end else "/horizon", problem.horizon
    remedy = "Shorten it, or leave it out for an infinite one."
    if problem.infinite:
        field, span = "/economics/discount_rate", 1 / problem.delta if problem.delta else np.inf
        remedy = "Raise it, or give a horizon."
    if not span <= _WIDEST_SPAN:
        raise InputError(
            field,
            f"This looks over {_WIDEST_SPAN:g} times further ahead than the stocks take to change. "
            f"Check that its unit of time is the model's. {remedy}",
        )
    if not problem.scales.fastest <= _HARDEST_FISHING:
        raise InputError(
            "/effort_bounds",
            f"Full effort changes the stocks over {_HARDEST_FISHING:g} times faster than they grow. "
            "Lower the high bounds; far smaller ones already act at once.",
        )
