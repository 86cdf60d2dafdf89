"""Idle workers prepare the catalogue, and give way to any work."""

import asyncio

from service.jobs import preparation
from service.jobs.job import Lane
from service.jobs.pool import Pool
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
