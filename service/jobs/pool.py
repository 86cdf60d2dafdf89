"""Who gets which worker, and when.

There is one regular worker a core, and one spare. Waiting work is served in order of arrival, with a
handicap for work that took long last time. While every regular worker is held by something slow, the
spare tries what may be quick; work that overruns this trial goes back to wait for a regular worker.
Chores (short functions that are not jobs) go to the spare first, and are not on trial.
"""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from service.jobs.tasks import Tasks
from service.jobs.worker import TICK_SECONDS, Worker, WorkerLost
from service.problems import Kind
from service.settings import Settings

SLOW_SECONDS = 0.25
TRIAL_SECONDS = 2.0
STUCK_SECONDS = 5.0
CHORE_SECONDS = 60.0
HANDICAP = 20
"""Seconds of waiting that each expected second of work adds."""
MAX_HANDICAP_SECONDS = 120.0
REMEMBERED_WORKLOADS = 1024

Value = TypeVar("Value")


@dataclass(eq=False)
class Demand:
    """A wish for a worker. One without a workload is a chore."""

    workload: str | None = None
    structure: str | None = None
    arrived: float = field(default_factory=time.time)
    overran: bool = False


@dataclass(eq=False)
class Seat:
    """A worker, held for one demand until it is released."""

    worker: Worker
    demand: Demand
    trial: float | None
    since: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.since


class Pool:
    def __init__(self, settings: Settings, size: int) -> None:
        self._max_chores = settings.queue_size
        self._regular = [Worker(settings.memory_limit_mb) for _ in range(size)]
        self._spare = Worker(settings.memory_limit_mb)
        self._idle: list[Worker] = []
        self._seats: dict[Worker, Seat] = {}
        self._line: dict[Demand, asyncio.Future[Seat]] = {}
        self._seconds: OrderedDict[str | None, tuple[float, bool]] = OrderedDict()
        """By workload: how long it last ran, and whether that was to its end."""
        self._tasks = Tasks()

    @property
    def workers_up(self) -> int:
        return sum(worker.up for worker in self._regular)

    def start(self) -> None:
        for worker in (*self._regular, self._spare):
            self._tasks.start(self._recover(worker))
        self._tasks.repeat(TICK_SECONDS, self._tend)

    async def stop(self) -> None:
        await self._tasks.cancel()
        await asyncio.gather(*(worker.stop() for worker in (*self._regular, self._spare)))

    async def chore(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Run a short module-level function in a worker, ahead of jobs and within limits."""
        if sum(demand.workload is None for demand in self._line) >= self._max_chores:
            raise Kind.QUEUE_FULL.error(f"The limit of {self._max_chores} waiting calls is reached.")
        while True:
            seat = await self.acquire(Demand())
            try:
                return await seat.worker.run(function, *arguments, seconds=CHORE_SECONDS)
            except WorkerLost as lost:
                if not lost.blameless:
                    raise Kind.WORKER_CRASHED.error("The worker died while it handled this call.") from None
            finally:
                self.release(seat)

    def reserve(self, demand: Demand) -> Seat | None:
        """A regular worker, if one is idle. None is while anything waits."""
        idle = [worker for worker in self._idle if worker is not self._spare]
        if not idle:
            return None
        # The most recently used comes last, and has the warmest caches.
        worker = next((w for w in reversed(idle) if w.structure == demand.structure), idle[-1])
        return self._seat(worker, demand)

    async def acquire(self, demand: Demand) -> Seat:
        turn = self._line[demand] = asyncio.get_running_loop().create_future()
        self._dispatch()
        try:
            return await asyncio.shield(turn)
        except asyncio.CancelledError:
            self._line.pop(demand, None)
            if turn.done():
                self.release(turn.result())
            raise

    def release(self, seat: Seat, completed: bool = False) -> None:
        """Give the worker back. Releasing twice is harmless."""
        if self._seats.get(seat.worker) is not seat:
            return
        del self._seats[seat.worker]
        if completed:
            self._remember(seat, completed=True)
        if seat.worker.fit:
            self._idle.append(seat.worker)
            self._dispatch()
        else:
            self._tasks.start(self._recover(seat.worker))

    async def _recover(self, worker: Worker) -> None:
        await worker.settle()
        if not worker.fit:
            if worker in self._regular and self._spare in self._idle:
                # They change places, so that no job waits for the new process.
                self._regular[self._regular.index(worker)], self._spare = self._spare, worker
                self._dispatch()
            await worker.renew()
        self._idle.append(worker)
        self._dispatch()

    async def _tend(self) -> None:
        for worker in [worker for worker in self._idle if not worker.alive]:
            self._idle.remove(worker)
            self._tasks.start(self._recover(worker))
        for seat in self._seats.values():
            seconds, completed = self._seconds.get(seat.demand.workload, (0.0, False))
            if not completed and seat.elapsed > seconds:
                self._remember(seat, completed=False)
        self._dispatch()

    def _dispatch(self) -> None:
        chore = next((demand for demand in self._line if demand.workload is None), None)
        if chore and self._spare in self._idle:
            self._line.pop(chore).set_result(self._seat(self._spare, chore))
        while self._line and any(worker is not self._spare for worker in self._idle):
            demand = min(self._line, key=self._due)
            seat = self.reserve(demand)
            assert seat is not None
            self._line.pop(demand).set_result(seat)
        if self._line and self._spare in self._idle and (quick := self._worth_a_trial()):
            self._line.pop(quick).set_result(self._seat(self._spare, quick, TRIAL_SECONDS))

    def _due(self, demand: Demand) -> float:
        if demand.workload is None:
            return 0.0
        return demand.arrived + min(HANDICAP * self._expected(demand), MAX_HANDICAP_SECONDS)

    def _worth_a_trial(self) -> Demand | None:
        """Work much like that which is running gains nothing from the spare: the cores are taken."""
        seats = [self._seats[worker] for worker in self._regular if worker in self._seats]
        if not seats or len(seats) < len(self._regular):
            return None
        held = min(max(self._expected(seat.demand), seat.elapsed) for seat in seats)
        if held < SLOW_SECONDS:
            return None
        quick = [demand for demand in self._line if self._expected(demand) < min(TRIAL_SECONDS, held / 2)]
        if not quick and min(seat.elapsed for seat in seats) > STUCK_SECONDS:
            # Likeness is only a guess, and by now a trial costs little beside the wait.
            quick = [demand for demand in self._line if not demand.overran]
        # Newest first, so that a line of untried long ones delays nobody who comes after it.
        return max(quick, key=lambda demand: demand.arrived, default=None)

    def _expected(self, demand: Demand) -> float:
        seconds, _ = self._seconds.get(demand.workload, (0.0, False))
        return max(seconds, TRIAL_SECONDS) if demand.overran else seconds

    def _remember(self, seat: Seat, completed: bool) -> None:
        if workload := seat.demand.workload:
            self._seconds[workload] = seat.elapsed, completed
            self._seconds.move_to_end(workload)
            if len(self._seconds) > REMEMBERED_WORKLOADS:
                self._seconds.popitem(last=False)

    def _seat(self, worker: Worker, demand: Demand, trial: float | None = None) -> Seat:
        self._idle.remove(worker)
        worker.structure = demand.structure or worker.structure
        seat = self._seats[worker] = Seat(worker, demand, trial)
        return seat
