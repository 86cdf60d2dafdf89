"""The one object through which routes reach jobs and workers."""

import hashlib
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

from service import logs
from service.jobs.job import Job
from service.jobs.pool import SHORT_CALL
from service.jobs.queues import RECONCILE_SECONDS, LocalQueue, Queue, Reconciler
from service.jobs.runner import Runner
from service.jobs.work import Admitted, admit
from service.jobs.worker import TICK_SECONDS, WorkerLost
from service.problems import Kind, ProblemError
from service.settings import PREFIX, Settings

INLINE_BODY_BYTES = 16_384
CLUSTER_POLL_SECONDS = 0.02
LOCAL_END_POLL_SECONDS = 1.0
"""On one machine the runner tells of an end, unless another process on the same store brought it about."""
PURGE_SECONDS = 60.0
SHORT_CALL_SECONDS = 60.0
_DAY = 86_400
_ID = re.compile(r"[0-9a-f]{32}")

Value = TypeVar("Value")


class JobManager:
    """With a broker, other machines run the jobs, and this process keeps one worker for short calls."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._workers_up = settings, 0
        self.runner = Runner(settings, 0 if settings.broker_url else settings.workers)
        self.store, self.watcher, self._pool = self.runner.store, self.runner.watcher, self.runner.pool
        self._queue: Queue = LocalQueue(self.runner)
        if settings.broker_url:
            from service.jobs.cluster import CeleryQueue

            self._queue = CeleryQueue(settings)

    async def __aenter__(self) -> Self:
        self.runner.start()
        with suppress(ProblemError):
            await self._purge()
            if not self.settings.broker_url:  # What waited before a restart goes ahead of new jobs.
                for job in await self.store.unattended():
                    self._queue.publish(job)
        repeat = self.runner.tasks.repeat
        repeat(RECONCILE_SECONDS, Reconciler(self.store, self._queue).reconcile)
        for ends, seconds in ((False, TICK_SECONDS), (True, LOCAL_END_POLL_SECONDS)):
            pause = CLUSTER_POLL_SECONDS if self.settings.broker_url else seconds
            repeat(pause, partial(self.watcher.poll, ends))
        repeat(min(PURGE_SECONDS, self.settings.retention_days * _DAY), self._purge)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.runner.stop()

    async def call(self, function: Callable[..., Value], *arguments: Any, of: Job | None = None) -> Value:
        """Run a short module-level function in a worker, ahead of jobs and within limits.

        The result `of` a job is its last argument. It is read only once there is a worker, to spare memory.
        """
        if sum(lanes == SHORT_CALL for lanes in self._pool.waiting.values()) >= self.settings.queue_size:
            raise Kind.QUEUE_FULL.error(f"The limit of {self.settings.queue_size} waiting calls is reached.")
        while True:
            async with self._pool.worker(SHORT_CALL) as worker:
                result = [b"".join([part async for part in self.store.result(of)])] if of else []
                with suppress(WorkerLost):
                    return await worker.run(function, *arguments, *result, seconds=SHORT_CALL_SECONDS)
                if worker.state.started:
                    raise Kind.WORKER_CRASHED.error("The worker died while it handled this call.")

    async def admit(self, analysis: str, body: bytes) -> Admitted:
        # Parsing holds the interpreter's lock, so a thread would not free the event loop.
        small = len(body) <= INLINE_BODY_BYTES
        return admit(analysis, body) if small else await self.call(admit, analysis, body)

    async def submit(self, admitted: Admitted, owner: str, idempotency_key: str | None) -> Job:
        """The job, once it is safely in the store; or the one that the key was first used for."""
        if self.runner.draining:
            raise Kind.SHUTTING_DOWN.error("The server takes no more jobs. Try again.")
        key = idempotency_key and hashlib.sha256(f"{owner}:{idempotency_key}".encode()).hexdigest()
        known = admitted.analysis, admitted.fingerprint, admitted.lane, logs.request_id.get()
        job = Job(uuid.uuid4().hex, owner, *known, created_at=time.time())
        refusal = await self.store.refusal(len(admitted.request))
        if not refusal and await self.store.add(replace(job, request=admitted.request), key):
            self._queue.publish(job)
            return job
        if not key or (first := await self.store.find(idempotency_key=key)) is None:
            raise refusal or Kind.QUEUE_FULL.error(
                f"The limit of {self.settings.queue_size} waiting jobs ({PREFIX}QUEUE_SIZE) is reached. "
                "Try again later."
            )
        if first.fingerprint != job.fingerprint:
            raise Kind.IDEMPOTENCY_KEY_REUSED.error(
                "This Idempotency-Key was first sent with a different request. Use a new key for each."
            )
        return first

    async def get(self, id: str, owner: str, *documents: str) -> Job:
        """A job, with its "request" if that is named. Another owner's is not found."""
        return _found(await self.store.find(*documents, id=id, owner=owner) if _ID.fullmatch(id) else None)

    async def dismiss(self, id: str, owner: str) -> Job:
        job = _found(await self.store.dismiss(id, owner) if _ID.fullmatch(id) else None)
        self.watcher.tell(job)
        logs.log("job dismissed", job=id)
        return job

    async def workers_up(self) -> tuple[int, bool]:
        """How many there are, and whether the queue answered. If not, the count is the last one known."""
        try:
            self._workers_up = await self._queue.workers_up()
        except ProblemError:
            return self._workers_up, False
        return self._workers_up, True

    async def _purge(self) -> None:
        await self.store.purge(time.time() - self.settings.retention_days * _DAY)


def _found(job: Job | None) -> Job:
    if job is None:
        raise Kind.NOT_FOUND.error("There is no such job. Jobs are removed when their retention period ends.")
    return job
