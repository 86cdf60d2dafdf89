"""Follow jobs for the callers who wait on them."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from service.jobs.job import Job
from service.jobs.store import Store
from service.problems import Kind, ProblemError


class Watch:
    """One caller's view of one job. States that the caller was too slow to read are skipped."""

    def __init__(self, job: Job, needs_result: bool) -> None:
        self.job = job
        self.needs_result = needs_result
        self._failure: Exception | None = None
        self._changed = asyncio.Event()

    async def next(self) -> Job:
        await self._changed.wait()
        self._changed.clear()
        if self._failure and not self.job.finished:
            raise self._failure
        return self.job

    def update(self, job: Job) -> None:
        old = self.job
        if not old.finished and (job.status, job.progress, job.stage) != (
            old.status,
            old.progress,
            old.stage,
        ):
            self.job = job
            self._changed.set()

    def fail(self, failure: Exception) -> None:
        self._failure = failure
        self._changed.set()


class Watcher:
    """This process's runner tells of an ending at once. One query finds out the rest for all callers."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._watches: dict[str, set[Watch]] = {}
        self._closed: ProblemError | None = None

    @property
    def awaited(self) -> set[str]:
        """The jobs whose results are being waited for."""
        return {id for id, watches in self._watches.items() if any(w.needs_result for w in watches)}

    @contextmanager
    def watch(self, job: Job, needs_result: bool = False) -> Iterator[Watch]:
        watch = Watch(job, needs_result)
        watches = self._watches.setdefault(job.id, set())
        watches.add(watch)
        if self._closed:
            watch.fail(self._closed)
        try:
            yield watch
        finally:
            watches.remove(watch)
            if not watches:
                del self._watches[job.id]

    def tell(self, job: Job) -> None:
        for watch in self._watches.get(job.id, ()):
            watch.update(job)

    def fail(self, id: str, failure: ProblemError) -> None:
        for watch in self._watches.get(id, ()):
            watch.fail(failure)

    def close(self) -> None:
        self._closed = Kind.SHUTTING_DOWN.error("The server stopped before the job ended. Try again.")
        for id in self._watches:
            self.fail(id, self._closed)

    async def poll(self) -> None:
        if not (ids := set(self._watches)):
            return
        try:
            jobs = await self._store.summaries(ids)
            failure = Kind.NOT_FOUND.error("The job is no longer in the store.")
        except ProblemError as error:
            jobs, failure = [], error
        for job in jobs:
            self.tell(job)
        for id in ids - {job.id for job in jobs}:
            self.fail(id, failure)
