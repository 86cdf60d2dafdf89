"""One warm worker process, and the limits on what it runs."""

import asyncio
import logging
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import pebble
import psutil

from service import metrics
from service.jobs import launch, process
from service.jobs.job import Lane
from service.logs import log
from service.problems import Kind
from service.settings import MEGABYTE, PREFIX

TICK_SECONDS = 0.1
STOP_GRACE_SECONDS = 0.5
RETRY_START_SECONDS = 1.0
IDLE_MEMORY_MB = 400

# Workers ignore SIGTERM, so Pebble need not wait long before it kills one.
pebble.CONSTS.term_timeout = TICK_SECONDS


class WorkerLost(Exception):
    """The process died."""


class Worker:
    """A Pebble pool of one process, so that its memory can be read and its death breaks no neighbour."""

    def __init__(self, lane: Lane, memory_limit_mb: int) -> None:
        self.lane, self._memory_limit_mb = lane, memory_limit_mb
        self.up = False
        """Whether its last start succeeded. Readiness does not flap while a process is replaced."""
        self.state = launch.SPAWN.RawValue(process.SharedState)
        self.prepared: set[str] = set()
        """The models of the catalogue that its process has met: see `preparation.py`."""
        self._pool: pebble.ProcessPool | None = None
        self._process: psutil.Process | None = None
        self._work: asyncio.Future[Any] | None = None

    @property
    def alive(self) -> bool:
        return self._memory_mb() > 0

    @property
    def fit(self) -> bool:
        """Whether it can take more work as it is. Growth in native libraries ends with a new process."""
        idle = self._work is None or self._work.done()
        return idle and 0 < self.memory_share < 1

    @property
    def memory_share(self) -> float:
        """Of what it may hold when idle."""
        return self._memory_mb() / min(IDLE_MEMORY_MB, self._memory_limit_mb)

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def run(self, function: Callable[..., Any], *arguments: Any, seconds: float) -> Any:
        """Call `function` in the process. If that leaves it unfit, it needs `recover`."""
        state = self.state
        state.started, state.stop, state.fraction, state.stage = False, False, 0.0, b""
        try:
            work = self._schedule(seconds, process.call, function, *arguments)
            while not (await asyncio.wait([work], timeout=TICK_SECONDS))[0]:
                if self._memory_mb() > self._memory_limit_mb:
                    work.cancel()  # Pebble then kills the process.
                    self._process = None
                    raise Kind.MEMORY_LIMIT.error(
                        f"The work passed the memory limit of {self._memory_limit_mb} MB "
                        f"({PREFIX}MEMORY_LIMIT_MB). Ask for fewer samples, replicates or stocks."
                    )
                # Pebble misses a death that falls in the middle of a message.
                if not self.alive and not (await asyncio.wait([work], timeout=1))[0]:
                    raise WorkerLost
            return work.result()
        except (pebble.ProcessExpired, BrokenProcessPool):
            self._process = None
            raise WorkerLost from None
        except TimeoutError:
            raise Kind.TIME_LIMIT.error(
                f"The work passed the time limit of {seconds:g} s. Ask for less at once; for jobs, "
                f"{PREFIX}TIME_LIMIT_SECONDS sets the limit."
            ) from None

    async def recover(self) -> None:
        """Become fit. Abandoned work that stops when asked spares the process and what it has compiled."""
        if self._work is not None and self.alive:
            self.state.stop = True
            await asyncio.wait([self._work], timeout=STOP_GRACE_SECONDS)
        if self._pool is not None and not self.fit:
            metrics.WORKER_RESTARTS.inc()
        retry = False
        while not self.fit:
            try:
                await self.stop()
                self._pool = pebble.ProcessPool(1, 0, process.initialize, [self.state], launch.context(retry))
                # A fork waits until the template has loaded, and asking for this starts the process.
                await asyncio.to_thread(getattr, self._pool, "active")
                self._process = psutil.Process(await self._schedule(None, os.getpid))
                self.up, self.prepared = True, set()
                return log("worker ready", pid=self.pid)
            except Exception as error:  # Out of file descriptors, threads or memory, for instance.
                self.up, retry = False, True
                log("worker failed to start", logging.ERROR, cause=repr(error))
                await asyncio.sleep(RETRY_START_SECONDS)

    async def stop(self) -> None:
        pool, self._pool, self._process = self._pool, None, None
        if pool is not None:
            pool.stop()
            await asyncio.to_thread(pool.join)

    def _schedule(self, seconds: float | None, function: Any, *arguments: Any) -> asyncio.Future[Any]:
        if self._pool is None or not self._pool.active:
            raise BrokenProcessPool
        self._work = asyncio.wrap_future(self._pool.schedule(function, arguments, timeout=seconds))
        # Nobody reads the outcome of abandoned work, which asyncio would log as an oversight.
        self._work.add_done_callback(lambda work: work.cancelled() or work.exception())
        return self._work

    def _memory_mb(self) -> float:
        """Resident memory, 0 once dead. Address space would count what threads reserve and never use."""
        if self._process is None:
            return 0
        try:
            return self._process.memory_info().rss / MEGABYTE
        except psutil.Error:
            return 0
        except OSError:  # There is no file descriptor to read it by, and only its life can be known.
            return any(child.pid == self._process.pid for child in multiprocessing.active_children())
