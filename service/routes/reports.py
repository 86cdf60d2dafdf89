"""A job's table and figure. Workers make them, from the stored result, when they are asked for."""

from typing import Any

from fastapi import APIRouter, Request, Response

from service.jobs.job import Status
from service.problems import Kind
from service.reports.render import Format, render
from service.routes.common import desk_of, owner_of, problems

_MEDIA_TYPES: dict[Format, str] = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
_INERT = "default-src 'none'; style-src 'unsafe-inline'"

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["reports"],
    default_response_class=Response,
    responses=problems(401, 404, 409, 422, 429, 500, 503),
)


def _gives(form: Format) -> dict[int | str, dict[str, Any]]:
    schema = {"type": "string"} | ({} if form == "csv" else {"format": "binary"})
    return {200: {"content": {_MEDIA_TYPES[form]: {"schema": schema}}}}


@router.get("/result.csv", responses=_gives("csv"))
async def get_job_table(request: Request, id: str) -> Response:
    """A successful job's result as a tidy table."""
    return await _report(request, id, "csv")


@router.get("/plot.svg", responses=_gives("svg"))
async def get_job_svg(request: Request, id: str) -> Response:
    """A successful job's figure, with text that can be selected and edited."""
    return await _report(request, id, "svg")


@router.get("/plot.png", responses=_gives("png"))
async def get_job_png(request: Request, id: str) -> Response:
    """A successful job's figure, as pixels."""
    return await _report(request, id, "png")


async def _report(request: Request, id: str, form: Format) -> Response:
    desk = desk_of(request)
    job = await desk.get(id, owner_of(request), "request", "result")
    if job.status != Status.SUCCESSFUL:
        remedy = "Run its request again." if job.finished else "Ask again when it is successful."
        raise Kind.NO_RESULT.error(f"The job's status is '{job.status}', so it has no result. {remedy}")
    content = await desk.pool.chore(render, job.analysis, form, job.request, job.result)
    disposition = "attachment" if form == "csv" else "inline"
    headers = {
        "Content-Disposition": f'{disposition}; filename="{job.analysis}-{job.id[:8]}.{form}"',
        "Content-Security-Policy": _INERT,
    }
    return Response(content, 200, headers, _MEDIA_TYPES[form])
