"""Check a document against its type, and say where it is wrong in the user's own terms."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from service.problems import FieldError, ProblemError, invalid
from solvers.errors import InputError, pointer_to, suggestion

MAX_ERRORS = 20
MAX_QUOTED = 1_000
_OBJECT_EXPECTED = {"dict_type", "model_type", "model_attributes_type"}

Checked = TypeVar("Checked", bound=BaseModel)


def validate(schema: type[Checked], document: Any) -> Checked:
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise refusal(error, schema, document) from None


def refusal(error: ValidationError, schema: type[BaseModel], document: Any) -> ProblemError:
    return invalid(_field_errors(error.errors(), schema, document))


def query_errors(errors: Sequence[Any]) -> list[FieldError]:
    """FastAPI's findings on query parameters, each pointed at as if it were a field."""
    return [FieldError(pointer=pointer_to("", *item["loc"][1:2]), detail=_wording(item)) for item in errors]


def _field_errors(errors: list[ErrorDetails], schema: type[BaseModel], document: Any) -> list[FieldError]:
    # Each alternative of a union reports its own error. Where one got inside the value, it is the one meant.
    found = [(item, *_describe(item, schema, document)) for item in errors[: 5 * MAX_ERRORS]]
    details: dict[str, list[str]] = {}
    for item, pointer, detail in found:
        wrong_type = item["type"].endswith("_type")
        outdone = any(
            other.startswith(pointer + "/") or (other == pointer and not rival["type"].endswith("_type"))
            for rival, other, _ in found
        )
        if not (wrong_type and outdone) and detail not in details.setdefault(pointer, []):
            details[pointer].append(detail)
    return [
        FieldError(pointer=pointer[:MAX_QUOTED], detail=_shortened(" Or: ".join(texts)))
        for pointer, texts in list(details.items())[:MAX_ERRORS]
    ]


def _shortened(text: str) -> str:
    return text if len(text) <= 2 * MAX_QUOTED else f"{text[:MAX_QUOTED]} ... {text[-MAX_QUOTED:]}"


def _describe(item: ErrorDetails, schema: type[BaseModel], document: Any) -> tuple[str, str]:
    context, kind = item.get("ctx", {}), item["type"]
    if isinstance(cause := context.get("error"), InputError):
        return cause.pointer, cause.detail
    pointer = _pointer(item, document)
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        field = context["discriminator"].strip("'")
        if not isinstance(item["input"], dict):
            return pointer, f"This must be a JSON object with a '{field}'."
        if kind == "union_tag_not_found":
            return pointer_to(pointer, field), f"'{field}' is required."
        tag, tags = context["tag"], [tag.strip("'") for tag in context["expected_tags"].split(", ")]
        return pointer_to(pointer, field), f"Unknown {field} {tag!r}. {suggestion(tag[:MAX_QUOTED], tags)}"
    if kind == "extra_forbidden":
        name = str(item["loc"][-1])[:MAX_QUOTED]
        return pointer, f"Unknown field {name!r}. {suggestion(name, _fields_beside(schema, item['loc']))}"
    return pointer, _wording(item)


def _wording(item: ErrorDetails) -> str:
    context, kind = item.get("ctx", {}), item["type"]
    if kind == "missing":
        last = item["loc"][-1]
        return f"'{last}' is required." if isinstance(last, str) else "This item is missing from the list."
    if kind in _OBJECT_EXPECTED:
        return "This must be a JSON object, with names for its values."
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_long":
        return f"This has more items than the limit of {context['max_length']}."
    if kind in ("less_than_equal", "greater_than_equal"):
        side, limit = ("most", context["le"]) if "le" in context else ("least", context["ge"])
        return f"This is past the limit: it must be at {side} {limit:.15g}."
    if kind in ("float_type", "int_type") and isinstance(item["input"], str):
        return f"{item['msg']}, without quotes."
    return item["msg"].replace("valid tuple", "valid list") + "."


def _pointer(item: ErrorDetails, document: Any) -> str:
    """Follow `loc` through the document. Steps that are not in it name the alternatives of unions."""
    loc = list(item["loc"])
    missing = [loc.pop()] if item["type"] == "missing" else []
    pointer, value = "", document
    for step in loc:
        in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, dict) and step in value):
            pointer, value = pointer_to(pointer, step), value[step]
    return pointer_to(pointer, *missing)


def _fields_beside(schema: type[BaseModel], loc: tuple[int | str, ...]) -> list[str]:
    """The fields that the object holding an unknown one may have."""
    models = [schema]
    for step in loc[:-1]:
        fields = [model.model_fields[step] for model in models if step in model.model_fields]
        inner = [model for field in fields for model in _models_in(field.annotation)]
        models = inner or [model for model in models if _is_tagged(model, step)] or models
    return list(dict.fromkeys(name for model in models for name in model.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _is_tagged(model: type[BaseModel], tag: int | str) -> bool:
    return any(get_args(field.annotation) == (tag,) for field in model.model_fields.values())
