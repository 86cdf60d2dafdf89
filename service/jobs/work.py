"""The work that workers do: admit a request, solve it, read a table."""

import hashlib
import json
import math
from dataclasses import dataclass

from service.documents import read_json
from service.problems import Kind
from service.settings import MEGABYTE
from service.validation import validate
from solvers.analyses import ANALYSES
from solvers.assessment.tables import TableOptions, read_table
from solvers.models.request import ModelRequest
from solvers.schema import Progress

MAX_RESULT_MB = 256


@dataclass(frozen=True)
class Admitted:
    """A request that passed its checks."""

    analysis: str
    request: bytes
    """Compact UTF-8 JSON."""
    fingerprint: str
    """Equal for requests that differ only in layout and the order of keys."""
    structure: str
    """Equal for requests that can use the same compiled model."""
    workload: str
    """Equal for requests that are likely to take about as long."""


def admit(analysis: str, body: bytes) -> Admitted:
    document = read_json(body)
    request = validate(ANALYSES[analysis].request, document)
    structure = _digest(analysis, request.resolved.equations if isinstance(request, ModelRequest) else None)
    # Horizons, samples and replicates set the cost, and they are the numbers at the top of a request.
    sizes = [(name, _size(value)) for name, value in sorted(document.items())]
    return Admitted(
        analysis,
        json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode(),
        _digest(analysis, json.dumps(document, sort_keys=True)),
        structure,
        _digest(structure, sizes, _size(len(body))),
    )


def solve(analysis: str, request: bytes, progress: Progress) -> bytes:
    """The result, as JSON, of a request that was admitted."""
    row = ANALYSES[analysis]
    result = row.run(validate(row.request, json.loads(request)), progress)
    encoded = result.__pydantic_serializer__.to_json(result, by_alias=True)
    if len(encoded) > MAX_RESULT_MB * MEGABYTE:
        raise Kind.RESULT_TOO_LARGE.error(
            f"The result is over the limit of {MAX_RESULT_MB} MB. Ask for fewer samples."
        )
    return encoded


def tabulate(data: bytes, options: TableOptions) -> bytes:
    return read_table(data, options).model_dump_json().encode()


def _size(value: object) -> int:
    return round(math.log10(value)) if isinstance(value, int | float) and value > 0 else bool(value)


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()
