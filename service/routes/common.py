"""What routes share."""

from typing import Any

from fastapi import Request, Response

from service.jobs.desk import Desk
from service.problems import Problem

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
