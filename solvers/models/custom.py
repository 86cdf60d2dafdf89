"""A model given by its equations."""

import math
from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Annotated, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_FLEETS, MAX_NAME_LENGTH, MAX_PARAMETERS, MAX_STOCKS
from solvers.models.faults import Faults, InputErrors
from solvers.models.fishery import Equations
from solvers.models.model import Model
from solvers.models.tokens import NAME, RESERVED, TIME, left_side
from solvers.schema import Number, Positive, Schema

ByFleet = Mapping[str, Mapping[str, str]]
Period = Annotated[
    Positive | None,
    Field(description="The time after which the equations and economics repeat: 1 for seasons, in years."),
]


class FaultyModel(InputErrors):
    """`model` is good for its names alone, against which the rest of a request can still be checked."""

    def __init__(self, model: Model, *errors: InputError) -> None:
        super().__init__(*errors)
        self.model = model


class CustomModel(Schema):
    """dx/dt = growth - the catches of all fleets."""

    name: Literal["custom"]
    """Marks a model that is given by its equations."""
    growth: dict[str, str] = Field(min_length=1, max_length=MAX_STOCKS)
    """Each stock's rate of change apart from the catches, in stock per unit time."""
    fleets: dict[str, dict[str, str]] = Field(default={}, max_length=MAX_FLEETS)
    """Each fleet's catch per unit effort per unit time, by stock. A fleet's name is its effort's name."""
    catches: dict[str, dict[str, str]] = Field(default={}, max_length=MAX_FLEETS)
    """Each fleet's whole catch per unit time, by stock, where it is not in proportion to effort:
    "q*E*x/(a*E + b*x)". A fleet is in `fleets` or here."""
    controls: list[str] = Field(default=[], max_length=MAX_FLEETS)
    """Decisions that catch nothing, such as a tax or investment. They are set, bounded and reported as
    efforts are, and may be negative."""
    signed: list[str] = Field(default=[], max_length=MAX_STOCKS)
    """The state variables that may be negative. They never count as extinct."""
    parameters: dict[str, Number] = Field(default={}, max_length=MAX_PARAMETERS)
    """The value of every other name in the equations, in the units that they assume."""
    period: Period = None

    def resolve(self, free: Collection[str] = ()) -> Model:
        """The checked model. Parameters named in `free` need no value."""
        declared = {name for _, name, _ in self._declarations()}
        parameters = (*self.parameters, *(name for name in dict.fromkeys(free) if name not in declared))
        equations = equations_from(
            self.growth, self.fleets, parameters, self.catches, self.controls, self.signed
        )
        model = Model(equations, dict(self.parameters), period=self.period)
        faults = Faults(self._faulty_declarations())
        for stock, text in self.growth.items():
            with faults.gathered():
                model.check_expression(text, pointer_to("/model/growth", stock), rate_of=stock)
        for field in ("fleets", "catches"):
            for fleet, catches in getattr(self, field).items():
                pointer = pointer_to("/model", field, fleet)
                if not catches:
                    detail = f"Fleet '{fleet}' catches nothing. Give it a stock, or list it in 'controls'."
                    faults.add(InputError(pointer, detail))
                with faults.gathered():
                    model.check_stocks(catches, pointer)
                for stock, text in catches.items():
                    with faults.gathered():
                        model.check_expression(text, pointer_to(pointer, stock))
        if faults.by_pointer:
            raise FaultyModel(model, *faults.by_pointer.values())
        Faults(self._catches_taken_twice(model)).raise_any()
        return model

    def _catches_taken_twice(self, model: Model) -> Iterator[InputError]:
        """A whole "dx/dt = ..." from a paper already holds the catch that its fleet takes off again."""
        for fleet, stock in model.equations.targets:
            text = self.growth[stock]
            if left_side(text)[0] and fleet in model.equations.parse(text).names:
                fishery, row, column = model.fishery, model.stocks.index(stock), model.fleets.index(fleet)
                terms = ca.vertcat(-fishery.growth[row], fishery.catch_by_fleet[row, column])
                slopes = fishery.function("slopes", ca.jacobian(terms, fishery.effort[column]))
                random = np.random.default_rng(0)
                point = (random.uniform(0.5, 1, symbols.numel()) for symbols in fishery.arguments)
                if math.isclose(*slopes(*point).nonzeros()):
                    yield InputError(
                        pointer_to("/model/growth", stock),
                        f"This already takes off the catch of '{fleet}', which would then count twice. "
                        "Leave that term out of the growth.",
                    )

    def _declarations(self) -> Iterator[tuple[str, str, str]]:
        """(field, name, pointer)."""
        for field in ("growth", "fleets", "catches", "controls", "parameters"):
            for place, name in enumerate(getattr(self, field)):
                yield field, name, pointer_to("/model", field, place if field == "controls" else name)

    def _faulty_declarations(self) -> Iterator[InputError]:
        seen: dict[str, str] = {}
        for field, name, pointer in self._declarations():
            if not NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH:
                yield InputError(
                    pointer,
                    f"A name is up to {MAX_NAME_LENGTH} letters, digits and underscores, and does not "
                    "start with a digit. Rename this one.",
                )
            elif name == TIME or name in RESERVED:
                yield InputError(pointer, f"'{name}' is reserved for time or a function. Rename it.")
            elif (seen.get(name), field) == ("fleets", "catches"):
                yield InputError(
                    pointer,
                    f"Fleet '{name}' is in both fleets and catches. Keep one: fleets takes the catch per "
                    "unit of effort, and catches the whole catch.",
                )
            elif name in seen:
                yield InputError(pointer, f"'{name}' is already declared in {seen[name]}. Rename one.")
            seen[name] = field
        if len(self.fleets) + len(self.catches) + len(self.controls) > MAX_FLEETS:
            yield InputError("/model", f"Fleets and controls together are over the limit of {MAX_FLEETS}.")
        for place, name in enumerate(self.signed):
            if name not in self.growth:
                detail = f"The model has no state '{name}'. {suggestion(name, self.growth)}"
                yield InputError(pointer_to("/model/signed", place), detail)


def equations_from(
    growth: Mapping[str, str],
    fleets: ByFleet,
    parameters: Collection[str],
    catches: ByFleet = MappingProxyType({}),
    controls: Collection[str] = (),
    signed: Collection[str] = (),
) -> Equations:
    def flat(given: ByFleet) -> tuple[tuple[str, str, str], ...]:
        return tuple((fleet, stock, text) for fleet in given for stock, text in given[fleet].items())

    return Equations(
        stocks=tuple(growth),
        fleets=(*fleets, *catches, *controls),
        parameters=tuple(parameters),
        growth=tuple(growth.values()),
        catches=flat(fleets),
        whole_catches=flat(catches),
        controls=tuple(controls),
        signed=tuple(stock for stock in growth if stock in signed),
    )
