"""JSON as users send and save it, read without guessing."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from solvers.errors import InputError, pointer_to

MAX_NESTING = 32
_EXACT_INTEGERS = 2**53
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_HINTS = (
    (re.compile(r"//|/\*|#"), "JSON has no comments."),
    (re.compile("['\u2018\u2019\u201c\u201d]"), 'Use plain double quotes (").'),
    (re.compile(r",?\s*[}\]]"), "Look for a comma or a missing value before the bracket."),
    (re.compile("```"), "Remove the Markdown fence around it."),
    (re.compile(r"True|False|None"), "Write true, false or null."),
    (re.compile("[\u00a0\u2007\u202f\u200b\ufeff]"), "Replace the invisible character there by a space."),
    (re.compile(r"[.+\d\u2212]"), "Write numbers as 0.5, -2 or 1e6, and put commas between items."),
)


class _Repeated(dict[str, Any]):
    """An object in which `key` stands twice."""

    key: str


def read_json(body: bytes) -> Any:
    """The document in `body`. A repeated key, NaN or Infinity is refused with its pointer."""
    text = _decode(body)
    suspect = bool(_SURROGATE_ESCAPE.search(text))

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal suspect
        members = dict(pairs)
        if len(members) == len(pairs):
            return members
        suspect, repeated = True, _Repeated(members)
        repeated.key = next(key for key, _ in pairs if members.pop(key, repeated) is repeated)
        return repeated

    def as_constant(name: str) -> float:
        nonlocal suspect
        suspect = True
        return math.nan

    try:
        document = json.loads(
            text, object_pairs_hook=as_object, parse_constant=as_constant, parse_float=_number
        )
    except json.JSONDecodeError as error:
        raise InputError("", _explain(error)) from None
    except RecursionError:
        raise InputError("", f"The JSON is nested deeper than the limit of {MAX_NESTING} levels.") from None
    except ValueError:
        raise InputError("", "A number has too many digits.") from None
    if suspect:
        for fault in _faults(document, "", 0):
            raise fault
    return document


def _number(text: str) -> float:
    """JSON has one kind of number, so 201.0 and 1e4 serve as counts."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) <= _EXACT_INTEGERS else value


def _decode(body: bytes) -> str:
    encoding = json.detect_encoding(body)
    try:
        # DOS tools end a file with Ctrl-Z.
        text = body.decode(encoding).lstrip("\ufeff").rstrip("\x1a \t\r\n")
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        raise InputError("", f"Line {line} is not valid {encoding.upper()}. Save it as UTF-8.") from None
    if not text:
        raise InputError("", "The request is empty. Give a JSON object.")
    return text


def _explain(error: json.JSONDecodeError) -> str:
    hint = next((hint for pattern, hint in _HINTS if pattern.match(error.doc, error.pos)), "")
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    return f"This is not valid JSON. {cause} at line {error.lineno}, column {error.colno}. {hint}".strip()


def _faults(value: Any, pointer: str, depth: int) -> Iterator[InputError]:
    if depth > MAX_NESTING:
        yield InputError(pointer, f"The JSON is nested deeper than the limit of {MAX_NESTING} levels.")
    elif isinstance(value, float) and math.isnan(value):
        yield InputError(pointer, "NaN and Infinity are not accepted. Give a finite number.")
    elif isinstance(value, str) and _SURROGATE.search(value):
        yield InputError(pointer, "The text holds half of a surrogate pair, which is not a character.")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _faults(item, pointer_to(pointer, index), depth + 1)
    elif isinstance(value, dict):
        for key in value:
            yield from _faults(key, pointer, depth)
        if isinstance(value, _Repeated):
            yield InputError(pointer_to(pointer, value.key), f"'{value.key}' is given twice. Keep one.")
        for key, item in value.items():
            yield from _faults(item, pointer_to(pointer, key), depth + 1)
