"""What carries a job to a runner, and the reconciler that makes up for what it loses."""

from typing import Protocol

from service.jobs.job import Job, Lane
from service.jobs.runner import Runner
from service.jobs.store import Store
from service.logs import log

RECONCILE_SECONDS = 2.0


class Queue(Protocol):
    """It may lose or repeat a job, since the store is the record. Out of reach, it raises a ProblemError."""

    def publish(self, job: Job) -> None:
        """Send a job on its way, without waiting or failing."""

    async def held(self) -> set[str]:
        """The jobs that were published, and that no runner has done with."""

    async def workers_up(self) -> int: ...


class LocalQueue:
    """One machine: jobs wait in the pool's own line."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._held: set[str] = set()

    def publish(self, job: Job) -> None:
        self._held.add(job.id)
        self._runner.tasks.start(self._deliver(job.id, job.lane))

    async def held(self) -> set[str]:
        return self._held

    async def workers_up(self) -> int:
        return self._runner.pool.workers_up

    async def _deliver(self, id: str, lane: str) -> None:
        try:
            again = await self._runner.run(id, (Lane.NORMAL, Lane(lane)))
        finally:
            self._held.discard(id)
        if again:
            self.publish(again)


class Reconciler:
    """Publishes again the jobs that nobody runs and the queue does not hold."""

    def __init__(self, store: Store, queue: Queue) -> None:
        self._store, self._queue = store, queue
        self._missing: set[str] = set()

    async def reconcile(self) -> None:
        """A job must be missing twice running: once, it may be on its way, or the store just back."""
        missing_before, self._missing = self._missing, set()
        if jobs := await self._store.unattended():
            self._missing = {job.id for job in jobs} - await self._queue.held()
        for job in jobs:
            if job.id in self._missing and job.id in missing_before:
                log("job published again", job=job.id, status=job.status)
                self._missing.remove(job.id)
                self._queue.publish(job)
