"""A model given by its equations."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field

from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_FLEETS, MAX_NAME_LENGTH, MAX_PARAMETERS, MAX_STOCKS
from solvers.models.expressions import FUNCTIONS, NAME, TIME
from solvers.models.fishery import Equations
from solvers.models.model import Model, check_expression, check_names
from solvers.schema import Number, Schema


class CustomModel(Schema):
    """dx/dt = growth - sum over fleets of effort * catch per unit effort."""

    name: Literal["custom"]
    growth: dict[str, str] = Field(min_length=1, max_length=MAX_STOCKS)
    """Each stock's rate of change without fishing."""
    fleets: dict[str, dict[str, str]] = Field(default={}, max_length=MAX_FLEETS)
    """Each fleet's catch per unit effort, by stock. A fleet's name is its effort's name."""
    parameters: dict[str, Number] = Field(default={}, max_length=MAX_PARAMETERS)

    def resolve(self, free: Collection[str] = ()) -> Model:
        """The checked model. Parameters named in `free` need no value."""
        self._check_declarations()
        declared = {*self.growth, *self.fleets, *self.parameters}
        parameters = (*self.parameters, *(name for name in dict.fromkeys(free) if name not in declared))
        known = (*self.growth, *parameters)
        for stock, text in self.growth.items():
            check_expression(text, known, pointer_to("/model/growth", stock))
        for fleet, catches in self.fleets.items():
            pointer = pointer_to("/model/fleets", fleet)
            if not catches:
                raise InputError(pointer, f"Fleet '{fleet}' catches nothing. Give it a stock, or remove it.")
            check_names(catches, self.growth, "stock", pointer)
            for stock, text in catches.items():
                check_expression(text, known, pointer_to(pointer, stock))
        equations = equations_from(self.growth, self.fleets, parameters)
        return Model(equations, dict(self.parameters))

    def _check_declarations(self) -> None:
        seen: dict[str, str] = {}
        for field in ("growth", "fleets", "parameters"):
            for name in getattr(self, field):
                pointer = pointer_to("/model", field, name)
                if not NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH:
                    raise InputError(
                        pointer,
                        f"A name is up to {MAX_NAME_LENGTH} letters, digits and underscores, and does not "
                        "start with a digit. Rename this one.",
                    )
                if name == TIME or name in FUNCTIONS:
                    raise InputError(pointer, f"'{name}' is reserved for time or a function. Rename it.")
                if name in seen:
                    raise InputError(pointer, f"'{name}' is already declared in {seen[name]}. Rename one.")
                seen[name] = field


def equations_from(
    growth: dict[str, str], fleets: dict[str, dict[str, str]], parameters: Collection[str]
) -> Equations:
    catches = tuple((fleet, stock, text) for fleet in fleets for stock, text in fleets[fleet].items())
    return Equations(tuple(growth), tuple(fleets), tuple(parameters), tuple(growth.values()), catches)
