"""The HTTP application."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from service import openapi
from service.jobs.manager import JobManager
from service.middleware import Guard, HeadAsGet, Observe, problem_response
from service.problems import Kind, invalid
from service.routes import ROUTERS
from service.validation import query_errors

COMPRESS_FROM_BYTES = 2**18
"""Most clients ask for gzip unbidden, and below this it would cost a quick call more than it saves."""

_SENT_HEADERS = [
    "Authorization",
    "Content-Type",
    "Idempotency-Key",
    "Last-Event-ID",
    "Prefer",
    "X-Request-ID",
]
_EXPOSED_HEADERS = ["Content-Disposition", "Location", "Preference-Applied", "Retry-After", "X-Request-ID"]


def create_app(desk: JobManager) -> FastAPI:
    """The caller opens and closes the job manager. Its argument keeps its released name."""
    settings = desk.settings
    # ReDoc fetches its logo from a CDN, and Swagger UI's badge would call a validator.
    app = FastAPIOffline(title=openapi.TITLE, redoc_url=None, swagger_ui_parameters={"validatorUrl": None})
    app.state.jobs = desk
    app.openapi = openapi.document  # type: ignore[method-assign]
    for router in ROUTERS:
        app.include_router(router)
    app.add_exception_handler(HTTPException, _unrouted)
    app.add_exception_handler(RequestValidationError, _bad_query)
    # From the inside out, so that problems too carry CORS headers and a request id.
    app.add_middleware(GZipMiddleware, minimum_size=COMPRESS_FROM_BYTES, compresslevel=1)
    app.add_middleware(HeadAsGet)
    app.add_middleware(Guard, settings=settings)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=_SENT_HEADERS,
            expose_headers=_EXPOSED_HEADERS,
        )
    app.add_middleware(Observe)
    return app


async def _unrouted(request: Request, error: Any) -> Response:
    if error.status_code == 404:
        failure = Kind.NOT_FOUND.error("There is nothing at this path. /docs lists the calls.")
    elif error.status_code == 405:
        failure = Kind.METHOD_NOT_ALLOWED.error(f"This path does not take {request.method}.")
    else:
        failure = Kind.BAD_REQUEST.error(str(error.detail))
    return problem_response(failure.problem, error.headers)


async def _bad_query(request: Request, error: Any) -> Response:
    return problem_response(invalid(query_errors(error.errors())).problem)
