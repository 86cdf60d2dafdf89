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

from service.jobs.job import Job, Status
from service.jobs.watch import Watcher
from service.problems import ProblemError
from service.routes.analyses import JOB_TYPES
from service.routes.common import jobs_of, json_response, owner_of, problems
from service.routes.replies import JobSummary, job_response, summary
from solvers.analyses import ANALYSES
from solvers.errors import InputError, suggestion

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

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=problems(401, 403, 404, 503))


class JobList(BaseModel):
    jobs: list[JobSummary] = Field(description="Newest first.")
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")


@router.get("", response_model=JobList, responses=problems(422))
async def list_jobs(
    request: Request,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    analysis: Annotated[
        str | None, Query(pattern="^[a-z-]+$", description="Only jobs of this analysis.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most jobs on a page.")] = 100,
    after: Annotated[str | None, Query(description="The last page's `next`.")] = None,
) -> Response:
    """The caller's jobs, newest first, without their results."""
    if analysis and analysis not in ANALYSES:
        raise InputError("/analysis", f"There is no analysis '{analysis}'. {suggestion(analysis, ANALYSES)}")
    manager, owner = jobs_of(request), owner_of(request)
    last = await manager.get(after, owner) if after else None
    jobs = await manager.store.page(owner, limit + 1, last, status=status, analysis=analysis)
    following = json.dumps(jobs[limit - 1].id if jobs[limit:] else None).encode()
    listed = b",".join(summary(job) for job in jobs[:limit])
    return json_response(b'{"jobs":[%s],"next":%s}' % (listed, following))


@router.get("/{id}", response_model=_ANY_JOB)
async def get_job(request: Request, id: str) -> Response:
    """A job in any state. A failed one holds its problem in `error`."""
    return await job_response(request, await jobs_of(request).get(id, owner_of(request)))


@router.delete("/{id}", response_model=_ANY_JOB)
async def dismiss_job(request: Request, id: str) -> Response:
    """Stop a job that has not ended, or discard the result of one that has."""
    return await job_response(request, await jobs_of(request).dismiss(id, owner_of(request)))


@router.get("/{id}/request", response_model=dict[str, Any])
async def get_job_request(request: Request, id: str) -> Response:
    """The request that the job was given, ready to post again."""
    job = await jobs_of(request).get(id, owner_of(request), "request")
    assert job.request is not None
    return json_response(job.request)


@router.get(
    "/{id}/events", response_class=Response, responses={200: {"content": {_STREAM: {"schema": _EVENT}}}}
)
async def follow_job(request: Request, id: str) -> Response:
    """Server-Sent Events: the job without its result, now and at each change, until it ends."""
    jobs = jobs_of(request)
    job = await jobs.get(id, owner_of(request))
    return StreamingResponse(_events(jobs.watcher, job), 200, _UNBUFFERED, _STREAM)


async def _events(watcher: Watcher, job: Job) -> AsyncIterator[bytes]:
    yield b"data: %s\n\n" % summary(job)
    while not job.finished:
        try:
            job = await asyncio.wait_for(watcher.change(job), KEEP_ALIVE_SECONDS)
            yield b"data: %s\n\n" % summary(job)
        except TimeoutError:
            yield b": waiting\n\n"
        except ProblemError as error:
            # The status line has gone, so the problem becomes an event.
            yield b"event: problem\ndata: %s\n\n" % error.problem.encoded()
            return
