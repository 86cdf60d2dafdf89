"""From a call's keywords to the JSON of a request."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from optiharvest.errors import invalid
from optiharvest.tables import File, Table, columns_of


class Part(Protocol):
    """A part of an earlier result, such as a fit's `model`."""

    def model_dump(self) -> dict[str, Any]: ...


Object = Mapping[str, Any] | Part


def encoded(request: Mapping[str, Any], read_table: Callable[[File], Table]) -> bytes:
    """A field that is None is left out, so it takes its default."""
    given = {name: value for name, value in request.items() if value is not None}
    return json.dumps(_with_columns(given, read_table), default=_plain).encode()


def _with_columns(request: Mapping[str, Any], read_table: Callable[[File], Table]) -> dict[str, Any]:
    changed = dict(request)
    if (tables := request.get("tables")) is not None:
        several = tables if isinstance(tables, list | tuple) else [tables]
        changed["tables"] = [columns_of(table, read_table) for table in several]
    if isinstance(request.get("fit"), Mapping):
        changed["fit"] = _with_columns(request["fit"], read_table)
    return changed


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "to_dict") and all(isinstance(label, str) for label in value.keys()):  # noqa: SIM118
        return value.to_dict()  # A pandas series by name.
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise invalid("", f"A request cannot hold {value!r:.80}. Use numbers, texts, lists and dicts.")


def table_from(answer: dict[str, Any], file: File) -> Table:
    """What the reader says of a file becomes Python's warnings, since a fit's result will not repeat it."""
    for notice in answer["warnings"]:
        warnings.warn(f"{file}: {notice['message']}", stacklevel=3)
    return Table(answer["columns"])
