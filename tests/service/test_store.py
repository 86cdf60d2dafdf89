"""The store's migrations, its retention, and the rules that let processes share it."""

import asyncio
import json
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import httpx
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from service.app import create_app
from service.jobs.database import Database
from service.jobs.desk import Desk
from service.jobs.job import Job, Status
from service.jobs.store import Store
from service.jobs.tables import METADATA
from service.settings import CannotStart, Settings
from tests.servers import Server
from tests.service.calls import FIRST_VERSION, SCHAEFER, problem, reach, settled_stock, sql

DAY = 86_400


def new_job(id, **fields):
    return Job(id, "owner", "equilibria", "f", "normal", None, time.time(), request=b"{}", **fields)


@pytest.fixture
def store(tmp_path):
    store = Store(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db"))
    with closing(store.database):
        store.database.migrate()
        yield store


def test_a_first_version_store_opens_whole_and_its_work_goes_on(tmp_path):
    copy = tmp_path / "optiharvest.db"
    copy.write_bytes(FIRST_VERSION.read_bytes())
    kept = {row[0]: row[1:] for row in sql(copy, "SELECT status, id, result, error FROM jobs")}
    assert kept.keys() == set(Status)
    sql(copy, "UPDATE jobs SET finished_at = 0 WHERE status = 'dismissed'")
    long = kept["successful"][1][:-1] + b" " * 1_500_000 + b"}"  # It will take several parts.
    sql(copy, f"UPDATE jobs SET result = x'{long.hex()}' WHERE status = 'successful'")
    with Server(tmp_path, workers=1, retention_days=time.time() / DAY - 1) as server:
        id = kept["successful"][0]
        reply = server.client.post("/v1/equilibria", json=SCHAEFER, headers={"Idempotency-Key": "kept"})
        assert (reply.json()["id"], reply.json()["format_version"]) == (id, 1)
        assert long in reply.content
        id, _, error = kept["failed"]
        assert reach(server.client, id, "failed")["error"] == json.loads(error)
        for status in ("accepted", "running"):
            result = reach(server.client, kept[status][0], "successful")["result"]
            assert settled_stock(result) == pytest.approx(60)
        # It ended before the retention period began.
        problem(server.client.get(f"/v1/jobs/{kept['dismissed'][0]}"), 404, "not-found")


def test_the_app_can_be_embedded_as_it_was_released(tmp_path):
    app = create_app(desk=Desk(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db")))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://embedded")
    assert asyncio.run(client.get("/v1/models/fox")).json()["name"] == "fox"


def test_the_migrations_give_the_tables_that_the_code_uses(store, tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path}/jobs.db")
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []
    engine.dispose()


def test_a_store_that_cannot_be_used_is_refused_with_the_reason(store, tmp_path):
    sql(tmp_path / "jobs.db", "UPDATE alembic_version SET version_num = '9999'")
    (tmp_path / "text.db").write_text("This is not a database. " * 100)
    for name, words in (("jobs.db", "later release"), ("text.db", "not a database")):
        with (
            closing(Database(f"sqlite:///{tmp_path / name}")) as database,
            pytest.raises(CannotStart, match=words),
        ):
            database.migrate()
    with pytest.raises(CannotStart, match="OPTIHARVEST_DATABASE_URL"):
        Database("sqlite://")


def test_an_old_sqlite_is_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(CannotStart, match=r"needs 3\.35"):
        Database("sqlite:///jobs.db")


def test_only_the_holder_of_a_job_can_end_it_and_only_once(store, tmp_path):
    async def scenario():
        await store.add(new_job("a"), None)
        claimed = await store.claim("a", "slow")
        assert await store.claim("a", "other") is None
        sql(tmp_path / "jobs.db", "UPDATE jobs SET renewed_at = renewed_at - 11")
        assert (await store.claim("a", "other")).interruptions == 1
        done = replace(claimed, status=Status.SUCCESSFUL, result=b"1", result_size=1, finished_at=1.0)
        assert not await store.renew("a", "slow", 0.5, "late")
        assert not await store.finish(done, "slow")
        assert await store.finish(replace(done, result=b"2"), "other")
        assert not await store.finish(done, "other")
        assert [part async for part in store.result(await store.find(id="a"))] == [b"2"]
        await store.purge(ended_before=2.0)
        assert sql(tmp_path / "jobs.db", "SELECT * FROM result_parts") == []

    asyncio.run(scenario())


def test_purging_spares_recent_and_unfinished_jobs(store):
    async def scenario():
        for index in range(250):
            await store.add(new_job(f"old{index}", status=Status.FAILED, finished_at=10.0), None)
        await store.add(new_job("recent", status=Status.SUCCESSFUL, finished_at=30.0), None)
        await store.add(replace(new_job("waiting"), created_at=0.0), None)
        await store.purge(ended_before=20.0)
        assert {job.id for job in await store.page("owner", 1000, None)} == {"recent", "waiting"}

    asyncio.run(scenario())
