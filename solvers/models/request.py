"""The `model` field of a request: one Pydantic schema for each catalogue entry, or a custom model."""

import operator
from collections.abc import Callable, Collection
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_MAGNITUDE
from solvers.models.catalogue import CATALOGUE, Entry, Parameter
from solvers.models.custom import CustomModel, Period, equations_from
from solvers.models.display import Display
from solvers.models.model import Model
from solvers.schema import Schema

# Reading attribute docstrings searches every loaded module, and these classes have no source to read.
_create: Callable[..., Any] = partial(create_model, __cls_kwargs__={"use_attribute_docstrings": False})


class CatalogueModel(Schema):
    """The base of each entry's own schema."""

    name: str
    preset: str | None = None
    parameters: Schema = Schema()
    period: Period = None

    def resolve(self, free: Collection[str] = ()) -> Model:
        """The checked model. Parameters named in `free` need no value."""
        entry = CATALOGUE[self.name]
        values = {name: p.default for name, p in entry.parameters.items() if p.default is not None}
        values |= entry.presets[self.preset] if self.preset else {}
        values |= self.parameters.model_dump(exclude_none=True)
        if missing := [name for name in entry.parameters if name not in values and name not in free]:
            raise InputError(
                pointer_to("/model/parameters", missing[0]),
                f"No value for {', '.join(missing)}. Give each one, or a preset: {', '.join(entry.presets)}.",
            )
        for name, parameter in entry.parameters.items():
            if parameter.nonzero and values.get(name) == 0:
                raise InputError(pointer_to("/model/parameters", name), f"{name} must not be zero.")
        forms = getattr(self, "forms", Schema()).model_dump()
        return Model(
            equations_from(
                *entry.equations_in(forms), entry.parameters, entry.catches, entry.controls, entry.signed
            ),
            {name: values[name] for name in entry.parameters if name in values},
            {name: parameter.range for name, parameter in entry.parameters.items()},
            {frozenset(present): label for label, present in entry.labels.items()},
            self.period or entry.period,
        )


class _Parameters(Schema):
    @model_validator(mode="before")
    @classmethod
    def _suggest_names(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise InputError(
                    pointer_to("/model/parameters", name),
                    f"The model has no parameter '{name}'. {suggestion(str(name), cls.model_fields)}",
                )
        return given


def _parameter_field(name: str, parameter: Parameter) -> Any:
    low = -MAX_MAGNITUDE if parameter.gt is None and parameter.ge is None else parameter.ge
    high = MAX_MAGNITUDE if parameter.le is None else parameter.le
    number = Annotated[float, Field(strict=True, gt=parameter.gt, ge=low, le=high)]
    return number | None, Field(None, title=name, description=parameter.meaning)


def _one_of(names: Collection[str]) -> Any:
    return Literal[tuple(names)]


def _schema_of(entry: Entry) -> type[CatalogueModel]:
    title = entry.name.title().replace("-", "")
    parameters = _create(
        f"{title}Parameters",
        __base__=_Parameters,
        **{name: _parameter_field(name, parameter) for name, parameter in entry.parameters.items()},
    )
    fields: dict[str, Any] = {
        "name": (_one_of([entry.name]), ...),
        "preset": (_one_of(entry.presets) | None, Field(None, description="A named set of values.")),
        "parameters": (parameters, Field(default_factory=parameters, description="Override the preset.")),
    }
    if entry.forms:
        choices: dict[str, Any] = {
            name: (_one_of(form.choices), Field(form.default, description=form.meaning))
            for name, form in entry.forms.items()
        }
        forms = _create(f"{title}Forms", __base__=Schema, **choices)
        fields["forms"] = (forms, Field(default_factory=forms))
    return _create(f"{title}Model", __base__=CatalogueModel, __doc__=entry.summary, **fields)


SCHEMAS = {name: _schema_of(entry) for name, entry in CATALOGUE.items()}

if TYPE_CHECKING:
    ModelSpec = CatalogueModel | CustomModel
else:
    ModelSpec = Annotated[reduce(operator.or_, [*SCHEMAS.values(), CustomModel]), Field(discriminator="name")]


class ModelRequest(Schema):
    """A request about one model. Its names are checked on arrival, before any work is queued."""

    model: ModelSpec
    """A model of the catalogue, by name, or a custom one given by its equations."""
    display: Display = Display()
    """Names, units and calendar years for the figure and the report. It changes no number."""

    @cached_property
    def resolved(self) -> Model:
        return self.model.resolve()

    def check(self, model: Model) -> None:
        """Raise InputError where the other fields do not suit the model. No heavy work belongs here."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check(self.resolved)
        self.display.check(self.resolved)
        return self
