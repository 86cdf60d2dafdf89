"""Several machines: Celery on Redis delivers each new job to a worker machine.

A message only says that a job waits. The store stays the record, and a runner claims a job there before
it starts. A message that Redis loses or repeats therefore costs at most one sweep's delay.
"""

import asyncio
import logging
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from celery import Celery

from service.jobs.desk import Desk
from service.jobs.job import Job
from service.jobs.pool import Demand
from service.logs import log
from service.settings import Settings

QUEUE = "optiharvest"
TASK = "optiharvest.offer"
CONNECT_SECONDS = 2
MAX_UNSENT = 100


def _celery(url: str) -> Celery:
    app = Celery("optiharvest", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"socket_connect_timeout": CONNECT_SECONDS, "socket_timeout": 5},
        worker_enable_remote_control=False,
    )
    return app


class Broker:
    """The API's side. Messages leave from a thread, so that no caller waits on Redis."""

    def __init__(self, url: str) -> None:
        self._celery = _celery(url)
        self._celery.conf.broker_transport_options["max_retries"] = 0
        self._thread = ThreadPoolExecutor(1, "broker")
        self._room = threading.Semaphore(MAX_UNSENT)

    def publish(self, job: Job) -> None:
        if self._room.acquire(blocking=False):
            self._thread.submit(self._send, job.id, job.analysis, job.workload, job.structure, job.created_at)

    async def reachable(self) -> bool:
        def connect() -> bool:
            try:
                with self._celery.connection_for_write() as connection:
                    connection.ensure_connection(max_retries=0)
            except Exception:
                return False
            return True

        return await asyncio.to_thread(connect)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _send(self, id: str, *details: Any) -> None:
        try:
            self._celery.send_task(TASK, (id, *details), task_id=id)
        except Exception as error:
            log(
                "broker unavailable; workers will find the job in the store",
                logging.WARNING,
                job=id,
                cause=error,
            )
        finally:
            self._room.release()


async def work(settings: Settings) -> None:
    """Run jobs until SIGTERM or SIGINT, then drain."""
    assert settings.broker_url is not None
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    celery = _celery(settings.broker_url)
    async with Desk(settings) as desk:
        runner = desk.runner
        assert runner is not None

        @celery.task(name=TASK)
        def offer(id: str, analysis: str, workload: str, structure: str, created_at: float) -> None:
            log("job offered", logging.DEBUG, job=id)
            loop.call_soon_threadsafe(runner.offer, id, analysis, Demand(workload, structure, created_at))

        # A message holds nothing that the store lacks, so the consumer may simply end with the process.
        consumer = celery.WorkController(
            pool_cls="solo", without_gossip=True, without_mingle=True, without_heartbeat=True
        )
        threading.Thread(target=consumer.start, name="celery", daemon=True).start()
        log("taking jobs", runner=runner.id, workers=settings.workers)
        await stopping.wait()
        await desk.drain()
