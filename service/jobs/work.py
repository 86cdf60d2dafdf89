"""The work that workers do: admit a request, and solve it."""

import hashlib
import json
from dataclasses import dataclass

from service.documents import read_json
from service.jobs.job import Lane
from service.problems import Kind, numerical_failure
from service.settings import MEGABYTE
from service.validation import validate
from solvers.analyses import ANALYSES
from solvers.errors import InputError, SolverFailure
from solvers.numerics.cores import on_threads
from solvers.schema import Progress, Result, Schema

MAX_RESULT_MB = 256
QUICK_ANALYSES = {"equilibria", "reference-points", "simulations"}
QUICK_HORIZON = 1_000


@dataclass(frozen=True)
class Admitted:
    """A request that passed its checks."""

    analysis: str
    request: bytes
    """Compact UTF-8 JSON."""
    fingerprint: str
    """Equal for requests that differ only in layout and the order of keys."""
    lane: Lane
    fit_job: str | None
    """The earlier job whose result it needs."""


def admit(analysis: str, body: bytes) -> Admitted:
    document = read_json(body)
    request = validate(ANALYSES[analysis].request, document)
    quick = analysis in QUICK_ANALYSES and getattr(request, "horizon", 0) <= QUICK_HORIZON
    canonical = repr((analysis, json.dumps(document, sort_keys=True))).encode()
    return Admitted(
        analysis,
        json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode(),
        hashlib.blake2b(canonical, digest_size=16).hexdigest(),
        Lane.QUICK if quick else Lane.NORMAL,
        getattr(request, "fit_job", None),
    )


def analyse(analysis: str, request: Schema, progress: Progress) -> Result:
    try:
        return ANALYSES[analysis].run(request, progress)
    except (InputError, SolverFailure):
        raise
    except (ArithmeticError, ValueError, RuntimeError) as error:  # NumPy's, SciPy's, CasADi's and heyoka's.
        raise numerical_failure(error) from error


def solve(analysis: str, request: bytes, progress: Progress, threads: int | None = None) -> bytes:
    """The result, as JSON, of a request that was admitted."""
    checked = validate(ANALYSES[analysis].request, json.loads(request))
    with on_threads(threads):
        result = analyse(analysis, checked, progress)
    encoded = result.__pydantic_serializer__.to_json(result, by_alias=True)
    if len(encoded) > MAX_RESULT_MB * MEGABYTE:
        raise Kind.RESULT_TOO_LARGE.error(
            f"The result is over the limit of {MAX_RESULT_MB} MB. Ask for fewer samples."
        )
    return encoded
