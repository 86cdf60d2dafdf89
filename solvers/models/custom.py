"""A model given by its equations."""

from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Annotated, Literal

from pydantic import Field

from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_FLEETS, MAX_NAME_LENGTH, MAX_PARAMETERS, MAX_STOCKS
from solvers.models.expressions import NAME, RESERVED, TIME
from solvers.models.fishery import Equations
from solvers.models.model import Model
from solvers.schema import Number, Positive, Schema

ByFleet = Mapping[str, Mapping[str, str]]
Period = Annotated[
    Positive | None,
    Field(description="The time after which the equations and economics repeat: 1 for seasons, in years."),
]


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
        for error in self._faulty_declarations():
            raise error
        declared = {name for _, name, _ in self._declarations()}
        parameters = (*self.parameters, *(name for name in dict.fromkeys(free) if name not in declared))
        equations = equations_from(
            self.growth, self.fleets, parameters, self.catches, self.controls, self.signed
        )
        model = Model(equations, dict(self.parameters), period=self.period)
        for stock, text in self.growth.items():
            model.check_expression(text, pointer_to("/model/growth", stock))
        for field in ("fleets", "catches"):
            for fleet, catches in getattr(self, field).items():
                pointer = pointer_to("/model", field, fleet)
                if not catches:
                    raise InputError(
                        pointer,
                        f"Fleet '{fleet}' catches nothing. Give it a stock, or list it in 'controls'.",
                    )
                model.check_stocks(catches, pointer)
                for stock, text in catches.items():
                    model.check_expression(text, pointer_to(pointer, stock))
        return model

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
