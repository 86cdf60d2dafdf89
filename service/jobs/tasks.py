"""Background tasks whose failures are logged, not lost."""

import asyncio
import logging
import traceback
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from service.logs import log
from service.problems import ProblemError


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._forget)
        return task

    def repeat(self, seconds: float, step: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        """Call `step` for ever, with a pause before each call, whatever became of the last."""

        async def loop() -> None:
            while True:
                await asyncio.sleep(seconds)
                try:
                    await step()
                except Exception as error:
                    _report(error)

        return self.start(loop())

    async def cancel(self) -> None:
        while running := list(self._running):
            for task in running:
                task.cancel()
            await asyncio.wait(running)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            _report(error)


def _report(error: BaseException) -> None:
    # The store logs its own outages, once each.
    if not isinstance(error, ProblemError):
        log("background task failed", logging.ERROR, traceback="".join(traceback.format_exception(error)))
