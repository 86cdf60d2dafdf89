"""Equilibria of the main model, against the latency of the server's own health check."""

import json
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection

from benchmarks.speed import problems
from benchmarks.speed.measure import call, fresh_server, in_turns, median_seconds, nudge, warm_seconds
from benchmarks.speed.table import Row, Timing, faster

WORK = "Equilibria"
CALLS = 30


def against_health_check() -> Iterator[Row]:
    """A client's own time counts on both sides and so flatters the ratio. A leaner client shows how much."""
    with fresh_server() as server, closing(HTTPConnection(server.url.removeprefix("http://"))) as lean:
        cold, _ = call(server, "equilibria", problems.equilibria(1))
        ours, health, lean_ours, lean_health = in_turns(
            15,
            partial(warm_seconds, server, "equilibria", problems.equilibria, CALLS),
            partial(median_seconds, partial(server.client.get, "/healthz"), CALLS),
            partial(median_seconds, partial(_lean_equilibria, lean), CALLS),
            partial(median_seconds, partial(_exchange, lean, "GET", "/healthz"), CALLS),
        )
    yield faster(WORK, Timing(ours), Timing(health, label="`/healthz`"), 1 / 10)
    yield faster(
        f"{WORK}, with `http.client`", Timing(lean_ours), Timing(lean_health, label="`/healthz`"), 1 / 10
    )
    yield Row(f"{WORK}, first call", str(Timing(cold)))


def _lean_equilibria(connection: HTTPConnection) -> None:
    _exchange(connection, "POST", "/v1/equilibria", json.dumps(problems.equilibria(nudge())).encode())


def _exchange(connection: HTTPConnection, method: str, path: str, body: bytes | None = None) -> None:
    connection.request(method, path, body, {"Content-Type": "application/json"} if body else {})
    reply = connection.getresponse()
    text = reply.read()
    if reply.status != 200:
        raise RuntimeError(f"{path} answered {reply.status}: {text.decode()}")
