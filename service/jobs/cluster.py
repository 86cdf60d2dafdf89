"""Several machines: Celery on Redis carries each job, as a task, to a worker machine.

A machine fetches a task only for a free worker, keeps its message invisible while it runs, and acknowledges
it at the end. If the machine dies, Celery delivers the message again after the lease. The new runner's claim
also needs the lease in the store to have lapsed, so an outage of Redis or of the store restarts nothing.
"""

import asyncio
import json
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery
from celery.concurrency.thread import TaskPool
from kombu.asynchronous import set_event_loop

from service.jobs.job import Job, Lane
from service.jobs.runner import Runner
from service.jobs.tasks import Tasks
from service.jobs.worker import TICK_SECONDS
from service.logs import log
from service.problems import Kind, ProblemError
from service.settings import Settings

TASK = "optiharvest.run"
QUEUES = {lane: f"optiharvest.{lane}" for lane in Lane}
SOCKET_SECONDS = 5
PROBE_SECONDS = 0.5
HEARTBEAT_SECONDS = 1
_UNACKED, _UNACKED_SINCE = "optiharvest.unacked", "optiharvest.unacked_since"
_MACHINES = "optiharvest.machine."


def celery_app(settings: Settings, **options: Any) -> Celery:
    url = urlsplit(settings.broker_url or "")
    query = dict(parse_qsl(url.query))
    # Left to itself, Celery would take any certificate.
    if url.scheme == "rediss" and "none" not in query.setdefault("ssl_cert_reqs", "required").lower():
        query.setdefault("ssl_check_hostname", "true")
    address = (settings.broker_url or "").partition("?")[0] + (f"?{urlencode(query)}" if query else "")
    app = Celery("optiharvest", broker=address, set_as_current=False)
    app.conf.update(task_acks_late=True, worker_prefetch_multiplier=1, task_ignore_result=True, **options)
    app.conf.update(task_publish_retry=False, broker_connection_max_retries=None)
    app.conf.update(worker_enable_prefetch_count_reduction=False)
    app.conf.broker_transport_options = {
        "socket_connect_timeout": SOCKET_SECONDS,
        "socket_timeout": SOCKET_SECONDS,
        "visibility_timeout": settings.lease_seconds + HEARTBEAT_SECONDS,
        "unacked_key": _UNACKED,
        "unacked_index_key": _UNACKED_SINCE,
        "unacked_mutex_expire": SOCKET_SECONDS,
        "unacked_restore_interval": HEARTBEAT_SECONDS,
        "unacked_restore_throttle": 1,
    }
    return app


class CeleryQueue:
    """Redis is spoken to from threads, so that no caller waits on it."""

    def __init__(self, settings: Settings) -> None:
        self._celery = celery_app(settings)
        self._celery.conf.broker_transport_options["max_retries"] = 0
        self._threads, self._tasks = ThreadPoolExecutor(4, "broker"), Tasks()
        self._reachable = True

    @cached_property
    def redis(self) -> Any:
        """A client that is set up as Celery's own are."""
        return self._celery.connection_for_write().default_channel.client

    def publish(self, job: Job) -> None:
        self._tasks.start(self.send(job))

    async def send(self, job: Job) -> None:
        options = {"task_id": job.id, "queue": QUEUES[Lane(job.lane)]}
        await self.ask(lambda: self._celery.send_task(TASK, (job.id, job.analysis), **options))

    async def held(self) -> set[str]:
        def read() -> set[str]:
            waiting = [text for name in QUEUES.values() for text in self.redis.lrange(name, 0, -1)]
            delivered = [json.loads(text)[0] for text in self.redis.hvals(_UNACKED)]
            return {message["headers"]["id"] for message in [*map(json.loads, waiting), *delivered]}

        return await self.ask(read)

    async def workers_up(self) -> int:
        def read() -> int:
            machines = set(self.redis.scan_iter(f"{_MACHINES}*", count=1000))
            return sum(int(self.redis.get(machine) or 0) for machine in machines)

        return await self.ask(read, PROBE_SECONDS)

    async def ask(self, call: Callable[[], Any], seconds: float = SOCKET_SECONDS) -> Any:
        try:
            answer = await asyncio.wait_for(asyncio.wrap_future(self._threads.submit(call)), seconds)
        except Exception as error:
            if self._reachable:
                log("broker unavailable", logging.WARNING, cause=f"{type(error).__name__}: {error}")
            self._reachable = False
            raise Kind.NOT_READY.error("The broker cannot be reached.") from None
        self._reachable = True
        return answer


async def work(settings: Settings) -> bool:
    """Run jobs until SIGTERM or SIGINT, then drain. False if Celery stopped first."""
    loop, stopping = asyncio.get_running_loop(), threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    runner, queue = Runner(settings, settings.workers), CeleryQueue(settings)

    async def announce() -> None:
        workers, seconds = 0 if runner.draining else runner.pool.workers_up, round(settings.lease_seconds)
        await queue.ask(lambda: queue.redis.set(_MACHINES + runner.id, workers, ex=seconds))

    runner.start()
    runner.tasks.repeat(HEARTBEAT_SECONDS, announce)
    lanes = [_consumer(settings, lane, runner, queue, loop) for lane in Lane]
    threads = [threading.Thread(target=lane.start, daemon=True) for lane in lanes]
    for thread in threads:
        thread.start()
    log("taking jobs", runner=runner.id, workers=settings.workers)
    while not stopping.is_set() and all(thread.is_alive() for thread in threads):
        await asyncio.sleep(TICK_SECONDS)

    for consumer in (lane.consumer for lane in lanes if lane.consumer.task_consumer):
        consumer.call_soon(consumer.task_consumer.cancel)
    await runner.drain()
    with suppress(ProblemError):
        for job in await runner.stop():
            await queue.send(job)
        await announce()
    return stopping.is_set()


def _consumer(settings: Settings, lane: Lane, runner: Runner, queue: CeleryQueue, loop: Any) -> Any:
    """A Celery worker for one lane. Its threads only wait: the pool's processes work, within limits."""
    normal = lane == Lane.NORMAL
    # Celery keeps one list of running tasks a process, so one consumer answers `inspect` for both.
    app = celery_app(settings, worker_enable_remote_control=normal)

    async def deliver(id: str) -> None:
        if again := await runner.run(id, [lane]):
            await queue.send(again)

    async def tracked(id: str) -> None:
        await runner.tasks.start(deliver(id))

    @app.task(name=TASK, bind=True, shared=False)
    def run(task: Any, id: str, analysis: str) -> None:
        tag = task.request.properties["delivery_tag"]
        ended = asyncio.run_coroutine_threadsafe(tracked(id), loop)
        while not (wait([ended], HEARTBEAT_SECONDS).done or ended.cancelled() or loop.is_closed()):
            with suppress(Exception):  # `announce` logs an outage.
                queue.redis.zadd(_UNACKED_SINCE, {tag: time.time()}, xx=True)

    class Threads(TaskPool):
        def on_start(self) -> None:
            # Celery looks a task up in its thread's current app.
            self.executor = ThreadPoolExecutor(self.limit, initializer=app.set_current)

    set_event_loop(None)  # Else the two consumers would share one.
    return app.WorkController(
        hostname=f"optiharvest-{lane}-{os.getpid()}@{socket.gethostname()}",
        queues=list(QUEUES.values()) if normal else [QUEUES[lane]],
        pool_cls=Threads,
        concurrency=settings.workers if normal else 1,
        **dict.fromkeys(["without_gossip", "without_mingle", "without_heartbeat"], True),
    )
