"""`python -m optiharvest.generate` rewrites analyses.py and results.py from the table of analyses.

They are written out, not made at import, so that editors and type checkers see them and importing is quick.
"""

import re
import subprocess
import sys
import textwrap
import types
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from solvers.analyses import ANALYSES, Analysis

_WRITTEN = "Written by `python -m optiharvest.generate`: do not edit."
_ANALYSES = '''"""Each analysis as a typed method, and as a function.

{written}
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import optiharvest
from optiharvest import local
from optiharvest.requests import Object
from optiharvest.tables import TableLike

__all__ = {names!r}


class Analyses:
    """A keyword that is left out, or None, takes the request's default."""

    def run(self, analysis: str, request: Mapping[str, Any]) -> Any:
        return local.run(analysis, request)

    def _run(self, analysis: str, arguments: dict[str, Any]) -> Any:
        return self.run(analysis, {{name: value for name, value in arguments.items() if name != "self"}})
{methods}

_HERE = Analyses()
{functions}
'''
_METHOD = '''
    def {function}(self, *, {parameters},) -> optiharvest.results.{result}:
        """{summary}

        Args:
{fields}
        """
        return self._run("{name}", locals())
'''
_RESULTS = '''"""Each analysis's result, with its figure and table.

{written}
"""

from optiharvest.reporting import Reportable
{imports}
{classes}'''
_RESULT = """

class {result}(Reportable, {function}.{result}):
    _analysis = "{name}"
"""


def sources() -> dict[str, str]:
    rows = [
        {"name": name, "function": name.replace("-", "_"), "result": row.result.__name__}
        | {"package": row.result.__module__.removesuffix(".result")}
        | _signature(row)
        for name, row in ANALYSES.items()
    ]

    def each(template: str) -> str:
        return "".join(template.format(**row) for row in rows)

    names, functions = sorted(row["function"] for row in rows), each("{function} = _HERE.{function}\n")
    imports = each("from {package} import result as {function}\n")
    return {
        "analyses.py": _ANALYSES.format(
            written=_WRITTEN, names=names, methods=each(_METHOD), functions=functions
        ),
        "results.py": _RESULTS.format(written=_WRITTEN, imports=imports, classes=each(_RESULT)),
    }


def formatted(source: str, path: Path) -> str:
    for step in (["check", "--fix-only", "--select=I,F401,RUF022"], ["format"]):
        command = [sys.executable, "-m", "ruff", *step, "--quiet", f"--stdin-filename={path}"]
        source = subprocess.run(
            command, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True
        ).stdout
    return source


def _signature(analysis: Analysis) -> dict[str, str]:
    fields = sorted(analysis.request.model_fields.items(), key=lambda item: not item[1].is_required())
    summary = f"{analysis.summary}.\n\n{analysis.request.__doc__ or ''}".strip()
    return {
        "parameters": ", ".join(_parameter(*item) for item in fields),
        "summary": "\n\n".join(_wrapped(part, 8, 8) for part in summary.split("\n\n")).lstrip(),
        "fields": "\n".join(_wrapped(f"{name}: {_meaning(name, field)}", 12, 16) for name, field in fields),
    }


def _parameter(name: str, field: FieldInfo) -> str:
    kinds = ["TableLike", "Sequence[TableLike]"] if name == "tables" else _kinds(field.annotation)
    if field.is_required():
        return f"{name}: {_union(kinds)}"
    assert field.default is None or "None" not in kinds, f"None cannot stand for the default of `{name}`."
    return f"{name}: {_union([*kinds, 'None'])} = None"


def _meaning(name: str, field: FieldInfo) -> str:
    if name == "tables":
        return "One table or several, joined by year: each a file's path, a pandas frame or columns by name."
    default = f" Default: {field.default!r}." if isinstance(field.default, str | int | float) else ""
    return (field.description or "See the manual.") + default


def _kinds(annotation: Any) -> list[str]:
    """The plain Python types that stand for a field's."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(inner[0])
    if origin in (Union, types.UnionType):
        return [kind for choice in inner for kind in _kinds(choice)]
    if origin is Literal:
        return [f"Literal[{', '.join(map(repr, inner))}]"]
    if origin is dict:
        return [f"Mapping[str, {_union(_kinds(inner[1]))}]"]
    if origin in (list, tuple):
        return [f"Sequence[{_union([kind for item in inner if item is not ... for kind in _kinds(item)])}]"]
    if annotation in (str, int, float, bool, types.NoneType):
        return [annotation.__name__.removesuffix("Type")]
    return ["Object" if isinstance(annotation, type) and issubclass(annotation, BaseModel) else "Any"]


def _union(kinds: list[str]) -> str:
    return " | ".join(sorted(dict.fromkeys(kinds), key=lambda kind: kind == "None"))


def _wrapped(text: str, first: int, rest: int) -> str:
    text = re.sub(r"\s+", " ", text).replace("\\", "\\\\")
    return textwrap.fill(text, 106, initial_indent=" " * first, subsequent_indent=" " * rest)


if __name__ == "__main__":
    for file, text in sources().items():
        target = Path(__file__).with_name(file)
        target.write_text(formatted(text, target), "utf-8")
