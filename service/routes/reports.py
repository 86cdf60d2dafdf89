"""A job's table, figure and report. Workers make them, from the stored result, when they are asked for."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from service.reports.render import Format, render
from service.reports.summary import Summary
from service.routes.common import problems, rendered

_MEDIA_TYPES: dict[Format, str] = {
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "png": "image/png",
    "html": "text/html",
    "json": "application/json",
}
_INERT = "default-src 'none'; style-src 'unsafe-inline'"

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["reports"],
    default_response_class=Response,
    responses=problems(401, 403, 404, 409, 422, 429, 500, 503),
)


def _gives(form: Format) -> dict[int | str, dict[str, Any]]:
    schema = {"type": "string"} | ({} if form in ("csv", "html") else {"format": "binary"})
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


@router.get("/report.html", responses=_gives("html"))
async def get_job_report(request: Request, id: str) -> Response:
    """A successful job's verdict, tables, figure, warnings and inputs, as one page to print or send."""
    return await _report(request, id, "html")


@router.get("/summary.json", response_model=Summary, response_class=JSONResponse)
async def get_job_summary(request: Request, id: str) -> Response:
    """What the report says, for a frontend to lay out. The wording may change between releases."""
    return await _report(request, id, "json")


async def _report(request: Request, id: str, form: Format) -> Response:
    job, content = await rendered(request, id, render, form)
    disposition = "attachment" if form == "csv" else "inline"
    headers = {
        "Content-Disposition": f'{disposition}; filename="{job.analysis}-{job.id[:8]}.{form}"',
        "Content-Security-Policy": _INERT,
    }
    return Response(content, 200, headers, _MEDIA_TYPES[form])
