"""The one object through which routes reach jobs and workers."""

import asyncio
import hashlib
import re
import time
import uuid
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from service import logs
from service.jobs.database import Database
from service.jobs.job import Job, Status
from service.jobs.pool import Demand, Pool
from service.jobs.runner import Runner
from service.jobs.store import Store
from service.jobs.tasks import Tasks
from service.jobs.watch import Watcher
from service.jobs.work import Admitted, admit
from service.jobs.worker import TICK_SECONDS
from service.problems import Kind, ProblemError
from service.settings import PREFIX, Settings

if TYPE_CHECKING:
    from service.jobs.cluster import Broker

INLINE_BODY_BYTES = 16_384
CLUSTER_POLL_SECONDS = 0.02
PURGE_SECONDS = 60.0
_PROBE = "readiness check"
_DAY = 86_400
_ID = re.compile(r"[0-9a-f]{32}")


class Desk:
    """With a broker, other processes run the jobs, and this one keeps only a spare worker for chores."""

    def __init__(self, settings: Settings, broker: "Broker | None" = None) -> None:
        self.settings, self.broker = settings, broker
        self._database = Database(settings.database_url)
        self.store = Store(self._database)
        self.watcher = Watcher(self.store)
        self.pool = Pool(settings, 0 if broker else settings.workers)
        self.runner = None if broker else Runner(settings, self.store, self.pool, self.watcher)
        self.draining = False
        self._tasks = Tasks()

    async def __aenter__(self) -> Self:
        self._database.migrate()
        await self._purge()
        self.pool.start()
        if self.runner:
            self.runner.start()
        self._tasks.repeat(CLUSTER_POLL_SECONDS if self.broker else TICK_SECONDS, self.watcher.poll)
        self._tasks.repeat(min(PURGE_SECONDS, self.settings.retention_days * _DAY), self._purge)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._tasks.cancel()
        if self.runner:
            await self.runner.stop()
        if self.broker:
            self.broker.close()
        await self.pool.stop()
        self._database.close()

    async def drain(self) -> None:
        """Take no more jobs, and give running ones and waiting callers `drain_seconds` to end."""
        self.draining = True
        logs.log("draining")
        with suppress(TimeoutError):
            async with asyncio.timeout(self.settings.drain_seconds):
                if self.runner:
                    await self.runner.drain(lambda: self.watcher.awaited)
                while self.watcher.awaited:
                    await asyncio.sleep(TICK_SECONDS)
        self.watcher.close()

    async def admit(self, analysis: str, body: bytes) -> Admitted:
        # Parsing holds the interpreter's lock, so a thread would not free the event loop.
        small = len(body) <= INLINE_BODY_BYTES
        return admit(analysis, body) if small else await self.pool.chore(admit, analysis, body)

    async def submit(self, admitted: Admitted, owner: str, idempotency_key: str | None) -> Job:
        """The job, once it is safely in the store; or the one that the key was first used for."""
        if self.draining:
            raise Kind.SHUTTING_DOWN.error("The server takes no more jobs. Try again.")
        key = idempotency_key and hashlib.sha256(f"{owner}:{idempotency_key}".encode()).hexdigest()
        job = Job(
            uuid.uuid4().hex,
            owner,
            request_id=logs.request_id.get(),
            created_at=time.time(),
            **vars(admitted),
        )
        if added := await self._add(job, key):
            return added
        if not key or (first := await self.store.by_key(key)) is None:
            raise Kind.QUEUE_FULL.error(
                f"The limit of {self.settings.queue_size} waiting jobs ({PREFIX}QUEUE_SIZE) is reached. "
                "Try again later."
            )
        if first.fingerprint != job.fingerprint:
            raise Kind.IDEMPOTENCY_KEY_REUSED.error(
                "This Idempotency-Key was first sent with a different request. Use a new key for each."
            )
        return first

    async def get(self, id: str, owner: str, *documents: str) -> Job:
        """A job with the named documents ("request", "result"). Another owner's is not found."""
        return _found(await self.store.get(id, owner, *documents) if _ID.fullmatch(id) else None)

    async def dismiss(self, id: str, owner: str) -> Job:
        job = _found(await self.store.dismiss(id, owner) if _ID.fullmatch(id) else None)
        if self.runner:
            self.runner.cancel(id)
        self.watcher.tell(job)
        logs.log("job dismissed", job=id)
        return job

    async def check_store(self) -> None:
        """A write, because a full disk still serves reads."""
        await self.store.announce(_PROBE, 0)

    async def workers_up(self) -> int:
        return (
            self.pool.workers_up if self.runner else await self.store.workers_up(self.settings.lease_seconds)
        )

    async def _add(self, job: Job, key: str | None) -> Job | None:
        demand = Demand(job.workload, job.structure, job.created_at)
        if self.runner and (seat := self.pool.reserve(demand)):
            # With a worker at hand, one statement both records and claims the job.
            job, added = replace(job, status=Status.RUNNING, started_at=job.created_at), False
            try:
                added = await self.store.add(job, key, self.runner.id, self.settings.queue_size)
            finally:
                if added:
                    self.runner.run(job, seat)
                else:
                    self.pool.release(seat)
            return job if added else None
        if not await self.store.add(job, key, None, self.settings.queue_size):
            return None
        if self.runner:
            self.runner.offer(job.id, job.analysis, demand)
        elif self.broker:
            self.broker.publish(job)
        return replace(job, request=None)

    async def _purge(self) -> None:
        with suppress(ProblemError):
            await self.store.purge(time.time() - self.settings.retention_days * _DAY)


def _found(job: Job | None) -> Job:
    if job is None:
        raise Kind.NOT_FOUND.error("There is no such job. Jobs are removed when their retention period ends.")
    return job
