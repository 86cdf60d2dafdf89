"""Collocation as a check on an extremal: an optimisation of its own, refined until the two compare."""

from functools import partial

import numpy as np

from solvers.control.direct.collocation import collocate
from solvers.control.direct.labels import labels
from solvers.control.direct.optimum import Optimum
from solvers.control.direct.refinement import (
    doubt,
    effort_errors,
    follows_model,
    most_intervals,
    path_errors,
    pieces_for,
    refined,
    resolved,
)
from solvers.control.indirect.extremal import Extremal
from solvers.control.tolerances import AGREEMENT, INSTANT, LEGIBLE_AGE
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.meshes import graded, subdivided, with_nodes

_AIM = AGREEMENT / 3
"""Collocation is refined until it is this near, so that agreement is no near thing."""
_STEP = 0.5
"""The first length of an interval between pulses, in scaled time."""
_CLEAR_LEAD = 0.05
"""Collocation that is ahead by this much needs no finer mesh to be believed."""


def gap(extremal: Extremal, optimum: Optimum) -> float:
    """Positive if collocation has the higher value."""
    return (optimum.value - extremal.value) / optimum.value_scale


def confirmation(extremal: Extremal, optimum: Optimum) -> Optimum:
    """Collocation as an optimisation of its own. It gets mesh nodes at the switch times, and nothing else."""
    if extremal.structure.pulsing:
        return _of_pulses(extremal, optimum)
    switches = extremal.bounds[1:-1][extremal.lengths[:-1] > INSTANT]
    pieces = pieces_for(path_errors(optimum), 10 * _AIM, 4)
    mesh = subdivided(optimum.mesh, np.maximum(pieces, _pieces_to_follow(optimum)))
    mesh = with_nodes(mesh * (extremal.bounds[-1] / mesh[-1] if optimum.problem.free_end else 1.0), switches)
    check = _closing_in(extremal, resolved(optimum, mesh))
    if follows_model(check) and gap(extremal, check) >= -AGREEMENT:
        return check
    # It has strayed, or settled in a worse local optimum, so it may start again from the extremal.
    again = collocate(optimum.problem, with_nodes(mesh, extremal.starts), partial(_as_guess, extremal))
    return _closing_in(extremal, again) if follows_model(again) else check


def _of_pulses(extremal: Extremal, optimum: Optimum) -> Optimum:
    """A mesh locks pulses to its own pace, so collocation starts from the extremal's, with nodes at each."""
    problem, switches = optimum.problem, extremal.bounds[:-1][extremal.lengths > INSTANT]
    repeats = np.arange(1, np.ceil((LEGIBLE_AGE / problem.delta - extremal.bounds[-1]) / extremal.cycle) + 1)
    cycle = switches[switches >= extremal.bounds[extremal.structure.cycle_phase]]
    times = np.append(switches, cycle + extremal.cycle * repeats[:, None])
    tail = graded(times[-1], max(problem.collocation_end, 1.1 * times[-1]), extremal.cycle, 1.5, np.inf)
    pieces = np.ceil(np.diff(times) / _STEP * np.exp(-problem.delta * times[:-1] / 5))
    mesh = np.append(subdivided(times, pieces)[:-1], tail)
    if len(mesh) > most_intervals(problem):
        return optimum
    check = _closing_in(extremal, collocate(problem, mesh, partial(_as_guess, extremal)))
    return max(check, optimum, key=lambda found: found.value) if follows_model(check) else optimum


def _closing_in(extremal: Extremal, check: Optimum) -> Optimum:
    """Refine until the two agree, or until collocation is clearly ahead or clearly lost."""
    for tolerance in _AIM * np.array([3.0, 1.0, 0.3, 0.1]):
        lead = gap(extremal, check)
        lost = lead < -AGREEMENT and check.value + doubt(check) < extremal.value
        if not follows_model(check) or abs(lead) <= _AIM or lead > _CLEAR_LEAD or lost:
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
    order, times = np.maximum.accumulate(survey.t), extremal.within_cycle(times)
    u = np.column_stack([np.interp(times, order, effort) for effort in survey.controls.T[: problem.m]])
    return extremal.at(times)[0][:, : problem.n], u
