"""The OpenAPI document. `python -m service.openapi` prints it."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from service.problems import MEDIA_TYPE
from service.routes import ROUTERS, analyses

TITLE = "optiharvest"
_DESCRIPTION = """How to harvest interacting stocks, with the evidence.

Each analysis is one POST, which waits and answers with a job that holds the result.
With `Prefer: respond-async` it answers 202 at once. `GET /v1/models/{name}` gives requests ready to post.
Errors are RFC 9457 problems."""
_PROBLEM = {"schema": {"$ref": "#/components/schemas/Problem"}}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_LOCATION = {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}
_HEADERS = {"202": _LOCATION | _RETRY_AFTER, "429": _RETRY_AFTER, "503": _RETRY_AFTER}


@cache
def document() -> dict[str, Any]:
    app = FastAPI(
        title=TITLE,
        version=version("optiharvest"),
        description=_DESCRIPTION,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    for router in (analyses.documented(), *ROUTERS):
        app.include_router(router)
    spec = app.openapi()
    for path in spec["paths"].values():
        for operation in path.values():
            _describe_problems(operation["responses"])
            for parameter in operation.get("parameters", ()):
                _drop_null(parameter["schema"])
                if parameter["name"] == "id":
                    parameter["description"] = "The job's `id`."
    schemas = spec["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for name, schema in schemas.items():
        _tidy(name, schema)
    key = {"type": "http", "scheme": "bearer", "description": "Needed only where the service has API keys."}
    spec["components"]["securitySchemes"] = {"key": key}
    spec["security"] = [{}, {"key": []}]
    return spec


def _describe_problems(responses: dict[str, Any]) -> None:
    for status, response in list(responses.items()):
        if "HTTPValidationError" in json.dumps(response):
            # FastAPI adds this to any route with a parameter, even one that takes every string.
            del responses[status]
        elif int(status) >= 400:
            response["content"] = {MEDIA_TYPE: _PROBLEM}
        if status in _HEADERS:
            response["headers"] = _HEADERS[status]


def _drop_null(schema: dict[str, Any]) -> None:
    """A query or a header can leave a value out, but cannot send null."""
    if schema.get("anyOf", [])[1:] == [{"type": "null"}]:
        schema |= schema.pop("anyOf")[0]


def _tidy(name: str, schema: dict[str, Any]) -> None:
    """Client generators name classes by title, and stop at a repeated one or at a default for an object."""
    for inner in _subschemas(schema):
        inner.pop("title", None)
        default = inner.pop("default", None)
        # openapi-typescript would make every field that has a `default` required.
        if isinstance(default, str | int | float):
            inner["x-default"] = default
            inner["description"] = f"{inner.get('description', '')} Default: {json.dumps(default)}.".lstrip()
    schema["title"] = name


def _subschemas(schema: Any) -> Iterator[dict[str, Any]]:
    if isinstance(schema, dict):
        yield schema
        named = schema.get("properties", {}).values()
        listed = (
            inner for key in ("anyOf", "oneOf", "allOf", "prefixItems") for inner in schema.get(key, ())
        )
        for inner in (*named, *listed, schema.get("items"), schema.get("additionalProperties")):
            yield from _subschemas(inner)


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
