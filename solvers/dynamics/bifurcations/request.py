"""The request of the `bifurcations` analysis."""

import math
from dataclasses import replace
from functools import cached_property

from solvers.errors import InputError, suggestion
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import Number, Schema

NARROWEST_RANGE = 1e-7
"""Relative to its ends. Across less, rounding is as large as the changes."""


class SecondParameter(Schema):
    parameter: str
    """A parameter, a fleet or a control."""
    range: tuple[Number, Number]
    """[low, high], in its unit."""


class BifurcationsRequest(ModelRequest):
    """Follow every equilibrium, and on request every cycle, as a parameter or an effort varies."""

    effort: dict[str, Number] = {}
    """Each fleet's constant effort and each control's value, in the model's units. One left out is 0."""
    parameter: str
    """The parameter to vary, or the fleet or control whose value varies. It needs no value of its own."""
    range: tuple[Number, Number]
    """[low, high], in its unit. It may span many decades, and may start at zero."""
    cycles: bool = False
    """Also return the periodic orbits. A seasonal model always gets them."""
    intervals: bool = True
    """Say what happens in the long run between the points. Without that, a diagram is many times quicker."""
    second_parameter: SecondParameter | None = None
    """Also trace the Hopf, fold and transcritical points in the plane of the two parameters."""
    initial_state: dict[str, Number] | None = None
    """Stock sizes, in the model's units, that fix the totals of any sums which the equations conserve."""

    @cached_property
    def resolved(self) -> Model:
        try:
            return self.model.resolve()
        except InputError:
            model = self.model.resolve(free=[self.parameter])
        values = {self.parameter: self.range[1], **model.parameters}
        return replace(model, parameters={name: values[name] for name in model.equations.parameters})

    def check(self, model: Model) -> None:
        model.check_periodic("bifurcations")
        model.check_effort(self.effort)
        if not self.intervals and (self.cycles or model.equations.seasonal):
            raise InputError(
                "/intervals",
                "Cycles and seasonal solutions are found with the intervals. Leave this field out.",
            )
        if self.initial_state is not None:
            model.state_vector(self.initial_state)
        _check_range(model, self.parameter, self.range, "")
        _check_period_holds(model, self.parameter, self.range)
        if second := self.second_parameter:
            _check_range(model, second.parameter, second.range, "/second_parameter")
            if second.parameter == self.parameter:
                raise InputError(
                    "/second_parameter/parameter", f"'{self.parameter}' already varies. Choose another."
                )
        if self.second_parameter and model.equations.seasonal:
            raise InputError(
                "/second_parameter",
                "Curves in two parameters follow equilibria, and a seasonal model has cycles in their place. "
                "Leave this out, and repeat the request at a few values of the second parameter.",
            )


def _check_period_holds(model: Model, name: str, ends: tuple[float, float]) -> None:
    if name not in model.parameters or not model.equations.seasonal:
        return
    inside = ends[0] + (ends[1] - ends[0]) / math.e
    try:
        replace(model, parameters={**model.parameters, name: inside}).check_periodic("bifurcations")
    except InputError:
        raise InputError(
            "/parameter",
            f"As {name} varies, the equations no longer repeat with the period {model.period:g}. Vary "
            "another parameter, or measure time in periods, so that their length multiplies every rate.",
        ) from None


def _check_range(model: Model, name: str, ends: tuple[float, float], parent: str) -> None:
    known, (low, high) = [*model.parameters, *model.fleets], ends
    if name not in known:
        raise InputError(
            f"{parent}/parameter", f"The model has no parameter or fleet '{name}'. {suggestion(name, known)}"
        )
    if not high - low > max(NARROWEST_RANGE * max(abs(low), abs(high)), 1e-100):
        raise InputError(
            f"{parent}/range",
            f"Give [low, high], with high above low by more than {NARROWEST_RANGE:g} of its size.",
        )
    least, most = (
        (0, high) if name in model.fleets and name not in model.controls else model.ranges.get(name, ends)
    )
    if low < least:
        raise InputError(f"{parent}/range/0", f"{name} cannot be below {least:g}. Start the range there.")
    if high > most:
        raise InputError(f"{parent}/range/1", f"{name} cannot be above {most:g}. End the range there.")
