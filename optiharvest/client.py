"""Analyses on a server."""

from __future__ import annotations

import json
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, Self

from optiharvest.analyses import Analyses
from optiharvest.errors import Problem, ServiceError, exception_for
from optiharvest.progress import progress_bar
from optiharvest.requests import encoded, table_from
from optiharvest.tables import File, Table, bytes_of

if TYPE_CHECKING:
    import httpx

RETRIED_STATUSES = (429, 502, 503, 504)
FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 5.0
SILENCE_SECONDS = 90
"""Longer than the service takes to read a file, and than the gaps in a job's events."""


class Client(Analyses):
    """A server's analyses, with the same methods as the package's functions.

    `api_key` defaults to OPTIHARVEST_API_KEY. A call that meets a busy, restarting or unreachable server is
    sent again for up to `retry_seconds`, and never makes a second job. `progress` shows or hides the bar,
    which by default shows in a terminal or notebook. Other keywords, such as `verify`, go to httpx.Client.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        retry_seconds: float = 30,
        progress: bool | None = None,
        **options: Any,
    ) -> None:
        import httpx

        if not url.lower().startswith(("http://", "https://")):
            raise ValueError(f"Give the server's address with its scheme, such as http://{url}.")
        self._retry_seconds, self._progress = retry_seconds, progress
        options.setdefault("timeout", httpx.Timeout(SILENCE_SECONDS, connect=5))
        self._http = httpx.Client(base_url=url, **options)
        if key := api_key or os.environ.get("OPTIHARVEST_API_KEY"):
            self._http.headers["Authorization"] = f"Bearer {key}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def run(self, analysis: str, request: Mapping[str, Any]) -> Any:
        """Run the analysis of that name, such as "policies", and wait. Ctrl-C stops its job too."""
        body = encoded(request, self.read_table)
        job = self._submit(analysis, body)
        try:
            # The server puts the fit that `fit_job` names into the request, and reports need it.
            return self._result(job, None if request.get("fit_job") else body)
        except KeyboardInterrupt:
            with suppress(Exception):
                self._http.delete(f"/v1/jobs/{job['id']}", timeout=5)
            raise

    def submit(self, analysis: str, request: Mapping[str, Any]) -> str:
        """Start a job without waiting for it, and give its id."""
        return self._submit(analysis, encoded(request, self.read_table))["id"]

    def result(self, job: str) -> Any:
        """The result of the job with that id, once it has one."""
        return self._result(self._call("GET", f"/v1/jobs/{job}").json(), None)

    def dismiss(self, job: str) -> None:
        """Stop the job with that id, or discard its result."""
        self._call("DELETE", f"/v1/jobs/{job}")

    def read_table(self, file: File, **options: Any) -> Table:
        """The columns of a CSV, TSV or XLSX file. The options are those of /v1/tables, such as `sheet`."""
        return table_from(
            self._call("POST", "/v1/tables", content=bytes_of(file), params=options).json(), file
        )

    def _submit(self, analysis: str, body: bytes) -> dict[str, Any]:
        headers = {"Prefer": "respond-async", "Idempotency-Key": uuid.uuid4().hex}
        headers["Content-Type"] = "application/json"
        return self._call("POST", f"/v1/{analysis}", content=body, headers=headers).json()

    def _result(self, job: dict[str, Any], request: bytes | None) -> Any:
        from optiharvest.reporting import result_of

        address = f"/v1/jobs/{job['id']}"
        with progress_bar(job["analysis"], self._progress) as show:
            while not job["finished_at"]:
                self._follow(address, show)
                job = self._call("GET", address).json()
            if job["status"] != "successful":
                dismissed = {"type": "urn:optiharvest:problem:dismissed", "status": 409, "job": job["id"]}
                raise exception_for(job["error"] or dismissed | {"detail": "The job was dismissed."})
        request = request or self._call("GET", f"{address}/request").content
        return result_of(job["analysis"], request, job["result"], job["id"])

    def _follow(self, address: str, show: Callable[[float, str], None]) -> None:
        """Until the job ends or the stream breaks."""
        import httpx

        with (
            closing(self._call("GET", f"{address}/events", stream=True)) as events,
            suppress(httpx.TransportError),
        ):
            for line in events.iter_lines():
                if line.startswith("data: ") and "stage" in (job := json.loads(line.removeprefix("data: "))):
                    if job["finished_at"]:
                        return
                    show(job["progress"], job["stage"] or job["status"])
        time.sleep(FIRST_PAUSE_SECONDS)

    def _call(self, method: str, path: str, stream: bool = False, **options: Any) -> httpx.Response:
        import httpx

        request, pause = self._http.build_request(method, path, **options), FIRST_PAUSE_SECONDS
        deadline = None
        while True:
            try:
                reply = self._http.send(request, stream=stream)
                if reply.is_success:
                    return reply
                reply.read()
                failure, asked = _problem_in(reply), reply.headers.get("retry-after", "")
            except httpx.TransportError as error:
                remedy = "Check the address, and that `optiharvest serve` is running."
                detail = f"No answer from {request.url.copy_with(userinfo=b'')} ({error!r}). {remedy}"
                failure, asked = ServiceError({"type": "unreachable", "detail": detail}), ""
            deadline = deadline or time.monotonic() + self._retry_seconds
            pause = float(asked) if asked.isdigit() else pause
            if failure.status not in (None, *RETRIED_STATUSES) or time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause or FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)


def _problem_in(reply: httpx.Response) -> Problem:
    if reply.headers.get("content-type", "").startswith("application/problem+json"):
        return exception_for(reply.json())
    detail = f"HTTP {reply.status_code} came from a proxy or another service, not from optiharvest."
    return ServiceError({"status": reply.status_code, "detail": detail})
