"""Who gets which worker.

Work starts in order of arrival. WORKERS processes take any job. One more, the quick lane, takes only quick
jobs (see `work.admit`), when the others are busy, and short calls such as drawing a figure, which go ahead of
jobs. A job that holds the quick lane for over QUICK_SECONDS starts again as a normal one.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager

from service.jobs.job import Lane
from service.jobs.tasks import Tasks
from service.jobs.worker import TICK_SECONDS, Worker
from service.settings import Settings

QUICK_SECONDS = 5.0
SHORT_CALL = (Lane.QUICK, Lane.NORMAL)
"""The lanes that a short call may take, the better first."""


class Pool:
    def __init__(self, settings: Settings, size: int) -> None:
        self._workers = [
            Worker(lane, settings.memory_limit_mb) for lane in [Lane.NORMAL] * size + [Lane.QUICK]
        ]
        self.idle: list[Worker] = []
        """The last used, which has the warmest caches, comes first."""
        self.waiting: dict[asyncio.Future[Worker], Sequence[Lane]] = {}
        self.idle_since = math.inf
        """By the monotonic clock, and infinite while any worker is at work or starting."""
        self._borrowed: Worker | None = None
        self._tasks = Tasks()

    @property
    def workers_up(self) -> int:
        return sum(worker.up for worker in self._workers if worker.lane == Lane.NORMAL)

    def start(self) -> None:
        for worker in self._workers:
            self._release(worker)
        self._tasks.repeat(TICK_SECONDS, self._replace_dead)

    async def stop(self) -> None:
        await self._tasks.cancel()
        await asyncio.gather(*(worker.stop() for worker in self._workers))

    @asynccontextmanager
    async def worker(self, lanes: Sequence[Lane]) -> AsyncIterator[Worker]:
        """Wait for a worker of one of these lanes, and hold it."""
        turn: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self.waiting[turn] = lanes
        if self._borrowed:
            self._borrowed.state.stop = True
        self._dispatch()
        try:
            yield await turn
        finally:
            self.waiting.pop(turn, None)
            if turn.done() and not turn.cancelled():
                self._release(turn.result())

    @contextmanager
    def borrowed(self, worker: Worker) -> Iterator[None]:
        """Hold an idle worker for something that can wait. It is asked to stop when any work arrives."""
        place, self._borrowed = self.idle.index(worker), worker
        self.idle.remove(worker)
        try:
            yield
        finally:
            self._borrowed = None
            self._release(worker, place=len(self.idle) if worker.state.stop else place)

    def _dispatch(self) -> None:
        if self.idle:
            for turn, lanes in sorted(self.waiting.items(), key=lambda entry: entry[1] != SHORT_CALL):
                worker = next((w for lane in lanes for w in self.idle if w.lane == lane), None)
                if worker and not turn.cancelled():
                    self.idle.remove(worker)
                    del self.waiting[turn]
                    turn.set_result(worker)
        busy = [worker for worker in self._workers if worker not in (*self.idle, self._borrowed)]
        self.idle_since = math.inf if busy else min(self.idle_since, time.monotonic())
        self._share_cores(busy)

    def _share_cores(self, busy: list[Worker]) -> None:
        """Busy workers divide the cores of the idle ones, and give them back as soon as they next ask."""
        spare = sum(worker.lane == Lane.NORMAL for worker in self._workers if worker not in busy)
        for place, worker in enumerate(busy):
            worker.state.cores = 1 + len(range(place, spare, len(busy)))

    def _release(self, worker: Worker, recovered: bool = False, place: int = 0) -> None:
        async def recover() -> None:
            await worker.recover()
            self._release(worker, recovered=True)

        if recovered or worker.fit:
            self.idle.insert(place, worker)
            self._dispatch()
        else:
            self._tasks.start(recover())

    async def _replace_dead(self) -> None:
        for worker in [worker for worker in self.idle if not worker.alive]:
            self.idle.remove(worker)
            self._release(worker)
