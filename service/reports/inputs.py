"""A request as a table, so that a report can be checked without the service."""

from collections.abc import Iterator
from typing import Any

from service.reports.summary import SummaryTable
from service.reports.wording import Wording, counted, joined, number
from solvers.errors import pointer_to
from solvers.models.catalogue import CATALOGUE
from solvers.models.request import ModelRequest
from solvers.schema import Result

LONGEST_LIST = 12
DIGITS = 6

Row = tuple[str, str, str]
"""A JSON pointer, the name of what stands there, and its value."""


def table_of_inputs(request: ModelRequest, result: Result, say: Wording) -> SummaryTable:
    given = request.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"display"})
    rows = [*_model(request, given.pop("model"), result, say), *_fields(given, "", say)]
    if say.display.fit_job:
        rows.append(("", "Job of the fit", say.display.fit_job))
    sources = say.display.sources
    if not sources:
        return SummaryTable(
            title="Inputs", header=["Input", "Value"], rows=[[name, text] for _, name, text in rows]
        )
    cells = [[name, text, _source(pointer, sources, say)] for pointer, name, text in rows]
    return SummaryTable(title="Inputs", header=["Input", "Value", "From"], rows=cells)


def _model(request: ModelRequest, given: dict[str, Any], result: Result, say: Wording) -> Iterator[Row]:
    if entry := CATALOGUE.get(given["name"]):
        yield "", "Model", f"{entry.title}. Source: {entry.source}"
    equations = request.resolved.equations
    for stock, growth in zip(equations.stocks, equations.growth, strict=True):
        called = stock if say.name(stock) == stock else f"{say.name(stock)} ({stock})"
        yield pointer_to("/model/growth", stock), f"Growth of {called}", growth
    shown = ("name", "preset", "growth", "parameters")
    yield from _fields({name: value for name, value in given.items() if name not in shown}, "/model", say)
    if result.parameters:
        yield "/model/parameters", "Parameters", _written(result.parameters, Wording())


def _fields(given: dict[str, Any], parent: str, say: Wording) -> Iterator[Row]:
    for field, value in given.items():
        pointer, name = pointer_to(parent, field), field.replace("_", " ").capitalize()
        if isinstance(value, dict) and any(isinstance(part, dict) for part in value.values()):
            for key, part in value.items():
                inner = say.name(key).replace("_", " ") if field == "economics" else say.name(key)
                yield pointer_to(pointer, key), f"{name}: {inner}", _written(part, say)
        elif value not in ({}, []):
            yield pointer, name, _written(value, say)


def _written(value: Any, say: Wording, inside: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{say.name(key)} = {_written(part, say, True)}" for key, part in value.items())
        return f"({text or 'none'})" if inside else text or "none"
    if isinstance(value, list):
        if value[LONGEST_LIST:]:
            return counted(len(value), "value")
        text = ", ".join(_written(part, say, True) for part in value)
        return f"[{text}]" if inside else text
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value, DIGITS) if isinstance(value, float) else str(value)


def _source(pointer: str, sources: dict[str, str], say: Wording) -> str:
    """That of the nearest pointer above, or else those of the parts."""
    above = [known for known in sources if pointer and f"{pointer}/".startswith(f"{known}/")]
    parts: dict[str, list[str]] = {}
    for known, source in sources.items():
        if pointer and known.startswith(f"{pointer}/"):
            parts.setdefault(source, []).append(say.name(known.removeprefix(f"{pointer}/").split("/")[0]))
    listed = [f"{joined(dict.fromkeys(names))}: {source}" for source, names in parts.items()]
    return "; ".join([*([sources[max(above, key=len)]] if above else []), *listed])
