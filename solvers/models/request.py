"""The `model` field of a request: one Pydantic schema for each catalogue entry, or a custom model."""

import operator
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial, reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    TypeAdapter,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic_core import PydanticCustomError
from pydantic_core.core_schema import ErrorType

from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_MAGNITUDE
from solvers.models.catalogue import CATALOGUE, Entry, Parameter
from solvers.models.custom import CustomModel, FaultyModel, Period, equations_from
from solvers.models.display import Display
from solvers.models.economics import Economics
from solvers.models.faults import Faults, InputErrors
from solvers.models.model import Model, check_names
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
        if isinstance(given, dict):
            check_names(map(str, given), cls.model_fields, "parameter", "/model/parameters")
        return given


def _parameter_field(name: str, parameter: Parameter) -> Any:
    low = -MAX_MAGNITUDE if parameter.gt is None and parameter.ge is None else parameter.ge
    high = MAX_MAGNITUDE if parameter.le is None else parameter.le
    number = Annotated[float, Field(strict=True, gt=parameter.gt, ge=low, le=high)]
    return number | None, Field(None, title=name, description=parameter.description)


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
        "name": (_one_of([entry.name]), Field(description=f"Chooses the catalogue's {entry.title} model.")),
        "preset": (_one_of(entry.presets) | None, Field(None, description="A named set of values.")),
        "parameters": (parameters, Field(default_factory=parameters, description="Override the preset.")),
    }
    if entry.forms:
        choices: dict[str, Any] = {
            name: (_one_of(form.choices), Field(form.default, description=form.meaning))
            for name, form in entry.forms.items()
        }
        forms = _create(f"{title}Forms", __base__=Schema, **choices)
        fields["forms"] = (
            forms,
            Field(default_factory=forms, description="The formula for each term that has several."),
        )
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
    display: Display = Field(default_factory=Display)
    """Names, units and calendar years for the figure and the report. It changes no number."""

    @cached_property
    def resolved(self) -> Model:
        return self.model.resolve()

    def check(self, model: Model) -> None:
        """Raise InputError where the other fields do not suit the model. No heavy work belongs here."""

    @model_validator(mode="wrap")
    @classmethod
    def _check(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Report every fault at once: those of the fields' types, and those of names and equations."""
        faults, wrong_types = Faults(), []
        try:
            request = validate(given)
        except ValidationError as error:
            if not isinstance(given, dict):
                raise
            wrong_types = error.errors()
            request = cls._sound_part(given, {item["loc"][0] for item in wrong_types if item["loc"]})
        with suppress(InputErrors):  # there are enough
            request._gather(faults, whole=not wrong_types)
        if not wrong_types and not faults.by_pointer:
            return request
        found = [
            {"type": "value_error", "input": given, "ctx": {"error": e}} for e in faults.by_pointer.values()
        ]
        singles = [single for error in (*wrong_types, *found) for single in _raisable(error)]
        raise ValidationError.from_exception_data(cls.__name__, singles)

    @classmethod
    def _sound_part(cls, given: dict[str, Any], faulty: Collection[str | int]) -> Self:
        """A request that lacks the faulty fields."""
        request: Self = cls.model_construct()  # type: ignore[call-arg, assignment]
        for name in given.keys() & cls.model_fields.keys():
            vars(request).pop(name, None)
            if name not in faulty:
                with suppress(ValidationError):
                    vars(request)[name] = _adapter(cls, name).validate_python(given[name])
        return request

    def _gather(self, faults: Faults, whole: bool) -> None:
        try:
            model = self.resolved
        except InputError as error:
            faults.add(error)
            if not isinstance(error, FaultyModel):
                return
            model, whole = error.model, False
        except AttributeError:
            if whole:
                raise
            return  # the model needs a field that is faulty
        if whole:
            with faults.gathered():
                self.check(model)
        # `check` may stop at its first fault, so the fields that most requests share are checked one by one.
        by_name = {
            "initial_state": model.check_stocks,
            "effort": model.check_fleets,
            "effort_bounds": model.check_fleets,
        }
        for name, value in list(vars(self).items()):
            with faults.gathered():
                if isinstance(value, Economics | Display):
                    value.check(model)
                elif name in by_name and isinstance(value, dict):
                    by_name[name](value, f"/{name}")


@cache
def _adapter(request: type[Schema], field: str) -> TypeAdapter[Any]:
    return TypeAdapter(request.model_fields[field].rebuild_annotation())


def _raisable(error: Mapping[str, Any]) -> list[Any]:
    """One of Pydantic's errors in the form in which it can be raised again, with one entry a fault."""
    if isinstance(cause := error.get("ctx", {}).get("error"), InputErrors):
        return [{**error, "ctx": {"error": single}} for single in cause.errors]
    if error["type"] in get_args(ErrorType):
        return [error]
    return [{**error, "type": PydanticCustomError(error["type"], error["msg"], error.get("ctx"))}]
