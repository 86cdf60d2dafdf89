"""What happens around every call: its id, its log line, its caller, its size, and its errors."""

import asyncio
import logging
import re
import time
import uuid
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs, metrics
from service.access import Access
from service.problems import MEDIA_TYPE, Kind, Problem, ProblemError, translate
from service.settings import MEGABYTE, PREFIX, Settings

RETRY_SECONDS = 2
DISCARD_SECONDS = 1
HUNG_UP = 499
"""Logged, as nginx does, for a caller who left before the answer."""

_REQUEST_ID = re.compile(r"[A-Za-z0-9._:-]{1,128}")
_METHODS = {"GET", "HEAD", "POST", "DELETE", "OPTIONS"}


def problem_response(problem: Problem, headers: dict[str, str] | None = None) -> Response:
    headers = dict(headers or {})
    if problem.status in (429, 503):
        headers["Retry-After"] = str(RETRY_SECONDS)
    if problem.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(problem.encoded(), problem.status, headers, MEDIA_TYPE)


class Observe:
    """Give each call an id, and record it in the log and the metrics. Headers and queries are left out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), HUNG_UP
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else uuid.uuid4().hex
        logs.request_id.set(request_id)

        async def labelled(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self._app(scope, receive, labelled)
        finally:
            _record(scope, status, time.perf_counter() - began)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(route).observe(seconds)
    logs.log("call", method=method, path=scope["path"][:200], status=status, seconds=round(seconds, 4))


class HeadAsGet:
    """Answer HEAD with the headers of GET, and stop there."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)

        async def headers_only(message: Message) -> None:
            await send(message)
            await send({"type": "http.response.body"})
            raise ClientDisconnect

        as_get = {**scope, "method": "GET"}
        try:
            await self._app(as_get, receive, headers_only)
        finally:
            scope["route"] = as_get.get("route")


class Guard:
    """Check the caller, bound the body, and answer every exception with a problem."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._access = Access(settings)
        self._limit_mb = settings.body_limit_mb

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, size, started, unread = Headers(scope=scope), 0, False, True

        async def bounded() -> Message:
            nonlocal size, unread
            message = await receive()
            size, unread = size + len(message.get("body", b"")), message.get("more_body", False)
            self._check_size(size)
            return message

        async def noted(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            scope["owner"] = self._access.caller(scope, headers)
            self._check_size(int(headers.get("content-length", 0)))
            await self._app(scope, bounded, noted)
        except ClientDisconnect:
            pass
        except Exception as error:
            failure = _logged(translate(error))
            if not started:
                if unread and "expect" not in headers:
                    await _discard(receive)
                await problem_response(failure.problem)(scope, receive, send)

    def _check_size(self, size: int) -> None:
        if size > self._limit_mb * MEGABYTE:
            raise Kind.BODY_TOO_LARGE.error(
                f"The body is over the size limit of {self._limit_mb:g} MB ({PREFIX}BODY_LIMIT_MB)."
            )


async def _discard(receive: Receive) -> None:
    """Most clients send the whole body before they read, and would see a reset in place of the refusal."""
    with suppress(TimeoutError):
        async with asyncio.timeout(DISCARD_SECONDS):
            while (await receive()).get("more_body"):
                pass


def _logged(failure: ProblemError) -> ProblemError:
    if failure.trace:
        logs.log("call raised an unexpected error", logging.ERROR, traceback=failure.trace)
    return failure
