"""What routes share."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from service.jobs.job import Job, Status
from service.jobs.manager import JobManager
from service.problems import Kind, Problem

_MEANINGS = {
    400: "The call is malformed.",
    401: "The service has keys, and none of them was sent.",
    403: "The call names a host, or comes from a page of an origin, that is not allowed.",
    404: "There is no such thing, or it belongs to another key.",
    409: "The job has no result to give.",
    413: "The body is over the size limit.",
    422: "The request is wrong, has no solution or passed a limit. `errors` says where and why.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    500: "A fault in the service.",
    503: "The store is unavailable, or the server is stopping. Try again after `Retry-After` seconds.",
    507: "The job store has reached its quota. Delete jobs that are no longer needed.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def jobs_of(request: Request) -> JobManager:
    return request.app.state.jobs


def owner_of(request: Request) -> str:
    return request.scope["owner"]


def json_response(content: bytes, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(content, status, headers, "application/json")


async def rendered(request: Request, id: str, render: Callable[..., bytes], form: str) -> tuple[Job, bytes]:
    """The caller's successful job, and `render(analysis, form, request, result)` of it, from a worker."""
    jobs = jobs_of(request)
    job = await jobs.get(id, owner_of(request), "request")
    if job.status != Status.SUCCESSFUL:
        remedy = "Run its request again." if job.finished else "Ask again when it is successful."
        raise Kind.NO_RESULT.error(f"The job's status is '{job.status}', so it has no result. {remedy}")
    return job, await jobs.call(render, job.analysis, form, job.request, of=job)
