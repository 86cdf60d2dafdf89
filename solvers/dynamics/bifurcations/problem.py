"""A request as a family of models: its axes, and the totals that it holds."""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.bifurcations.axis import Axis
from solvers.dynamics.bifurcations.family import GENERIC, Family
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.equilibria.conserved import conserved_sums, held_at
from solvers.dynamics.faces import VectorField
from solvers.errors import InputError
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import ROOT_PRECISION

INSET = 1e-6
"""The share of a range that is given up at an end where the equations are undefined."""


@dataclass(frozen=True)
class Problem:
    family: Family
    effort: Array
    second_axis: Axis | None
    weights: Array
    """Of the sums that are conserved all along the range."""


def pose(request: BifurcationsRequest) -> Problem:
    model, second = request.resolved, request.second_parameter
    effort = model.effort_vector(request.effort)
    axis = _axis(model, effort, request.parameter, *request.range)
    second_axis = _axis(model, effort, second.parameter, *second.range) if second else None
    whole = Family(model, effort, *filter(None, [axis, second_axis]))
    fields = [
        VectorField(*whole.member(share * whole.lengths), scales=whole.scales)
        for share in (GENERIC, GENERIC**0.5)
    ]
    weights = conserved_sums(fields[0])
    if weights.size and not _alike(weights, conserved_sums(fields[1])):
        if request.initial_state is not None:
            raise InputError(
                "/initial_state",
                "The weights of the conserved sum change along the range, so no one total can be held. Write "
                "one stock as the total less the others, with the total as a parameter.",
            )
        weights = weights[:0]
    held = held_at(fields[0], weights, request.initial_state)
    family = Family(held.model if held else model, effort, axis, held=held) if held or second else whole
    return Problem(family, effort, second_axis, weights)


def _alike(weights: Array, others: Array) -> bool:
    return weights.shape == others.shape and np.allclose(weights, others, rtol=ROOT_PRECISION, atol=0)


def _axis(model: Model, effort: Array, name: str, low: float, high: float) -> Axis:
    """The range, less an end at which the equations are undefined, as they are at K = 0."""
    axis = Axis.of(model, effort, name, low, high)
    family = Family(model, effort, axis)
    positions = axis.length * np.array([0, INSET, 1 - INSET, 1])
    points = np.column_stack([np.zeros((len(positions), family.size)), positions])
    rates = family.field(points).linearise(np.tile(family.scales, (len(points), 1))).rate
    defined, values = np.isfinite(rates.sum(axis=1)), axis.value(positions).tolist()
    ends = values[int(defined[1] and not defined[0])], values[3 - int(defined[2] and not defined[3])]
    return axis if ends == (low, high) else Axis.of(model, effort, name, *ends)
