"""Idle workers lend their cores and prepare the catalogue, and give way to any work."""

import asyncio

from service.jobs import preparation
from service.jobs.job import Lane
from service.jobs.pool import Pool
from service.jobs.worker import Worker
from service.settings import Settings


def test_a_worker_is_prepared_when_idle_and_gives_way_to_a_job(monkeypatch):
    monkeypatch.setattr(preparation, "QUIET_SECONDS", 0)
    monkeypatch.setattr(preparation, "CATALOGUE", ["fox", "not in the catalogue", "malthus"])

    async def scenario():
        pool = Pool(Settings(), 1)
        preparing = preparation.Preparation(pool)
        pool.start()
        try:
            async with pool.worker([Lane.NORMAL]) as worker, pool.worker([Lane.QUICK]) as quick:
                await preparing.advance()
            assert not worker.prepared
            pid, interrupted = worker.pid, asyncio.create_task(preparing.advance())
            await asyncio.sleep(0)
            assert worker not in pool.idle
            async with pool.worker([Lane.NORMAL]):
                assert not worker.prepared
                await interrupted
            await preparing.advance()
            assert (worker.prepared, worker.pid, quick.prepared) == ({"fox", "malthus"}, pid, set())
        finally:
            await pool.stop()

    asyncio.run(scenario())


def test_busy_workers_divide_the_cores_of_idle_ones(monkeypatch):
    monkeypatch.setattr(Worker, "fit", True)  # So no process is started.

    async def scenario():
        pool = Pool(Settings(), 5)
        pool.start()
        async with pool.worker([Lane.NORMAL]) as first:
            assert first.state.cores == 5
            async with pool.worker([Lane.NORMAL]) as second:
                assert sorted([first.state.cores, second.state.cores]) == [2, 3]
            assert first.state.cores == 5
        await pool.stop()

    asyncio.run(scenario())
