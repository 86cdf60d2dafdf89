"""A job as it is sent."""

import json
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from service.jobs.job import Job, Status
from service.jobs.store import PART_BYTES
from service.problems import Problem
from service.routes.common import jobs_of, json_response


class JobSummary(BaseModel):
    """A job without its result."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    """Its address is /v1/jobs/{id}."""
    analysis: str
    """The analysis that it runs, named as its route."""
    status: Status
    """Whether it waits, runs or has ended, and how."""
    progress: float = Field(ge=0, le=1)
    """The fraction done."""
    stage: str
    """What the solver is doing; empty unless the job is running."""
    created_at: datetime
    """When it was accepted, in UTC."""
    started_at: datetime | None
    """When its latest attempt began, in UTC; null while it waits."""
    finished_at: datetime | None
    """When it ended, in UTC; null until then."""
    format_version: int
    """The layout of the result. A stored result is sent as the release that computed it wrote it."""
    error: Problem | None
    """Why it failed; null unless it did."""


def summary(job: Job) -> bytes:
    """A JobSummary in JSON."""
    head = {name: getattr(job, name) for name in JobSummary.model_fields if name != "error"}
    for name in ("created_at", "started_at", "finished_at"):
        if head[name] is not None:
            head[name] = datetime.fromtimestamp(head[name], UTC).isoformat(timespec="milliseconds")
    return b'%s,"error":%s}' % (json.dumps(head, separators=(",", ":"))[:-1].encode(), job.error or b"null")


async def job_response(
    request: Request, job: Job, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """The summary with the result. A large result is streamed, so that a reader holds one part of it."""
    head, parts = summary(job)[:-1] + b',"result":', jobs_of(request).store.result(job)
    # Read before the status line goes, so that a failure is still a problem.
    first = await anext(parts, b"null")
    if job.result_size <= PART_BYTES:
        await anext(parts, None)
        return json_response(head + first + b"}", status, headers)

    async def body() -> AsyncIterator[bytes]:
        yield head + first
        async for part in parts:
            yield part
        yield b"}"

    length = {"Content-Length": str(len(head) + job.result_size + 1)}
    return StreamingResponse(body(), status, (headers or {}) | length, "application/json")
