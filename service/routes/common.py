"""What routes share."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from service.jobs.desk import Desk
from service.jobs.job import Job, Status
from service.problems import Kind, Problem

_MEANINGS = {
    400: "The call is malformed.",
    401: "The service has keys, and none of them was sent.",
    403: "A page of an origin that is not allowed sent the call.",
    404: "There is no such thing, or it belongs to another key.",
    409: "The job has no result to give.",
    413: "The body is over the size limit.",
    422: "The request is wrong, has no solution or passed a limit. `errors` says where and why.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    500: "A fault in the service.",
    503: "The store is unavailable, or the server is stopping. Try again after `Retry-After` seconds.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def desk_of(request: Request) -> Desk:
    return request.app.state.desk


def owner_of(request: Request) -> str:
    return request.scope["owner"]


def json_response(content: bytes, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(content, status, headers, "application/json")


async def rendered(request: Request, id: str, render: Callable[..., bytes], form: str) -> tuple[Job, bytes]:
    """The caller's successful job, and `render(analysis, form, request, result)` of it, from a worker."""
    desk = desk_of(request)
    job = await desk.get(id, owner_of(request), "request", "result")
    if job.status != Status.SUCCESSFUL:
        remedy = "Run its request again." if job.finished else "Ask again when it is successful."
        raise Kind.NO_RESULT.error(f"The job's status is '{job.status}', so it has no result. {remedy}")
    return job, await desk.pool.chore(render, job.analysis, form, job.request, job.result)
