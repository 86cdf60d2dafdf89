"""The request of the `bifurcations` analysis."""

from dataclasses import replace
from functools import cached_property

from solvers.errors import InputError, suggestion
from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative, Number, Schema

NARROWEST_RANGE = 1e-7
"""Relative to its ends. Across less, rounding is as large as the changes."""


class SecondParameter(Schema):
    parameter: str
    """A parameter or a fleet."""
    range: tuple[Number, Number]


class BifurcationsRequest(ModelRequest):
    """Follow every equilibrium, and on request every cycle, as a parameter or an effort varies."""

    effort: dict[str, NonNegative] = {}
    """Constant effort by fleet. A fleet left out does not fish."""
    parameter: str
    """The parameter to vary, or the fleet whose effort varies. It needs no value of its own."""
    range: tuple[Number, Number]
    cycles: bool = False
    """Also follow the periodic orbits."""
    second_parameter: SecondParameter | None = None
    """Also trace the Hopf, fold and transcritical points in the plane of the two parameters."""

    @cached_property
    def resolved(self) -> Model:
        try:
            return self.model.resolve()
        except InputError:
            model = self.model.resolve(free=[self.parameter])
        values = {self.parameter: self.range[1], **model.parameters}
        return replace(model, parameters={name: values[name] for name in model.equations.parameters})

    def check(self, model: Model) -> None:
        model.check_autonomous("bifurcations")
        model.check_fleets(self.effort, "/effort")
        _check_range(model, self.parameter, self.range, "")
        if second := self.second_parameter:
            _check_range(model, second.parameter, second.range, "/second_parameter")
            if second.parameter == self.parameter:
                raise InputError(
                    "/second_parameter/parameter", f"'{self.parameter}' already varies. Choose another."
                )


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
    least, most = (0, high) if name in model.fleets else model.ranges.get(name, ends)
    if low < least:
        raise InputError(f"{parent}/range/0", f"{name} cannot be below {least:g}. Start the range there.")
    if high > most:
        raise InputError(f"{parent}/range/1", f"{name} cannot be above {most:g}. End the range there.")
