"""Collocation as a check on an extremal: an optimisation of its own, refined until the two compare."""

import numpy as np

from solvers.control.direct.collocation import collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.refinement import (
    effort_errors,
    follows_model,
    path_errors,
    pieces_for,
    refined,
    resolved,
)
from solvers.control.indirect.extremal import Extremal
from solvers.control.tolerances import AGREEMENT, INSTANT
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import subdivided, with_nodes

_AIM = AGREEMENT / 3
_CLEAR_LEAD = 0.05
"""Collocation that is ahead by this much needs no finer mesh to be believed."""


def gap(extremal: Extremal, optimum: Optimum) -> float:
    """Positive if collocation has the higher value."""
    return (optimum.value - extremal.value) / optimum.value_scale


def confirmation(extremal: Extremal, optimum: Optimum) -> Optimum:
    """Collocation as an optimisation of its own. It gets mesh nodes at the switch times, and nothing else."""
    switches = extremal.bounds[1:-1][np.diff(extremal.bounds)[:-1] > INSTANT]
    pieces = pieces_for(path_errors(optimum), 10 * _AIM, 4)
    mesh = subdivided(optimum.mesh, np.maximum(pieces, _pieces_to_follow(optimum)))
    mesh = with_nodes(mesh * (extremal.bounds[-1] / mesh[-1] if optimum.problem.free_end else 1.0), switches)
    check = _closing_in(extremal, resolved(optimum, mesh))
    if follows_model(check) and gap(extremal, check) >= -AGREEMENT:
        return check
    # It has strayed, or settled in a worse local optimum, so it may start again from the extremal.
    again = collocate(
        optimum.problem, with_nodes(mesh, extremal.starts), lambda times: _as_guess(extremal, times)
    )
    return _closing_in(extremal, again) if follows_model(again) else check


def _closing_in(extremal: Extremal, check: Optimum) -> Optimum:
    """Refine until the two agree, or until collocation is clearly ahead or clearly lost."""
    for tolerance in _AIM * np.array([3.0, 1.0, 0.3, 0.1]):
        if (
            not follows_model(check)
            or abs(gap(extremal, check)) <= _AIM
            or gap(extremal, check) > _CLEAR_LEAD
        ):
            break
        check = refined(check, tolerance, tolerance, rounds=1)
    return check


def _pieces_to_follow(optimum: Optimum) -> Indices:
    """Cuts that let constant efforts follow the free arcs; a switch needs none, as it gets a node."""
    kinds = labels(optimum)
    steady = (kinds[1:] == kinds[:-1]).all(axis=1)
    errors = effort_errors(optimum)
    inside = np.append(steady, True) & np.append(True, steady)
    pieces = pieces_for(errors * inside, 2 * _AIM, 2)
    return np.maximum(pieces, np.where(~inside & (errors > _AIM), 2, 1))


def _as_guess(extremal: Extremal, times: Array) -> tuple[Array, Array]:
    survey, problem = extremal.survey, extremal.problem
    order = np.maximum.accumulate(survey.t)
    u = np.column_stack([np.interp(times, order, effort) for effort in survey.controls.T[: problem.m]])
    return extremal.at(times)[0][:, : problem.n], u
