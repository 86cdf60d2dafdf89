"""/v1/jobs: list, read, follow and dismiss."""

import asyncio
import json
import operator
from collections.abc import AsyncIterator
from functools import reduce
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from service.jobs.desk import Desk
from service.jobs.job import Job, JobSummary, Status
from service.problems import ProblemError
from service.routes.analyses import JOB_TYPES
from service.routes.common import desk_of, json_response, owner_of, problems

KEEP_ALIVE_SECONDS = 15
MAX_PAGE = 1_000

_STREAM = "text/event-stream"
_UNBUFFERED = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"type": "string", "enum": ["message", "problem"]},
        "data": {
            "type": "string",
            "description": "In JSON: a JobSummary, or the Problem that ends the stream.",
        },
    },
}
_ANY_JOB: Any = Annotated[reduce(operator.or_, JOB_TYPES.values()), Field(discriminator="analysis")]

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=problems(401, 404, 503))


class JobList(BaseModel):
    jobs: list[JobSummary]
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")


@router.get("", response_model=JobList, responses=problems(422))
async def list_jobs(
    request: Request,
    status: Status | None = None,
    analysis: Annotated[str | None, Query(pattern="^[a-z-]+$")] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100,
    after: Annotated[str | None, Query(description="The last page's `next`.")] = None,
) -> Response:
    """The caller's jobs, newest first, without their results."""
    desk, owner = desk_of(request), owner_of(request)
    last = await desk.get(after, owner) if after else None
    jobs = await desk.store.page(owner, limit + 1, last, status=status, analysis=analysis)
    following = json.dumps(jobs[limit - 1].id if jobs[limit:] else None).encode()
    listed = b",".join(job.summary() for job in jobs[:limit])
    return json_response(b'{"jobs":[%s],"next":%s}' % (listed, following))


@router.get("/{id}", response_model=_ANY_JOB)
async def get_job(request: Request, id: str) -> Response:
    """A job in any state. A failed one holds its problem in `error`."""
    return json_response((await desk_of(request).get(id, owner_of(request), "result")).encoded())


@router.delete("/{id}", response_model=_ANY_JOB, responses=problems(403))
async def dismiss_job(request: Request, id: str) -> Response:
    """Stop a job that has not ended, or discard the result of one that has."""
    return json_response((await desk_of(request).dismiss(id, owner_of(request))).encoded())


@router.get("/{id}/request", response_model=dict[str, Any])
async def get_job_request(request: Request, id: str) -> Response:
    """The request that the job was given, ready to post again."""
    job = await desk_of(request).get(id, owner_of(request), "request")
    assert job.request is not None
    return json_response(job.request)


@router.get(
    "/{id}/events", response_class=Response, responses={200: {"content": {_STREAM: {"schema": _EVENT}}}}
)
async def follow_job(request: Request, id: str) -> Response:
    """Server-Sent Events: the job without its result, now and at each change, until it ends."""
    desk = desk_of(request)
    job = await desk.get(id, owner_of(request))
    return StreamingResponse(_events(desk, job), 200, _UNBUFFERED, _STREAM)


async def _events(desk: Desk, job: Job) -> AsyncIterator[bytes]:
    with desk.watcher.watch(job) as watch:
        yield b"data: %s\n\n" % job.summary()
        while not job.finished:
            try:
                job = await asyncio.wait_for(watch.next(), KEEP_ALIVE_SECONDS)
                yield b"data: %s\n\n" % job.summary()
            except TimeoutError:
                yield b": waiting\n\n"
            except ProblemError as error:
                # The status line has gone, so the problem becomes an event.
                yield b"event: problem\ndata: %s\n\n" % error.problem.encoded()
                return
