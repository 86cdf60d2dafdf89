"""What in an OpenAPI document would break a program that was written against an earlier one.

python -m tests.service.compatibility > tests/service/released_openapi.json.gz     at a release
"""

import gzip
import math
import sys
from pathlib import Path

CURRENT = Path(__file__).parents[2] / "openapi" / "openapi.json"
LOWER_LIMITS = "minimum", "exclusiveMinimum", "minItems", "minLength", "minProperties"
UPPER_LIMITS = "maximum", "exclusiveMaximum", "maxItems", "maxLength", "maxProperties"


def breaks(old, new):
    """Today's requests must admit all that the old ones did, and the old replies all that today's do."""
    sent, received = Comparison(old, new, replies=False), Comparison(new, old, replies=True)
    yield from (f"{name} is gone" for name in sent.narrow.keys() - sent.wide.keys())
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            after, where = new["paths"].get(path, {}).get(method), f"{method} {path}"
            if not after or after["operationId"] != before["operationId"]:
                yield f"{where} is gone or renamed"
                continue
            yield from sent.misfits(_inputs(before), _inputs(after), where)
            yield from received.misfits(_outputs(after), _outputs(before), where)


def _inputs(operation):
    fields = {each["name"]: each for each in operation.get("parameters", ())}
    fields |= operation.get("requestBody", {}).get("content", {})
    return _object(fields, [name for name, each in fields.items() if each.get("required")])


def _outputs(operation):
    replies = operation["responses"].items()
    fields = {
        f"{code} {kind}": body for code, reply in replies for kind, body in reply.get("content", {}).items()
    }
    return _object(fields, list(fields))


def _object(fields, required):
    properties = {name: field.get("schema", {}) for name, field in fields.items()}
    return {"type": "object", "properties": properties, "required": required}


class Comparison:
    """Finds the values that a schema of one document admits, and its counterpart in another refuses."""

    def __init__(self, narrow, wide, replies):
        self.narrow, self.wide = (document["components"]["schemas"] for document in (narrow, wide))
        self.replies = replies

    def misfits(self, narrow, wide, where):
        choices = _choices(wide, self.wide)
        for one in _choices(narrow, self.narrow):
            if (
                self.replies
                and one.get("title") in self.narrow.keys() - self.wide.keys()
                and len(choices) > 1
            ):
                continue  # A new analysis or model, which only a new request can bring about.
            alike = [other for other in choices if other.get("type", one.get("type")) in _kinds(one)]
            named = [other for other in alike if other.get("title") == one.get("title")]
            found = [list(self._compare(one, other, one.get("title", where))) for other in named or alike]
            yield from min(found, key=len, default=[f"{where}: {one.get('type', 'anything')}"])

    def _compare(self, narrow, wide, where):
        if (known := _values(wide)) and (added := (_values(narrow) or {"any text"}) - known):
            yield f"{where}: {', '.join(sorted(added))}"
        if not self.replies:
            yield from _changed_limits(narrow, wide, where)
        for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
            yield f"{where}.{name}: may be missing"
        before, after = narrow.get("properties", {}), wide.get("properties", {})
        for name in (after if self.replies else before).keys() - (before.keys() & after.keys()):
            yield f"{where}.{name} is gone"
        for name in before.keys() & after.keys():
            yield from self.misfits(before[name], after[name], f"{where}.{name}")
            if not self.replies and _default(before[name]) not in (None, _default(after[name])):
                yield f"{where}.{name}: another default"
        for key in ("items", "additionalProperties"):
            if isinstance(narrow.get(key), dict) and isinstance(wide.get(key), dict):
                yield from self.misfits(narrow[key], wide[key], where)
        for pair in zip(narrow.get("prefixItems", ()), wide.get("prefixItems", ()), strict=False):
            yield from self.misfits(*pair, where)


def _choices(schema, components):
    if "$ref" in schema:
        return _choices(components[schema["$ref"].rpartition("/")[2]], components)
    union = schema.get("anyOf") or schema.get("oneOf")
    return [one for part in union for one in _choices(part, components)] if union else [schema]


def _kinds(schema):
    return (schema.get("type"), "number") if schema.get("type") == "integer" else (schema.get("type"),)


def _values(schema):
    return {str(value) for value in schema.get("enum", [schema["const"]] if "const" in schema else [])}


def _default(schema):
    default = schema.get("default", schema.get("x-default"))
    return None if isinstance(default, dict | list) else default


def _changed_limits(narrow, wide, where):
    for keys, sign in ((LOWER_LIMITS, -1), (UPPER_LIMITS, 1)):
        for key in keys:
            if sign * wide.get(key, sign * math.inf) < sign * narrow.get(key, sign * math.inf):
                yield f"{where}: a stricter {key}"
    if wide.get("pattern") not in (None, narrow.get("pattern")):
        yield f"{where}: another pattern"


if __name__ == "__main__":
    sys.stdout.buffer.write(gzip.compress(CURRENT.read_bytes(), mtime=0))
