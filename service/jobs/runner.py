"""Take jobs from the store, run them in the pool, and record how they end.

The same runner serves one machine and many. A new job is offered to it directly or through Celery;
its sweep of the store finds the rest: jobs from before a restart, and those of a busy or dead runner.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace

import psutil

from service import logs, metrics
from service.jobs import process
from service.jobs.job import Job, Status
from service.jobs.pool import Demand, Pool, Seat
from service.jobs.store import Store
from service.jobs.tasks import Tasks
from service.jobs.watch import Watcher
from service.jobs.work import solve
from service.jobs.worker import TICK_SECONDS, Overran, WorkerLost
from service.problems import Kind, ProblemError
from service.settings import Settings
from solvers.analyses import ANALYSES

SWEEP_SECONDS = 0.25
RENEW_SECONDS = 0.2
ANNOUNCE_SECONDS = 1.0
SAVE_ATTEMPTS = 30
MAX_INTERRUPTIONS = 10


@dataclass
class _Errand:
    task: asyncio.Task[None]
    seat: Seat | None = None
    claimed: bool = False


class Runner:
    def __init__(self, settings: Settings, store: Store, pool: Pool, watcher: Watcher) -> None:
        self.id = _identity(psutil.Process())
        self._settings, self._store, self._pool, self._watcher = settings, store, pool, watcher
        self._errands: dict[str, _Errand] = {}
        self._tasks = Tasks()
        self.draining = False

    def start(self) -> None:
        self._tasks.repeat(SWEEP_SECONDS, self._sweep)
        self._tasks.repeat(RENEW_SECONDS, self._renew)
        self._tasks.repeat(ANNOUNCE_SECONDS, self._announce)

    async def drain(self, awaited: Callable[[], Collection[str]]) -> None:
        """Finish what runs and what callers wait for. All else stays in the store."""
        self.draining = True
        while self._errands:
            self._drop_waiting(self._errands.keys() - awaited())
            await asyncio.sleep(TICK_SECONDS)

    async def stop(self) -> None:
        await self._tasks.cancel()
        with suppress(ProblemError):
            await self._store.retire(self.id, self._settings.lease_seconds)

    def offer(self, id: str, analysis: str, demand: Demand) -> None:
        """Line a job up; another runner may claim it first. An unknown analysis is a later release's."""
        if id not in self._errands and analysis in ANALYSES and not self.draining:
            self._begin(id, demand, None, None)

    def run(self, job: Job, seat: Seat) -> None:
        """Run a job that entered the store already claimed."""
        self._begin(job.id, seat.demand, job, seat)

    def cancel(self, id: str) -> None:
        if errand := self._errands.get(id):
            errand.task.cancel()

    def _begin(self, id: str, demand: Demand, job: Job | None, seat: Seat | None) -> None:
        errand = _Errand(self._tasks.start(self._see_through(id, demand, job)), seat, claimed=job is not None)
        self._errands[id] = errand

        def end(_: object) -> None:
            del self._errands[id]
            self._release(errand)

        errand.task.add_done_callback(end)

    async def _see_through(self, id: str, demand: Demand, job: Job | None) -> None:
        errand = self._errands[id]
        while True:
            if errand.seat is None:
                errand.seat = await self._pool.acquire(demand)
                if (job := await self._store.claim(id, self.id)) is None:
                    return
                errand.claimed = True
            assert job is not None
            logs.request_id.set(job.request_id)
            if ended := await self._attempt(job, errand):
                return await self._save(ended)
            errand.claimed = False

    async def _attempt(self, job: Job, errand: _Errand) -> Job | None:
        """The job as it ended, or None if it was put back to be tried again."""
        seat, crashes = errand.seat, 0
        assert seat is not None
        try:
            seconds = self._settings.time_limit_seconds
            arguments = job.analysis, job.request, process.report
            result = await seat.worker.run(solve, *arguments, seconds=seconds, trial=seat.trial)
            self._pool.release(seat, completed=True)
            return replace(
                job, status=Status.SUCCESSFUL, progress=1.0, finished_at=time.time(), result=result
            )
        except ProblemError as error:
            return _failed(replace(job, progress=seat.worker.progress[0]), error)
        except Overran:
            seat.demand.overran = True
        except WorkerLost as lost:
            crashes = 0 if lost.blameless else 1
            logs.log("worker died", logging.WARNING, job=job.id)
            if crashes and job.crashes:
                return _failed(
                    job, Kind.WORKER_CRASHED.error("The job's worker died twice, so it was given up.")
                )
        finally:
            self._release(errand)
        await self._store.put_back(job.id, self.id, crashes=crashes)
        return None

    def _release(self, errand: _Errand) -> None:
        if errand.seat is not None:
            self._pool.release(errand.seat)
            errand.seat = None

    async def _save(self, job: Job) -> None:
        """If the store stays away, the lease runs out and the job is run again."""
        for _ in range(SAVE_ATTEMPTS):
            try:
                if await self._store.finish(job, self.id):
                    self._watcher.tell(job)
                    # The reply goes first.
                    asyncio.get_running_loop().call_later(0.001, _record, job)
                return
            except ProblemError as error:
                self._watcher.fail(job.id, error)
                await asyncio.sleep(1)

    async def _renew(self) -> None:
        """Write progress, keep leases up, and stop work that was dismissed elsewhere."""
        for id, errand in list(self._errands.items()):
            if (seat := errand.seat) and errand.claimed and seat.elapsed > TICK_SECONDS:
                held = await self._store.renew(id, self.id, *seat.worker.progress)
                if not held and errand.seat is seat:
                    errand.task.cancel()

    async def _sweep(self) -> None:
        known = set(self._errands)
        rows = await self._store.unfinished(self._settings.lease_seconds)
        self._drop_waiting(known - {row.id for row in rows if row.status == Status.ACCEPTED})
        for row in rows:
            if row.status == Status.ACCEPTED:
                self.offer(row.id, row.analysis, Demand(row.workload, row.structure, row.created_at))
            elif (
                row.id not in known
                and row.id not in self._errands
                and self._abandoned(row.runner, row.expired)
            ):
                await self._take_back(row.id, row.runner, row.interruptions)

    def _abandoned(self, runner: str, expired: bool) -> bool:
        """On one machine a dead runner can be seen, which spares a restart the wait for its leases."""
        return expired or (self._settings.database_url.startswith("sqlite") and _died_here(runner))

    async def _take_back(self, id: str, runner: str, interruptions: int) -> None:
        logs.log("job interrupted", logging.WARNING, job=id, runner=runner)
        if interruptions + 1 < MAX_INTERRUPTIONS:
            return await self._store.put_back(id, runner, interruptions=1)
        # A job that brings down whole machines must not go round for ever.
        cause = Kind.WORKER_CRASHED.error(f"The job was interrupted {MAX_INTERRUPTIONS} times, and given up.")
        for job in await self._store.summaries([id]):
            await self._store.finish(_failed(job, cause), runner)

    def _drop_waiting(self, ids: Collection[str]) -> None:
        for id in ids:
            if (errand := self._errands.get(id)) and errand.seat is None and not errand.claimed:
                errand.task.cancel()

    async def _announce(self) -> None:
        await self._store.announce(self.id, 0 if self.draining else self._pool.workers_up)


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


def _identity(runner: psutil.Process) -> str:
    return f"{socket.gethostname()}/{runner.pid}/{runner.create_time() - psutil.boot_time():.2f}"


def _died_here(runner: str) -> bool:
    host, pid, _ = runner.split("/")
    try:
        found = psutil.Process(int(pid))
        dead = found.status() == psutil.STATUS_ZOMBIE or _identity(found) != runner
    except psutil.Error:
        dead = True
    return dead and host == socket.gethostname()
