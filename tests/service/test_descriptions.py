"""Every property of the OpenAPI document says what it is, and every real number gives its unit."""

import json
import re
from pathlib import Path

DOCUMENT = json.loads((Path(__file__).parents[2] / "openapi" / "openapi.json").read_text())
PROPERTIES = {
    f"{name}.{field}": schema
    for name, component in DOCUMENT["components"]["schemas"].items()
    for field, schema in component.get("properties", {}).items()
}
UNIT = re.compile(
    r"\bunit|money|\byear|seconds|\bper\b|1/time"
    r"|share|probabilit|chance|p-value|ratio|\bfactor|relative|fraction|percent|multiple|0 to 1|[BF]msy"
    r"|\blog|sigma",
    re.IGNORECASE,
)
"""A unit, or a kind of number that has none. "It has no unit" will do too."""


def words(schema):
    return schema.get("description", "").partition("Default: ")[0].strip()


def is_real(schema):
    if not isinstance(schema, dict):
        return False
    inner = [*schema.get("anyOf", ()), *schema.get("prefixItems", ())]
    inner += [schema.get("items"), schema.get("additionalProperties")]
    return schema.get("type") == "number" or any(map(is_real, inner))


def test_every_property_and_parameter_is_described():
    operations = [operation for path in DOCUMENT["paths"].values() for operation in path.values()]
    parameters = {each["name"]: each for operation in operations for each in operation.get("parameters", ())}
    assert [name for name, schema in (PROPERTIES | parameters).items() if not words(schema)] == []


def test_every_real_number_has_its_unit():
    numbers = {name: words(schema) for name, schema in PROPERTIES.items() if is_real(schema)}
    assert len(numbers) > 300
    assert [name for name, text in numbers.items() if not UNIT.search(text)] == []
