"""The record of every job. Each change is one conditional statement, so any process may try it.

accepted -> running     `claim`; the runner then holds a lease, which `renew` keeps up
running -> running      `claim` by another runner, once that lease has lapsed
running -> accepted     `put_back`, when a worker dies or a runner stops
running -> successful or failed     `finish`, only by the runner that holds the job
anything -> dismissed   `dismiss`
"""

import time
from collections.abc import AsyncIterator, Collection
from dataclasses import fields
from typing import Any

from sqlalchemy import (
    Executable,
    Integer,
    bindparam,
    cast,
    delete,
    func,
    literal_column,
    select,
    text,
    tuple_,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from service.jobs.database import Database
from service.jobs.job import FORMAT_VERSION, UNFINISHED, Job, Status
from service.jobs.tables import JOBS, RESULT_PARTS
from service.problems import Kind, ProblemError
from service.settings import MEGABYTE, PREFIX, Settings
from solvers.analyses import ANALYSES

PART_BYTES = MEGABYTE // 2
PURGE_BATCH = 200

_job, _part = JOBS.c, RESULT_PARTS.c
_SUMMARY = [_job[field.name] for field in fields(Job) if field.name not in ("request", "result")]
_GIVEN = [*(column.name for column in _SUMMARY), "request", "idempotency_key"]
_WAITING = select(func.count()).where(_job.status == Status.ACCEPTED).scalar_subquery()
_RUNNING = update(JOBS).where(_job.runner == bindparam("holder"), _job.status == Status.RUNNING)
_HELD = _RUNNING.where(_job.id == bindparam("job")).returning(_job.id)
_SUMMARIES = select(*_SUMMARY).where(_job.id.in_(bindparam("ids")))
_ADD_PARTS = RESULT_PARTS.insert()
_AS_NEW = {"status": Status.ACCEPTED, "runner": None, "progress": 0.0, "stage": "", "started_at": None}


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings.database_url)
        self._execute, self._limit_mb = self.database.execute, settings.store_limit_mb
        self._now, self._unchecked_bytes = self.database.now, 0.0
        row = select(*(bindparam(name, type_=_job[name].type) for name in _GIVEN))
        insert = (sqlite if self.database.local else postgresql).insert(JOBS)
        insert = insert.from_select(_GIVEN, row.where(settings.queue_size > _WAITING))
        self._add = insert.on_conflict_do_nothing().returning(_job.id)
        lapsed = (_job.status == Status.RUNNING) & (_job.renewed_at < self._now - settings.lease_seconds)
        # A job of an unknown analysis is a later release's.
        known = _job.analysis.in_([literal_column(f"'{name}'") for name in ANALYSES])
        self._unattended = ((_job.status == Status.ACCEPTED) | lapsed) & known
        self._renew = _HELD.values(renewed_at=self._now)
        self._claim = (
            update(JOBS)
            .where(_job.id == bindparam("job"), self._unattended)
            .values(status=Status.RUNNING, progress=0.0, renewed_at=self._now, format_version=FORMAT_VERSION)
            .values(interruptions=_job.interruptions + cast(_job.status == Status.RUNNING, Integer))
            .returning(*_SUMMARY, _job.request)
        )

    async def add(self, job: Job, key: str | None) -> bool:
        """False if the key is taken, or the queue is full."""
        values = vars(job) | {"idempotency_key": key}
        return bool(await self._execute(self._add, {name: values[name] for name in _GIVEN}))

    async def refusal(self, size: int) -> ProblemError | None:
        """Why the quota has no room for these bytes. Adding up is slow, so it is done once in 1% of it."""
        if size > self._unchecked_bytes:
            ((used,),) = await self._execute(select(func.sum(func.length(_job.request) + _job.result_size)))
            free = self._limit_mb * MEGABYTE - (used or 0)
            self._unchecked_bytes = min(free, self._limit_mb * MEGABYTE / 100)
            if size > free:
                return Kind.STORE_FULL.error(
                    f"The job store has no room for {size:,} more bytes within its limit of "
                    f"{self._limit_mb:g} MB ({PREFIX}STORE_LIMIT_MB). Delete the jobs that are no longer "
                    f"needed, ask for a smaller result, raise the limit or lower {PREFIX}RETENTION_DAYS."
                )
        self._unchecked_bytes -= size
        return None

    async def find(self, *documents: str, **equal: str) -> Job | None:
        query = select(*_SUMMARY, *(_job[name] for name in documents)).filter_by(**equal)
        return next(iter(await self._jobs(query)), None)

    async def result(self, job: Job) -> AsyncIterator[bytes]:
        """A job's result, a part at a time."""
        start = 0
        while start < job.result_size:
            if job.result:
                data = job.result[start : start + PART_BYTES]
            elif rows := await self._execute(select(_part.data).filter_by(job=job.id, start=start)):
                data = rows[0].data
            else:
                raise Kind.DISMISSED.error("The job was dismissed before its result was sent.")
            start += len(data)
            yield data

    async def summaries(self, ids: Collection[str]) -> list[Job]:
        return await self._jobs(_SUMMARIES, {"ids": list(ids)})

    async def page(self, owner: str, limit: int, after: Job | None, **equal: str | None) -> list[Job]:
        """An owner's jobs, newest first."""
        query = select(*_SUMMARY).filter_by(owner=owner, **{k: value for k, value in equal.items() if value})
        if after is not None:
            query = query.where(tuple_(_job.created_at, _job.id) < (after.created_at, after.id))
        return await self._jobs(query.order_by(_job.created_at.desc(), _job.id.desc()).limit(limit))

    async def unattended(self) -> list[Job]:
        """The jobs that a runner could claim, oldest first."""
        return await self._jobs(select(*_SUMMARY).where(self._unattended).order_by(_job.created_at))

    async def counts(self) -> dict[str, int]:
        rows = await self._execute(select(_job.status, func.count().label("jobs")).group_by(_job.status))
        return dict.fromkeys(Status, 0) | {row.status: row.jobs for row in rows}

    async def claim(self, id: str, runner: str) -> Job | None:
        values = {"job": id, "runner": runner, "started_at": time.time()}
        return next(iter(await self._jobs(self._claim, values)), None)

    async def renew(self, id: str, runner: str, progress: float, stage: str) -> bool:
        """False if the job is no longer this runner's to work on."""
        values = {"job": id, "holder": runner, "progress": progress, "stage": stage}
        return bool(await self._execute(self._renew, values))

    async def finish(self, job: Job, runner: str) -> bool:
        names = "status", "progress", "stage", "finished_at", "error", "result_size"
        values = {name: getattr(job, name) for name in names} | {"job": job.id, "holder": runner}
        result, starts = memoryview(job.result or b""), range(0, job.result_size, PART_BYTES)
        parts = [{"job": job.id, "start": at, "data": result[at : at + PART_BYTES]} for at in starts]
        return bool(await self._execute(_HELD, values, (_ADD_PARTS, parts) if parts else None))

    async def put_back(self, job: Job, runner: str) -> bool:
        values = {"job": job.id, "holder": runner, "crashes": job.crashes, "lane": job.lane}
        return bool(await self._execute(_HELD, _AS_NEW | values))

    async def put_back_all(self, runner: str) -> list[Job]:
        return await self._jobs(_RUNNING.returning(*_SUMMARY), _AS_NEW | {"holder": runner})

    async def dismiss(self, id: str, owner: str) -> Job | None:
        """Stop a job, or discard the outcome of one that has ended."""
        ended = func.coalesce(_job.finished_at, time.time())
        emptied = {"status": Status.DISMISSED, "stage": "", "result_size": 0, "error": None}
        change = update(JOBS).filter_by(id=id, owner=owner).values(finished_at=ended).returning(*_SUMMARY)
        return next(
            iter(await self._jobs(change, emptied, (delete(RESULT_PARTS).filter_by(job=id), {}))), None
        )

    async def purge(self, ended_before: float) -> None:
        ended = _job.status.in_([status for status in Status if status not in UNFINISHED])
        old = select(_job.id).where(ended, _job.finished_at < ended_before).limit(PURGE_BATCH)
        while await self._execute(delete(JOBS).where(_job.id.in_(old)).returning(_job.id)):
            pass

    async def check(self) -> None:
        """A write, because a full disk still serves reads. SQLite would skip one that changes nothing."""
        write = "REPLACE INTO alembic_version SELECT * FROM alembic_version"
        rewrite = "UPDATE alembic_version SET version_num = version_num"
        await self._execute(text(write if self.database.local else rewrite))

    async def _jobs(self, statement: Executable, *arguments: Any) -> list[Job]:
        return [Job(**row._asdict()) for row in await self._execute(statement, *arguments)]
