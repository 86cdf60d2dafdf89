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
from pydantic import create_model
from starlette.requests import ClientDisconnect

from service.jobs.job import Job, JobSummary, Status
from service.jobs.watch import Watch
from service.middleware import problem_response
from service.problems import Kind, Problem, ProblemError
from service.routes.common import desk_of, json_response, owner_of, problems
from solvers.analyses import ANALYSES, Analysis
from solvers.models.catalogue import CATALOGUE

MAX_KEY_LENGTH = 255
POLL_SECONDS = 1

_ASYNC = re.compile(r"(?:^|,)\s*respond-async\s*(?:[,;]|$)", re.IGNORECASE)
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', re.IGNORECASE)
_PREFER = "`respond-async`, optionally with `wait=N` seconds: an unfinished job then answers 202."
_KEY = "A repeat with the same key and request gives the first job. The job outlives a hang-up."


async def _submit(analysis: str, request: Request) -> Response:
    desk, key = desk_of(request), request.headers.get("idempotency-key") or None
    if key and len(key) > MAX_KEY_LENGTH:
        raise Kind.BAD_REQUEST.error(f"The Idempotency-Key is over the limit of {MAX_KEY_LENGTH} characters.")
    patience = _patience(",".join(request.headers.getlist("prefer")))
    job = await desk.submit(await desk.admit(analysis, await request.body()), owner_of(request), key)
    if job.finished or patience == 0:
        return _answer(request, job)
    try:
        job = await _wait(request, job, patience)
    except (ClientDisconnect, ProblemError) as error:
        if patience is not None and (desk.draining or isinstance(error, ClientDisconnect)):
            return _answer(request, job)
        if key is None:
            # Nobody can ask for this job again.
            with suppress(ProblemError):
                await desk.dismiss(job.id, job.owner)
        raise
    if job.finished and not (job.result or job.error):
        job = await desk.get(job.id, job.owner, "result")
    return _answer(request, job)


def _patience(prefer: str) -> float | None:
    """The seconds for which the caller will wait (RFC 7240); None is for as long as it takes."""
    if wait := _WAIT.search(prefer):
        return float(wait[1])
    return 0 if _ASYNC.search(prefer) else None


async def _wait(request: Request, job: Job, patience: float | None) -> Job:
    with desk_of(request).watcher.watch(job, needs_result=True) as watch:
        listener = asyncio.create_task(_notice_hang_up(request, watch))
        try:
            async with asyncio.timeout(patience):
                while not (await watch.next()).finished:
                    pass
        except TimeoutError:
            pass
        finally:
            listener.cancel()
        return watch.job


async def _notice_hang_up(request: Request, watch: Watch) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    watch.fail(ClientDisconnect())


def _answer(request: Request, job: Job) -> Response:
    headers = {"Location": f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"}
    if job.status == Status.SUCCESSFUL:
        return json_response(job.encoded(), 200, headers)
    if job.error:
        return problem_response(Problem.model_validate_json(job.error), headers)
    if job.finished:
        problem = Kind.DISMISSED.error("The job was dismissed before its result was sent.").problem
        return problem_response(problem.model_copy(update={"job": job.id}), headers)
    headers |= {"Retry-After": str(POLL_SECONDS), "Preference-Applied": "respond-async"}
    return json_response(job.encoded(), 202, headers)


def _endpoint(analysis: str) -> Callable[[Request], Awaitable[Response]]:
    async def submit(request: Request) -> Response:
        return await _submit(analysis, request)

    return submit


def _job_type(analysis: Analysis) -> type[JobSummary]:
    fields: dict[str, Any] = {
        "analysis": (Literal[analysis.name], ...),
        "result": (analysis.result | None, ...),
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
            responses={202: unfinished, **problems(400, 401, 403, 409, 413, 422, 429, 500, 503)},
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
