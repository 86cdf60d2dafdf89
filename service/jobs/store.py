"""The record of every job. Each change is one conditional statement, so any process may try it.

accepted -> running     `claim`; the runner then holds a lease, which `renew` keeps up
running -> accepted     `put_back`, when a worker dies, a lease runs out or a runner stops
running -> successful or failed     `finish`, only by the runner that holds the job
anything -> dismissed   `dismiss`
"""

import time
from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import ColumnElement, bindparam, delete, func, literal, or_, select, tuple_, update
from sqlalchemy.dialects import postgresql, sqlite

from service.jobs.database import Database
from service.jobs.job import FORMAT_VERSION, UNFINISHED, Job, Status
from service.jobs.tables import JOBS, RUNNERS, Now

PURGE_BATCH = 200

_job = JOBS.c
_SUMMARY = [_job[field.name] for field in fields(Job) if field.name not in ("request", "result")]
_GIVEN = [*(column.name for column in _SUMMARY), "request", "idempotency_key", "runner"]
_WAITING = select(func.count()).where(_job.status == Status.ACCEPTED).scalar_subquery()
_HELD = update(JOBS).where(
    _job.id == bindparam("job"), _job.runner == bindparam("holder"), _job.status == Status.RUNNING
)
_FINISH = _HELD.returning(_job.id)
_RENEW = _FINISH.values(renewed_at=Now())
_CLAIM = (
    update(JOBS)
    .where(_job.id == bindparam("job"), _job.status == Status.ACCEPTED)
    .values(status=Status.RUNNING, renewed_at=Now(), format_version=FORMAT_VERSION)
    .returning(*_SUMMARY, _job.request)
)
_AS_NEW = {"status": Status.ACCEPTED, "runner": None, "progress": 0.0, "stage": "", "started_at": None}


class Store:
    def __init__(self, database: Database) -> None:
        self._execute = database.execute
        self._insert = sqlite.insert if database.local else postgresql.insert
        row = select(*(bindparam(name, type_=_job[name].type) for name in _GIVEN), Now(), literal(0))
        self._add = (
            self._insert(JOBS)
            .from_select([*_GIVEN, "renewed_at", "interruptions"], row.where(bindparam("room") > _WAITING))
            .on_conflict_do_nothing()
            .returning(_job.id)
        )

    async def add(self, job: Job, key: str | None, runner: str | None, room: int) -> bool:
        """False if the key is taken, or `room` jobs wait already."""
        values = vars(job) | {"idempotency_key": key, "runner": runner, "room": room}
        return bool(await self._execute(self._add, {name: values[name] for name in (*_GIVEN, "room")}))

    async def get(self, id: str, owner: str, *documents: str) -> Job | None:
        return await self._find(documents, _job.id == id, _job.owner == owner)

    async def by_key(self, key: str) -> Job | None:
        return await self._find(["result"], _job.idempotency_key == key)

    async def summaries(self, ids: Collection[str]) -> list[Job]:
        return _jobs(await self._execute(select(*_SUMMARY).where(_job.id.in_(ids))))

    async def page(self, owner: str, limit: int, after: Job | None, **equal: str | None) -> list[Job]:
        """An owner's jobs, newest first."""
        query = select(*_SUMMARY).where(_job.owner == owner)
        query = query.where(*(_job[name] == value for name, value in equal.items() if value is not None))
        if after is not None:
            query = query.where(tuple_(_job.created_at, _job.id) < (after.created_at, after.id))
        return _jobs(await self._execute(query.order_by(_job.created_at.desc(), _job.id.desc()).limit(limit)))

    async def unfinished(self, lease_seconds: float) -> Sequence[Any]:
        """What a runner needs to know of each job that waits or runs."""
        expired = (_job.renewed_at < Now() - lease_seconds).label("expired")
        columns = "id", "analysis", "status", "workload", "structure", "created_at", "runner", "interruptions"
        return await self._execute(select(*_job[columns], expired).where(_job.status.in_(UNFINISHED)))

    async def counts(self) -> dict[str, int]:
        rows = await self._execute(select(_job.status, func.count().label("jobs")).group_by(_job.status))
        return dict.fromkeys(Status, 0) | {row.status: row.jobs for row in rows}

    async def claim(self, id: str, runner: str) -> Job | None:
        rows = await self._execute(_CLAIM, {"job": id, "runner": runner, "started_at": time.time()})
        return next(iter(_jobs(rows)), None)

    async def renew(self, id: str, runner: str, progress: float, stage: str) -> bool:
        """False if the job is no longer this runner's to work on."""
        return bool(
            await self._execute(_RENEW, {"job": id, "holder": runner, "progress": progress, "stage": stage})
        )

    async def finish(self, job: Job, runner: str) -> bool:
        names = "status", "progress", "stage", "finished_at", "error", "result"
        values = {name: getattr(job, name) for name in names}
        return bool(await self._execute(_FINISH, values | {"job": job.id, "holder": runner}))

    async def put_back(self, id: str, runner: str, crashes: int = 0, interruptions: int = 0) -> None:
        counted = _HELD.values(
            crashes=_job.crashes + crashes, interruptions=_job.interruptions + interruptions
        )
        await self._execute(counted.values(_AS_NEW), {"job": id, "holder": runner})

    async def dismiss(self, id: str, owner: str) -> Job | None:
        """Stop a job, or discard the outcome of one that has ended."""
        ended = func.coalesce(_job.finished_at, time.time())
        statement = (
            update(JOBS)
            .where(_job.id == id, _job.owner == owner)
            .values(status=Status.DISMISSED, stage="", finished_at=ended, result=None, error=None)
        )
        return next(iter(_jobs(await self._execute(statement.returning(*_SUMMARY)))), None)

    async def purge(self, ended_before: float) -> None:
        ended = [status for status in Status if status not in UNFINISHED]
        old = (
            select(_job.id).where(_job.status.in_(ended), _job.finished_at < ended_before).limit(PURGE_BATCH)
        )
        while await self._execute(delete(JOBS).where(_job.id.in_(old)).returning(_job.id)):
            pass

    async def announce(self, runner: str, workers: int) -> None:
        state = {"workers": workers, "seen_at": Now()}
        insert = self._insert(RUNNERS).values(id=runner, **state)
        await self._execute(insert.on_conflict_do_update(index_elements=["id"], set_=state))

    async def retire(self, runner: str, lease_seconds: float) -> None:
        """Hand back a stopping runner's jobs, and forget it along with runners that vanished."""
        held = update(JOBS).where(_job.status == Status.RUNNING, _job.runner == runner)
        await self._execute(held.values(_AS_NEW))
        gone = or_(RUNNERS.c.id == runner, RUNNERS.c.seen_at < Now() - lease_seconds)
        await self._execute(delete(RUNNERS).where(gone))

    async def workers_up(self, lease_seconds: float) -> int:
        total = select(func.sum(RUNNERS.c.workers)).where(RUNNERS.c.seen_at > Now() - lease_seconds)
        return (await self._execute(total))[0][0] or 0

    async def _find(self, documents: Collection[str], *conditions: ColumnElement[bool]) -> Job | None:
        query = select(*_SUMMARY, *(_job[name] for name in documents)).where(*conditions)
        return next(iter(_jobs(await self._execute(query))), None)


def _jobs(rows: Sequence[Any]) -> list[Job]:
    return [Job(**row._asdict()) for row in rows]
