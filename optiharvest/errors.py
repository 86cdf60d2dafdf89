"""Problems as exceptions. They are the same with and without a server."""

from typing import Any


class Problem(Exception):
    """An analysis was refused or failed. docs/api.md lists the kinds."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(problem)
        self.kind: str = problem.get("type", "").rpartition(":")[2]
        """Stable, for programs: "invalid-request", "time-limit" and so on."""
        self.status: int | None = problem.get("status")
        """The HTTP status; None if no answer came."""
        self.detail: str = problem["detail"]
        self.errors: list[dict[str, str]] = problem.get("errors", [])
        """The `pointer` and `detail` of each field at fault."""
        self.job: str | None = problem.get("job")

    def __str__(self) -> str:
        lines = [f"{error['pointer']}: {error['detail']}".removeprefix(": ") for error in self.errors]
        return "\n".join(lines) or self.detail


class InvalidRequest(Problem, ValueError):
    """A field is wrong, or past a limit."""


class NoSolution(Problem):
    """What was asked for does not exist."""


class SolverFailure(Problem):
    """No method reached an answer, or none did within the limits of time and memory."""


class ServiceError(Problem):
    """The server could not be reached, did not let the call in, or failed."""


def exception_for(problem: dict[str, Any]) -> Problem:
    named = {"invalid-request": InvalidRequest, "no-solution": NoSolution}
    other = SolverFailure if problem.get("status") == 422 else ServiceError
    return named.get(Problem(problem).kind, other)(problem)


def invalid(pointer: str, detail: str) -> Problem:
    kind = {"type": "urn:optiharvest:problem:invalid-request", "status": 422}
    return InvalidRequest(kind | {"detail": detail, "errors": [{"pointer": pointer, "detail": detail}]})
