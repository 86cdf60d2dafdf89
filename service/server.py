"""`optiharvest serve`: open the job store, listen, and drain when told to stop."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from service.access import is_loopback
from service.app import create_app
from service.jobs.manager import JobManager
from service.logs import log
from service.settings import PREFIX, CannotStart, Settings

LAST_REPLIES_SECONDS = 2
KEEP_ALIVE_SECONDS = 75


class _DrainingServer(uvicorn.Server):
    jobs: JobManager

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """The port stays open while jobs drain, so that callers can fetch results and are told to retry."""
        draining = asyncio.create_task(self.jobs.runner.drain())
        while not (draining.done() or self.force_exit):
            await asyncio.wait([draining], timeout=0.1)
        draining.cancel()
        await super().shutdown(sockets)


def serve(settings: Settings, host: str, port: int) -> None:
    if not is_loopback(host):
        # The name that the operator chose to listen on is one of theirs.
        settings = settings.model_copy(update={"allowed_hosts": [*settings.allowed_hosts, host]})
    with listen(settings, host, port) as listener, asyncio.Runner(loop_factory=_fastest_loop()) as runner:
        runner.run(_serve(settings, listener))


async def _serve(settings: Settings, listener: socket.socket) -> None:
    jobs = JobManager(settings)
    config = uvicorn.Config(
        create_app(jobs),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=LAST_REPLIES_SECONDS,
    )
    server = _DrainingServer(config)
    server.jobs = jobs
    # uvicorn raises a signal again once it has stopped, which would end the process before its workers.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    async with jobs:
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log("listening", url=url, docs=f"{url}/docs", authentication=bool(settings.api_keys))
        # Spares every later collection a walk over all that was imported.
        gc.freeze()
        await server.serve([listener])


def listen(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not (is_loopback(str(address[0])) or settings.api_keys or settings.allow_unauthenticated):
            raise CannotStart(
                f"{host} can be reached from other machines, and there are no keys. Set {PREFIX}API_KEYS, or "
                f"let anyone in with --allow-unauthenticated ({PREFIX}ALLOW_UNAUTHENTICATED=true)."
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        raise CannotStart(
            f"Cannot listen on {host}, port {port}: {error.strerror}. See --host and --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _fastest_loop() -> Callable[[], asyncio.AbstractEventLoop]:
    with suppress(ImportError):
        import uvloop

        return uvloop.new_event_loop
    return asyncio.new_event_loop
