"""POST /v1/<analysis>.

Bodies and results travel as bytes, so the routes that serve are untyped. `documented` declares the same
routes with their types, for the OpenAPI document.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Header, Request, Response
from fastapi.openapi.models import Example
from pydantic import Field, create_model
from starlette.requests import ClientDisconnect

from service.earlier_fits import with_fit
from service.jobs.job import Job, Status
from service.middleware import problem_response
from service.problems import Kind, Problem, ProblemError
from service.routes.common import jobs_of, owner_of, problems
from service.routes.replies import JobSummary, job_response
from solvers.analyses import ANALYSES, Analysis
from solvers.models.catalogue import CATALOGUE

MAX_KEY_LENGTH = 255
POLL_SECONDS = 1

_ASYNC = re.compile(r"(?:^|,)\s*respond-async\s*(?:[,;]|$)", re.IGNORECASE)
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', re.IGNORECASE)
_PREFER = "`respond-async`, optionally with `wait=N` seconds: an unfinished job then answers 202."
_KEY = "A repeat with the same key and request gives the first job. The job outlives a hang-up."


async def _submit(analysis: str, request: Request) -> Response:
    jobs, key = jobs_of(request), request.headers.get("idempotency-key") or None
    if key and len(key) > MAX_KEY_LENGTH:
        raise Kind.BAD_REQUEST.error(f"The Idempotency-Key is over the limit of {MAX_KEY_LENGTH} characters.")
    seconds = _seconds_to_wait(",".join(request.headers.getlist("prefer")))
    admitted = await jobs.admit(analysis, await request.body())
    if admitted.fit_job:
        admitted = await with_fit(jobs, admitted, admitted.fit_job, owner_of(request))
    job = await jobs.submit(admitted, owner_of(request), key)
    if job.finished or seconds == 0:
        return await _answer(request, job)
    try:
        job = await _wait(request, job, seconds)
    except (ClientDisconnect, ProblemError) as error:
        if seconds is not None and (jobs.runner.draining or isinstance(error, ClientDisconnect)):
            return await _answer(request, job)
        if key is None:
            # Nobody can ask for this job again.
            with suppress(ProblemError):
                await jobs.dismiss(job.id, job.owner)
        raise
    return await _answer(request, job)


def _seconds_to_wait(prefer: str) -> float | None:
    """For how long the caller will wait (RFC 7240); None is for as long as it takes."""
    if wait := _WAIT.search(prefer):
        return float(wait[1])
    return 0 if _ASYNC.search(prefer) else None


async def _wait(request: Request, job: Job, seconds: float | None) -> Job:
    jobs = jobs_of(request)
    end = asyncio.create_task(jobs.watcher.change(job, only_end=True))
    hang_up = asyncio.create_task(_hang_up(request))
    try:
        await asyncio.wait([end, hang_up], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        if end.done():
            return end.result()
        if hang_up.done():
            raise ClientDisconnect
        return await jobs.get(job.id, job.owner)
    finally:
        end.cancel()
        hang_up.cancel()


async def _hang_up(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def _answer(request: Request, job: Job) -> Response:
    headers = {"Location": f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"}
    if job.status == Status.SUCCESSFUL:
        return await job_response(request, job, 200, headers)
    if job.error:
        return problem_response(Problem.model_validate_json(job.error), headers)
    if job.finished:
        problem = Kind.DISMISSED.error("The job was dismissed before its result was sent.").problem
        return problem_response(problem.model_copy(update={"job": job.id}), headers)
    headers |= {"Retry-After": str(POLL_SECONDS), "Preference-Applied": "respond-async"}
    return await job_response(request, job, 202, headers)


def _endpoint(analysis: str) -> Callable[[Request], Awaitable[Response]]:
    async def submit(request: Request) -> Response:
        return await _submit(analysis, request)

    return submit


def _job_type(analysis: Analysis) -> type[JobSummary]:
    fields: dict[str, Any] = {
        "analysis": (Literal[analysis.name], Field(description="The analysis, named as its route.")),
        "result": (analysis.result | None, Field(description="Null unless the job is successful.")),
    }
    return create_model(
        f"{analysis.name.title().replace('-', '')}Job",
        __base__=JobSummary,
        __doc__=f"A job of /v1/{analysis.name}. It has a result once it is successful.",
        __cls_kwargs__={"use_attribute_docstrings": False},  # The search for its source is slow, and vain.
        **fields,
    )


JOB_TYPES = {name: _job_type(analysis) for name, analysis in ANALYSES.items()}

router = APIRouter(include_in_schema=False)
for _name in ANALYSES:
    router.add_api_route(f"/v1/{_name}", _endpoint(_name), methods=["POST"])


def documented() -> APIRouter:
    typed = APIRouter(tags=["analyses"])
    for name, analysis in ANALYSES.items():
        unfinished = {"model": JOB_TYPES[name], "description": "The job goes on. `Location` is its address."}
        typed.add_api_route(
            f"/v1/{name}",
            _signature(analysis),
            methods=["POST"],
            name=f"run_{name.replace('-', '_')}",
            summary=analysis.summary,
            description=analysis.request.__doc__ or "",
            response_model=JOB_TYPES[name],
            response_description="The job, with its result.",
            responses={202: unfinished, **problems(400, 401, 403, 409, 413, 422, 429, 500, 503, 507)},
        )
    return typed


def _signature(analysis: Analysis) -> Callable[..., Any]:
    def declared(
        body: Any,
        prefer: Annotated[str | None, Header(alias="Prefer", description=_PREFER)] = None,
        key: Annotated[
            str | None, Header(alias="Idempotency-Key", max_length=MAX_KEY_LENGTH, description=_KEY)
        ] = None,
    ) -> None: ...

    # Docs pages show the first example, and the model with the most to say makes the best one.
    entries = sorted(CATALOGUE.values(), key=lambda entry: (-len(entry.labels), -len(entry.fleets)))
    examples = {
        entry.name: Example(summary=entry.title, value=request)
        for entry in entries
        if (request := analysis.example(entry))
    }
    declared.__annotations__["body"] = Annotated[analysis.request, Body(openapi_examples=examples)]
    return declared
