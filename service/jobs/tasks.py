"""Background tasks whose failures are logged, not lost."""

import asyncio
import logging
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any

from service.logs import log
from service.problems import ProblemError


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[None]:
        async def logged() -> None:
            with _logging_failure():
                await work

        task = asyncio.create_task(logged())
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        task.add_done_callback(lambda _: work.close())  # It may have been cancelled before it began.
        return task

    def repeat(self, seconds: float, step: Callable[[], Awaitable[Any]]) -> asyncio.Task[None]:
        """Call `step` for ever, with a pause before each call, whatever became of the last."""

        async def loop() -> None:
            while True:
                await asyncio.sleep(seconds)
                with _logging_failure():
                    await step()

        return self.start(loop())

    async def cancel(self) -> None:
        while running := list(self._running):
            for task in running:
                task.cancel()
            await asyncio.wait(running)


@contextmanager
def _logging_failure() -> Iterator[None]:
    try:
        yield
    except ProblemError:
        pass  # The store and the broker log their own outages.
    except Exception:
        log("background task failed", logging.ERROR, traceback=traceback.format_exc())
