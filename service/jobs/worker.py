"""One warm worker process, and the limits on what it runs."""

import asyncio
import logging
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

import psutil
from pebble import ProcessExpired, ProcessPool

from service import metrics
from service.jobs import process
from service.logs import log
from service.problems import Kind
from service.settings import MEGABYTE, PREFIX

TICK_SECONDS = 0.1
STOP_GRACE_SECONDS = 0.5
RETRY_START_SECONDS = 1.0
IDLE_MEMORY_MB = 400

_SPAWN = multiprocessing.get_context("spawn")


class WorkerLost(Exception):
    """The process died. `blameless` if that was before it began the work."""

    def __init__(self, blameless: bool) -> None:
        self.blameless = blameless


class Overran(Exception):
    """The work outlasted its trial."""


class Worker:
    """A Pebble pool of one process: work can be sent to a chosen cache, and a death breaks no neighbour."""

    def __init__(self, memory_limit_mb: int) -> None:
        self.structure: str | None = None
        """What it last compiled."""
        self.up = False
        """Whether its last start succeeded. Readiness does not flap while a process is replaced."""
        self._memory_limit_mb = memory_limit_mb
        self._board = _SPAWN.RawValue(process.Board)
        self._pool: ProcessPool | None = None
        self._process: psutil.Process | None = None
        self._work: asyncio.Future[Any] | None = None
        self._spoiled = False

    @property
    def progress(self) -> tuple[float, str]:
        return self._board.fraction, self._board.stage.decode(errors="ignore")

    @property
    def alive(self) -> bool:
        return self._memory_mb() > 0

    @property
    def fit(self) -> bool:
        """Whether it can take more work as it is. Growth in native libraries ends with a new process."""
        roomy = 0 < self._memory_mb() < min(IDLE_MEMORY_MB, self._memory_limit_mb)
        return roomy and not self._spoiled and (self._work is None or self._work.done())

    async def run(
        self, function: Callable[..., Any], *arguments: Any, seconds: float, trial: float | None = None
    ) -> Any:
        """Call `function` in the process. One that is left unfit needs `settle`, and perhaps `renew`."""
        board, began = self._board, time.monotonic()
        board.started, board.stop, board.fraction, board.stage = False, False, 0.0, b""
        try:
            work = self._schedule(process.call, function, *arguments)
            while not (await asyncio.wait([work], timeout=TICK_SECONDS))[0]:
                elapsed = time.monotonic() - began
                self._enforce_limits(elapsed, seconds)
                if trial is not None and elapsed > trial:
                    raise Overran
            return work.result()
        except (ProcessExpired, BrokenProcessPool):
            self._spoiled = True
            raise WorkerLost(blameless=not board.started) from None

    async def settle(self) -> None:
        """Ask abandoned work to stop. If it does so soon, the process and its caches are spared."""
        if self._work is not None and not self._work.done() and self.alive:
            self._board.stop = True
            await asyncio.wait([self._work], timeout=STOP_GRACE_SECONDS)

    async def renew(self) -> None:
        """Start a new process in place of any other."""
        if self._pool is not None:
            metrics.WORKER_RESTARTS.inc()
        while not await self._restart():
            self.up = False
            await asyncio.sleep(RETRY_START_SECONDS)
        self.up = True

    async def stop(self) -> None:
        pool, self._pool, self._process = self._pool, None, None
        if pool is None:
            return
        pool.stop()
        # Pebble would ask with SIGTERM, which workers ignore, and wait three seconds.
        for child in multiprocessing.active_children():
            if child.pid == self._board.pid:
                child.kill()
        await asyncio.to_thread(pool.join)

    async def _restart(self) -> bool:
        await self.stop()
        self.structure, self._spoiled = None, False
        self._pool = ProcessPool(1, initializer=process.initialize, initargs=[self._board], context=_SPAWN)
        try:
            self._process = psutil.Process(await self._schedule(os.getpid))
        except (OSError, BrokenProcessPool, psutil.Error) as error:
            log("worker failed to start", logging.ERROR, cause=repr(error))
            return False
        log("worker ready", pid=self._process.pid)
        return True

    def _schedule(self, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        if self._pool is None or not self._pool.active:
            raise BrokenProcessPool
        self._work = asyncio.wrap_future(self._pool.schedule(function, arguments))
        # Nobody reads the outcome of abandoned work, which asyncio would log as an oversight.
        self._work.add_done_callback(lambda work: work.cancelled() or work.exception())
        return self._work

    def _enforce_limits(self, elapsed: float, seconds: float) -> None:
        memory = self._memory_mb()
        if memory == 0:
            # Pebble misses a death that falls in the middle of a message.
            raise BrokenProcessPool
        if memory > self._memory_limit_mb:
            assert self._process is not None
            self._spoiled = True
            with suppress(psutil.Error):
                self._process.kill()
            raise Kind.MEMORY_LIMIT.error(
                f"The work passed the memory limit of {self._memory_limit_mb} MB "
                f"({PREFIX}MEMORY_LIMIT_MB). Ask for fewer samples, replicates or stocks."
            )
        if elapsed > seconds:
            raise Kind.TIME_LIMIT.error(
                f"The work passed the time limit of {seconds:g} s. Ask for less at once; for jobs, "
                f"{PREFIX}TIME_LIMIT_SECONDS sets the limit."
            )

    def _memory_mb(self) -> float:
        """Resident memory, 0 once dead. Address space would count what threads reserve and never use."""
        try:
            return self._process.memory_info().rss / MEGABYTE if self._process else 0
        except psutil.Error:
            return 0
