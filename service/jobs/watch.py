"""Follow jobs for the callers who wait on them."""

import asyncio

from service.jobs.job import Job
from service.jobs.store import Store
from service.problems import Kind, ProblemError


class Watcher:
    """This process's runner tells of an ending at once. One query finds out the rest for all callers."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._callers: dict[asyncio.Future[Job], tuple[Job, bool]] = {}

    @property
    def awaited(self) -> set[str]:
        """The jobs whose ends are being waited for."""
        return {job.id for job, only_end in self._callers.values() if only_end}

    async def change(self, job: Job, only_end: bool = False) -> Job:
        """The job, once it has moved on from this state."""
        changed: asyncio.Future[Job] = asyncio.get_running_loop().create_future()
        self._callers[changed] = job, only_end
        try:
            return await changed
        finally:
            del self._callers[changed]

    def tell(self, *jobs: Job) -> None:
        news = {job.id: job for job in jobs}
        for changed, (seen, only_end) in self._callers.items():
            job = news.get(seen.id, seen)
            if not changed.done() and (job.finished if only_end else job != seen):
                changed.set_result(job)

    def fail(self, failure: ProblemError, ids: set[str] | None = None) -> None:
        for changed, (seen, _) in self._callers.items():
            if not changed.done() and (ids is None or seen.id in ids):
                changed.set_exception(failure)

    async def poll(self, ends: bool) -> None:
        """For the callers who wait for an end, or for those who follow every change."""
        if ids := {job.id for job, only_end in self._callers.values() if only_end == ends}:
            try:
                jobs = await self._store.summaries(ids)
            except ProblemError as error:
                return self.fail(error, ids)
            self.tell(*jobs)
            self.fail(Kind.NOT_FOUND.error("The job is no longer in the store."), ids - {j.id for j in jobs})
