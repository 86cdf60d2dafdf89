"""RFC 9457 problems, and the one place where exceptions become them."""

import traceback
from enum import Enum

from pydantic import BaseModel, ConfigDict, ValidationError

from solvers.errors import InputError, NoSolution, SolverFailure

MEDIA_TYPE = "application/problem+json"
TYPE_PREFIX = "urn:optiharvest:problem:"


class FieldError(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    pointer: str
    """The JSON pointer of the field in the request; empty for the request as a whole."""
    detail: str
    """What is wrong there, and the remedy."""


class Problem(BaseModel):
    """What went wrong, as RFC 9457 describes it."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    type: str
    """Stable, for programs."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status."""
    detail: str
    """What happened this time, and the remedy."""
    errors: list[FieldError] = []
    """The fields at fault. A 422 lists at least one."""
    job: str | None = None
    """The id of the job that met the problem."""

    def encoded(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class Kind(Enum):
    """Each problem's status and title. Its name, in kebab-case, ends its `type`."""

    BAD_REQUEST = 400, "The call is malformed"
    UNAUTHORIZED = 401, "A valid API key is needed"
    FORBIDDEN_ORIGIN = 403, "This origin is not allowed"
    FORBIDDEN_HOST = 403, "This host name is not allowed"
    NOT_FOUND = 404, "Not found"
    METHOD_NOT_ALLOWED = 405, "Method not allowed"
    DISMISSED = 409, "The job was dismissed"
    NO_RESULT = 409, "The job has no result"
    BODY_TOO_LARGE = 413, "The body is too large"
    INVALID_REQUEST = 422, "The request is not valid"
    IDEMPOTENCY_KEY_REUSED = 422, "The Idempotency-Key belongs to another request"
    NO_SOLUTION = 422, "The problem has no solution"
    SOLVER_FAILURE = 422, "No method reached an answer"
    TIME_LIMIT = 422, "The time limit was reached"
    MEMORY_LIMIT = 422, "The memory limit was reached"
    RESULT_TOO_LARGE = 422, "The result is too large"
    QUEUE_FULL = 429, "The queue is full"
    INTERNAL_ERROR = 500, "Internal error"
    WORKER_CRASHED = 500, "The work crashed its worker"
    STORE_UNAVAILABLE = 503, "The job store is unavailable"
    SHUTTING_DOWN = 503, "The server is shutting down"
    NOT_READY = 503, "The service is not ready"
    STORE_FULL = 507, "The job store is full"

    @property
    def type(self) -> str:
        return TYPE_PREFIX + self.name.lower().replace("_", "-")

    def error(self, detail: str, errors: list[FieldError] | None = None) -> "ProblemError":
        status, title = self.value
        errors = errors or ([FieldError(pointer="", detail=detail)] if status == 422 else [])
        return ProblemError(Problem(type=self.type, title=title, status=status, detail=detail, errors=errors))


class ProblemError(Exception):
    """Raise `Kind.X.error(detail)` in a route or a worker to answer with a problem."""

    def __init__(self, problem: Problem, trace: str | None = None) -> None:
        super().__init__(problem, trace)
        self.problem = problem
        self.trace = trace
        """The traceback of an unexpected error: for the log, never for the caller."""


def invalid(errors: list[FieldError], kind: Kind = Kind.INVALID_REQUEST) -> ProblemError:
    first = errors[0]
    detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
    return kind.error(detail + (f" ({len(errors) - 1} more in errors.)" if errors[1:] else ""), errors)


def translate(error: BaseException) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case InputError():
            kind = Kind.NO_SOLUTION if isinstance(error, NoSolution) else Kind.INVALID_REQUEST
            return invalid([FieldError(pointer=error.pointer, detail=error.detail)], kind)
        case SolverFailure():
            return Kind.SOLVER_FAILURE.error(str(error))
        case MemoryError():
            return Kind.MEMORY_LIMIT.error("The work needs more memory than there is. Ask for less at once.")
        case ValidationError() if all(item["type"] == "finite_number" for item in error.errors()):
            field = ".".join(map(str, error.errors()[0]["loc"]))
            return Kind.SOLVER_FAILURE.error(
                f"The result's {field} is not a finite number. Check that the equations are defined at "
                "these values, or choose units that give less extreme numbers."
            )
    unexpected = Kind.INTERNAL_ERROR.error("This is a fault in optiharvest. The server's log has the cause.")
    return ProblemError(unexpected.problem, "".join(traceback.format_exception(error)))


def numerical_failure(error: Exception) -> ProblemError:
    """For what the numerical libraries raise when an analysis breaks down. The log keeps the traceback."""
    known = translate(error)
    if known.trace is None:
        return known
    failure = Kind.SOLVER_FAILURE.error(
        f"The calculation broke down ({type(error).__name__}). Check that the equations are defined over the "
        "whole range, try other starting values or bounds, or choose units that give less extreme numbers."
    )
    return ProblemError(failure.problem, known.trace)
