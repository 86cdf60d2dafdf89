"""Claim a job that a queue has delivered, run it in the pool, and record how it ends."""

import asyncio
import logging
import socket
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import TypeVar

from service import logs, metrics
from service.jobs import process
from service.jobs.job import Job, Lane, Status
from service.jobs.pool import QUICK_SECONDS, Pool
from service.jobs.preparation import Preparation
from service.jobs.store import Store
from service.jobs.tasks import Tasks
from service.jobs.watch import Watcher
from service.jobs.work import solve
from service.jobs.worker import TICK_SECONDS, Worker, WorkerLost
from service.problems import Kind, ProblemError
from service.settings import Settings

RENEW_SECONDS = 0.2
RETRY_SECONDS = 0.5
MAX_INTERRUPTIONS = 10
"""A job that brings down whole machines must not go round for ever."""

Value = TypeVar("Value")


class Runner:
    def __init__(self, settings: Settings, workers: int) -> None:
        self.id = f"{socket.gethostname()}/{uuid.uuid4().hex[:12]}"
        self._settings, self.store, self.pool = settings, Store(settings), Pool(settings, workers)
        self.watcher, self.tasks = Watcher(self.store), Tasks()
        self._running: set[str] = set()
        self.draining = False

    def start(self) -> None:
        self.store.database.migrate()
        self.pool.start()
        if self._settings.prepare_catalogue:
            self.tasks.repeat(TICK_SECONDS, Preparation(self.pool).advance)

    async def drain(self) -> None:
        """Start only the jobs that callers wait for, and give those and the running ones time to end."""
        self.draining, deadline = True, time.monotonic() + self._settings.drain_seconds
        logs.log("draining")
        while (self._running or self.watcher.awaited) and time.monotonic() < deadline:
            await asyncio.sleep(TICK_SECONDS)
        self.watcher.fail(Kind.SHUTTING_DOWN.error("The server stopped before the job ended. Try again."))

    async def stop(self) -> list[Job]:
        """Abandon what still runs, and give the jobs that this puts back."""
        await self.tasks.cancel()
        await self.pool.stop()
        with closing(self.store.database), suppress(ProblemError):
            return await self.store.put_back_all(self.id)
        return []

    async def run(self, id: str, lanes: Sequence[Lane]) -> Job | None:
        """Gives the job if it has to be delivered again. A repeated or outdated delivery does nothing."""
        async with self.pool.worker(lanes) as worker:
            if id in self._running or (self.draining and id not in self.watcher.awaited):
                return None
            self._running.add(id)
            try:
                if (job := await self._persist(id, lambda: self.store.claim(id, self.id))) is None:
                    return None
                logs.request_id.set(job.request_id)
                logs.log("job started", logging.DEBUG, job=id, interruptions=job.interruptions)
                outcome = await self._attempt(job, worker)
                return await self._persist(id, lambda: self._save(outcome))
            finally:
                self._running.discard(id)

    async def _attempt(self, job: Job, worker: Worker) -> Job:
        """The job as it ended, or as it is to be tried again."""
        if job.interruptions >= MAX_INTERRUPTIONS:
            detail = f"The job was interrupted {MAX_INTERRUPTIONS} times, and given up."
            return _failed(job, Kind.WORKER_CRASHED.error(detail))
        arguments = job.analysis, job.request, process.report
        renewing = self.tasks.repeat(RENEW_SECONDS, lambda: self._renew(job, worker, deadline))
        try:
            async with asyncio.timeout(QUICK_SECONDS if worker.lane == Lane.QUICK else None) as deadline:
                result = await worker.run(solve, *arguments, seconds=self._settings.time_limit_seconds)
        except TimeoutError:  # It overstayed in the quick lane; or it was dismissed, and stays so.
            return replace(job, lane=Lane.NORMAL)
        except ProblemError as error:
            return _failed(replace(job, progress=worker.state.fraction), error)
        except WorkerLost:
            logs.log("worker died", logging.WARNING, job=job.id)
            if job.crashes and worker.state.started:
                detail = "The job's worker died twice, so it was given up."
                return _failed(job, Kind.WORKER_CRASHED.error(detail))
            return replace(job, crashes=job.crashes + worker.state.started)
        finally:
            renewing.cancel()
        ended = replace(job, status=Status.SUCCESSFUL, progress=1.0, stage="", finished_at=time.time())
        return replace(ended, result=result, result_size=len(result))

    async def _renew(self, job: Job, worker: Worker, deadline: asyncio.Timeout) -> None:
        """Write progress and keep the lease up. Work on a job that was dismissed ends at once."""
        stage = worker.state.stage.decode(errors="ignore")
        if (
            not await self.store.renew(job.id, self.id, worker.state.fraction, stage)
            and not deadline.expired()
        ):
            deadline.reschedule(0)

    async def _save(self, job: Job) -> Job | None:
        if not job.finished:
            if not await self.store.put_back(job, self.id):
                return None
            logs.log("job put back", job=job.id, lane=job.lane, crashes=job.crashes)
            return job
        if job.result and (refusal := await self.store.refusal(job.result_size)):
            job = _failed(replace(job, result=None, result_size=0), refusal)
        if await self.store.finish(job, self.id):
            self.watcher.tell(job)
            asyncio.get_running_loop().call_later(0.001, _record, job)  # The reply goes first.
        return None

    async def _persist(self, id: str, write: Callable[[], Awaitable[Value]]) -> Value:
        """Outlast an outage of the store. Callers who wait are told of it."""
        while True:
            try:
                return await write()
            except ProblemError as error:
                self.watcher.fail(error, {id})
                await asyncio.sleep(RETRY_SECONDS)


def _failed(job: Job, error: ProblemError) -> Job:
    if error.trace:
        logs.log("job raised an unexpected error", logging.ERROR, job=job.id, traceback=error.trace)
    problem = error.problem.model_copy(update={"job": job.id})
    return replace(job, status=Status.FAILED, stage="", finished_at=time.time(), error=problem.encoded())


def _record(job: Job) -> None:
    assert job.finished_at is not None and job.started_at is not None
    seconds = job.finished_at - job.started_at
    metrics.JOBS_FINISHED.labels(job.analysis, job.status).inc()
    metrics.JOB_SECONDS.labels(job.analysis).observe(seconds)
    logs.log("job ended", job=job.id, analysis=job.analysis, status=job.status, seconds=round(seconds, 4))
